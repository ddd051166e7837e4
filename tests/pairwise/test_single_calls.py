"""A shortcut must give what a whole job gives: the same alignment, the same warnings and the same errors."""

import pickle
import random
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

import gpualign
from gpualign.jobs.alphabet_guess import guess_alphabet, obvious_alphabet
from gpualign.model.alphabet import codes_of
from gpualign.results.one_pair import OnePair
from gpualign.seqio.inputs import open_source
from tests.support import AMINO_ACIDS, EVERY_MODE, SCORINGS, letters_for, mutated, random_sequence, relative_of


def outcome(function, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = function(*arguments, **options)
        except gpualign.InputError as error:
            return str(error)
    return result.to_dict(), [str(warning.message) for warning in caught]


@pytest.mark.parametrize("name", ["blosum", "linear", "free-gaps", "tenths"])
def test_shortcuts_equal_the_reference(name):
    rng, letters = random.Random(name), letters_for(SCORINGS[name])
    for mode in EVERY_MODE:
        options = SCORINGS[name] | mode | {"alphabet": "dna" if letters == "ACGT" else "protein"}
        aligner = gpualign.Aligner(**options)
        queries = [random_sequence(rng, length, letters) for length in (1, 3, 14, 44, 45, 130, 130)]
        targets = [relative_of(rng, query, rng.randint(1, 50), letters) for query in queries[:-1]]
        targets.append(mutated(rng, queries[-1], 0.01, letters))
        for query, target, expected in zip(
            queries, targets, gpualign.align_many(queries, targets, backend="numpy", **options), strict=True
        ):
            found = aligner.align(query, target)
            assert isinstance(found._columns, OnePair)
            assert found == gpualign.align(query, target, **options)
            names = {"query": expected.query, "target": expected.target}
            assert found.to_dict() | names | dict.fromkeys(IGNORED) == expected.to_dict() | dict.fromkeys(IGNORED)
            assert repr(aligner.score(query, target)) == repr(expected.score)


IGNORED = ("query_index", "target_index", "query_title", "target_title")


@pytest.mark.parametrize(
    ("query", "target", "options"),
    [
        ("HEAGAWGHEE", "PAWHEAE", {}),
        ("heagawghee", "PAW HEAE", {}),
        ("heagawghee", "pawheae", {}),
        ("ACGT", "", {}),
        ("AC-GT", "ACGT", {}),
        ("ACGT1", "ACGT", {}),
        ("ACGTé", "ACGT", {}),
        ("WWW", "PPP", {}),
        ("MKT", "MKTA", {}),
        ("ACGT" * 20, "HEAGAWGHEE", {}),
        ("ACGT" * 20, "ACGT", {"matrix": "BLOSUM62"}),
        ("ACGTT", "AACGT", {"strand": "minus"}),
        ("ACGTT", "AACGT", {"match": 1, "mismatch": 1}),
        ("ACGTT", "AACGT", {"match": True, "mismatch": -1}),
        ("ACGTT", "AACGT", {"match": 1}),
        ("ACGTT", "AACGT", {"threads": 0}),
        ("ACGTT", "AACGT", {"preset": "blastp"}),
        ("ACGTT", "ACGTTT", {"mode": "global", "gap_placement": "right"}),
        ("ACGTT", "ACGTTT", {"free_ends": ["query-end"]}),
        ("ACGTT", "ACGTTT", {"gap_costs": [3, 4]}),
        ("ACGTR", "ACGTA", {"iupac": True}),
    ],
)
def test_odd_calls_end_as_they_do_in_a_job(query, target, options):
    assert outcome(gpualign.align, query, target, **options) == outcome(
        gpualign.align, query, target, input_format="auto", **options
    )


def test_an_obvious_alphabet_is_the_one_that_a_job_takes_without_a_doubt():
    rng, obvious = random.Random(1), 0
    kinds = [AMINO_ACIDS, "ACGT", "ACGTN" * 4 + "E", "ACGTRYKMSWX", "ACGTXXXXL", "GSA", "ACGT" * 3 + "I"]
    for _ in range(1500):
        sides = [random_sequence(rng, rng.choice([1, 4, 9, 20, 70]), rng.choice(kinds)) for _ in range(2)]
        if alphabet := obvious_alphabet(*(codes_of(side).tobytes() for side in sides)):
            assert guess_alphabet(*(open_source(side, "query") for side in sides))[:2] == (alphabet, None), sides
            obvious += 1
    assert obvious > 300


def test_files_that_appear_later_are_noticed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert gpualign.align("HEAE", "HEAE", matrix="PAM30").score == 31
    (tmp_path / "PAM30").write_text("  H E A X\nH 1 0 0 0\nE 0 1 0 0\nA 0 0 1 0\nX 0 0 0 0\n")
    assert gpualign.align("HEAE", "HEAE", matrix="PAM30").score == 4
    (tmp_path / "HEAE").write_text(">a\nW\n")
    with pytest.raises(gpualign.InputError, match="both letters and a file's name"):
        gpualign.Aligner().score("HEAE", "HEAE")


def test_a_lazy_result_prints_converts_and_pickles():
    found, whole = gpualign.align("HEAGAWGHEE", "PAWHEAE"), gpualign.align("HEAGAWGHEE", "PAWHEAE", backend="numpy")
    assert pickle.loads(pickle.dumps(found)).to_dict() == whole.to_dict()
    assert (str(found), repr(found), hash(found)) == (str(whole), repr(whole), hash(whole))
    assert str(found.to_biopython()) == str(whole.to_biopython())
    assert not hasattr(found, "evalue")


def test_threads_may_share_the_shortcuts():
    rng, aligner = random.Random(2), gpualign.Aligner(mode="global")
    queries = [random_sequence(rng, rng.choice([20, 300]), "ACGT") for _ in range(400)]
    targets = [mutated(rng, query, rng.choice([0.01, 0.5]), "ACGT") or "A" for query in queries]
    with ThreadPoolExecutor(4) as pool:
        found = list(
            pool.map(
                lambda *pair: (aligner.align(*pair).cigar, gpualign.align(*pair, mode="global").cigar), queries, targets
            )
        )
    assert found == [(cigar, cigar) for cigar in aligner.align_many(queries, targets).column("cigar")]
