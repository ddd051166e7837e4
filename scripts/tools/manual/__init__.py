"""The manual: its pages, the site that is built from them, and the examples that they show."""

from pathlib import Path

ROOT = Path(__file__).parents[3]

# The site's navigation. Its pages `commands` and `api` are made from the code.
CONTENTS = {
    "Getting started": ["docs/install", "docs/guide", "docs/other-tools", "docs/python"],
    "Topics": [
        "docs/scoring",
        "docs/searching",
        "docs/relatives",
        "docs/domains",
        "docs/pairs",
        "docs/statistics",
        "docs/permutation-tests",
        "docs/scaling",
    ],
    "Reference": [
        "docs/input",
        "docs/output",
        "docs/commands",
        "docs/api",
        "docs/performance",
        "docs/accuracy",
        "examples/README",
    ],
    "Development": ["CONTRIBUTING", "docs/architecture", "docs/kernels", "docs/gpu-kernels", "docs/stored-formats"],
}


def pages() -> list[Path]:
    return [
        ROOT / "README.md",
        ROOT / "CONTRIBUTING.md",
        ROOT / "examples" / "README.md",
        *sorted((ROOT / "docs").glob("*.md")),
    ]
