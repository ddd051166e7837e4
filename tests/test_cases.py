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


@pytest.mark.parametrize(
    "case", [case for case in cases("textbook.jsonl") if "optimal" in case], ids=lambda case: case["query"]
)
def test_every_optimum(case, cli):
    common = [f"seq:{case['query']}", f"seq:{case['target']}", *case["options"].split()]
    rows = cli("align", *common, "--optimal", "all", "--columns", "query_aligned,target_aligned,optimal_count").rows
    assert sorted([row["query_aligned"], row["target_aligned"]] for row in rows) == sorted(case["optimal"])
    assert {row["optimal_count"] for row in rows} == {str(len(rows))}
