"""A search keeps, scores and traces little more than it reports, and its rows are those of a search that keeps all."""

import random
from itertools import groupby
from math import inf

import pytest

import gpualign
from gpualign.jobs import job
from gpualign.searching.plan import keeping
from gpualign.searching.rate import fitted_limit
from gpualign.searching.rate.bias import CorrectBias
from gpualign.searching.rate.calibrate import Calibrate
from gpualign.searching.report.filters import ColumnFilter
from gpualign.searching.report.further_alignments import FurtherAlignments
from gpualign.searching.scan.database import Scan
from gpualign.searching.scan.score import Score
from gpualign.seqio.source import Limits
from tests.support import AMINO_ACIDS, random_sequence

pytestmark = pytest.mark.filterwarnings("ignore::gpualign.GpualignWarning")

CODONS = "GCT TGT GAT GAA TTT GGT CAT ATT AAA CTG ATG AAT CCG CAG CGT TCT ACT GTT TGG TAT"
CODON_OF = dict(zip(sorted(AMINO_ACIDS), CODONS.split(), strict=True))


def as_dna(proteins):
    return ["".join(map(CODON_OF.get, protein)) for protein in proteins]


def changed(rng, sequence, count, letters):
    pieces = list(sequence)
    for place in rng.sample(range(len(pieces)), count):
        pieces[place] = rng.choice(["", rng.choice(letters), pieces[place] + rng.choice(letters)])
    return "".join(pieces)


def families(size, others):
    """Two proteins, and a database with relatives of each, whose scores and identities are in different orders."""
    rng = random.Random(7)
    queries = [random_sequence(rng, 60, AMINO_ACIDS) for _ in range(2)]
    targets = [
        changed(rng, query[: rng.randint(30, 60)], rng.randrange(12), AMINO_ACIDS)
        for query in queries
        for _ in range(size)
    ]
    targets += [random_sequence(rng, 60, AMINO_ACIDS) for _ in range(others)]
    rng.shuffle(targets)
    return queries, targets


def sides(kind, size, others):
    queries, targets = families(size, others)
    if kind in ("dna", "query"):
        queries = as_dna(queries)
    if kind in ("dna", "target"):
        targets = as_dna(targets)
    return queries, targets


def rows(*sequences, **options):
    return [hit.to_dict() for hit in gpualign.search(*sequences, threads=1, backend="cpu", **options)]


def sizes_of_calls(monkeypatch, owner, name, size=len):
    """Returns a list that gets the size of the first argument at each call of a method."""
    sizes = []
    method = getattr(owner, name)

    def counting(self, first, *others):
        sizes.append(size(first))
        return method(self, first, *others)

    monkeypatch.setattr(owner, name, counting)
    return sizes


def first_targets(found, top):
    kept = []
    for _, of_query in groupby(found, lambda row: row["query"]):
        targets = [list(own) for _, own in groupby(of_query, lambda row: row["target"])]
        kept += [row for own in targets[:top] for row in own]
    return kept


@pytest.mark.parametrize(
    ("kind", "options"), [("dna", {}), ("target", {"translate": "target"}), ("protein", {"iterations": 2})]
)
def test_every_hit_within_the_limit_takes_one_pass_and_few_others_are_held(monkeypatch, kind, options):
    sequences = sides(kind, 30, 600)
    expected = [row for row in rows(*sequences, top=0, evalue=inf, **options) if row["evalue"] <= 0.1]
    monkeypatch.setattr(job, "Limits", lambda: Limits(records=100))
    monkeypatch.setattr(keeping, "FIRST_TRY", 5)
    held = sizes_of_calls(monkeypatch, Calibrate, "__call__", lambda scanned: len(scanned.hits))
    rescans = sizes_of_calls(monkeypatch, Scan, "again")
    assert rows(*sequences, top=0, evalue=0.1, **options) == expected
    assert rescans == []
    assert max(held) < 2 * len(expected)


def test_a_prefilter_needs_no_second_pass_where_any_score_is_within_the_limit(monkeypatch):
    rescans = sizes_of_calls(monkeypatch, Scan, "again")
    assert rows(*sides("dna", 2, 2), top=0, method="blast")
    assert rescans == []


def test_a_limit_that_was_estimated_too_tight_loses_no_hit(monkeypatch):
    sequences = sides("dna", 5, 300)
    expected = rows(*sequences, top=0)
    monkeypatch.setattr(fitted_limit, "_MARGIN", 1e-6)
    rescans = sizes_of_calls(monkeypatch, Scan, "again")
    assert rows(*sequences, top=0) == expected
    assert rescans


