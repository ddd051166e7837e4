"""--method seeds: its kernel against the reference, and its hits against those of the exact search."""

import random
import warnings
from functools import cache, partial
from math import inf

import numpy as np
import pytest
from Bio.Data.CodonTable import standard_dna_table

import gpualign
from gpualign.backends.reduction import HitFilter
from gpualign.backends.reference import NumpyBackend
from gpualign.backends.seeds import SEED_CAP
from gpualign.model.paths import Detail
from gpualign.model.score_histogram import ListedScores, ScoreHistogram, length_class
from gpualign.options.table import SearchOptions
from gpualign.searching.plan.choose import plan_search
from gpualign.searching.prefilters import spaced_seeds
from gpualign.searching.prefilters.spaced_seeds import SeedDesign, SeedPrefilter
from gpualign.searching.rate.rating import Rate
from gpualign.searching.scan import database, hint, top_hits
from gpualign.seqio.source import Limits
from tests.support import (
    AMINO_ACIDS,
    GLOBINS,
    PROTEINS,
    SCORINGS,
    batch_of,
    integer_scoring,
    mutated,
    random_sequence,
    read,
)

BLOSUM = integer_scoring(**SCORINGS["blosum"])


def rows(hits):
    return [(hit.query, hit.target, hit.score, hit.cigar, hit.evalue) for hit in hits]


@cache
def reference_case(shapes, band_reach):
    rng = random.Random(1)
    queries = [random_sequence(rng, length) for length in (0, 3, 9, 40, 64, 128, 200)]
    targets = [mutated(rng, query, 0.4, AMINO_ACIDS + "XB*") for query in queries for _ in range(3)] + queries
    queries += ["A" * 11, "ACD" * 4 + "XW*", "KRH" * 36]  # Repeats fill the lanes, and some of their seeds are dropped.
    targets += ["A" * 270, "ACD" * 40, "KRH" * 4]
    design = SeedDesign(shapes=shapes, window_nats=6, extension_nats=8, band_reach=band_reach)
    arguments = batch_of(queries), batch_of(targets), SeedPrefilter(BLOSUM, design).rule
    return arguments, NumpyBackend().seed_scores(*arguments)


@pytest.mark.parametrize(("shapes", "band_reach"), [("10010011 100011001", 96), ("111", 13)])
def test_every_back_end_scores_seeds_as_the_reference_does(backend, shapes, band_reach):
    arguments, expected = reference_case(shapes, band_reach)
    assert np.array_equal(backend.seed_scores(*arguments), expected)
    assert {0, SEED_CAP} < set(expected.ravel().tolist())


def test_a_seed_extends_to_the_score_of_its_stretch(backend):
    rule = SeedPrefilter(BLOSUM).rule
    stretch = "AKLSEVTRIA"
    scores = backend.seed_scores(batch_of([f"WW{stretch}WW"]), batch_of([f"DDD{stretch}DDD", "D" * 20]), rule)
    # In BLOSUM62 it scores 44 against itself, and a unit of the seeds is half of one of those.
    assert scores.tolist() == [[88, 0]]


def test_a_band_joins_stretches_across_a_short_gap(backend):
    rule = SeedPrefilter(BLOSUM).rule
    first, second = "AKLSEVTRIA", "GSKEVAT"  # They score 44 and 33 against themselves. The first ends with a stride.
    query = batch_of([f"WWWWWW{first}{second}"])
    targets = batch_of([f"DDDDDD{first}{'P' * gap}{second}" for gap in (20, 40)])
    assert backend.seed_scores(query, targets, rule).tolist() == [[88 + 66 - rule.jump_cost, 88]]


@pytest.mark.parametrize("options", [{}, {"matrix": "PAM250", "gap_open": 14.5, "gap_extend": 2}], ids=str)
def test_seeds_report_the_strong_hits_of_the_exact_search_and_no_others(options):
    exact, found = (
        rows(gpualign.search(GLOBINS, PROTEINS, method=method, evalue=inf, top=0, **options))
        for method in ("exact", "seeds")
    )
    strong = {row for row in exact if row[-1] < 1e-12}
    assert len(strong) > 10
    assert strong <= set(found) <= set(exact)
    assert len(found) < len(exact) / 3


def test_whether_a_pair_passes_depends_on_that_pair_alone(monkeypatch, tmp_path):
    together = gpualign.search(GLOBINS, PROTEINS, method="seeds", evalue=inf)
    monkeypatch.setattr(SeedPrefilter, "batch", Limits(records=2))
    monkeypatch.setattr(SeedPrefilter, "most_pairs", 50)
    monkeypatch.setattr(database, "_MOST_CANDIDATES", 2)
    for _ in range(2):
        assert gpualign.search(GLOBINS, PROTEINS, method="seeds", evalue=inf, checkpoint=tmp_path / "saved") == together


@pytest.mark.parametrize("side", ["query", "target"])
def test_seeds_find_a_translated_gene(side):
    name, protein = read(GLOBINS)[0]
    gene = {"gene": gene_of(protein)}
    sides = (gene, GLOBINS) if side == "query" else (GLOBINS, gene)
    exact, found = (
        gpualign.search(*sides, translate=side, method=method, evalue=1e-12) for method in ("exact", "seeds")
    )
    assert rows(found) == rows(exact)
    assert name in (found[0].query, found[0].target)


