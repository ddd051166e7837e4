import random
from functools import cache
from itertools import product
from math import inf

import numpy as np
import pytest
from Bio.Align import PairwiseAligner

import gpualign
from gpualign.backends.selection import host_backend
from gpualign.evalues.dna import DnaEvalues, _scores_without_gaps
from gpualign.evalues.karlin_altschul import background
from gpualign.evalues.ungapped import Ungapped
from gpualign.jobs import job
from gpualign.model.alphabet import codes_of
from gpualign.model.batch import Batch
from gpualign.runners import checkpoint, local
from gpualign.runners.runner import Runner
from gpualign.searching import old_checkpoints, pipeline
from gpualign.searching.old_checkpoints import MendOldCheckpoint
from gpualign.searching.plan import keeping
from gpualign.seqio.source import Limits
from tests.evalues.test_protein import table
from tests.support import batch_of, integer_scoring, random_sequence

AT_RICH = "AAATTTCG"


def dna(rng, length, letters="ACGT"):
    return "".join(rng.choices(letters, k=length))


@cache
def database(kind, letters="ACGT"):
    rng = random.Random(kind)
    lengths = {"assembly": [200_000] + [40] * 1200, "chromosome": [100_000], "reads": [24] * 4000}[kind]
    return [dna(rng, length, letters) for length in lengths]


def queries(count, letters="ACGT"):
    rng = random.Random(count)
    return [dna(rng, round(18 * 5 ** rng.random()), letters) for _ in range(count)]


def chance_hits(queries, targets, **options):
    """For each query, at E <= 0.1 and at E <= 1, over what E promises."""
    evalues = gpualign.search(queries, targets, evalue=1, detail="score", alphabet="dna", **options).column("evalue")
    return [(evalues <= limit).sum() / len(queries) / limit for limit in (0.1, 1)]


def test_counts_are_those_of_every_possible_target():
    query, scoring = "ACNGAT", integer_scoring(alphabet="dna")
    expected = np.zeros(12)
    for target in product("ACGT", repeat=len(query)):
        score = 0
        for ours, theirs in zip(query, target, strict=True):
            before, score = score, max(0, score + (2 if ours == theirs else -3))
            expected[before:score] += 4.0 ** -len(query)
    counts = Ungapped(scoring, background(scoring), 0.634).counts(Batch.of([codes_of(query).tobytes()]))
    assert counts[:12, 0] == pytest.approx(expected)


@pytest.mark.parametrize("method", ["exact", "blast", "fasta"])
def test_exact_probes_come_first_with_blastns_evalues(method):
    targets = database("assembly")
    probes = [targets[0][9000 * number :][: 18 + number % 3] for number in range(20)]
    hits = list(gpualign.search(probes, targets, top=1, method=method))
    assert [(hit.target, hit.target_start) for hit in hits] == [("target1", 9000 * number) for number in range(20)]
    blastn = [
        (6.41e-05, 33.7),
        (2.3e-05, 35.6),
        (7.9e-06, 37.4),
    ]  # Of 2.12.0+ with -task blastn, for 18, 19 and 20 bases.
    for hit, (evalue, bits) in zip(hits, blastn * 7, strict=False):
        assert 1 / 4 < hit.evalue / evalue < 4
        assert hit.bits == pytest.approx(bits, abs=1.5)


def test_an_evalue_follows_the_letters_and_not_the_target():
    chromosome, *contigs = database("assembly")
    probe = chromosome[500:530]
    first, second = gpualign.search(probe, [chromosome, *contigs, probe], evalue=1e-3)
    assert (first.target, second.target) == ("target1", "target1202")
    assert (first.evalue, first.bits) == (second.evalue, second.bits)
    once, thrice = (gpualign.search(probe, [chromosome] * copies)[0] for copies in (1, 3))
    assert (thrice.evalue / once.evalue, thrice.bits) == (pytest.approx(3, rel=0.3), once.bits)


@pytest.mark.parametrize(
    ("kind", "letters", "options"),
    [
        ("assembly", "ACGT", {}),
        ("chromosome", "ACGT", {"sort": "score", "top": 0}),
        ("chromosome", "ACGT", {"strand": "minus", "match": 1, "mismatch": -2}),
        ("chromosome", "ACGT", {"preset": "ssearch"}),
        ("chromosome", AT_RICH, {}),
        ("reads", "ACGT", {}),
        ("reads", "ACGT", {"adjust_composition": True}),
    ],
    ids=str,
)
def test_chance_gives_as_many_hits_as_the_evalue_says(kind, letters, options):
    assert all(0.5 < ratio < 2 for ratio in chance_hits(queries(250, letters), database(kind, letters), **options))


@pytest.mark.parametrize("options", [{}, {"matrix": "EDNAFULL", "gap_open": 16, "gap_extend": 4}], ids=str)
def test_ambiguous_letters_count_for_what_they_can_score(options):
    primers = [primer[:20] for primer in queries(300, "ACGT" * 9 + "RYSWN")]
    padded = [f"{query[:15]}{'N' * 250}{query[15:]}" for query in queries(40)]
    assert all(0.5 < ratio < 2 for ratio in chance_hits(primers + padded, database("chromosome"), **options))


