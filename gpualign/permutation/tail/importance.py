"""A permutation p-value far below 1/N, by importance sampling."""

from functools import partial
from itertools import product
from math import hypot, inf, isnan, log, nan

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.backends.tilted import TiltedShuffles
from gpualign.model.alphabet import PADDING, TABLE_SIDE
from gpualign.model.batch import Array, Batch, slices_within
from gpualign.model.frames import FORWARD, in_every_frame
from gpualign.permutation.movable import Movable
from gpualign.permutation.nulls import QUERY, TARGET, NullPairs, keys_of
from gpualign.permutation.tail.averaging import BLOCK, Average
from gpualign.permutation.tail.fitting import SAMPLES_A_ROUND, USUAL_ROUNDS, fit_tilt
from gpualign.permutation.tail.path_table import MOST_CELLS
from gpualign.permutation.tail.steps import Effort, Step, Steps, Tail
from gpualign.permutation.tail.tilt import Problem, Tilt, TiltedSampler
from gpualign.planning.planner import score_all

_FIRST_BLOCKS = 8
_PATIENCE = 1 << 20  # If so many samples give no error that can be trusted, splitting takes over.
_SAMPLE_COST = 6  # In plain shuffles.
_LETTERS_AT_ONCE = 1 << 25
_SURE_EXCESS = 3.0  # In nats. A sample that scores further past the goal weighs little, and is not always weighed.


def suits_importance_sampling(null: NullPairs) -> bool:
    """Whether one side's letters move freely, against a side that a table of paths can hold."""
    model = null.model
    if model.kind != "permutation" or len(model.sides) > 1:
        return False
    if null.scoring.general_gaps or null.scoring.cheap_open:  # The paths that are drawn have no such gaps.
        return False
    if model.sides == (QUERY,) and null.frames != (FORWARD,):
        return False
    return all(queries.total * targets.total <= MOST_CELLS for queries, targets in product(*null.readings))


def sample_tail(null: NullPairs, score: int, effort: Effort) -> Steps[Tail | None]:
    """Estimates p for one pair. Returns None if the tilts do not suit it."""
    problems = _problems(null, score)
    parts = []
    for number, problem in enumerate(problems):
        part = yield from _sample_part(problem, f"part {number}", effort, can_split=not null.is_translated)
        if part is None:
            return None
        parts.append(part)
    return _sum_of(parts)


def _problems(null: NullPairs, score: int) -> list[Problem]:
    """Returns a problem for each pair of frames that might reach the score."""
    (side,) = null.model.sides
    if side == TARGET:
        scoring = null.scoring
        fixed = Batch.join([in_every_frame(reading, null.frames) for reading in null.readings[QUERY]])
    else:
        scoring = null.scoring.transposed
        fixed = Batch.join(null.readings[TARGET])
    problems: list[Problem] = []
    scoring, frames = scoring.narrowed_to(fixed)
    readings, _ = Batch.join(null.readings[side]).distinct()  # Equal readings have equal shuffles.
    for reading, frame in product(range(len(readings)), range(len(frames))):
        target = readings.take(slice(reading, reading + 1))
        movable = Movable(target[0], null.fixed, null.model.keep_ends)
        query = frames.take(slice(frame, frame + 1))
        if not len(movable.letters) or not query.total or scoring.perfect_scores(query)[0] < score:
            continue
        rivals = frames.take(np.delete(np.arange(len(frames)), frame))
        pattern = movable.spread(np.full((1, len(movable.letters)), PADDING, np.uint8))[0]
        counts = np.bincount(movable.letters, minlength=TABLE_SIDE)
        key = int(keys_of(target, null.model.seed, b"tail %d" % len(problems))[0])
        problems.append(Problem(query, rivals, pattern, counts, scoring, score, key))
    return problems