@pytest.mark.parametrize("options", [{"top": 2}, {"top": 2, "evalue": inf}, {"per_target": 0}], ids=str)
@pytest.mark.parametrize("method", ["seeds", "gapless"])
def test_candidates_that_are_scored_in_pieces_give_the_same_hits(monkeypatch, method, options):
    at_once = gpualign.search(GLOBINS, PROTEINS, method=method, **options)
    monkeypatch.setattr(database, "_MOST_CANDIDATES", 10)
    assert gpualign.search(GLOBINS, PROTEINS, method=method, **options) == at_once


def gene_of(protein):
    codons = {residue: codon for codon, residue in standard_dna_table.forward_table.items()}
    return "CA" + "".join(codons[residue] for residue in protein)


@pytest.fixture
def rated_counts(monkeypatch):
    """The number of hits in each list that is rated."""
    counts = []
    rate = Rate.__call__
    monkeypatch.setattr(Rate, "__call__", lambda self, scanned: counts.append(len(scanned.hits)) or rate(self, scanned))
    return counts


TIGHT_BOUNDS = {
    "candidates": {(spaced_seeds, "_ENOUGH_CANDIDATES"): 3, (spaced_seeds, "_PAIRS_AT_ONCE"): 1},
    "held": {(top_hits, "_MOST_HELD"): 20, (SeedPrefilter, "most_pairs"): 40},
    "rated": {(database, "_MOST_RATED"): 10},
}


@pytest.mark.parametrize("bounds", TIGHT_BOUNDS)
@pytest.mark.parametrize(
    "options", [{"top": 0}, {"top": 2, "evalue": inf}, {"reciprocal": True}, {"translate": "query"}], ids=str
)
def test_a_batch_with_many_hits_is_rated_in_parts(monkeypatch, tmp_path, rated_counts, bounds, options):
    queries = {name: gene_of(protein) if "translate" in options else protein for name, protein in read(GLOBINS)}
    search = partial(gpualign.search, queries, GLOBINS, method="seeds", **options)
    at_once = search()
    most_at_once = max(rated_counts)
    rated_counts.clear()
    for (owner, name), value in TIGHT_BOUNDS[bounds].items():
        monkeypatch.setattr(owner, name, value)
    for _ in range(2):
        assert search(checkpoint=tmp_path / "saved") == at_once
    assert max(rated_counts) <= 20 < most_at_once


@pytest.mark.parametrize("bounds", ["candidates", "held"])
def test_a_second_pass_with_many_hits_serves_every_query(monkeypatch, bounds):
    plan = plan_search(GLOBINS, GLOBINS, SearchOptions(method="seeds"), Detail.SCORE)
    (queries,) = plan.batches(plan.job.queries)
    for (owner, name), value in TIGHT_BOUNDS[bounds].items():
        monkeypatch.setattr(owner, name, value)
    found = plan.scan.again(queries, "again", HitFilter(0, False, None))
    monkeypatch.undo()
    expected = plan.scan.again(queries, "again", HitFilter(0, False, None))
    assert sorted(found.rows.tolist()) == sorted(expected.rows.tolist())
    assert set(found.rows["query"].tolist()) == set(range(len(queries)))


def test_identical_and_repetitive_queries_each_get_their_hits():
    queries = {f"q{number}": "Q" * 400 if number % 2 else "GPA" * 100 for number in range(40)}
    targets = {"glutamine": "Q" * 3000, "collagen": "GPA" * 1000}
    found = gpualign.search(queries, targets, method="seeds", evalue=inf)
    assert [hit.target for hit in found] == ["collagen", "glutamine"] * 20


def test_seeds_refuse_dna_and_profiles():
    with pytest.raises(gpualign.InputError, match=r"--method seeds is for proteins.*--translate"):
        gpualign.search({"q": "ACGT" * 20}, {"t": "ACGT" * 30}, method="seeds")
    with pytest.raises(gpualign.InputError, match=r"--method seeds is for proteins.*drop --iupac"):
        gpualign.search({"q": "ACGT" * 20}, {"t": "ACGT" * 30}, method="seeds", iupac=True)
    with pytest.raises(gpualign.InputError, match=r"--method seeds.*--iterations"):
        gpualign.search(GLOBINS, PROTEINS, method="seeds", iterations=2)


def test_a_very_large_search_gets_one_hint(monkeypatch):
    monkeypatch.setattr(hint, "_LEAST_CELLS_A_THREAD", 1e5)
    queries = {f"q{number}": AMINO_ACIDS for number in range(300)}
    search = partial(gpualign.search, database=GLOBINS, threads=1, backend="cpu")
    with pytest.warns(gpualign.GpualignWarning, match="--method seeds") as caught:
        search(queries)
    assert len(caught) == 1
    with warnings.catch_warnings(action="error"):
        search(queries, method="exact")
        search(queries, method="seeds")
        search(dict(list(queries.items())[:50]))


def test_listed_scores_count_as_a_whole_table_does():
    rng = np.random.default_rng(1)
    targets = batch_of(["A" * length for length in rng.integers(0, 300, 60)])
    bins = rng.integers(0, 256, (5, 60)) * (rng.random((5, 60)) < [[0], [0.1], [0.3], [0.9], [1]])
    pairs = np.nonzero(bins)
    listed = ListedScores.from_arrays(ListedScores.of(5, targets, pairs, bins[pairs]).to_arrays()).as_histogram()
    classes = length_class(targets.lengths)
    assert np.array_equal(listed.counts, ScoreHistogram.of(bins, classes).counts)
    tenth_best = [
        [np.sort(np.append(row[classes <= longest], [-1] * 10))[-10] for longest in listed.classes] for row in bins
    ]
    assert listed.floors(10).tolist() == tenth_best