@pytest.mark.parametrize(
    ("kind", "options", "stage", "method"),
    [
        ("protein", {}, CorrectBias, "__call__"),
        ("protein", {"sort": "score", "no_self_hits": True}, CorrectBias, "__call__"),
        ("query", {"translate": "query"}, CorrectBias, "__call__"),
        ("target", {"translate": "target"}, CorrectBias, "__call__"),
        ("dna", {}, ColumnFilter, "traced"),
        ("dna", {"per_target": 2}, FurtherAlignments, "__call__"),
    ],
)
def test_a_filter_traces_only_until_enough_have_passed(monkeypatch, kind, options, stage, method):
    sequences = sides(kind, 150, 0)
    everything = rows(*sequences, top=0, **options)
    expected = first_targets([row for row in everything if row["identity"] >= 97], 3)
    assert expected != first_targets(everything, 3)
    traced = sizes_of_calls(monkeypatch, stage, method)
    assert rows(*sequences, top=3, min_identity=97, **options) == expected
    assert sum(traced) < len(everything) / 3


@pytest.mark.parametrize("mode", ["local", "overlap", "global", "fit"])
@pytest.mark.parametrize(
    "least",
    [
        {"identity": 97, "query_coverage": 90},
        {"identity": 95, "target_coverage": 80},
        {"identity": 100, "length": 40},
    ],
    ids=str,
)
def test_pairs_that_cannot_reach_the_identity_are_not_scored(monkeypatch, mode, least):
    rng = random.Random(3)
    queries = [random_sequence(rng, rng.randint(100, 140), "ACGT") for _ in range(8)]
    targets = [changed(rng, query, count, "ACGTN")[rng.randrange(3) :] for query in queries for count in range(8)]
    targets += ["", "ACG", queries[0].replace("T", "U"), queries[1][::-1].translate(str.maketrans("ACGT", "TGCA"))]
    queries += ["", "ACGT"]
    everything = rows(queries, targets, top=0, mode=mode)
    expected = [row for row in everything if all(row[name] >= value for name, value in least.items())]
    assert expected
    scored = sizes_of_calls(monkeypatch, Score, "__call__", lambda block: len(block.candidates))
    assert rows(queries, targets, top=0, mode=mode, **{f"min_{name}": least[name] for name in least}) == expected
    assert sum(scored) < len(queries) * len(targets)


@pytest.mark.parametrize(
    "options", [{"per_target": 0}, {"mode": "overlap"}, {"mode": "global", "iupac": True}], ids=str
)
def test_hits_that_score_too_little_for_the_identity_are_not_traced(monkeypatch, options):
    rng = random.Random(6)
    query = random_sequence(rng, 150, "ACGT")
    targets = [changed(rng, query, count, "ACGT") for count in range(90)]
    everything = rows(query, targets, top=0, **options)
    expected = [row for row in everything if row["identity"] >= 90 and row["query_coverage"] >= 95]
    traced = sizes_of_calls(monkeypatch, ColumnFilter, "traced")
    assert rows(query, targets, top=0, min_identity=90, min_query_coverage=95, **options) == expected
    assert 0 < len(expected) <= sum(traced) < 60


@pytest.mark.parametrize(
    ("options", "identity"),
    [
        ({"mode": "overlap"}, 90),
        ({"mode": "overlap"}, 100),
        ({"mode": "overlap", "match": 1, "mismatch": -1, "gap": 1}, 87),
        ({"mode": "overlap", "iupac": True}, 90),
        ({"free_ends": ["query-start", "target-end"]}, 90),
        ({"mode": "fit"}, 90),
        ({"mode": "global"}, 90),
        ({"mode": "local"}, 90),
        ({"mode": "local", "matrix": "NUC.4.4", "method": "blast"}, 95),
    ],
    ids=str,
)
def test_an_identity_alone_spares_most_tracebacks_and_loses_no_short_overlap(monkeypatch, options, identity):
    rng = random.Random(8)
    genome = random_sequence(rng, 400, "ACGT")
    queries = [changed(rng, genome[140:260], count, "ACGT") for count in range(5)]
    queries.append(queries[0][::-1].translate(str.maketrans("ACGT", "TGCA")))
    # Some overlap either end of the queries at identities around the limit, and the others are distant throughout.
    targets = [changed(rng, genome[start : start + 120], rng.randrange(14), "ACGTN") for start in range(20, 260, 2)]
    targets += [changed(rng, genome[140:260], 35, "ACGT") for _ in range(200)]
    everything = rows(queries, targets, top=0, **options)
    expected = [row for row in everything if row["identity"] >= identity]
    traced = sizes_of_calls(monkeypatch, ColumnFilter, "traced")
    assert rows(queries, targets, top=0, min_identity=identity, **options) == expected
    assert 0 < len(expected) <= sum(traced)
    assert "iupac" in options or sum(traced) < len(everything) / 2


def test_unrelated_sequences_leave_no_pair_to_score():
    rng = random.Random(5)
    queries, targets = ([random_sequence(rng, 200, "ACGT") for _ in range(10)] for _ in range(2))
    assert rows(queries, targets, min_identity=97, min_query_coverage=90, per_target=0) == []