def test_masked_letters_are_no_search_space(write):
    (text,) = database("chromosome")
    masked = write(">chr\n" + "".join(text[at : at + 500] + text[at:][:500].lower() for at in range(0, 50_000, 500)))
    assert all(0.5 < ratio < 2 for ratio in chance_hits(queries(250), masked, mask="lowercase"))


def test_shared_bias_earns_nothing_once_adjusted():
    rng = random.Random(0)
    biased, *others = (dna(rng, 300, "AAAAAAATTC") for _ in range(6))
    gene = dna(rng, 50)
    sides = biased + gene, [*database("reads"), *others, gene]
    assert len(gpualign.search(*sides, evalue=1e-3)) == 6
    assert [hit.target for hit in gpualign.search(*sides, evalue=1e-3, adjust_composition=True)] == ["target4006"]


def test_no_evalue_where_the_composition_makes_gaps_too_cheap():
    rng = random.Random(0)
    with pytest.warns(gpualign.GpualignWarning, match="gaps are too cheap"):
        (hit,) = gpualign.search(*(dna(rng, length, "AAAATTTTCG") for length in (600, 5000)), preset="ssearch")
    assert hit.evalue is None


@pytest.mark.parametrize("method", ["exact", "blast"])
@pytest.mark.parametrize(("top", "evalue"), [(3, 10), (0, 60)])
def test_hits_depend_on_no_batch_and_no_other_query(monkeypatch, method, top, evalue):
    chosen, targets = [*queries(3), "ACGTN" * 60], database("assembly")[::-1]
    everything = table(gpualign.search(chosen, targets, top=0, evalue=inf, method=method, detail="score"))
    by_query = [[row for row in everything if row[0] == f"query{number}"] for number in range(1, 5)]
    monkeypatch.setattr(job, "Limits", lambda: Limits(records=170))
    monkeypatch.setattr(pipeline, "_QUERIES", Limits(records=1))
    monkeypatch.setattr(keeping, "FIRST_TRY", 5)
    found = gpualign.search(chosen, iter(targets), top=top, evalue=evalue, method=method, detail="score")
    assert table(found) == [row for rows in by_query for row in rows[: top or None] if row[3] <= evalue]


def unsaved(runner, cells, task_for):
    return [(every := slice(0, len(cells)), runner.engine.run(task_for(every)))]


@pytest.mark.filterwarnings("ignore::gpualign.GpualignWarning")
@pytest.mark.parametrize("options", [{"top": 0, "evalue": 60}, {"top": 2, "mode": "global", "shuffles": 20}], ids=str)
def test_a_checkpoint_that_kept_too_few_hits_still_gives_them_all(monkeypatch, tmp_path, options):
    def rows(**more):
        targets = ["", *(read * 4 for read in database("reads")[:300])]
        return [hit.to_dict() for hit in gpualign.search(queries(2), targets, **options, **more)]

    monkeypatch.setattr(old_checkpoints, "_FIRST_TRY", 5)
    expected, least_scores = rows(), DnaEvalues.least_scores
    with monkeypatch.context() as earlier:
        earlier.setattr(DnaEvalues, "least_scores", lambda *arguments: least_scores(*arguments) + 4)
        earlier.setattr("gpualign.backends.reduction.ANY_SCORE", 0)
        earlier.setattr(checkpoint, "VERSION", 1)
        earlier.setattr(MendOldCheckpoint, "with_lost_hits", lambda _, rated: rated)
        earlier.setattr(MendOldCheckpoint, "relabelled", lambda _, rated, *others: rated)
        # That release had no later units but shuffles, and the traceback's would be of other hits.
        earlier.setattr(Runner, "in_slices", lambda runner, _, cells, task_for, gain: unsaved(runner, cells, task_for))
        assert rows(checkpoint=tmp_path) != expected
    assert rows(checkpoint=tmp_path) == expected
    monkeypatch.setattr(local.LocalWorkers, "submit", None)
    assert rows(checkpoint=tmp_path) == expected


@pytest.mark.parametrize("scores", [{}, {"match": 5, "mismatch": -4}, {"match": 40, "mismatch": -200}])
def test_the_calibration_has_the_true_scores_without_gaps(scores):
    rng = random.Random(8)
    queries, targets = ([random_sequence(rng, length, "ACGT") for _ in range(9)] for length in (16, 70))
    scoring = integer_scoring(alphabet="dna", **scores)
    oracle = PairwiseAligner(mode="local", gap_score=-1e6)
    oracle.match_score, oracle.mismatch_score = scores.get("match", 2), scores.get("mismatch", -3)
    expected = np.array([[oracle.score(target, query) for target in targets] for query in queries])
    found = _scores_without_gaps(host_backend(), batch_of(queries), batch_of(targets), scoring, int(expected.max()))
    assert found.tolist() == expected.tolist()
