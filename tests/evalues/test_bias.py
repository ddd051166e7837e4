"""The correction for local composition, and one E-value for one alignment."""

import random
from functools import cache
from math import inf

import numpy as np
import pytest

import gpualign
from gpualign.backends.reference import NumpyBackend
from gpualign.evalues.chance_law import ChanceLaw, law_of, simulated_law
from gpualign.evalues.local_bias import LocalBias
from gpualign.evalues.odds import nats_per_unit
from gpualign.jobs.scoring_setup import built
from gpualign.jobs.session import Session
from gpualign.model.alphabet import AMINO_ACID_SHARES, LETTERS, codes_of
from gpualign.model.batch import Batch
from gpualign.model.paths import Detail
from gpualign.model.scoring import completed
from gpualign.planning.planner import align_pairs
from gpualign.searching.plan import keeping
from tests.support import GLOBINS, PROTEINS, random_sequence

NATURAL = "".join(letter * share for letter, share in AMINO_ACID_SHARES.items())


def scoring_of(**options):
    return built(completed(gpualign.Scoring(**options), "protein"), None, Session())


@cache
def strangers(count, letters=NATURAL, seed=0):
    rng = random.Random(seed)
    return [random_sequence(rng, int(40 * 10 ** rng.random()), letters) for _ in range(count)]


def relative(rng, protein, share):
    """Changes this share of the letters, and deletes a few."""
    changed = "".join(rng.choice(NATURAL) if rng.random() < share else letter for letter in protein)
    cut = rng.randrange(len(protein))
    return changed[:cut] + changed[cut + rng.randrange(4) :]


def coiled_coil(rng, heptads):
    """It has a coiled coil's composition. Two with the very same period would be alike in more than that."""
    return random_sequence(rng, 7 * heptads, "EEEKKQQLLAR")


def evalues(hits):
    return {(hit.query, hit.target): hit.evalue for hit in hits}


def pairs_and_paths(scoring):
    rng = random.Random(1)
    queries = [*strangers(12), coiled_coil(rng, 30), "W", "MKV", "X" * 9, "ACDEFGHIKL" * 90]
    targets = [random_sequence(rng, 50, NATURAL + "X*B") + relative(rng, query, 0.3) for query in queries]
    sides = [Batch.of([codes_of(text).tobytes() for text in side]) for side in (queries, targets)]
    return *sides, align_pairs(NumpyBackend(), *sides, scoring, Detail.CIGAR)


@pytest.mark.one_arithmetic
@pytest.mark.parametrize("as_profiles", [False, True])
def test_every_back_end_gives_the_same_discounts(backend, as_profiles):
    scoring = scoring_of(gap_open=9.5)
    queries, targets, paths = pairs_and_paths(scoring)
    bias = LocalBias(nats_per_unit(scoring))
    if as_profiles:
        scoring, codes = scoring.with_profile(scoring.table[queries.flat(), : len(LETTERS)], queries.flat())
        queries = Batch.packed(codes, queries.lengths)
    discounts = bias.discounts(queries, targets, paths, scoring, backend)
    assert discounts.tolist() == bias.discounts(queries, targets, paths, scoring, NumpyBackend()).tolist()
    assert discounts[12] > 0.3 * paths.scores[12] > 0


def test_the_unbiased_score_is_that_of_its_definition():
    scoring = scoring_of()
    lambda_ = nats_per_unit(scoring)
    queries, targets, paths = pairs_and_paths(scoring)
    work = LocalBias(lambda_)._work(scoring, 10, 0.5)
    found = NumpyBackend().unbiased_scores(work, queries, targets, paths) / work.score_factor
    odds = work.odds / work.neutral_odds
    for k in (0, 1, 2, 12):
        query, target = queries[k], targets[k]
        i, j = paths.results[["query_start", "target_start"]][k].tolist()
        score = best = previous = 0
        for operation in paths.cigars[k].operation_per_column():
            if operation < 2:
                near_j = [odds[query[i], b] for place, b in enumerate(target) if 0 < abs(place - j) <= 10]
                near_i = [odds[a, target[j]] for place, a in enumerate(query) if 0 < abs(place - i) <= 10]
                score += scoring.table[query[i], target[j]]
                score -= np.log(np.mean([1, *near_j]) * np.mean([1, *near_i])) / 2 / lambda_
            else:
                score -= scoring.extend if operation == previous else scoring.open
            i, j, previous = i + (operation != 3), j + (operation != 2), operation
            score = max(score, 0)
            best = max(best, score)
        assert found[k] == pytest.approx(best, abs=0.5)


@pytest.mark.parametrize("options", [{}, {"method": "gapless"}, {"method": "blast"}, {"method": "fasta"}], ids=str)
def test_coiled_coils_do_not_hit_each_other_but_their_relatives_do(options):
    rng = random.Random(0)
    query, *others = (coiled_coil(rng, 30) for _ in range(30))
    database = [relative(rng, query, 0.15), *others, *strangers(1000)]
    plain = gpualign.search(query, database, evalue=1e-3, bias_correction=False, **options)
    corrected = gpualign.search(query, database, evalue=1e-3, **options)
    assert len(plain) == 30
    assert [hit.target for hit in corrected] == ["target1"]
    assert (corrected[0].score, corrected[0].cigar) == (plain[0].score, plain[0].cigar)


