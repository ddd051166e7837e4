"""What a search says about the hits that it leaves out, and the filter on length."""

import random
import warnings

import pytest

import gpualign
from gpualign.cli import run
from tests.support import AMINO_ACIDS, fasta, random_sequence


def families(sizes, letters=AMINO_ACIDS):
    """A query for each size, and that many copies of it among unrelated targets."""
    rng = random.Random(4)
    queries = [random_sequence(rng, 60, letters) for _ in sizes]
    copies = [query for query, size in zip(queries, sizes, strict=True) for _ in range(size)]
    return queries, copies + [random_sequence(rng, 60, letters) for _ in range(30)]


def warnings_of(*sequences, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        gpualign.search(*sequences, threads=1, **options)
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize(
    ("letters", "options"),
    [
        ("ACGT", {}),
        (AMINO_ACIDS, {}),
        (AMINO_ACIDS, {"bias_correction": False}),
        (AMINO_ACIDS, {"min_identity": 90}),
        (AMINO_ACIDS, {"sensitive": True}),
    ],
)
def test_the_default_top_counts_the_queries_that_lose_significant_hits(letters, options):
    (message,) = warnings_of(*families([100, 101, 5, 130], letters), **options)
    assert "of 2 queries" in message
    assert "--top 0" in message


def test_a_given_top_and_a_cut_of_chance_hits_are_silent():
    assert warnings_of(*families([130]), top=100) == []
    assert warnings_of(*families([95]), evalue=1000) == []


def test_the_command_warns_once_for_all_batches(tmp_path, capsys):
    (query,), targets = families([101])
    (tmp_path / "q.fa").write_text(fasta([query] * 130))
    (tmp_path / "db.fa").write_text(fasta(targets))
    arguments = ["search", str(tmp_path / "q.fa"), str(tmp_path / "db.fa"), "--columns", "score", "--threads", "1"]
    assert run(arguments) == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert "of 130 queries" in line
    assert run([*arguments, "--top", "100"]) == 0
    assert capsys.readouterr().err == ""


def test_min_length_counts_columns():
    query = random_sequence(random.Random(1), 60)
    hits = gpualign.search(query, [query[:29], query[:30], query[:15] + query[16:30]], min_length=30)
    assert [(hit.target_length, hit.length) for hit in hits] == [(30, 30), (29, 30)]


@pytest.mark.parametrize("ends", [{"mode": "overlap"}, {"free_ends": "query-start,target-end"}])
def test_identity_alone_is_no_filter_for_overlaps(ends):
    reads = "CCCCCCCCCCCCCCCCCCCA", "AGGGGGGGGGGGGGGGGGGG"
    assert any("--min-query-coverage" in text for text in warnings_of(*reads, min_identity=97, **ends))
    assert not any("--min-length" in text for text in warnings_of(*reads, min_identity=97, min_length=9, **ends))
