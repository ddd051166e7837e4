"""Each null against its definition: the set that it enumerates, how evenly it draws, and what it refuses."""

import random
from collections import Counter
from math import exp

import numpy as np
import pytest
from Bio.Seq import Seq

import gpualign
from gpualign.backends.cpu import CpuBackend
from gpualign.backends.reference import NumpyBackend
from gpualign.model.alphabet import codes_of, letters_of
from gpualign.model.frames import FORWARD, REVERSE
from gpualign.permutation.nulls import QUERY, TARGET, NullModel, NullPairs
from tests.support import AMINO_ACIDS, Oracle, batch_of, integer_scoring, random_sequence

KINDS = ("permutation", "window", "doublet", "triplet", "codon", "synonymous")
DNA_SCORES = {"match": 2, "mismatch": -3, "gap_open": 5, "gap_extend": 2}
DNA = integer_scoring(alphabet="dna", **DNA_SCORES)
CASES = [
    ("permutation", "ACANGTAC", 1),
    ("window", "ACGTCANGTC", 2),
    ("doublet", "ACAGCAAGTCCAG", 0),
    ("doublet", "AACCAGNNGACAT", 0),  # Its last letter is its only T.
    ("doublet", "GACAGCAAGCCAGA", 3),
    ("doublet", "NACAGCAANGCCN", 2),
    ("triplet", "AACAAGAATAACACAA", 0),
    ("triplet", "CAACANAGAAAACACCAAGT", 0),
    ("triplet", "AACAAGAACAAAACACAAC", 3),
    ("codon", "ATGAAACCCAAAGNTTAA", 0),
    ("codon", "ATGAAACCCGGGTTTTAA", 1),
    ("synonymous", "CTGAAATTAAAGCTNCTCAAAATG", 0),
    ("synonymous", "CTGAAATTAAAGCTCAGATGATGGCTTCTA", 3),
]


def model_of(kind, keep_ends=0, **more):
    return NullModel(kind=kind, keep_ends=keep_ends, **({"window": 5} if kind == "window" else {}), **more)


def null_of(model, queries, targets, frames=(FORWARD,), scoring=DNA):
    return NullPairs(((batch_of(queries),), (batch_of(targets),)), scoring, frames, model)


def kept_by(kind, text, genetic_code):
    if kind == "window":
        return [sorted(text[at : at + 5]) for at in range(0, len(text), 5)]
    if kind in ("codon", "synonymous"):
        return kind == "synonymous" and str(Seq(text).translate(genetic_code))
    residues = text.replace("N", "")
    size = {"permutation": 1, "doublet": 2, "triplet": 3}[kind]
    return residues[: size - 1], sorted(residues[at : at + size] for at in range(len(residues) - size + 1))


def rearranged(pieces, places, is_viable):
    """Yields each distinct text in which the pieces at `places` are in some order."""

    def extended(prefix, unused):
        if len(prefix) == len(pieces):
            yield "".join(prefix)
        elif len(prefix) not in places:
            yield from extended([*prefix, pieces[len(prefix)]], unused)
        elif is_viable("".join(prefix)):
            for piece in unused:
                yield from extended([*prefix, piece], unused - Counter([piece]))

    return extended([], Counter(pieces[place] for place in places))