def test_one_alignment_has_one_evalue_by_every_method_and_in_every_part():
    rng = random.Random(2)
    queries = [*strangers(3, seed=1), coiled_coil(rng, 20)]
    database = [*strangers(600), *(relative(rng, query, 0.55) for query in queries for _ in range(60))]
    named = {f"t{number}": text for number, text in enumerate(database)}
    whole = evalues(gpualign.search(queries, named, top=0))
    assert len(whole) > 150
    for method in ("gapless", "blast", "fasta"):
        assert evalues(gpualign.search(queries, named, top=0, method=method)).items() <= whole.items()
    parts = [dict(list(named.items())[start : start + 300]) for start in range(0, len(named), 300)]
    in_parts = [evalues(gpualign.search(queries, part, top=0, database_size=len(named))) for part in parts]
    assert {pair: evalue for part in in_parts for pair, evalue in part.items()} == whole


@pytest.mark.parametrize("flags", [[], ["--no-bias-correction"], ["--per-target", 2]], ids=str)
@pytest.mark.parametrize("columns", ["evalue,bits", "evalue,cigar"])
def test_align_gives_the_evalue_of_a_search_of_one_target(cli, flags, columns):
    rng = random.Random(0)
    pair = [f"seq:{coiled_coil(rng, 12)}{strangers(1)[0]}" for _ in range(2)]
    aligned = cli("align", *pair, "--columns", columns, *flags).rows
    assert aligned == cli("search", *pair, "--columns", columns, "--evalue", "inf", *flags).rows != []


@pytest.mark.parametrize("sort", ["evalue", "score"])
def test_a_relative_is_found_behind_any_number_of_biased_hits(monkeypatch, sort):
    monkeypatch.setattr(keeping, "_SPARE_HITS", 1)
    monkeypatch.setattr(keeping, "_KEPT_WITHIN_LIMIT", 1)
    rng = random.Random(0)
    domain = strangers(1)[0][:25]
    query = random_sequence(rng, 100, "QQQPS") + domain
    database = [*(random_sequence(rng, 100, "QQQPS") for _ in range(200)), "G" * 300 + domain]
    assert [hit.target for hit in gpualign.search(query, database, top=1, evalue=1e-3, sort=sort)] == ["target201"]


def test_short_and_monotonous_reads_have_no_hits():
    rng = random.Random(0)
    database = [*strangers(2000), *(text + letter * 30 for text in strangers(20) for letter in "GP")]
    reads = [random_sequence(rng, 17, "ACGT"), "G" * 150]
    assert len(gpualign.search(reads, database, translate="query", evalue=1e-3, bias_correction=False)) == 40
    assert len(gpualign.search(reads, database, translate="query", evalue=1e-3)) == 0


@pytest.mark.parametrize(("options", "most"), [({}, 1.4), ({"matrix": "PAM30", "gap_open": 9}, 2.2)], ids=str)
def test_a_composition_that_all_proteins_share_costs_little(options, most):
    """As in an AT-rich genome. The manual gives these bounds."""
    letters = NATURAL + "NNNNNNKKKKKIIIIYYFF" * 14
    hits = gpualign.search(strangers(100, letters, 1), strangers(1000, letters), evalue=2, **options)
    assert 0.5 < len(hits) / 200 < most


def test_a_simulated_law_is_near_the_shipped_one_and_blasts():
    shipped, simulated = law_of(scoring_of()), simulated_law(scoring_of(), rounds=1)
    assert shipped != simulated
    assert shipped.lambda_ == pytest.approx(0.267, rel=0.04)
    at_a_usual_cutoff = (ChanceLaw.normalised(law, np.array(75), 300, 300) for law in (shipped, simulated))
    assert abs(np.subtract(*at_a_usual_cutoff)) < 0.4


@pytest.mark.parametrize("options", [{}, {"matrix": "PAM30", "gap_open": 9}, {"match": 5, "mismatch": -4}], ids=str)
def test_a_higher_score_and_a_shorter_target_are_never_less_surprising(options):
    lengths = np.geomspace(1, 1e6, 40)
    table = law_of(scoring_of(**options)).normalised(np.arange(300)[:, None, None], lengths[:, None], lengths)
    assert (np.diff(table, axis=0) > 0).all()
    assert (np.diff(table, axis=2) <= 0).all()


def test_the_correction_changes_no_score_and_no_cigar():
    plain, corrected = (
        {(hit.query, hit.target): hit for hit in gpualign.search(GLOBINS, PROTEINS, evalue=inf, bias_correction=is_on)}
        for is_on in (False, True)
    )
    assert all((hit.score, hit.cigar) == (plain[pair].score, plain[pair].cigar) for pair, hit in corrected.items())
    assert all(hit.evalue >= plain[pair].evalue for pair, hit in corrected.items())


@pytest.mark.parametrize("method", ["exact", "blast"])
@pytest.mark.parametrize("is_domain_first", [True, False])
def test_a_biased_best_alignment_hides_no_domain_elsewhere_in_the_target(method, is_domain_first):
    rng = random.Random(0)
    domain, spacer = random_sequence(rng, 50, NATURAL), random_sequence(rng, 15_000, NATURAL)
    query = domain + "Q" * 90 if is_domain_first else "Q" * 90 + domain
    database = {"both": domain + spacer + "Q" * 90, "run": spacer + "Q" * 90}
    (hit,) = gpualign.search(query, database, evalue=1e-10, method=method)
    assert (hit.target, hit.target_start > 15_000) == ("both", True)
    every = gpualign.search(query, database, evalue=1e-10, method=method, per_target=0)
    assert any(row.target_start == 0 and 50 <= row.target_end < 60 for row in every)


def test_align_also_looks_past_a_biased_best_alignment(cli):
    domain, spacer = strangers(2)
    pair = f"seq:{domain[:40]}{'Q' * 90}", f"seq:{'Q' * 90}{spacer}{domain[:40]}"
    (row,) = cli("align", *pair, "--columns", "evalue").rows
    assert [row] == cli("search", *pair, "--columns", "evalue").rows
    assert float(row["evalue"]) < 1e-10
