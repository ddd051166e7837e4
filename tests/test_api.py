import dataclasses
import io
import subprocess
import sys

import pyfaidx
import pytest
from Bio import SeqIO

import gpualign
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
