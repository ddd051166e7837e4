"""All optima and general gap costs, against brute force and Biopython."""

import random
from functools import cache
from itertools import groupby, islice, product
from math import comb, log

import numpy as np
import pytest
from Bio.Align import PairwiseAligner

import gpualign
from tests.support import MODES, SCORINGS, letters_for, random_pairs, random_sequence

MATRIX = "  A C -\nA 2 -1 -1\nC -2 1 -2\n- -2 0 0\n"
MODELS = {
    "linear": ({"gap": 1}, lambda k: k),
    "affine": ({"gap_open": 2, "gap_extend": 0}, lambda k: 2),
    "free": ({"gap": 0}, lambda k: 0),
    "cheap-open": ({"gap_open": 0, "gap_extend": 2}, lambda k: 2 * (k - 1)),
    "apart": ({"gap_open": 0, "gap_extend": 1, "adjacent_gaps": False}, lambda k: k - 1),
    "table": ({"gap_costs": [3, 1, 2]}, lambda k: 3 if k == 1 else k - 1),
    "log": ({"gap_open": 0.5, "gap_extend": 1, "gap_log": True}, lambda k: 0.5 + log(k)),
    "letters": ({"matrix": MATRIX, "gap_open": 1}, lambda k: 1),
}


@cache
def every_path(height, width):
    steps = [("M", 1, 1), ("I", 1, 0), ("D", 0, 1)]
    found = [
        path + move for move, i, j in steps if i <= height and j <= width for path in every_path(height - i, width - j)
    ]
    return found or [""]


def score_of(path, query, target, name):
    score, rows, columns = 0, iter(query), iter(target)
    for move, run in groupby(path):
        length = len(list(run))
        for _ in range(length):
            pair = (next(rows) if move != "D" else "-") + (next(columns) if move != "I" else "-")
            by_letters = {"A-": -1, "C-": -2, "-A": -2} if name == "letters" else {}
            score += ({"AA": 2, "AC": -1, "CA": -2, "CC": 1} | by_letters).get(pair, 0)
        score -= MODELS[name][1](length) * (move != "M")
    return round(score, 7)


def by_brute_force(query, target, mode, name):
    found = {}
    spans = [[(a, b) for a in range(len(text) + 1) for b in range(a, len(text) + 1)] for text in (query, target)]
    for (i, end_i), (j, end_j) in product(*spans):
        whole_query, whole_target = (i, end_i) == (0, len(query)), (j, end_j) == (0, len(target))
        on_edges = 0 in (i, j) and (end_i == len(query) or end_j == len(target))
        if not {"global": whole_query and whole_target, "fit": whole_query, "overlap": on_edges, "local": True}[mode]:
            continue
        for path in every_path(end_i - i, end_j - j):
            along_top_or_bottom = (path[:1] == "D" and i == 0) or (path[-1:] == "D" and end_i == len(query))
            along_a_side = (path[:1] == "I" and j == 0) or (path[-1:] == "I" and end_j == len(target))
            if (mode in ("fit", "overlap") and along_top_or_bottom) or (mode == "overlap" and along_a_side):
                continue
            if name == "apart" and ("ID" in path or "DI" in path):
                continue
            score = score_of(path, query[i:], target[j:], name)
            cuts = [cut for cut in range(1, len(path)) if "M" in path[cut - 1 : cut + 1] or path[cut - 1] != path[cut]]
            if (
                mode == "local"
                and path
                and not all(0 < score_of(path[:cut], query[i:], target[j:], name) < score for cut in cuts)
            ):
                continue
            if mode != "local" or score > 0 or not path:
                found[(i, j, path) if path else (0, 0, "")] = score
    best = max(found.values())
    return best, sorted(key for key, score in found.items() if score == best)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("mode", MODES)
def test_lists_and_counts_equal_brute_force(write, mode, name):
    rng = random.Random(mode + name)
    matrix = write(MATRIX if name == "letters" else "  A C\nA 2 -1\nC -2 1\n", "matrix")
    for turn in range(14):
        options = MODELS[name][0] | {"matrix": matrix, "mode": mode, "backend": ("auto", "numpy")[turn % 2]}
        query, target = (random_sequence(rng, rng.randint(turn > 3, 5), "AC") for _ in range(2))
        best, expected = by_brute_force(query, target, mode, name)
        listed = list(gpualign.optimal_alignments(query, target, **options))
        paths = [
            "".join(
                "I" if b == "-" else "D" if a == "-" else "M"
                for a, b in zip(one.query_aligned, one.target_aligned, strict=True)
            )
            for one in listed
        ]
        assert (
            sorted((one.query_start, one.target_start, path) for one, path in zip(listed, paths, strict=True))
            == expected
        )
        assert gpualign.optimal_count(query, target, **options) == len(expected)
        assert listed[0] == gpualign.align(query, target, **options)
        assert listed[0].score == pytest.approx(best, abs=1e-4)


