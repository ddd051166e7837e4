import random
from functools import cache
from math import inf

import numpy as np
import pytest

import gpualign
from gpualign.jobs import job
from gpualign.model.alphabet import AMINO_ACID_SHARES
from gpualign.searching import pipeline
from gpualign.searching.plan import keeping, rating
from gpualign.seqio.source import Limits
from tests.support import AMINO_ACIDS, GLOBINS, PROTEINS, random_sequence, relative_of

NATURAL = "".join(letter * share for letter, share in AMINO_ACID_SHARES.items())
HBA = f"{GLOBINS}:HBA_HUMAN"


@cache
def unrelated(count, letters=AMINO_ACIDS):
    rng = random.Random(count)
    return [random_sequence(rng, int(30 * 10 ** rng.random()), letters) for _ in range(count)]


def table(hits):
    return [(hit.query, hit.target, hit.score, hit.evalue, hit.bits) for hit in hits]


@pytest.mark.parametrize("count", [60, 2000], ids=["small database", "large database"])
@pytest.mark.parametrize(
    ("letters", "scoring"),
    [(AMINO_ACIDS, {}), (NATURAL, {"matrix": "PAM30", "gap_open": 9.125}), ("ACGT", {})],
    ids=["BLOSUM62", "fractions", "DNA"],
)
def test_chance_gives_as_many_hits_as_the_evalue_says(count, letters, scoring):
    evalues = gpualign.search(unrelated(50, letters), unrelated(count, letters), detail="score", **scoring).column(
        "evalue"
    )
    assert 0.5 < (evalues <= 2).sum() / 100 < 1.4
    assert 0.5 < len(evalues) / 500 < 1.3


@pytest.mark.parametrize("share", [0.03, 0.3, 1])
def test_relatives_do_not_hide_each_other(share):
    rng, (query,) = random.Random(0), unrelated(1)
    related = [relative_of(rng, query, 200) for _ in range(int(1200 * share))]
    hits = gpualign.search(query, related + unrelated(1200)[len(related) :], top=0, evalue=1e-5, detail="score")
    assert len(related) / 2 < (gpualign.score_matrix(query, related) >= 110).sum() <= len(hits) <= len(related)


@pytest.mark.parametrize("sort", ["evalue", "score"])
@pytest.mark.parametrize(("top", "evalue"), [(1, 10), (15, inf), (15, 5), (0, 3), (0, 40)])
def test_limits_apply_after_ranking_whatever_the_batches(monkeypatch, sort, top, evalue):
    queries, database = unrelated(3), unrelated(1100) * 2
    everything = table(gpualign.search(queries, database, top=0, evalue=inf, sort=sort, detail="score"))
    by_query = [everything[at : at + 2200] for at in range(0, 6600, 2200)]
    for rows in by_query:
        keys = [(row[3] if sort == "evalue" else -row[2], int(row[1][6:])) for row in rows if row[3] < 1000]
        assert keys == sorted(keys)
    monkeypatch.setattr(job, "Limits", lambda: Limits(records=170))
    monkeypatch.setattr(pipeline, "_QUERIES", Limits(records=2))
    monkeypatch.setattr(keeping, "FIRST_TRY", 20)
    found = gpualign.search(queries, iter(database), top=top, evalue=evalue, sort=sort, detail="score")
    assert table(found) == [
        row for rows in by_query for row in [row for row in rows if row[3] <= evalue][: top or None]
    ]


@pytest.mark.parametrize(
    ("options", "reason"),
    [({"mode": "global"}, "only local"), ({"gap": 1}, "grow in step"), ({"preset": "lcs", "mode": "local"}, "grow")],
)
def test_scores_that_are_not_gumbel_have_no_evalue_and_say_why(options, reason):
    with pytest.warns(gpualign.GpualignWarning, match=reason):
        hits = gpualign.search(HBA, PROTEINS, top=30, **options)
    assert [hit.evalue for hit in hits] == [None] * 30
    assert hits.scores.tolist() == sorted(hits.scores, reverse=True)


@pytest.mark.parametrize("flags", [["--mode", "global"], ["--gap", 1]], ids=str)
def test_a_pair_that_has_no_evalue_gets_one_warning(cli, flags):
    result = cli("align", HBA, HBA, "--columns", "evalue,bits", *flags)
    assert result.rows == [{"evalue": "NA", "bits": "NA"}]
    (warning,) = result.err.splitlines()
    assert "E-values are NA" in warning


def test_nothing_to_fit_is_no_error():
    (hit,) = gpualign.search(["", "W"], ["WW", ""], alphabet="protein")
    assert 0.01 < hit.evalue <= 2
    with pytest.warns(gpualign.GpualignWarning, match="too short"):
        assert [hit.evalue for hit in gpualign.search(["", "A"], ["AA", ""], alphabet="dna")] == [None]
    assert len(gpualign.search(HBA, PROTEINS, evalue=0)) == 0


def test_scores_alone_need_no_statistics(cli, monkeypatch):
    monkeypatch.setattr(rating, "Calibrate", None)
    assert len(cli("search", HBA, PROTEINS, "--sort", "score", "--evalue", "inf", "--columns", "score").rows) == 100


def test_shuffles_of_a_hit_are_those_of_its_own_test(cli):
    (hit,) = cli(
        "search", HBA, f"{GLOBINS}:LGB2_LUPLU", "--shuffles", 300, "--seed", 4, "--columns", "mean,p,gumbel_p"
    ).rows
    assert [hit] == cli(
        "significance", HBA, f"{GLOBINS}:LGB2_LUPLU", "--shuffles", 300, "--seed", 4, "--columns", "mean,p,gumbel_p"
    ).rows


def test_lambda_and_k_of_dna_are_blasts():
    rng = random.Random(1)
    test = gpualign.significance(*(random_sequence(rng, 600, "ACGT") for _ in range(2)), shuffles=4000)
    assert test.gumbel_lambda == pytest.approx(0.625, rel=0.06)
    assert np.log(test.gumbel_k) == pytest.approx(np.log(0.41), abs=0.8)


@pytest.mark.parametrize("start", ["N" * 300, "N" * 1_100_000, "A" * 120_000], ids=["some N", "much N", "poly-A"])
def test_what_a_genome_starts_with_changes_little(start):
    genome = random_sequence(random.Random(0), 200_000, "ACGT")
    plain, padded = (gpualign.search(genome[5000:5060], target)[0].evalue for target in (genome, start + genome))
    assert abs(np.log10(padded / plain)) < 4


def test_targets_that_are_all_wildcards_do_not_bend_the_fit():
    (query,) = unrelated(1)
    plain, padded = (
        gpualign.search(query, [query, *unrelated(2000), *extra])[0].evalue for extra in ([], ["X" * 200] * 150)
    )
    assert abs(np.log10(padded / plain)) < 1


@pytest.mark.parametrize("options", [{}, {"adjust_composition": True}, {"shuffles": 99}], ids=str)
def test_masked_runs_make_no_chance_hit_look_better(options):
    database = [text[: len(text) // 2] + text[len(text) // 2 :].lower() for text in unrelated(200)]
    hits = gpualign.search(unrelated(30), database, mask="lowercase", top=1, evalue=inf, detail="score", **options)
    assert (hits.column("evalue") <= 0.01).sum() <= 2
    if "shuffles" in options:
        tests = gpualign.search(unrelated(1), database, mask="lowercase", top=0, evalue=inf, detail="score", **options)
        assert (tests.column("p") <= 0.1).mean() < 0.17
