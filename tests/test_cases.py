"""Textbook examples, and inputs of the kinds that aligners get wrong, through the command line."""

import json
from pathlib import Path

import pytest


def cases(name):
    return [json.loads(line) for line in (Path(__file__).parent / "cases" / name).read_text().splitlines()]


@pytest.mark.parametrize(
    "case", cases("textbook.jsonl") + cases("edges.jsonl"), ids=lambda case: case.get("why", case["query"])
)
def test_case(case, backend_name, cli):
    common = [f"seq:{case['query']}", f"seq:{case['target']}", *case["options"].split(), "--backend", backend_name]
    (traced,) = cli("align", *common, "--columns", "score,query_aligned,target_aligned").rows
    (scored,) = cli("align", *common, "--columns", "score").rows
    assert traced["score"] == scored["score"] == str(case["score"])
    if "optimal" in case:
        assert [traced["query_aligned"], traced["target_aligned"]] in case["optimal"]
