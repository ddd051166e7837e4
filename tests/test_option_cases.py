"""Options that once changed each other's values, or crashed together. Each case has its right value here."""

import random

import pytest

import gpualign
from gpualign.runners import local
from tests.combinations.records import substituted
from tests.support import GLOBINS, PROTEINS, fasta, random_sequence


def values(hits):
    return [hit.to_dict() for hit in hits]


def chance_proteins(rng, count):
    return [random_sequence(rng, rng.randint(40, 120)) for _ in range(count)]


@pytest.fixture(scope="module")
def large_family():
    """A query, and a database that holds it and 700 relatives, which is more than enter a profile."""
    rng = random.Random(1)
    query = random_sequence(rng, 60)
    relatives = [substituted(rng, query, rng.uniform(0.3, 0.6)) for _ in range(700)]
    return [query], [query, *relatives, *chance_proteins(rng, 300)]


@pytest.mark.parametrize("selection", [{"top": 0}, {"no_self_hits": True}], ids=str)
def test_selecting_rows_changes_no_value_of_an_iterated_search(large_family, selection):
    usual = values(gpualign.search(*large_family, sensitive=True, iterations=3))
    selected = values(gpualign.search(*large_family, sensitive=True, iterations=3, **selection))
    if "no_self_hits" in selection:
        usual = [row for row in usual if row["target_index"] != 0]
    assert len(selected) >= selection.get("top", 100)
    assert selected[: len(usual)] == usual[: len(selected)]


def test_top_counts_only_the_hits_within_evalue_under_sort_score():
    rng = random.Random(2)
    query = random_sequence(rng, 60)
    piece = query[20:34]
    long_target = random_sequence(rng, 40_000) + query[20:35]
    database = [long_target, piece, *chance_proteins(rng, 300)]
    best, second = gpualign.search([query], database, sort="score", top=2, evalue=float("inf"))
    assert (best.target_index, second.target_index) == (0, 1)
    assert best.evalue > second.evalue
    limit = (best.evalue * second.evalue) ** 0.5
    assert list(gpualign.search([query], database, sort="score", top=1, evalue=limit)) == [second]


def test_top_1_is_the_best_hit_after_the_adjustment_for_composition():
    rng = random.Random(3)
    plain, biased = random_sequence(rng, 30), random_sequence(rng, 70, "QQQPPS")
    alike_in_bias = [substituted(rng, biased, 0.1, "QQQPPS") for _ in range(10)]
    search = [plain + biased], [*alike_in_bias, plain, *chance_proteins(rng, 300)]
    unadjusted = gpualign.search(*search, top=0, bias_correction=False)
    adjusted = gpualign.search(*search, top=0, adjust_composition=True)
    assert unadjusted[10].target_index == adjusted[0].target_index == 10
    assert values(gpualign.search(*search, top=1, adjust_composition=True)) == values(adjusted[:1])


def test_adjusted_hits_of_equal_evalue_keep_the_order_of_the_database():
    rng = random.Random(0)
    query = random_sequence(rng, 60, "ACGT")
    target = substituted(rng, query, 0.1, "ACGT")
    first, second = gpualign.search([query], [target + "N" * 500, target], adjust_composition=True)
    assert first.evalue == second.evalue
    assert (first.target_index, second.target_index) == (0, 1)


def test_the_hits_of_an_iterated_search_are_tested_by_shuffles():
    untested = gpualign.search(GLOBINS, PROTEINS, iterations=2, top=3)
    with pytest.warns(gpualign.GpualignWarning, match="--shuffles .* --iterations.* too small"):
        tested = gpualign.search(GLOBINS, PROTEINS, iterations=2, top=3, shuffles=100)
    assert [{name: row[name] for name in untested.columns} for row in values(tested)] == values(untested)
    assert all(0 < hit.p <= 1 for hit in tested)
    assert {hit.p for hit in tested if hit.evalue < 1e-10} == {1 / 101}


def test_further_alignments_of_an_empty_query(cli, write):
    queries = write(fasta(["", "HEAGAWGHEE"]))
    arguments = ["align", queries, "seq:PAWHEAEHEAGAW", "--per-target", 2, "--format", "tsv"]
    result = cli(*arguments, "--backend", "cpu")
    assert (result.status, result.out) == (0, cli(*arguments, "--backend", "numpy").out)
    assert [row["query"] for row in result.rows] == ["s0", "s1", "s1"]
    assert result.rows[0]["score"] == "0"


def test_a_target_shorter_than_a_codon_gives_no_hit(cli):
    result = cli("search", "seq:MKVLAAGIVGLLAEQW", "seq:AC", "--translate", "target")
    assert (result.status, result.out) == (0, "")


def test_a_pair_is_shuffled_once_for_all_its_alignments(monkeypatch):
    rng = random.Random(4)
    domain = random_sequence(rng, 30)
    repeats = ["".join(substituted(rng, domain, 0.2) for _ in range(8)) for _ in range(3)]
    database = repeats + chance_proteins(rng, 100)
    cells, submit = [], local.LocalWorkers.submit

    def counted_submit(workers, task, own_cells, *others):
        cells.append(own_cells)
        return submit(workers, task, own_cells, *others)

    def hits_and_cells(**options):
        cells.clear()
        return gpualign.search([domain], database, evalue=1e-3, threads=1, **options), sum(cells)

    def hits_and_shuffled_cells(per_target):
        hits, with_shuffles = hits_and_cells(per_target=per_target, shuffles=100)
        _, without_shuffles = hits_and_cells(per_target=per_target)
        return hits, with_shuffles - without_shuffles

    monkeypatch.setattr(local.LocalWorkers, "submit", counted_submit)
    best, cells_for_best = hits_and_shuffled_cells(1)
    every, cells_for_every = hits_and_shuffled_cells(0)
    assert (len(best), len(every)) == (3, 24)
    assert cells_for_best > 0
    assert cells_for_every == pytest.approx(cells_for_best)
    # Each row is still measured by its own score, against the shuffles of its pair.
    nulls = {row["target"]: (row["mean"], row["sd"]) for row in values(best)}
    for row in values(every):
        mean, sd = nulls[row["target"]]
        assert (row["mean"], row["sd"]) == (mean, sd)
        assert row["z"] == pytest.approx((row["score"] - mean) / sd)


def test_a_limit_on_further_alignments_keeps_the_first_of_equal_ones():
    pair = "GATTACA" + "C" * 30 + "GATTACA" + "C" * 30 + "GATTACA", "TTGATTACATT"
    options = {"per_target": 2, "gap_placement": "right"}
    (only,) = gpualign.align_many(*pair, evalue=1e-9, **options)
    assert only.query_start == gpualign.align_many(*pair, **options)[0].query_start
