"""One input against itself, and --format matrix."""

import io
import pickle
import random
from itertools import combinations

import pytest
from Bio.Align import PairwiseAligner

import gpualign
from gpualign.jobs import job
from gpualign.seqio import source
from gpualign.seqio.opening import values
from tests.support import GLOBINS, random_sequence

GLOBAL = PairwiseAligner(mode="global", match_score=2, mismatch_score=-3, open_gap_score=-7, extend_gap_score=-2)


def dna(count):
    rng = random.Random(count)
    return [random_sequence(rng, rng.randint(10, 40), "ACGT") for _ in range(count)]


def written(results, *arguments):
    results.write(text := io.StringIO(), *arguments)
    return text.getvalue()


def cells(text):
    return [line.split("\t")[1:] for line in text.splitlines()[1:]]


@pytest.mark.parametrize("detail", ["score", "cigar"])
@pytest.mark.parametrize(("count", "held"), [(2, 100), (40, 1000), (40, 100), (13, 4), (5, 1)])
@pytest.mark.parametrize("form", [list, iter])
def test_each_pair_once_with_biopythons_score(monkeypatch, detail, count, held, form):
    monkeypatch.setattr(job, "Limits", lambda: source.Limits(records=held))
    monkeypatch.setattr(source, "_HEAD_RECORDS", 2)  # The rest of a pipe then comes from its copy on disk.
    monkeypatch.setattr(values, "BLOCK_RECORDS", 3)
    sequences, shares = dna(count), []
    found = gpualign.align_many(form(sequences), mode="global", detail=detail, backend="cpu", progress=shares.append)
    assert list(zip(found.query_index, found.target_index, strict=True)) == list(combinations(range(count), 2))
    assert found.scores.tolist() == [GLOBAL.score(*pair) for pair in combinations(sequences, 2)]
    assert sum(shares) == pytest.approx(1)


def test_every_function_takes_one_input():
    sequences = dna(5)
    sides = [list(side) for side in zip(*combinations(sequences, 2), strict=True)]
    scores = gpualign.align_many(*sides).scores.tolist()
    assert gpualign.Aligner().align_many(sequences).scores.tolist() == scores
    assert [row.score for batch in gpualign.iter_align(sequences) for row in batch] == scores
    for metric in ("levenshtein", "indel"):
        assert (gpualign.distance_many(sequences, metric=metric) == gpualign.distance_many(*sides, metric=metric)).all()
    tests = gpualign.significance_many(sequences, shuffles=50), gpualign.significance_many(*sides, shuffles=50)
    assert (tests[0].column("mean") == tests[1].column("mean")).all()


@pytest.mark.parametrize(
    "command",
    [
        "align --mode global",
        "align --columns score",
        "align --columns query_coverage",
        "align --columns target_end",
        "align --columns optimal_count",
        "distance",
        "distance --metric weighted",
    ],
)
def test_the_square_equals_every_ordered_pair(cli, write, command):
    path = write(">a\nMKTAYIAKQRQISFVK\n>b\nWWMKTAYLAKQRQ\n>a\nKTAYIAKQRQISFVKSHFSRQ\n")
    square = cli(*command.split(), path, "--format", "matrix").out
    assert square.startswith("\ta\tb\ta\na\t")
    assert square == cli(*command.split(), path, path, "--all", "--format", "matrix").out


def test_write_gives_the_commands_matrix(cli):
    results = pickle.loads(pickle.dumps(gpualign.align_many(GLOBINS)))
    assert (
        written(results, "matrix") == written(results[::-1], "matrix") == cli("align", GLOBINS, "--format=matrix").out
    )
    text = written(gpualign.significance_many(GLOBINS, shuffles=9), "matrix")
    assert text == cli("significance", GLOBINS, "--shuffles=9", "--format=matrix").out
    assert [row[number] for number, row in enumerate(cells(text))] == ["NA"] * 7


def test_a_selection_leaves_holes():
    sequences = ["AAAA", "AAAC", "GGGG", "AACC"]
    within = gpualign.align_many(sequences)[[0, 2]]
    assert cells(written(within, "matrix", "score")) == [["8", "6", "4"], ["6", "8", "NA"], ["4", "NA", "8"]]
    crossed = gpualign.align_many(sequences[:2], sequences, all_pairs=True)
    assert cells(written(crossed, "matrix", "score")) == [["8", "6", "0", "4"], ["6", "8", "0", "6"]]
    assert cells(written(crossed[[7, 0]], "matrix", "score")) == [["8", "NA"], ["NA", "6"]]
    with pytest.raises(gpualign.InputError, match="use align_many"):
        written(next(gpualign.iter_align(sequences)), "matrix")


def test_a_list_of_pairs_from_one_file(cli, write):
    listing = write("HBA_HUMAN HBB_HUMAN\n", "pairs.txt")
    assert cli("align", GLOBINS, "--pairs", listing).out == cli("align", GLOBINS, GLOBINS, "--pairs", listing).out != ""


def test_a_checkpoint_resumes_and_is_not_that_of_two_inputs(cli, tmp_path):
    options = "--columns", "score", "--checkpoint", tmp_path / "saved"
    assert cli("align", GLOBINS, *options).out == cli("align", GLOBINS, *options).out != ""
    assert "one input or two" in cli("align", GLOBINS, GLOBINS, *options).err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["seq:ACGT"], "holds one sequence"),
        ([GLOBINS, "--all"], "--all pairs two inputs"),
        ([GLOBINS, GLOBINS, "--format=matrix"], "add --all"),
        ([GLOBINS, "--format=matrix", "--pairs", GLOBINS], "drop --pairs"),
        ([GLOBINS, "--format=matrix", "--columns=score,length"], "holds one column"),
        ([GLOBINS, "--format=matrix", "--columns=cigar"], "is text"),
        ([GLOBINS, "--format=matrix", "--mode=fit"], "both orders"),
        ([GLOBINS, "--format=matrix", "--optimal=2"], "drop --optimal"),
    ],
)
def test_what_makes_no_sense_is_refused(cli, arguments, message):
    result = cli("align", *arguments)
    assert (result.status, result.out) == (2, "")
    assert message in result.err
