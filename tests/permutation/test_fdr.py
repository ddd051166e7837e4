"""--fdr: which pairs pass, what their rows hold, and that the rate of false discoveries is kept."""

import random
from fractions import Fraction
from itertools import combinations
from math import ceil

import numpy as np
import pytest

import gpualign
from gpualign.jobs.job import Job
from gpualign.permutation.nulls import NullPairs
from gpualign.permutation.sequential import SequentialRule, Tallies
from gpualign.runners import local
from gpualign.runners.units import UnitSizes
from gpualign.seqio.source import Limits
from tests.support import GLOBINS, random_sequence

DECIDED = ["query_index", "target_index", "score", "shuffles", "exceed", "p", "qvalue"]


def families(rng, count, size, length=30, kept_share=0.45):
    """Sequences k and j are related if k // size == j // size."""
    founders = [random_sequence(rng, length) for _ in range(count)]
    return [
        "".join(letter if rng.random() < kept_share else random_sequence(rng, 1) for letter in founder)
        for founder in founders
        for _ in range(size)
    ]


def rows_of(tests, names=DECIDED):
    return list(zip(*(tests.column(name).tolist() for name in names), strict=True))


@pytest.fixture(scope="module")
def proteins():
    return families(random.Random(1), 5, 4, kept_share=0.6)


@pytest.mark.parametrize(("stop_after", "tests"), [(1, None), (3, None), (10, None), (3, 500)])
def test_the_pairs_are_those_that_pass_when_every_test_runs_to_its_end(proteins, stop_after, tests):
    options = {"stop_after": stop_after, "tests": tests}
    whole = gpualign.significance_many(proteins, shuffles=20_000, **options)
    expected = whole[whole.column("qvalue") <= 0.05]
    passing = gpualign.significance_many(proteins, fdr=0.05, **options)
    assert 5 < len(expected) < 40
    assert rows_of(passing, DECIDED[:3]) == rows_of(expected, DECIDED[:3])
    assert (passing.column("p") >= expected.column("p")).all()
    assert (passing.column("qvalue") <= 0.05).all()
    assert passing.column("shuffles").sum() < expected.column("shuffles").sum() / 3


@pytest.mark.filterwarnings("ignore:.*floor of p")
def test_the_usual_rule_passes_the_pairs_that_its_final_p_values_would(proteins):
    first, third = (gpualign.significance_many(proteins, shuffles=20_000, stop_after=k) for k in (1, 3))
    p = np.minimum(1.5 / first.column("shuffles"), 3.4 / third.column("shuffles"))
    count = max(rank for rank, own in enumerate(sorted(p), 1) if own <= 0.05 * rank / len(p))
    expected = third[np.sort(np.argsort(p)[:count])]
    assert rows_of(gpualign.significance_many(proteins, fdr=0.05), DECIDED[:3]) == rows_of(expected, DECIDED[:3])


def test_the_usual_p_is_valid():
    """If a pair is unrelated, any three shuffles up to the nth are as likely to be the first to reach its score."""
    rule, most = SequentialRule.of(0.05, 10**6, None), 60
    first, _, third = np.array(list(combinations(range(1, most + 1), 3))).T
    chances = 6 / ((third + 1) * third * (third - 1) * (third - 2))
    p = rule.p(Tallies(third, np.full(len(third), 3), third, first))
    later = 3 / (most + 1)
    assert chances.sum() + later == pytest.approx(1)
    for level in np.unique(p[p >= rule.last_weight / most]):
        assert chances[p <= level].sum() + later <= level + 1e-12


def test_the_chance_of_a_small_p_is_at_most_that_p():
    """This is the manual's formula, at the levels where it steps up."""
    rule = SequentialRule.of(0.05, 10**6, None)
    weights = Fraction(str(rule.first_weight)), Fraction(str(rule.last_weight))
    for level in (weight / n for weight in weights for n in [*range(4, 3000), 10**6, 10**12]):
        a, b = (ceil(weight / level) for weight in weights)
        chance = Fraction(1, a) + Fraction((a - 1) * (3 * b - a - 4), b * (b - 1) * (b - 2))
        assert chance <= level


