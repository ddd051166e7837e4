import dataclasses
import io
import itertools
import subprocess
import sys

import pyfaidx
import pytest
from Bio import SeqIO

import gpualign
from gpualign.runners import local
from gpualign.runners.units import UnitSizes
from tests.support import GLOBINS, PROTEINS


def test_importing_loads_nothing_heavy():
    code = (
        "import sys, gpualign; from gpualign import *; gpualign.align('ACD', 'ACD');"
        "print(sorted({'cupy', 'dask', 'matplotlib', 'scipy', 'pandas', 'Bio'} & sys.modules.keys()))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "[]\n"


def test_every_public_name_exists():
    assert all(getattr(gpualign, name).__name__ == name for name in gpualign.__all__)


def test_every_kind_of_input_gives_the_same_alignment(write):
    record = SeqIO.index(str(GLOBINS), "fasta")["HBA_HUMAN"]
    letters, copy = str(record.seq), write(GLOBINS.read_bytes())
    indexed = pyfaidx.Fasta(str(copy))["HBA_HUMAN"]
    kinds = [letters, letters.lower().encode(), f"seq:{letters}", f">a\n{letters}\n", io.StringIO(f">a\n{letters}")]
    kinds += [write(f">a\n{letters}\n", "one.fa"), f"{copy}:HBA_HUMAN", f"{copy}:HBA_HUMAN:1-141"]
    kinds += [record, record.seq, indexed, indexed[:], [letters], {"a": letters}, iter([("a", letters)])]
    for query in [*kinds, gpualign.Database(letters)]:
        alignment = gpualign.align(query, f"{copy}:HBB_HUMAN")
        assert (alignment.score, alignment.query_start, alignment.target_end) == (285, 1, 145)


def test_results_are_frozen_and_half_open():
    alignment = gpualign.align("HEAGAWGHEE", "PAWHEAE", matrix="BLOSUM50", gap=8)
    assert (alignment.score, alignment.cigar, alignment.query_start, alignment.query_end) == (28, "2=1I2=", 4, 9)
    with pytest.raises(dataclasses.FrozenInstanceError):
        alignment.score = 0


def test_keywords_override_a_scoring():
    scoring = gpualign.Scoring(mode="global", match=1, mismatch=-1, gap=2)
    assert gpualign.align("ACGT", "AGT", scoring=scoring).score == 1
    assert gpualign.align("ACGT", "AGT", scoring=scoring, gap_open=0.5).score == 2.5
    with pytest.raises(TypeError, match="gapopen"):
        gpualign.align("A", "A", gapopen=3)


def test_a_database_scores_as_its_file_does():
    database = gpualign.Database(PROTEINS)
    scores = gpualign.score_matrix(GLOBINS, database)
    assert scores.shape == (7, 100)
    assert scores.tolist() == gpualign.score_matrix(GLOBINS, PROTEINS).tolist()
    assert scores.ravel().tolist() == gpualign.align_many(GLOBINS, database, all_pairs=True).scores.tolist()


def test_work_that_was_not_asked_for_is_an_error_to_read():
    (alignment,) = gpualign.align_many("ACD", "ACD", detail="score")
    with pytest.raises(gpualign.InputError, match="'cigar' was not computed"):
        alignment.cigar  # noqa: B018


def test_minus_strand_coordinates_are_on_the_given_sequences():
    alignment = gpualign.align("CCGATTACAGATTACA", "GGGGTGTAATCTGTAATCAAA", strand="both")
    assert (alignment.strand, alignment.cigar) == ("-", "14=")
    assert (alignment.query_start, alignment.query_end, alignment.target_start, alignment.target_end) == (2, 16, 4, 18)
    assert getattr(alignment, "evalue", None) is None


def test_a_slice_of_results_is_results_too(monkeypatch):
    monkeypatch.setattr(local.LocalWorkers, "unit_sizes", lambda _: UnitSizes(50, 1))
    found = gpualign.align_many("W" * 6, ["W" * length for length in range(7)] * 2)
    assert len(found._batches) > 3
    rows, bounds = list(found), [None, -20, -5, 0, 3, 13, 20]
    for cut in itertools.starmap(slice, itertools.product(bounds, bounds, [None, 3, -1, -4])):
        assert list(found[cut][::-1]) == rows[cut][::-1]
        assert found[cut].scores.tolist() == found[cut].column("score").tolist() == [row.score for row in rows[cut]]
    assert found[2:9][-1] == rows[8]
    assert found[:3] == found[2::-1][::-1] != found[1:4]
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.note = ""


@pytest.mark.parametrize(
    ("function", "mistake", "remedy"),
    [
        (gpualign.align, {"scoring": "BLOSUM62"}, "gpualign.Scoring"),
        (gpualign.align, {"matrix": {("A", "A"): 1}}, "built-in name"),
        (gpualign.align_many, {"pairs": 3}, "path of a file"),
        (gpualign.dotplot, {"path": "dots.png"}, "gpualign.plot"),
    ],
)
def test_an_option_of_the_wrong_kind_names_the_remedy(function, mistake, remedy):
    with pytest.raises(gpualign.InputError, match=remedy):
        function("ACD", "ACD", **mistake)


@pytest.mark.parametrize(("letters", "preset"), [("HEAGAWGHEE", None), ("ACGTACGTAC", None), ("ACGTACGTAC", "water")])
def test_a_gap_function_goes_with_the_default_letter_scores(letters, preset):
    pair, options = (letters, letters[:4] + letters[6:]), {"mode": "global", "preset": preset}
    by_function = gpualign.align(*pair, gap_costs=lambda length: 2 + length, **options)
    assert by_function == gpualign.align(*pair, gap_open=3, gap_extend=1, **options)
