import random
import re
from collections import Counter
from itertools import permutations

import numpy as np
import pytest

from gpualign.backends.reference import NumpyBackend
from gpualign.backends.reference.philox import draws, philox
from gpualign.backends.work import PairedShuffles, ShuffleWork
from gpualign.model.alphabet import codes_of, letters_of
from tests.support import SCORINGS, Oracle, batch_of, integer_scoring, random_sequence


def test_philox_gives_the_published_answers():
    zeros = philox(0, np.zeros(1, np.uint64), 0, 0)
    assert [int(word[0]) for word in zeros] == [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]
    digits_of_pi = philox(0x299F31D0A4093822, np.array([0x0370734413198A2E], np.uint64), 0x243F6A88, 0x85A308D3)
    assert [int(word[0]) for word in digits_of_pi] == [0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1]


def test_draws_are_unbiased_where_plain_scaling_is_not():
    # Scaling 32 bits to this bound would make multiples of three twice as likely.
    drawn = draws(7, np.arange(30_000, dtype=np.uint64), np.array([3 << 30]))
    assert np.bincount(drawn[0] % 3) == pytest.approx([10_000] * 3, abs=300)


@pytest.mark.one_arithmetic
def test_all_orders_are_equally_likely(backend):
    shuffles = backend.shuffled(ShuffleWork(batch_of(["ABCDE"]), np.array([11]), range(24_000)))
    counts = Counter(shuffles.pieces())
    assert set(counts) == set(map(bytes, permutations(range(5))))
    assert sum((count - 200) ** 2 / 200 for count in counts.values()) < 173  # Chi-squared, 119 degrees, 99.9%.


@pytest.mark.parametrize("window", [2**30, 7])
@pytest.mark.one_arithmetic
def test_shuffles_equal_the_reference(backend, window):
    rng = random.Random(1)
    sequences = batch_of([random_sequence(rng, length) for length in (0, 1, 2, 3, 4, 5, 127, 128, 129, 800)])
    work = ShuffleWork(sequences, np.arange(10) * -(2**59) + 3, range(2**32 - 40, 2**32 + 40), window)
    np.testing.assert_array_equal(backend.shuffled(work).data, NumpyBackend().shuffled(work).data)


@pytest.mark.parametrize("window", [2**30, 7])
@pytest.mark.one_arithmetic
def test_fixed_letters_stay_and_the_others_keep_to_their_windows(backend, window):
    rng = random.Random(4)
    texts = ["", "X", "X*X", "XACD", "ACD*", "AC" + "X" * 300 + "DEF", random_sequence(rng, 900, "ACDEFGX*")]
    work = ShuffleWork(batch_of(texts), np.arange(len(texts)), range(3, 73), window, tuple(codes_of("X*").tolist()))
    shuffles = backend.shuffled(work)
    np.testing.assert_array_equal(shuffles.data, NumpyBackend().shuffled(work).data)

    def kept(text):
        return re.sub("[^X*]", ".", text), [sorted(text[at : at + window]) for at in range(0, len(text), window)]

    assert all(kept(letters_of(shuffles[row])) == kept(texts[row // 70]) for row in range(len(shuffles)))


@pytest.mark.one_arithmetic
def test_the_other_letters_move_as_if_the_fixed_ones_were_not_there(backend):
    text = random_sequence(random.Random(5), 300, "ACGTN")
    work = ShuffleWork(batch_of([text]), np.array([9]), range(20), fixed=tuple(codes_of("N").tolist()))
    plain = ShuffleWork(batch_of([text.replace("N", "")]), work.keys, work.numbers)
    assert letters_of(backend.shuffled(work).data).replace("N", "") == letters_of(backend.shuffled(plain).data)


@pytest.mark.one_arithmetic
def test_rejected_draws_equal_the_reference(backend):
    work = ShuffleWork(batch_of([random_sequence(random.Random(2), 100_000)]), np.array([5]), range(8))
    bounds = np.arange(1, 100_001, dtype=np.uint64)[:, None]
    words = np.stack(philox(5, np.arange(8, dtype=np.uint64), np.arange(25_000)[:, None], 0), axis=1).reshape(-1, 8)
    assert (words * bounds % 2**32 < 2**32 % bounds).any()
    np.testing.assert_array_equal(backend.shuffled(work).data, NumpyBackend().shuffled(work).data)


@pytest.mark.parametrize("mode", ["local", "global"])
def test_shuffle_scores_equal_biopython(backend, mode):
    rng = random.Random(3)
    queries = [random_sequence(rng, 40), "W" * 200, ""]
    work = ShuffleWork(batch_of([random_sequence(rng, 33), "W" * 190 + "ACD", "AC"]), np.arange(3), range(5, 75))
    shuffles, oracle = NumpyBackend().shuffled(work), Oracle(mode, **SCORINGS["blosum"])
    expected = [oracle.score(queries[k // 70], letters_of(shuffles[k])) for k in range(210)]
    assert backend.shuffles(batch_of(queries), work, integer_scoring(mode=mode)).ravel().tolist() == expected


def test_pieces_cover_every_shuffle_once():
    work = ShuffleWork(batch_of(["A" * 50, "C", "DD", "E" * 900]), np.arange(4), range(10, 310))
    covered = np.zeros((4, 300), int)
    for rows, columns, piece in work.pieces(12_000):
        covered[rows, columns] += 1
        assert piece.lengths().sum() <= 12_000
        assert piece.numbers == work.numbers[columns]
    assert (covered == 1).all()


@pytest.mark.parametrize(
    "settings", [{}, {"mode": "overlap"}, {"gap_open": 1, "gap_extend": 3}, {"match": 900, "mismatch": -1}], ids=str
)
def test_paired_shuffles_score_as_their_letters_do(backend, settings):
    """The runs of W outgrow a byte, and with a match of 900 they outgrow 16 bits."""
    rng = random.Random(3)
    texts = [random_sequence(rng, 37), "W" * 45 + "AC", "", random_sequence(rng, 16), random_sequence(rng, 49)]
    queries, targets = (batch_of([texts[k] for k in order]) for order in ((0, 1, 2, 3, 4), (4, 1, 3, 0, 2)))
    work = PairedShuffles(
        *(ShuffleWork(side, np.arange(5) + 7 * k, range(30)) for k, side in enumerate((queries, targets)))
    )
    scoring = integer_scoring(**settings)
    expected = NumpyBackend().paired_shuffles(work, scoring)
    np.testing.assert_array_equal(backend.paired_shuffles(work, scoring), expected)