@pytest.mark.parametrize("pairing", ["independent", "all against all"])
def test_the_mean_share_of_false_discoveries_is_within_the_rate(pairing):
    rng, shares, found = random.Random(2), [], 0
    for seed in range(200):
        if pairing == "independent":
            related = families(rng, 5, 2, kept_share=0.8)
            sequences = [*related, *(random_sequence(rng, 30) for _ in range(50))]
            tests = gpualign.significance_many(sequences[::2], sequences[1::2], fdr=0.2, seed=seed, threads=1)
            is_false = tests.query_index >= 5
        else:
            tests = gpualign.significance_many(families(rng, 4, 3, kept_share=0.8), fdr=0.2, seed=seed, threads=1)
            is_false = tests.query_index // 3 != tests.target_index // 3
        shares.append(is_false.sum() / max(1, len(tests)))
        found += (~is_false).sum()
    assert 0.03 < np.mean(shares) <= 0.2
    assert found > 0.95 * 200 * (5 if pairing == "independent" else 12)


@pytest.mark.parametrize("options", [{}, {"shuffle": "query"}, {"stop_after": 30}, {"null": "doublet"}])
def test_the_rows_do_not_depend_on_batches_or_units(proteins, monkeypatch, options):
    expected = gpualign.significance_many(proteins[:8], fdr=0.05, **options)
    monkeypatch.setattr(Job, "limits", Limits(records=5))
    monkeypatch.setattr(local.LocalWorkers, "unit_sizes", lambda _: UnitSizes(5e4, 3))
    assert len(expected) > 3
    assert rows_of(gpualign.significance_many(proteins[:8], fdr=0.05, **options)) == rows_of(expected)


def test_every_back_end_gives_the_same_rows(proteins, backend):
    short = [protein[:20] for protein in proteins[2:5]]
    expected = gpualign.significance_many(short, fdr=0.1, backend="cpu")
    assert len(expected) > 0
    assert gpualign.significance_many(short, fdr=0.1, backend=backend.name) == expected


def test_unrelated_pairs_take_few_shuffles(monkeypatch):
    scored, scores = [], NullPairs.scores

    def counted(null, backend, rows, numbers):
        scored.append(len(rows) * len(numbers))
        return scores(null, backend, rows, numbers)

    monkeypatch.setattr(NullPairs, "scores", counted)
    sequences = families(random.Random(3), 120, 1, length=100)
    assert len(gpualign.significance_many(sequences, fdr=0.05, threads=1, backend="cpu")) == 0
    assert sum(scored) / (120 * 119 / 2) < 60


def test_the_other_columns_are_those_of_the_first_shuffles(proteins):
    passing = gpualign.significance_many(proteins, fdr=0.001)
    plain = gpualign.significance_many(proteins, shuffles=1000)
    names = ["query_index", "target_index", "mean", "sd", "z", "gumbel_p"]
    assert set() < set(rows_of(passing, names)) < set(rows_of(plain, names))
    assert passing[0].shuffles > passing[0].histogram[1].sum() == 1000
    assert "the first 1,000 shuffles give the mean" in str(passing[0])


def test_the_command_writes_what_the_function_does(cli, tmp_path):
    done = cli("significance", GLOBINS, "--fdr", 0.01)
    assert (done.err, list(done.rows[0])) == ("", ["query", "target", "score", "shuffles", "exceed", "p", "qvalue"])
    tests = gpualign.significance_many(GLOBINS, fdr=0.01)
    tests.write(tmp_path / "tests.tsv")
    assert (tmp_path / "tests.tsv").read_text() == done.out
    assert [test for batch in gpualign.iter_significance(GLOBINS, fdr=0.01) for test in batch] == list(tests)