def _sample_part(problem: Problem, name: str, effort: Effort, *, can_split: bool) -> Steps[Tail | None]:
    most_rounds = effort.alignments_left // SAMPLES_A_ROUND
    if not most_rounds:
        return Tail()
    cells = float(problem.cells * _SAMPLE_COST)
    (fit,) = yield [
        Step(f"{name} fit", partial(fit_tilt, problem, most_rounds), cells * SAMPLES_A_ROUND * USUAL_ROUNDS)
    ]
    effort.alignments_left -= int(fit["rounds"][0]) * SAMPLES_A_ROUND
    effort.advance(0.3)
    if not fit["has_reached"][0] and effort.alignments_left >= SAMPLES_A_ROUND:
        # The paths that are drawn seldom end at the edges, so a strand that showed no high overlap may have some.
        is_overlap = not problem.scoring.local and not any(problem.covered_sides)
        return None if is_overlap and can_split else Tail(-inf, 0.0)
    if fit["is_narrow"][0] and effort.alignments_left >= BLOCK:
        return None
    sampler = partial(_log_weights, problem, Tilt(*fit["tilt"].tolist()), fit["usage"])
    average = Average(name, sampler, cells, may_be_heavy=True)
    if (yield from average.add(_FIRST_BLOCKS, effort)):
        yield from average.refine(effort, _PATIENCE)
    if average.is_trusted:
        return average.tail
    return Tail(bound=float(fit["bound"][0])) if effort.alignments_left < BLOCK else None


def _log_weights(problem: Problem, tilt: Tilt, usage: Array, blocks: range, backend: Backend) -> Array:
    sampler = TiltedSampler(problem, tilt, usage)
    pieces = slices_within(np.full(len(blocks), BLOCK * len(problem.pattern)), _LETTERS_AT_ONCE)
    return np.concatenate([_weigh_blocks(problem, tilt, sampler, blocks[some], backend) for some in pieces])


def _weigh_blocks(problem: Problem, tilt: Tilt, sampler: TiltedSampler, blocks: range, backend: Backend) -> Array:
    for_ends, for_keeping = np.hstack([problem.random(block).random((2, BLOCK)) for block in blocks])
    drawn = sampler.draw(backend, blocks.start * BLOCK, sampler.last_cells(for_ends))
    excess = score_all(backend, problem.query, Batch.from_rows(drawn.letters), problem.scoring)[0] - problem.goal
    # Weighing is the dearest step. So a light sample is weighed only by chance, and then counts that much more.
    log_chances = np.minimum(0, _SURE_EXCESS - tilt.beta * excess) / 2
    kept = np.flatnonzero((excess >= 0) & (for_keeping < np.exp(log_chances)))
    logs = np.full(len(excess), -inf)
    if not len(kept):
        return logs
    drawn = TiltedShuffles(drawn.letters[kept], drawn.paths[kept])
    logs[kept] = sampler.log_weights(backend, drawn) - log_chances[kept]
    if len(problem.rivals):  # A shuffle that reaches the score in several frames is shared among them.
        rival_scores = score_all(backend, problem.rivals, Batch.from_rows(drawn.letters), problem.scoring)
        logs[kept] -= np.log1p((rival_scores >= problem.goal).sum(axis=0))
    return logs


def _sum_of(parts: list[Tail]) -> Tail | None:
    """Adds up the frames. Those that are shuffled apart are independent, and at such small p their chances add."""
    if any(isnan(part.log10_p) for part in parts):
        bounds = [part.bound if isnan(part.log10_p) else part.log10_p + 2 * part.error for part in parts]
        return Tail(bound=nan if np.isnan(bounds).any() else _log10_sum(bounds))
    logs = [part.log10_p for part in parts]
    total = _log10_sum(logs)
    if total == -inf:
        return None
    errors = [10 ** (part.log10_p - total) * part.error for part in parts]
    return Tail(min(0.0, total), hypot(*errors))


def _log10_sum(logs: list[float]) -> float:
    return float(np.logaddexp.reduce(np.array(logs) * log(10))) / log(10)
