"""Builds the site with Sphinx. The pages are copied first, so that they hold nothing that only Sphinx can read."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import gpualign
from scripts.tools.manual import CONTENTS, ROOT, pages
from scripts.tools.manual.reference import api_page, commands_page

_SETTINGS = {
    "project": "gpualign",
    "release": gpualign.__version__,
    "html_title": f"gpualign {gpualign.__version__}",
    "html_theme": "furo",
    "html_show_copyright": False,
    "extensions": ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"],
    "default_role": "literal",
    "smartquotes": False,  # It would turn the two hyphens of a flag into a dash.
    "myst_heading_anchors": 4,
    "autodoc_typehints": "none",
    "autodoc_member_order": "bysource",
}


def lay_out(source: Path) -> None:
    """Writes the pages, with the README as the front page, and the two references."""
    for path in [*pages(), ROOT / "LICENSE", *(ROOT / "docs" / "images").iterdir()]:
        (copy := source / path.relative_to(ROOT)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, copy)
    trees = (
        "\n".join(["```{toctree}", ":hidden:", f":caption: {caption}", "", *names, "```"])
        for caption, names in CONTENTS.items()
    )
    (source / "index.md").write_text("\n\n".join([(source / "README.md").read_text(), *trees]))
    (source / "README.md").unlink()
    (source / "docs" / "commands.md").write_text(commands_page())
    (source / "docs" / "api.rst").write_text(api_page())
    (source / "conf.py").write_text("".join(f"{name} = {value!r}\n" for name, value in _SETTINGS.items()))


def build(source: Path, site: Path) -> int:
    """Returns Sphinx's exit status, which is not zero after any warning."""
    options = ["--quiet", "--fail-on-warning", "--keep-going", "--doctree-dir", source / ".doctrees"]
    return subprocess.run([sys.executable, "-P", "-m", "sphinx", *options, source, site], check=False).returncode


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        lay_out(Path(scratch))
        if status := build(Path(scratch), Path(sys.argv[1])):
            sys.exit(status)
    print(f"Wrote {Path(sys.argv[1]) / 'index.html'}")
