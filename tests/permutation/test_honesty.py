"""What shuffles keep and take, and the warnings about p-values that would mislead."""

import random
import warnings
from itertools import permutations
from math import log10

import numpy as np
import pytest
from Bio.Seq import Seq

import gpualign
from gpualign.jobs.job import Job
from gpualign.seqio.source import Limits
from tests.support import GLOBINS, SCORINGS, Oracle, random_sequence

QUERY = "GCTAGAAACCTCAGAATCTGCGCGAGAACCTGCTTCCCGC"
TARGET = "CGCGCTTCCTATAGTCGTGGATGCGGTAACACTTGGGAGG"
INTERRUPTED = TARGET[:20] + "N" * 60 + TARGET[20:]
EVERY_PAIR = {"top": 0, "sort": "score", "evalue": np.inf}


def fasta(prefix, sequences):
    return "".join(f">{prefix}{number}\n{letters}\n" for number, letters in enumerate(sequences))


def orders_around(text, fixed, window=99):
    """Every order of `text` in which the `fixed` letters stay, and the others keep to their windows."""
    places = [place for place, letter in enumerate(text) if letter not in fixed]
    orders = set()
    for sources in permutations(places):
        moves = dict(zip(places, sources, strict=True))
        if all(place // window == source // window for place, source in moves.items()):
            orders.add("".join(text[moves.get(place, place)] for place in range(len(text))))
    return orders


def test_a_run_of_n_makes_no_pair_significant():
    plain, interrupted = (gpualign.significance(QUERY, target) for target in (TARGET, INTERRUPTED))
    assert plain.score == interrupted.score == 12
    assert plain.p == pytest.approx(0.21, abs=0.005)  # As in 0.2.0.
    assert 0.1 < interrupted.p < 0.25
    assert "In place: every N\n" in str(interrupted)
    assert "In place" not in str(plain)


@pytest.mark.parametrize("window", [None, 4])
@pytest.mark.parametrize("side", ["target", "query", "both"])
def test_every_order_keeps_x_and_stops_but_moves_asparagine(side, window):
    query, target, oracle = "WNXEA*", "NEXXAWB*", Oracle("global", **SCORINGS["blosum"])
    queries = orders_around(query, "X*", window or 99) if side != "target" else [query]
    targets = orders_around(target, "X*", window or 99) if side != "query" else [target]
    scores = np.array([oracle.score(one, other) for one in queries for other in targets])
    options = {"shuffle": side, "window": window, "mode": "global"}
    test = gpualign.significance(query, target, exact=True, **options)
    assert (test.shuffles, test.exceed) == (len(scores), (scores >= test.score).sum())
    drawn = gpualign.significance(query, target, shuffles=4000, **options)
    assert set(drawn.histogram[0]) <= set(scores)
    assert drawn.mean == pytest.approx(scores.mean(), abs=4 * scores.std() / 4000**0.5)


def test_doublets_are_counted_across_a_run_of_n():
    query, target = "ACAGCAAGTCCAG", "ACAGCANNNAGTCCAG"
    exact = gpualign.significance(query, target, null="doublet", exact=True)
    assert exact.shuffles == gpualign.significance(query, query, null="doublet", exact=True).shuffles
    drawn = gpualign.significance(query, target, null="doublet", shuffles=4000)
    assert drawn.mean == pytest.approx(exact.mean, abs=4 * exact.sd / 4000**0.5)


@pytest.mark.parametrize("options", [{}, {"window": 7}], ids=str)
def test_the_tail_keeps_them_in_place_too(options):
    pair = "WCHXXXXMYFKP*", "WCHXXXXMYFKP*"
    exact = gpualign.significance(*pair, exact=True, mode="global", **options)
    tail = gpualign.significance(*pair, tail=True, mode="global", **options)
    assert tail.tail_log10_p == pytest.approx(log10(exact.p), abs=3 * tail.tail_log10_se)


@pytest.mark.parametrize(
    "options", [{"exact": True}, {"tail": True}, {"null": "doublet"}, {"shuffle": "both"}], ids=str
)
def test_a_sequence_with_no_residue_has_a_p_of_one(options):
    assert gpualign.significance("ACGTACGT", "NNNNNN", **options).p == 1


@pytest.mark.one_arithmetic
@pytest.mark.parametrize("options", [{}, {"shuffle": "query"}, {"shuffle": "both", "window": 9}], ids=str)
def test_every_back_end_keeps_the_same_letters(backend_name, options):
    def run(name):
        return gpualign.significance("ACGTNNTGCAAGGCTRAAC", INTERRUPTED, shuffles=70, backend=name, **options)

    assert run(backend_name) == run("numpy")


def test_a_masked_target_is_tested_as_one_with_n():
    soft = TARGET[:20] + "acgt" * 15 + TARGET[20:]
    hits = gpualign.search(QUERY, soft, mask="lowercase", shuffles=500, **EVERY_PAIR)
    test = gpualign.significance(QUERY, INTERRUPTED, shuffles=500, strand="both")
    assert (hits.column("p")[0], hits.column("z")[0]) == (test.p, test.z)


def frames(dna):
    strands = Seq(dna), Seq(dna).reverse_complement()
    return [str(bases[skip : skip + (len(dna) - skip) // 3 * 3].translate()) for bases in strands for skip in range(3)]


@pytest.mark.filterwarnings("ignore:.*floor of p")
@pytest.mark.parametrize("translate", ["query", "target", "both"])
def test_a_shuffle_scores_the_best_of_its_frames(translate):
    rng = random.Random(1)
    dna, protein = random_sequence(rng, 90, "ACGT"), random_sequence(rng, 30)
    query = protein if translate == "target" else dna
    target = protein if translate == "query" else random_sequence(rng, 100, "ACGT")
    queries, targets = ([text] if text == protein else frames(text) for text in (query, target))
    for seed in range(5):
        hits = gpualign.search(query, target, translate=translate, shuffles=1, seed=seed, **EVERY_PAIR)
        tests = gpualign.significance_many(queries, targets, all_pairs=True, shuffles=1, seed=seed)
        assert hits.column("mean").tolist() == [tests.column("mean").max()]


@pytest.mark.parametrize("per_target", [1, 3])
def test_translated_tests_do_not_depend_on_chunks_or_on_the_other_hits(monkeypatch, per_target):
    rng = random.Random(2)
    queries = [random_sequence(rng, 30) for _ in range(3)]
    targets = [random_sequence(rng, rng.randint(2, 200), "ACGTacgt" if k % 3 else "ACGT") for k in range(12)]

    def rows(targets, top):
        options = EVERY_PAIR | {"top": top, "per_target": per_target, "mask": "lowercase"}
        hits = gpualign.search(queries, targets, translate="target", shuffles=30, **options)
        return list(zip(*map(hits.column, ["query_index", "target_index", "score", "mean", "p"]), strict=True))

    whole = rows(targets, 0)
    assert set() < set(rows(targets, 2)) < set(whole)
    monkeypatch.setattr(Job, "limits", Limits(records=5))
    assert rows(iter(targets), 0) == whole


@pytest.mark.parametrize("format_name", ["tsv", "blast6"])
def test_the_best_chance_hits_pass_only_without_the_number_of_tests(cli, write, format_name):
    rng = random.Random(3)
    queries = write(fasta("q", (random_sequence(rng, 60) for _ in range(20))), "queries.fa")
    targets = write(fasta("t", (random_sequence(rng, 60) for _ in range(500))), "targets.fa")
    hits = write(cli("search", queries, targets, "--top", 1, "--format", format_name).out, "hits.txt")
    command = "significance", queries, targets, "--pairs", hits, "--format", "tsv"
    picked, counted = cli(*command), cli(*command, "--tests", 20 * 500)
    assert picked.err.count("--tests") == 1
    assert all(float(row["qvalue"]) < 0.05 for row in picked.rows)
    assert counted.err == ""  # Some pairs sit at the floor of p, but more shuffles would not help them.
    assert any(row["exceed"] == "0" for row in counted.rows)
    assert min(float(row["qvalue"]) for row in counted.rows) > 0.05
    assert [row["p"] for row in counted.rows] == [row["p"] for row in picked.rows]
    assert cli("align", queries, targets, "--pairs", hits).err == ""


def test_a_plain_list_of_pairs_gets_no_warning(cli, write):
    listing = write("query\ttarget\tnote\nHBA_HUMAN\tHBB_HUMAN\t1\n", "pairs.tsv")
    done = cli("significance", GLOBINS, "--pairs", listing)
    assert (done.status, done.err) == (0, "")


def test_one_pair_among_many_tests():
    assert gpualign.significance(QUERY, QUERY, shuffles=999, tests=20).qvalue == pytest.approx(0.02)
    assert gpualign.significance(QUERY, TARGET, tests=20).qvalue == 1


@pytest.mark.parametrize(("tests", "message"), [(0, "--tests is 0"), (2, "--tests is 2, but there are at least 3")])
def test_there_are_no_fewer_tests_than_pairs(tests, message):
    with pytest.raises(gpualign.InputError, match=message):
        gpualign.significance_many(QUERY, [TARGET] * 3, tests=tests)


@pytest.mark.parametrize("mode", ["local", "global"])
def test_the_floor_of_p_gets_a_warning_whose_remedy_works(mode):
    rng = random.Random(4)
    proteins = [random_sequence(rng, 40) for _ in range(24)]
    with pytest.warns(
        gpualign.GpualignWarning, match="floor of p, 0.01, .* 300 tests .* --fdr 0.05 .* --shuffles 6000 .*--stop-after"
    ):
        tests = gpualign.significance_many([*proteins, proteins[0]], shuffles=99, mode=mode)
    assert tests.column("qvalue").min() > 0.05
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        tests = gpualign.significance_many([*proteins, proteins[0]], shuffles=6000, stop_after=10, mode=mode)
        passing = gpualign.significance_many([*proteins, proteins[0]], fdr=0.05, mode=mode)
    assert tests.column("qvalue").min() <= 0.05
    assert (0, 24) in zip(passing.query_index, passing.target_index, strict=True)


def test_a_report_says_which_estimate_to_trust():
    strong = gpualign.significance("MKTAYIAKQRQISF", "MKTAYLAKQRQLSF", tail=True)
    assert "Trust:    the tail," in str(strong)
    assert "Trust:    p," in str(gpualign.significance(QUERY, TARGET, tail=True))
    assert "Trust" not in str(gpualign.significance(QUERY, TARGET))
