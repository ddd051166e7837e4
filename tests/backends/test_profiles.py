"""A query whose positions have their own rows of scores, against a table that is filled cell by cell."""

from dataclasses import replace
from functools import cache
from itertools import groupby, product

import numpy as np
import pytest

from gpualign.backends.reference import NumpyBackend
from gpualign.backends.work import ShuffleWork
from gpualign.model.alphabet import LETTERS
from gpualign.model.batch import Batch
from gpualign.model.paths import Detail
from gpualign.planning.planner import align_pairs, score_all
from tests.support import MODES, integer_scoring

HEIGHT = 300  # Its row numbers do not fit in a byte.
NEVER = -(10**9)


def plain_alignment(scoring, query, target):
    """Returns the score, the query's and the target's ends, and the CIGAR, by Gotoh's three states."""
    rows, target, height, width = scoring.table[query].tolist(), target.tolist(), len(query), len(target)
    costs = {"M": (0, 0, 0), "I": (scoring.open, scoring.extend, scoring.open)}
    costs["D"] = (scoring.open, scoring.open, scoring.extend)
    states = {}

    def into(move, i, j):
        return [score - cost for score, cost in zip(states[i, j], costs[move], strict=True)]

    def is_start(i, j):
        return (i == 0 and (j == 0 or scoring.free_target_start)) or (j == 0 and scoring.free_query_start)

    for i, j in product(range(height + 1), range(width + 1)):
        before = max(*states[i - 1, j - 1], 0 if scoring.local else NEVER) if i and j else NEVER
        diagonal = before + rows[i - 1][target[j - 1]] if i and j else NEVER
        gaps = max(into("I", i - 1, j)) if i else NEVER, max(into("D", i, j - 1)) if j else NEVER
        states[i, j] = (0, NEVER, NEVER) if is_start(i, j) else (diagonal, *gaps)

    def is_end(i, j):
        on_edge = (i == height and (j == width or scoring.free_target_end)) or (j == width and scoring.free_query_end)
        return scoring.local or on_edge

    ends = i, j = min((cell for cell in states if is_end(*cell)), key=lambda cell: (-max(states[cell]), cell[::-1]))
    move, operations = "M", []
    while not is_start(i, j) and not (scoring.local and move == "M" and max(states[i, j]) <= 0):
        move = "MID"[np.argmax(into(move, i, j))]
        operations.append(move if move != "M" else "X="[int(scoring.identical[query[i - 1], target[j - 1]])])
        i, j = i - (move != "D"), j - (move != "I")
    cigar = "".join(f"{len(list(run))}{operation}" for operation, run in groupby(operations[::-1]))
    return max(states[ends]), *ends, cigar


@cache
def problem(mode):
    """The queries are two stretches of one profile and a plain sequence. The targets resemble the consensus."""
    random = np.random.default_rng(MODES.index(mode))
    consensus = random.integers(0, 20, HEIGHT, np.uint8)
    scores = random.integers(-7, 4, (HEIGHT, len(LETTERS)))
    scores[np.arange(HEIGHT), consensus] = random.integers(2, 14, HEIGHT)
    scoring, codes = integer_scoring(mode=mode).with_profile(scores, consensus)
    queries = Batch(np.append(codes, consensus[200:230]), np.array([150, 260, HEIGHT]), np.array([140, 37, 30]))
    copies = [consensus[start:][random.random(HEIGHT - start) > 0.1] for start in (120, 200, 255, 290)]
    copies = [np.where(random.random(len(copy)) < 0.2, copy[::-1], copy) for copy in copies]
    targets = Batch.of([np.insert(copy, len(copy) // 2, [3, 4, 5]).tobytes() for copy in copies])
    rows, columns = np.divmod(np.arange(12), 4)
    expected = [plain_alignment(scoring, queries[i], targets[j]) for i, j in zip(rows, columns, strict=True)]
    return scoring, queries, targets, (queries.take(rows), targets.take(columns)), expected


@pytest.mark.parametrize("mode", MODES)
def test_scans_and_shuffles_take_a_profile(backend, mode):
    scoring, queries, targets, _, expected = problem(mode)
    scores = np.array([score for score, *_ in expected]).reshape(3, 4)
    many = np.arange(80) % 4  # Enough targets to fill the lanes.
    np.testing.assert_array_equal(score_all(backend, queries, targets.take(many), scoring), scores[:, many])
    many = np.arange(30) % 3  # So many plain sequences would change places with the target.
    np.testing.assert_array_equal(score_all(backend, queries.take(many), targets.take([3]), scoring), scores[many, 3:])
    work = ShuffleWork(targets.take([3]), np.array([7]), range(40))
    shuffles = NumpyBackend().shuffled(work)
    expected = [plain_alignment(scoring, queries[1], shuffles[k])[0] for k in range(40)]
    assert backend.shuffles(queries.take([1]), work, scoring).tolist() == [expected]


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("tiled", [False, True])
@pytest.mark.one_arithmetic
def test_pairs_and_tiles_take_a_profile(backend, mode, tiled):
    scoring, _, _, pairs, expected = problem(mode)
    if tiled:
        backend.sizes = replace(backend.sizes, tile=64, long_pair=0, pairs_to_saturate=99, whole_trace=0)
    assert align_pairs(backend, *pairs, scoring, Detail.SCORE).scores.tolist() == [row[0] for row in expected]
    for detail in (Detail.ENDS, Detail.CIGAR):
        paths = align_pairs(backend, *pairs, scoring, detail)
        assert paths.results[["score", "query_end", "target_end"]].tolist() == [row[:3] for row in expected]
    assert paths.cigars.strings() == [row[3] for row in expected]