def test_no_pair_may_pass(cli):
    assert cli("significance", "seq:MKTAYIAK", "seq:WWCCWW", "--fdr", 0.05).out.count("\n") == 1
    tests = gpualign.significance_many("MKTAYIAK", "WWCCWW", fdr=0.05)
    assert [len(tests.column(name)) for name in tests.columns] == [0] * len(tests.columns)
    assert "qvalue" in tests.columns


def test_the_tail_is_that_of_the_pairs_that_pass(cli, write):
    targets = write(">related\nMKTAYLAKQRQLSF\n>other\nWWCCWWHH\n", "targets.fa")
    command = "significance", "seq:MKTAYIAKQRQISF", targets, "--tail"
    (row,) = cli(*command, "--fdr", 0.05).rows
    assert row["tail_log10_p"] == cli(*command, "--format", "tsv").rows[0]["tail_log10_p"] != "NA"


def test_shuffles_is_a_cap(proteins):
    with pytest.warns(gpualign.GpualignWarning, match="still open after 100 shuffles.* raise --shuffles"):
        assert len(gpualign.significance_many(proteins, fdr=0.01, shuffles=100)) == 0
    uncapped = gpualign.significance_many(proteins, fdr=0.01)
    assert gpualign.significance_many(proteins, fdr=0.01, shuffles=10**6) == uncapped


@pytest.mark.filterwarnings("ignore:.*floor of p")
@pytest.mark.parametrize("cap", [10, 64, 100])
def test_every_pair_that_the_cap_cuts_short_is_counted(proteins, cap):
    unstopped = np.count_nonzero(gpualign.significance_many(proteins, shuffles=cap).column("exceed") < 3)
    with pytest.warns(gpualign.GpualignWarning, match=f"^{unstopped} pairs were still open after {cap} shuffles"):
        assert len(gpualign.significance_many(proteins, fdr=0.01, shuffles=cap)) == 0


@pytest.mark.filterwarnings("error::gpualign.GpualignWarning")
def test_a_run_that_would_hardly_end_gets_a_warning():
    protein = "MKTAYIAKQRQISFVKSHFSRQ"
    with pytest.raises(gpualign.GpualignWarning, match=r"about 3e\+13 shuffles .* --tail"):
        gpualign.significance_many(protein, protein, fdr=0.05, tests=10**12)
    assert len(gpualign.significance_many(protein, protein, fdr=0.05, tests=3000)) == 1


def test_progress_counts_the_open_pairs(proteins):
    class Progress(list):
        __call__ = list.append

        def show_status(self, text):
            statuses.append(text)

    statuses, shares = [], Progress()
    shares(0)
    gpualign.significance_many(proteins, fdr=0.01, progress=shares)
    counts = [int(text.split()[0]) for text in statuses if "of 190 pairs open after" in text]
    assert len(set(counts)) > 2
    assert counts == sorted(counts, reverse=True)
    assert sum(shares) == pytest.approx(1)


def test_a_checkpoint_knows_the_rate_and_the_tests(cli, tmp_path):
    command = "significance", GLOBINS, "--checkpoint", tmp_path / "folder"
    assert cli(*command, "--fdr", 0.1).status == 0
    assert "differs in --fdr:" in cli(*command, "--fdr", 0.2).err
    assert "differs in --tests:" in cli(*command, "--fdr", 0.1, "--tests", 50).err


@pytest.mark.parametrize("rate", [0, 1, 5, -0.1, "nan", "inf"])
def test_a_rate_outside_0_to_1_is_refused(cli, rate):
    done = cli("significance", GLOBINS, "--fdr", rate)
    assert (done.status, done.out) == (2, "")
    assert "above 0 and below 1" in done.err


@pytest.mark.parametrize("other", [["--exact"], ["--format", "matrix"]])
def test_a_conflict_names_both_options(cli, other):
    done = cli("significance", GLOBINS, "--fdr", 0.05, *other)
    assert (done.status, done.out) == (2, "")
    assert "--fdr" in done.err
    assert other[0] in done.err