def test_counts_are_big_integers_and_lists_are_lazy(cli):
    pair, options = ("A" * 200, "A" * 100), {"mode": "global", "gap": 1}
    assert len(set(islice(gpualign.optimal_alignments(*pair, **options), 5))) == 5
    (row,) = cli(
        "align", *(f"seq:{text}" for text in pair), "--mode", "global", "--gap", 1, "--columns", "optimal_count"
    ).rows
    assert int(row["optimal_count"]) == comb(200, 100)


@pytest.mark.parametrize("name", ["blosum", "cheap-open", "free-gaps"])
@pytest.mark.parametrize("mode", MODES)
def test_a_function_that_is_affine_gives_the_fast_kernels_alignment(mode, name):
    options = dict(SCORINGS[name], mode=mode)
    queries, targets = random_pairs(name, [(40, 50), (60, 25), (30, 30)], letters_for(options))
    expected = gpualign.align_many(queries, targets, **options)
    opening, extension = options.pop("gap_open"), options.pop("gap_extend")
    found = gpualign.align_many(queries, targets, gap_costs=lambda k: opening + (k - 1) * extension, **options)
    assert list(found) == list(expected)


@pytest.mark.parametrize("backend", ["auto", "numpy"])
@pytest.mark.parametrize("mode", ["local", "global"])
@pytest.mark.parametrize(
    "cost",
    [lambda k: 2 + 1.5 * log(k), lambda k: k**0.5, lambda k: 1 + 3 * (k % 3 > 0) + k / 10],
    ids=["log", "root", "codons"],
)
def test_general_costs_equal_biopythons(backend, mode, cost):
    queries, targets = random_pairs(1, [(45, 60), (70, 30), (18, 50)], "ACGT")
    aligner = PairwiseAligner(mode=mode, match_score=2, mismatch_score=-3, gap_score=lambda _, length: -cost(length))
    scores = gpualign.align_many(queries, targets, mode=mode, gap_costs=cost, backend=backend).scores
    assert scores == pytest.approx([aligner.score(*pair) for pair in zip(queries, targets, strict=True)], abs=1e-4)


@pytest.mark.parametrize("options", ["--gap-log", "--gap-costs 9,9,12", "--no-adjacent-gaps"])
def test_significance_takes_any_gap_model(cli, options):
    common = ["seq:HEAGAWGHEE", "seq:PAWHE", *options.split(), "--mode", "global", "--columns", "score,mean"]
    (exact,), (sampled,) = (
        cli("significance", *common, "--exact").rows,
        cli("significance", *common, "--shuffle", "target").rows,
    )
    assert exact["score"] == sampled["score"] == cli("align", *common[:-1], "score").rows[0]["score"]
    assert float(sampled["mean"]) == pytest.approx(float(exact["mean"]), abs=0.8)


@pytest.mark.parametrize("text", ["5\n7\n8\n", "length,cost\r\n1,5\r\n2,7\r\n3,8", "5 7 8"])
def test_a_file_of_gap_costs(write, text):
    assert gpualign.align("AAAAAA", "A", mode="global", gap_costs=write(text)).score == 2 - 10


@pytest.mark.parametrize(("length", "options"), [(6000, {"gap_log": True}), (4000, {"gap_costs": lambda k: k % 3 + 1})])
def test_too_large_a_request_is_refused(length, options):
    with pytest.raises(gpualign.InputError, match="the limit is"):
        gpualign.align("A" * length, "C" * length, **options)


def test_the_table(cli, tmp_path):
    table = gpualign.score_table("GGVTTF", "MGGETFA", mode="global", gap=4)
    assert table.scores[-1].tolist() == [-24, -19, -13, -8, -5, 4, 14, 10]
    assert (table.path[0].tolist(), table.path[-1].tolist()) == ([0, 0, 0], [6, 7, 2])
    ties = gpualign.score_table("AA", "A", mode="global", gap=1).arrows
    np.testing.assert_array_equal(ties[:, 2, 1], [True, True, False])
    for gaps in (["--gap", 4], []):
        out = cli(
            "align", "seq:GGVTTF", "seq:MGGETFA", "--mode", "global", *gaps, "--table", "--plot", tmp_path / "t.svg"
        ).out
        assert out.count("\nF ") == (1 if gaps else 3)
        assert "query against target: score" in (tmp_path / "t.svg").read_text()
