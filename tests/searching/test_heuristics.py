import random
from functools import cache
from math import inf

import numpy as np
import pytest
from Bio.Seq import reverse_complement

import gpualign
from gpualign.jobs import job
from gpualign.model.alphabet import letters_of
from gpualign.preparing.masking import Masking
from gpualign.searching.prefilters import seeding
from gpualign.seqio.inputs import open_source
from gpualign.seqio.source import Limits
from tests.evalues.test_protein import unrelated
from tests.support import AMINO_ACIDS, GLOBINS, PROTEINS, SCORINGS, Oracle, letters_for, random_sequence, relative_of

both_methods = pytest.mark.parametrize("method", ["blast", "fasta"])


def test_the_textbook_neighbourhoods():
    assert gpualign.neighbourhood("QL", 8, matrix="PAM120") == {"QL": 11, "QM": 9, "HL": 8}
    assert gpualign.neighbourhood("LN", 8, matrix="PAM120") == {"LN": 9}


@pytest.mark.parametrize("size", [2, 3, 4])
def test_word_hits_and_segment_pairs_follow_their_definitions(size):
    rng, oracle = random.Random(size), Oracle("local", **SCORINGS["blosum"])
    query = random_sequence(rng, 60)
    target = relative_of(rng, query, 80)

    def score(i, j, length):
        return sum(map(oracle.substitution, query[i : i + length], target[j : j + length]))

    hits = {(i, j) for i in range(61 - size) for j in range(81 - size) if score(i, j, size) >= 12}
    assert sorted(map(tuple, gpualign.word_hits(query, target, word_size=size, threshold=12).tolist())) == sorted(hits)
    one, two = (
        gpualign.segment_pairs(query, target, word_size=size, threshold=12, one_hit=flag) for flag in (True, False)
    )
    assert all(score(*segment[:3]) == segment[3] for segment in one.tolist() + two.tolist())
    assert (
        set(two.target_start - two.query_start) <= set(one.target_start - one.query_start) == {j - i for i, j in hits}
    )


@cache
def family(name):
    rng, letters = random.Random(name), letters_for(SCORINGS[name])
    queries = [random_sequence(rng, length, letters) for length in (0, 2, 20, 90, 250)]
    return queries, [relative_of(rng, rng.choice(queries), rng.randint(0, 300), letters) for _ in range(150)]


@both_methods
@pytest.mark.filterwarnings("ignore::gpualign.GpualignWarning")
@pytest.mark.parametrize("name", ["blosum", "linear", "cheap-open", "tenths", "thousandths"])
def test_no_score_exceeds_the_exact_one_and_cigars_rescore(method, name):
    (queries, targets), oracle = family(name), Oracle("local", **SCORINGS[name])
    hits = gpualign.search(queries, targets, method=method, top=0, evalue=inf, strand="plus", **SCORINGS[name])
    assert len(hits) > 40
    for hit in hits:
        query, target = queries[int(hit.query[5:]) - 1], targets[int(hit.target[6:]) - 1]
        assert hit.score == oracle.rescore(hit, query, target) <= oracle.score(query, target)
        assert method == "blast" or (0 < hit.init1 <= hit.opt <= hit.score and hit.init1 <= hit.initn)


@both_methods
def test_clear_hits_are_the_exact_scans(method):
    queries = {"whole": next(iter(gpualign.align_many(GLOBINS, GLOBINS))).query_aligned, "short": "GKVNVDEVGGEALGRL"}
    exact, found = (gpualign.search(queries, PROTEINS, method=name, evalue=1e-5) for name in ("exact", method))
    assert [(hit.query, hit.target, hit.cigar) for hit in found] == [
        (hit.query, hit.target, hit.cigar) for hit in exact
    ]
    assert len(found) == 9


@both_methods
def test_a_read_is_found_on_the_minus_strand_of_a_long_target(method):
    genome = random_sequence(random.Random(0), 200_000, "ACGT")
    read = reverse_complement(genome[150_000:150_060] + genome[150_063:150_120])
    (hit,) = gpualign.search(read, genome, method=method)
    assert (hit.strand, hit.target_start, hit.target_end, hit.score) == ("-", 150_000, 150_120, 234 - 11)


@both_methods
def test_hits_depend_on_no_batch_and_no_other_query(monkeypatch, method):
    queries, database = unrelated(6), unrelated(2500)
    expected = list(gpualign.search(queries, database, method=method, threads=1))
    monkeypatch.setattr(job, "Limits", lambda: Limits(records=700))
    monkeypatch.setattr(seeding, "_LETTERS_PER_TABLE", 1)
    assert list(gpualign.search(queries, database, method=method, threads=3)) == expected != []


@both_methods
def test_evalues_stay_calibrated(method):
    exact, found = (
        gpualign.search(unrelated(20), unrelated(6000), method=name, evalue=1, detail="score")
        for name in ("exact", method)
    )
    evalues = {(hit.query, hit.target): hit.evalue for hit in exact}
    ratios = [hit.evalue / evalues[hit.query, hit.target] for hit in found if (hit.query, hit.target) in evalues]
    assert len(ratios) > 4
    assert 0.6 < np.median(ratios) < 1.6