def by_definition(kind, text, keep_ends, genetic_code=1):
    size = 3 if kind in ("codon", "synonymous") else 1
    pieces = [text[at : at + size] for at in range(0, len(text), size)]
    inside = range(-(-keep_ends // size), (len(text) - keep_ends) // size)
    places = [place for place in inside if "N" not in pieces[place]]

    def words(some):
        residues = some.replace("N", "")
        length = {"doublet": 2, "triplet": 3}.get(kind, 1)
        return Counter(residues[at : at + length] for at in range(len(residues) - length + 1))

    def is_viable(prefix):
        if kind == "synonymous":
            return kept_by(kind, text, genetic_code).startswith(kept_by(kind, prefix, genetic_code))
        return words(prefix) <= words(text)

    wanted = kept_by(kind, text, genetic_code)
    return sorted(own for own in rearranged(pieces, places, is_viable) if kept_by(kind, own, genetic_code) == wanted)


def enumerated(null):
    return sorted(letters_of(row) for (block,) in null.every_order(0) for row in block)


@pytest.mark.parametrize(("kind", "text", "keep_ends"), CASES)
def test_a_null_enumerates_its_set_and_draws_evenly_from_it(kind, text, keep_ends):
    expected = by_definition(kind, text, keep_ends)
    null = null_of(model_of(kind, keep_ends), ["A"], [text])
    assert len(expected) > 3
    assert enumerated(null) == expected
    assert exp(null.model.orders(codes_of(text), null.fixed).orders.log_count()) == pytest.approx(len(expected))

    (shuffles,) = null.shuffled(CpuBackend(1), 0, range(400 * len(expected)))
    orders, counts = np.unique(shuffles.view(f"V{len(text)}"), return_counts=True)
    assert [letters_of(np.frombuffer(order, np.uint8)) for order in orders] == expected
    freedom = len(expected) - 1
    assert ((counts - 400) ** 2 / 400).sum() < freedom + 4 * (2 * freedom) ** 0.5


@pytest.mark.parametrize("kind", KINDS)
def test_random_short_sequences_have_the_orders_of_the_definition(kind):
    rng = random.Random(kind)
    for _ in range(60):
        text = random_sequence(rng, 3 * rng.randrange(4), "AAACCGN")
        keep_ends = rng.randint(0, len(text) // 2)
        null = null_of(model_of(kind, keep_ends), ["A"], [text])
        expected = by_definition(kind, text, keep_ends)
        assert enumerated(null) == expected, (text, keep_ends)
        assert set(map(letters_of, null.shuffled(CpuBackend(1), 0, range(9))[0])) <= set(expected), (text, keep_ends)


def test_the_genetic_code_says_which_codons_are_synonymous():
    gene = "ATATGAATGTGGATT"
    counts = [gpualign.significance(gene, gene, null="synonymous", exact=True, genetic_code=n).shuffles for n in (1, 2)]
    assert counts == [len(by_definition("synonymous", gene, 0, number)) for number in (1, 2)] == [2, 4]


@pytest.mark.one_arithmetic
@pytest.mark.parametrize("kind", KINDS)
def test_every_back_end_makes_the_same_shuffles_in_any_batch(backend, kind):
    rng = random.Random(kind)
    texts = [random_sequence(rng, length, "AACCGGTTTN") for length in (0, 3, 6, 39, 141, 900)] + ["NNN", "A" * 12]
    null = null_of(model_of(kind, keep_ends=int(kind != "doublet")), texts, texts)
    numbers = range(2**32 - 3, 2**32 + 2)
    work = null._work(TARGET, np.arange(len(texts)), numbers)
    alone = [null.take([row]).shuffled(NumpyBackend(), 0, numbers)[0] for row in range(len(texts))]
    expected = [letters_of(shuffle) for shuffles in alone for shuffle in shuffles]
    assert letters_of(backend.shuffled(work).data) == "".join(expected)
    flipped = "".join(str(Seq(shuffle).reverse_complement()) for shuffle in expected)
    assert letters_of(backend.shuffled(work.in_frame(REVERSE)).data) == flipped


@pytest.mark.parametrize("kind", ["doublet", "triplet"])
def test_a_protein_keeps_its_words(kind):
    text = random_sequence(random.Random(1), 2000, AMINO_ACIDS.replace("N", "")) + "U"
    null = null_of(model_of(kind), [text], [text], scoring=integer_scoring())
    (shuffles,) = null.shuffled(CpuBackend(1), 0, range(6))
    assert len(set(map(letters_of, shuffles))) == 6
    assert all(kept_by(kind, letters_of(shuffle), 1) == kept_by(kind, text, 1) for shuffle in shuffles)
    np.testing.assert_array_equal(shuffles, null.shuffled(NumpyBackend(), 0, range(6))[0])


@pytest.mark.one_arithmetic
@pytest.mark.parametrize("sides", [(QUERY,), (QUERY, TARGET)], ids=str)
@pytest.mark.parametrize(("kind", "mode"), [("permutation", "fit"), ("triplet", "local"), ("codon", "global")])
def test_a_shuffled_query_is_scored_on_both_strands(backend, kind, mode, sides):
    rng = random.Random(kind)
    queries, targets = ([random_sequence(rng, length, "AACGTN") for length in own] for own in ((12, 30), (45, 9)))
    scoring = integer_scoring(alphabet="dna", mode=mode, **DNA_SCORES)
    null = null_of(model_of(kind, sides=sides), queries, targets, (FORWARD, REVERSE), scoring)
    found = null.scores(backend, np.arange(2), range(5, 25))
    for row in range(2):
        shuffles = null.shuffled(NumpyBackend(), row, range(5, 25))
        assert found[row].tolist() == null.score_of(NumpyBackend(), row, shuffles).tolist()


def test_exact_tests_both_sides_by_codons():
    query, target, oracle = "ATGCCCGAT", "GATATGCCA", Oracle("local", **DNA_SCORES)
    queries, targets = (by_definition("codon", text, 0) for text in (query, target))
    scores = np.array([oracle.score(one, other) for one in queries for other in targets])
    test = gpualign.significance(query, target, null="codon", shuffle="both", exact=True, **DNA_SCORES)
    assert (test.shuffles, test.exceed) == (36, (scores >= test.score).sum())


def test_the_tail_leaves_the_kept_ends_in_place():
    pair = "MWKCHEAGFW", "MWKCHEAGFW"
    exact = gpualign.significance(*pair, keep_ends=2, exact=True)
    tail = gpualign.significance(*pair, keep_ends=2, tail=True)
    assert exact.shuffles == 720
    assert tail.tail_log10_p == pytest.approx(np.log10(exact.p), abs=0.5)


@pytest.mark.parametrize(
    ("target", "options", "message"),
    [
        ("MKTAYIAKQ", {"null": "codon"}, "--null codon shuffles the codons of DNA, and .* protein"),
        ("ACGTACG", {"null": "synonymous"}, "--null synonymous: target has 7 letters, which is no multiple of three"),
        ("ACGTACG", {"keep_ends": 4}, "--keep-ends 4: target has a length of only 7; give at most 3"),
        ("A", {"keep_ends": 1}, "--keep-ends 1: target has a length of only 1; remove that sequence"),
        ("ACGTAC", {"keep_ends": -1}, "--keep-ends is -1"),
        ("ACGTAC", {"null": "triplet", "tail": True}, "--tail .* --null triplet"),
        ("ACGTAC", {"null": "codon", "translate": "both"}, "--null codon .* --translate"),
    ],
)
def test_what_cannot_be_shuffled_is_refused(target, options, message):
    with pytest.raises(gpualign.InputError, match=message):
        gpualign.significance(target, target, **options)


def test_a_short_query_against_a_long_target_gets_a_hint():
    target = random_sequence(random.Random(0), 100_000, "ACGT")
    with pytest.warns(gpualign.GpualignWarning, match="--shuffle query"):
        gpualign.significance(target[:20], target, shuffles=2)


def test_a_search_of_proteins_refuses_codons_before_it_scans():
    shares = []
    with pytest.raises(gpualign.InputError, match="--null codon"):
        gpualign.search("MKTAYIAKQ", ["MKTAYLAKQ"], shuffles=9, null="codon", progress=shares.append)
    assert not shares
