"""Permutation tests as units of work, and their results put together."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.jobs.job import Job
from gpualign.jobs.pairing import PairBatch, PairsToTest
from gpualign.model.alphabet import u_as_t
from gpualign.model.batch import Array, Arrays, Batch, slices_within
from gpualign.model.records import Records
from gpualign.permutation.histograms import ShuffleHistograms
from gpualign.permutation.nulls import NullPairs
from gpualign.permutation.shuffling import PermutationPlan, count_every_order, count_shuffles
from gpualign.permutation.statistics import SignificanceColumns
from gpualign.planning.planner import MAX_CALL_SCORES
from gpualign.runners.units import Unit

_LEAST_SHUFFLES_PER_UNIT = 256
_TAIL_SHARE = 0.9  # Of a test's time, roughly.


class _Group(NamedTuple):
    """Pairs that are tested together."""

    pairs: PairBatch
    null: NullPairs
    cells: Array  # The number of cells in each pair's tables.


class _Step(NamedTuple):
    group: _Group
    numbers: range
    is_last: bool


def tested_batches(job: Job, batches: Iterable[PairsToTest], plan: PermutationPlan) -> Iterator[SignificanceColumns]:
    units = (unit for batch in batches for group in _groups(job, batch, plan) for unit in _units(job, group, plan))
    for (group, numbers, is_last), arrays in job.runner.map(units):
        counted = _histograms_of(arrays, len(group.pairs))
        if numbers.start == 0:
            first, histograms = arrays, counted
        else:
            histograms = histograms.merged(counted)
        share_of_tail = group.pairs.share * _TAIL_SHARE if plan.tail else 0.0
        job.progress((group.pairs.share - share_of_tail) * (1 if plan.stop_after else len(numbers) / plan.shuffles))
        if is_last:
            if plan.stop_after:
                histograms = _shuffle_until_stopped(job, group, plan, first["observed"], histograms, numbers.stop)
            tests = _columns(group, plan, first, histograms)
            if plan.tail:
                from gpualign.permutation.tail.columns import add_tails

                add_tails(job, tests, group.pairs.label, share_of_tail)
            yield tests


def null_of(job: Job, batch: PairsToTest, plan: PermutationPlan) -> NullPairs:
    def readings(side: Sequence[Records]) -> tuple[Batch, ...]:
        # A null model would otherwise take U and T for different letters.
        return tuple(u_as_t(own.sequences) if job.scoring.u_is_t else own.sequences for own in side)

    scoring = batch.scoring or job.scoring
    null = NullPairs((readings(batch.queries), readings(batch.targets)), scoring, job.frames, plan.model)
    null.check(batch.queries[0], batch.targets[0])
    return null


def names_of(queries: Records, targets: Records) -> dict[str, list[Any]]:
    """Returns the columns that say which pair each row is."""
    ids = {"query": queries.ids(), "target": targets.ids()}
    return ids | {"query_index": queries.indices(), "target_index": targets.indices()}


def _groups(job: Job, batch: PairsToTest, plan: PermutationPlan) -> Iterator[_Group]:
    whole = null_of(job, batch, plan)
    if plan.exact:  # The whole batch is checked before any of it takes time.
        for row in range(len(whole)):
            whole.check_enumerable(row, f"{batch.queries[0].id(row)} against {batch.targets[0].id(row)}")
    cells = whole.cells
    expected = min(plan.shuffles, 20 * (plan.stop_after or plan.shuffles))
    budget = job.runner.unit_sizes_for(cells.sum() * expected, _gain(plan)).budget(cells.sum() * expected)
    for rows in slices_within(cells * expected, budget, 1 if plan.exact else MAX_CALL_SCORES // expected):
        share = batch.share * cells[rows].sum() / cells.sum()
        label = f"{batch.label} {rows.start}:{rows.stop}"
        pairs = PairBatch(batch.queries[0].take(rows), batch.targets[0].take(rows), False, share, label)
        null = whole.take(rows)
        yield _Group(pairs, null, cells[rows])


def _units(job: Job, group: _Group, plan: PermutationPlan) -> Iterator[Unit[_Step]]:
    """Yields the units that test a group. With --stop-after it yields only the first, whose result decides the rest."""
    cells = float(group.cells.sum())
    if plan.stop_after:
        step = max(20 * plan.stop_after, int(job.runner.unit_sizes.cells / group.cells.max()))
    else:
        step = plan.shuffles if len(group.pairs) > 1 or plan.exact else _shuffles_per_unit(job, cells, plan.shuffles)
    for start in range(0, 1 if plan.stop_after else plan.shuffles, step):
        numbers = range(start, min(start + step, plan.shuffles))
        task = (
            partial(_run_first_unit, group.null, plan, numbers)
            if start == 0
            else partial(_run_later_unit, group.null, numbers)
        )
        is_last = bool(plan.stop_after) or numbers.stop == plan.shuffles
        yield Unit(
            _key(group.pairs.label, group.null, numbers),
            task,
            cells * len(numbers),
            _Step(group, numbers, is_last),
            _gain(plan),
        )


def _key(label: str, null: NullPairs, numbers: range) -> str:
    """Checkpoints of versions 1 and 2 hold shuffles that moved every letter and took one frame, under the plain key."""
    if null.model.doublets:  # Those versions drew other doublet shuffles.
        label += " by circuits"
    if null.is_translated:
        return f"{label} {numbers} in every frame"
    if null.fixed:
        return f"{label} {numbers} of residues"
    return f"{label} {numbers}"


def _gain(plan: PermutationPlan) -> float:
    """The host lists the orders of an exact test, which takes far longer than scoring them."""
    return 0.0 if plan.exact else 1.0


def _shuffles_per_unit(job: Job, cells: float, shuffles: int) -> int:
    return max(_LEAST_SHUFFLES_PER_UNIT, int(job.runner.unit_sizes.budget(cells * shuffles) / cells) + 1)


def _shuffle_until_stopped(
    job: Job, group: _Group, plan: PermutationPlan, observed: Array, histograms: ShuffleHistograms, done: int
) -> ShuffleHistograms:
    """Goes on shuffling each pair that has not stopped, in rounds that double in size.

    The unit in which a pair stops is counted again, up to the shuffle that stops it.
    """
    assert plan.stop_after
    for row, wanted in enumerate((plan.stop_after - histograms.reaching(observed)).tolist()):
        rows, start = slice(row, row + 1), done
        null = group.null.take(rows)
        label = f"{group.pairs.label} {row}"
        while wanted and start < plan.shuffles:
            stop, cells = min(2 * start, plan.shuffles), group.cells[row]
            step = _shuffles_per_unit(job, cells, stop - start)
            pieces = (range(first, min(first + step, stop)) for first in range(start, stop, step))
            units = (
                Unit(_key(label, null, some), partial(_run_later_unit, null, some), cells * len(some), some)
                for some in pieces
            )
            for some, arrays in job.runner.map(takewhile(lambda _: wanted, units)):  # noqa: B023
                if wanted:
                    counted = _histograms_of(arrays, 1)
                    if counted.reaching(observed[rows])[0] >= wanted:
                        counted = job.engine.run(count_shuffles, null, some, observed[rows], np.array([wanted]))
                    wanted -= int(counted.reaching(observed[rows])[0])
                    histograms = histograms.merged(
                        ShuffleHistograms(histograms.pair_count, counted.keys + (row << 32), counted.counts)
                    )
            start = stop
    return histograms


def _run_first_unit(null: NullPairs, plan: PermutationPlan, numbers: range, backend: Backend) -> Arrays:
    observed = null.real_scores(backend)
    wanted = None if plan.stop_after is None else np.full(len(observed), plan.stop_after)
    histograms = (
        count_every_order(backend, null) if plan.exact else count_shuffles(backend, null, numbers, observed, wanted)
    )
    return {"observed": observed, "keys": histograms.keys, "counts": histograms.counts}


def _run_later_unit(null: NullPairs, numbers: range, backend: Backend) -> Arrays:
    histograms = count_shuffles(backend, null, numbers, np.zeros(0), None)
    return {"keys": histograms.keys, "counts": histograms.counts}


def _histograms_of(arrays: Arrays, pair_count: int) -> ShuffleHistograms:
    return ShuffleHistograms(pair_count, arrays["keys"], arrays["counts"])


def _columns(group: _Group, plan: PermutationPlan, first: Arrays, histograms: ShuffleHistograms) -> SignificanceColumns:
    known = names_of(group.pairs.queries, group.pairs.targets)
    return SignificanceColumns(group.null, first["observed"], histograms, plan, known)