@both_methods
def test_a_resumed_and_packed_search_is_the_same(cli, write, tmp_path, method):
    arguments = [
        GLOBINS,
        write(PROTEINS.read_text().replace("VL", "vl")),
        "--method",
        method,
        "--mask",
        "lowercase",
        "--format",
        "tsv",
    ]
    expected = cli("search", *arguments).out
    cli("index", arguments[1])
    assert [cli("search", *arguments, "--checkpoint", tmp_path / "saved").out for _ in range(2)] == [expected] * 2


def masked(text, mask, alphabet):
    records = open_source(text, "query", keep_case=True).head()
    return letters_of(Masking(mask, False, alphabet).apply(records)[0].sequences[0])


def test_what_is_masked():
    assert (
        masked("MKTAYIAKQRHISFVWSCN" + "QP" * 10 + "DEVLGRYCWHMKTFAN", "low-complexity", "protein")
        == "MKTAYIAKQRHISFVWSCN" + "X" * 20 + "DEVLGRYCWHMKTFAN"
    )
    flank = "GATTCGCTGAGGTCAATCGTTGCCATGGACTTAGCG"
    assert masked(flank + "CA" * 15 + flank, "low-complexity", "dna") == flank + "N" * 30 + flank
    assert masked("ACgtNnA", "lowercase", "dna") == "ACNNNNA"
    for letters, alphabet in ((AMINO_ACIDS, "protein"), ("ACGT", "dna")):
        assert (
            masked(random_sequence(random.Random(0), 5000, letters), "low-complexity", alphabet).count(
                "X" if len(letters) > 4 else "N"
            )
            < 50
        )


@pytest.mark.parametrize("locator", ["", ":a"])
def test_masked_letters_score_unless_only_seeds_are_masked(write, locator):
    left, right = unrelated(2)[0][:30], unrelated(2)[1][:30]
    query, targets = f"{write(f'>a{chr(10)}{left}{right.lower()}')}{locator}", [left + right, right]
    options = {"mask": "lowercase", "evalue": 1e-4, "match": 2, "mismatch": -2}
    assert [hit.score for hit in gpualign.search(query, targets, **options)] == [60]
    assert [hit.score for hit in gpualign.search(query, targets, method="blast", mask_seeds_only=True, **options)] == [
        120
    ]


@pytest.mark.parametrize(
    "remedy", [{}, {"adjust_composition": True}, {"mask": "low-complexity", "bias_correction": False}], ids=str
)
def test_biased_sequences_stop_giving_false_hits(remedy):
    rng = random.Random(0)
    query, *biased = (random_sequence(rng, 150, "QQQQPPPPHHEKS") for _ in range(11))
    domain = random_sequence(rng, 80)
    database = [*unrelated(2000), *biased, domain]
    assert len(gpualign.search(query + domain, database, evalue=1e-3, bias_correction=False)) == 11
    assert [hit.target for hit in gpualign.search(query + domain, database, evalue=1e-3, **remedy)] == ["target2011"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--ktup 2", "is for --method fasta"),
        ("--method blast --mode global", "finds local"),
        ("--mask-seeds-only", "needs --mask"),
        ("--method blast --word-size 7 --threshold 1", "raise --threshold"),
    ],
)
def test_options_that_cannot_work_are_named(cli, options, cause):
    result = cli("search", GLOBINS, PROTEINS, *options.split())
    assert (result.status, cause in result.err) == (2, True)


@both_methods
def test_many_segments_in_one_place_beat_a_better_one_elsewhere(method):
    rng = random.Random(1)
    read, filler = random_sequence(rng, 400, "ACGT"), random_sequence(rng, 6000, "ACGT")
    gapped = "".join(read[at : at + 39] for at in range(0, 400, 40))
    genome = filler + read[100:160] + filler[::-1] + gapped
    assert gpualign.search(read, genome, method=method)[0].score == gpualign.align(read, genome).score > 600


@pytest.mark.parametrize("size", [9, 11, 16, 31])
def test_every_long_word_is_found_and_none_spans_an_unknown_base(size):
    rng = random.Random(size)
    query = random_sequence(rng, 300, "ACGT")
    pieces = (query[(start := rng.randrange(260)) : start + size + rng.randint(-1, 1)] for _ in range(600))
    target = "".join(piece + rng.choice(["", "N", "N" * 70, "A"]) for piece in pieces)
    hits, segments = (find(query, target, word_size=size) for find in (gpualign.word_hits, gpualign.segment_pairs))
    assert set(segments.target_start - segments.query_start) == set(hits[:, 1] - hits[:, 0])


@both_methods
def test_hits_in_a_genome_depend_on_no_thread_or_table(monkeypatch, method):
    rng = random.Random(3)
    repeat = random_sequence(rng, 300, "ACGT")
    genome = "".join(random_sequence(rng, 4000, "ACGT") + relative_of(rng, repeat, 300, "ACGT") for _ in range(8))
    queries = [relative_of(rng, genome[start : start + 400], 400, "ACGT") for start in range(0, 30_000, 1900)]
    expected = list(gpualign.search(queries, genome, method=method, threads=1))
    monkeypatch.setattr(seeding, "_LETTERS_PER_TABLE", 100)
    assert list(gpualign.search(queries, genome, method=method, threads=3)) == expected != []
