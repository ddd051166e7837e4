"""--free-ends and --gap-placement."""

import random
import re

import pytest
from Bio.Align import PairwiseAligner

import gpualign
from tests.support import FREE_ENDS, MODES, Oracle, mutated, random_pairs, random_sequence, repetitive

DNA = {"match": 2, "mismatch": -3, "gap_open": 5, "gap_extend": 2}
# Our query is Biopython's first sequence, so its overhangs are Biopython's deletions.
GAPS_OF = {
    "query-start": "left_deletion",
    "query-end": "right_deletion",
    "target-start": "left_insertion",
    "target-end": "right_insertion",
}


def biopython(ends):
    free = {f"{GAPS_OF[end]}_score": 0 for end in ends}
    return PairwiseAligner(match_score=2, mismatch_score=-3, open_gap_score=-5, extend_gap_score=-2, **free)


def test_every_choice_of_free_ends_equals_biopython(backend_name):
    queries, targets = random_pairs(1, [(1, 1), (3, 30), (30, 3), (25, 40), (40, 25), (33, 33), (70, 64)], "ACGT")
    for ends in FREE_ENDS:
        options, oracle = DNA | {"free_ends": ends, "backend": backend_name}, biopython(ends)
        assert gpualign.score_matrix(queries, targets, **options).tolist() == [
            [oracle.score(query, target) for target in targets] for query in queries
        ], ends
        found = gpualign.align_many(queries, targets, **options)
        assert found.scores.tolist() == list(map(oracle.score, queries, targets)), ends
        assert found == gpualign.align_many(queries, targets, **options | {"backend": "numpy"})


@pytest.mark.parametrize("ends", FREE_ENDS, ids=",".join)
def test_the_toolbox_takes_free_ends(ends):
    query, target, options = "TTGACGTAC", "ACGATACGGG", DNA | {"free_ends": ",".join(ends)}
    best, optima = gpualign.align(query, target, **options), list(gpualign.optimal_alignments(query, target, **options))
    assert best.score == biopython(ends).score(query, target)
    assert optima[0] == best == gpualign.score_table(query, target, **options).alignment
    assert gpualign.optimal_count(query, target, **options) == len(optima)
    assert (
        gpualign.align(query, target, gap_costs=[5, 7], **options | {"gap_open": None, "gap_extend": None}).score
        == best.score
    )
    assert gpualign.rescore(list(biopython(ends).align(query, target)[0]), **options)[0].score == best.score


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--free-ends", "query-middle"], "there is no end 'query-middle'"),
        (["--free-ends", "query-end", "--mode", "local"], "--free-ends is for global alignment"),
        (["--gap-placement", "middle"], "--gap-placement"),
    ],
)
def test_wrong_choices_are_refused(arguments, message, cli):
    done = cli("align", "seq:ACGT", "seq:ACGT", *arguments)
    assert done.status == 2
    assert message in done.err


def backwards(cigar):
    return "".join(re.findall(r"\d+\D", cigar)[::-1])


@pytest.mark.one_arithmetic
@pytest.mark.parametrize("mode", MODES)
def test_gaps_go_right_as_they_go_left_in_the_reversed_stretches(mode, backend_name):
    rng, oracle = random.Random(mode), Oracle(mode, **DNA)
    queries = [repetitive(rng, 60, "ACGT") for _ in range(12)] + ["AAA"]
    targets = [mutated(rng, query, 0.08, "ACGT") + "G" for query in queries[:-1]] + ["CCC"]
    left, right = (
        gpualign.align_many(queries, targets, mode=mode, gap_placement=side, backend=backend_name, **DNA)
        for side in ("left", "right")
    )
    assert left != right
    for query, target, one, other in zip(queries, targets, left, right, strict=True):
        spans = slice(one.query_start, one.query_end), slice(one.target_start, one.target_end)
        assert spans == (slice(other.query_start, other.query_end), slice(other.target_start, other.target_end))
        assert one.score == other.score == oracle.rescore(other, query, target)
        mirror = gpualign.align(query[spans[0]][::-1], target[spans[1]][::-1], mode="global", **DNA)
        assert other.cigar == backwards(mirror.cigar)


@pytest.mark.parametrize("extra", [{}, {"per_target": 2}, {"strand": "both"}])
def test_a_gap_in_a_homopolymer_moves_in_pairs_and_in_hits(extra):
    rng = random.Random(1)
    before, after = random_sequence(rng, 30, "CGT"), random_sequence(rng, 30, "CGT")
    query, target = before + "AAAA" + after, "CC" + before + "AAAAA" + after + "GG"
    for function in (gpualign.align_many, gpualign.search):
        left, right = (function(query, target, gap_placement=side, **extra)[0] for side in ("left", "right"))
        assert (left.cigar, right.cigar) == ("30=1D34=", "34=1D30=")
        assert (right.target_start, right.target_end) == (2, 67)


@pytest.mark.parametrize("gaps", [{}, {"gap_costs": [3, 4, 4.5]}])
def test_the_toolbox_lists_the_right_placement_first(gaps):
    options = {"mode": "global", "gap_placement": "right"} | gaps
    assert [each.target_aligned for each in gpualign.optimal_alignments("GAAAAT", "GAAT", **options)] == [
        "GAA--T",
        "G--AAT",
        "GA--AT",
    ]
    assert gpualign.score_table("GAAAAT", "GAAT", **options).alignment == gpualign.align("GAAAAT", "GAAT", **options)


def test_a_checkpoint_knows_its_placement(tmp_path):
    gpualign.align_many("GAAT", "GAT", mode="global", checkpoint=tmp_path / "saved")
    with pytest.raises(gpualign.InputError, match="--gap-placement"):
        gpualign.align_many("GAAT", "GAT", mode="global", checkpoint=tmp_path / "saved", gap_placement="right")
