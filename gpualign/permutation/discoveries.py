"""The pairs that pass at a false discovery rate, found in rounds of units of work.

The first round takes the pairs as they are read, and forgets those that fail. Later rounds take all the open ones.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from gpualign.jobs.job import Job
from gpualign.jobs.pairing import PairsToTest
from gpualign.model.batch import Array, slices_within, starts_of
from gpualign.model.choices import show_status
from gpualign.model.errors import warn
from gpualign.model.frozen import frozen
from gpualign.model.records import Records
from gpualign.permutation.histograms import ShuffleHistograms
from gpualign.permutation.many_tests import q_values
from gpualign.permutation.reaching import first_reaching, further_reaching
from gpualign.permutation.run import names_of, null_of, tested_batches
from gpualign.permutation.sequential import ROUND_STEP, SequentialRule, Tallies
from gpualign.permutation.shuffling import PermutationPlan
from gpualign.permutation.statistics import LEAST_FITTED_SHUFFLES, Decisions, SignificanceColumns
from gpualign.planning.planner import MAX_CALL_SCORES
from gpualign.runners.units import Unit

# The columns that need no more than the tallies.
DECIDED_COLUMNS = ("query", "target", "score", "shuffles", "exceed", "p", "qvalue")
_TALLIED_COLUMNS = (*DECIDED_COLUMNS, "p_low", "p_high", "query_index", "target_index")

_MOST_DESCRIBED_SHUFFLES = 1000
_FIRST_ROUND_SHUFFLES = 5  # For each shuffle that must reach its score, an unrelated pair takes about this many.
_FIRST_ROUND_SHARE = 0.15  # Of the progress.
_TRIED_SHUFFLES = 50_000  # A pair that is open after these is probably related, and will need all that passing takes.
_DAUNTING_SHUFFLES = 10**11
_ESTIMATE_MARGIN = 0.9  # The work that is left is only a lower bound, so some progress is always held back.


@frozen
class _Candidates:
    """The pairs that may yet pass. The tallies and the cells run through all the batches."""

    batches: list[PairsToTest]
    tallies: Tallies
    cells: Array  # In all the tables of each pair.
    tests: int
    cut_short: int  # The pairs that the cap ended in the first round, with a p that could never pass.

    def by_batch(self, is_chosen: Array) -> Iterator[tuple[PairsToTest, Array]]:
        """Yields the chosen pairs of each batch that has any, and their rows in the tallies."""
        lengths = np.array([len(batch) for batch in self.batches])
        for batch, start, length in zip(self.batches, starts_of(lengths), lengths, strict=True):
            rows = np.flatnonzero(is_chosen[start : start + length])
            if len(rows):
                yield batch.take(rows), start + rows


class _Piece(NamedTuple):
    """What one unit of a later round covers."""

    rows: Array
    end: int
    cells: float


def discoveries(
    job: Job,
    batches: Iterable[PairsToTest],
    plan: PermutationPlan,
    rule: SequentialRule,
    tests: int | None,
    columns: Sequence[str],
) -> Iterator[SignificanceColumns]:
    """Yields the tests of the pairs that pass, in the order of the input. Only these `columns` may be read."""
    candidates = _first_round(job, batches, plan, rule, tests)
    _later_rounds(job, candidates, plan, rule)
    tallies = candidates.tallies
    p = rule.p(tallies)
    q = q_values(p, candidates.tests)
    passes = q <= rule.rate
    _warn_of_the_cap(rule, candidates.cut_short + _count_cut_short(rule, tallies, passes))

    passing = [replace(batch, label=f"{batch.label} passing", share=0.0) for batch, _ in candidates.by_batch(passes)]
    if not passing:  # A table with no rows still has its columns.
        described = _undescribed(job, [candidates.batches[0].take(slice(0))], plan, tallies.observed[passes])
    elif set(columns) <= set(_TALLIED_COLUMNS):
        described = _undescribed(job, passing, plan, tallies.observed[passes])
    else:
        shuffles = max(int(tallies.shuffles[passes].max()), LEAST_FITTED_SHUFFLES)
        sample = replace(plan, shuffles=min(shuffles, _MOST_DESCRIBED_SHUFFLES, rule.cap), stop_after=None)
        described = tested_batches(job, passing, sample)
    left = np.flatnonzero(passes)
    for batch in described:
        rows, left = np.split(left, [len(batch)])
        exceed = tallies.exceed[rows]
        stopped = exceed == rule.stop_after
        decisions = Decisions(tallies.shuffles[rows], exceed, stopped, p[rows], rule.rate, candidates.tests)
        yield replace(batch, decisions=decisions, known=batch.known | {"qvalue": q[rows].tolist()})


def _first_round(
    job: Job, batches: Iterable[PairsToTest], plan: PermutationPlan, rule: SequentialRule, tests: int | None
) -> _Candidates:
    kept: list[PairsToTest] = []
    kept_tallies = []
    kept_cells = []
    pair_count = 0
    kept_count = 0
    cut_short = 0
    previous = None
    units = (unit for batch in batches for unit in _first_units(job, batch, plan, rule))
    for batch, results in groupby(job.runner.map(units), lambda result: result[0][0]):
        kept_rows = []
        for (_, some, cells), arrays in results:
            tallies = Tallies.before_shuffling(arrays["observed"])
            rule.count(tallies, np.arange(len(tallies)), rule.first_end, arrays["rows"], arrays["numbers"])
            may_pass = rule.may_pass(tallies)
            cut_short += _count_cut_short(rule, tallies, may_pass)
            rows = np.flatnonzero(may_pass)
            kept_rows.append(some.start + rows)
            kept_tallies.append(tallies.take(rows))
            kept_cells.append(cells[rows])
            pair_count += len(tallies)
            kept_count += len(rows)
            show_status(job.progress, f"{kept_count:,} of the first {pair_count:,} pairs open")
            job.progress(_FIRST_ROUND_SHARE * batch.share * len(tallies) / len(batch))
        kept.append(_held(batch, np.concatenate(kept_rows), previous))
        previous = batch
    return _Candidates(kept, Tallies.join(kept_tallies), np.concatenate(kept_cells), tests or pair_count, cut_short)


def _first_units(
    job: Job, batch: PairsToTest, plan: PermutationPlan, rule: SequentialRule
) -> Iterator[Unit[tuple[PairsToTest, slice, Array]]]:
    """Each unit comes with its batch, its pairs, and the cells of one shuffle of each."""
    null = null_of(job, batch, plan)
    shuffle_cells = null.cells
    numbers = range(rule.first_end)
    cells = shuffle_cells * min(len(numbers), _FIRST_ROUND_SHUFFLES * rule.stop_after)
    budget = job.runner.unit_sizes_for(cells.sum()).budget(cells.sum())
    for some in slices_within(cells, budget, _most_pairs(rule)):
        task = partial(first_reaching, null.take(some), numbers, rule.stop_after)
        yield Unit(_key(batch, some, numbers), task, float(cells[some].sum()), (batch, some, shuffle_cells[some]))


def _later_rounds(job: Job, candidates: _Candidates, plan: PermutationPlan, rule: SequentialRule) -> None:
    tallies = candidates.tallies
    done = rule.first_end
    share_left = 1 - _FIRST_ROUND_SHARE
    while (is_open := rule.is_open(tallies, candidates.tests)).any():
        soonest_pass = rule.soonest_pass(tallies, is_open, candidates.tests)
        numbers = range(done, rule.next_end(done, soonest_pass))
        if numbers.start < _TRIED_SHUFFLES <= numbers.stop:
            _warn_of_a_long_run(rule, candidates.tests, soonest_pass * int(is_open.sum()))
        round_share = _ESTIMATE_MARGIN * share_left * len(numbers) / max(len(numbers), soonest_pass - done)
        show_status(job.progress, f"{is_open.sum():,} of {candidates.tests:,} pairs open after {done:,} shuffles")

        cells = len(numbers) * candidates.cells[is_open].sum()
        budget = job.runner.unit_sizes_for(cells).budget(cells)
        units = (
            unit
            for batch, rows in candidates.by_batch(is_open)
            for unit in _later_units(job, batch, rows, tallies.take(rows), plan, rule, numbers, budget)
        )
        for piece, arrays in job.runner.map(units):
            rule.count(tallies, piece.rows, piece.end, piece.rows[arrays["rows"]], arrays["numbers"])
            job.progress(round_share * piece.cells / cells)
        share_left -= round_share
        done = numbers.stop
    show_status(job.progress, "no pairs open")
    if any(batch.share for batch in candidates.batches):  # The size of a pipe is unknown.
        job.progress(share_left)


def _later_units(
    job: Job,
    batch: PairsToTest,
    rows: Array,
    tallies: Tallies,
    plan: PermutationPlan,
    rule: SequentialRule,
    numbers: range,
    budget: float,
) -> Iterator[Unit[_Piece]]:
    """Yields units of many pairs. A pair that is too much for one unit has its shuffles cut up."""
    null = null_of(job, batch, plan)
    cells = null.cells
    wanted = rule.stop_after - tallies.exceed
    for some in slices_within(cells * len(numbers), budget, _most_pairs(rule)):
        own = null.take(some)
        shuffle_cells = float(cells[some].sum())
        step = (int(budget / shuffle_cells) // ROUND_STEP + 1) * ROUND_STEP
        for start in range(0, len(numbers), step):
            part = numbers[start : start + step]
            task = partial(further_reaching, own, part, tallies.observed[some], wanted[some])
            piece = _Piece(rows[some], part.stop, shuffle_cells * len(part))
            yield Unit(_key(batch, some, part), task, piece.cells, piece)


def _key(batch: PairsToTest, some: slice, numbers: range) -> str:
    """Every run of a job has the same rounds, with the same pairs open, so a slice of those names the same pairs."""
    return f"{batch.label} open {some.start}:{some.stop} {numbers}"


def _most_pairs(rule: SequentialRule) -> int:
    """Returns the most pairs in one unit, which bounds the shuffles that it scores at once, and those that it lists."""
    return max(1, MAX_CALL_SCORES // max(rule.stop_after, ROUND_STEP))


def _held(batch: PairsToTest, rows: Array, previous: PairsToTest | None) -> PairsToTest:
    """Returns these pairs without the letters of the others, unless the batches share one copy of those."""

    def side(readings: Sequence[Records], earlier: Sequence[Records] | None) -> list[Records]:
        is_shared = earlier is not None and readings[0].sequences.data is earlier[0].sequences.data
        return [reading if is_shared else reading.trimmed() for reading in readings]

    taken = batch.take(rows)
    queries = side(taken.queries, previous.queries if previous else None)
    return replace(taken, queries=queries, targets=side(taken.targets, previous.targets if previous else None))


def _undescribed(
    job: Job, batches: Iterable[PairsToTest], plan: PermutationPlan, observed: Array
) -> Iterator[SignificanceColumns]:
    """Yields tests that know only their pairs and their scores."""
    for batch in batches:
        null = null_of(job, batch, plan)
        own, observed = np.split(observed, [len(null)])
        names = names_of(batch.queries[0], batch.targets[0])
        yield SignificanceColumns(null, own, ShuffleHistograms.empty(len(null)), plan, names)


def _warn_of_a_long_run(rule: SequentialRule, tests: int, shuffles: int) -> None:
    if shuffles >= _DAUNTING_SHUFFLES:
        warn(
            f"the open pairs need about {shuffles:.0e} shuffles to pass --fdr {rule.rate:g} among {tests:,} tests: "
            "--tail without --fdr gives q-values far sooner"
        )


def _count_cut_short(rule: SequentialRule, tallies: Tallies, is_kept: Array) -> int:
    """Counts the pairs that are dropped although their tests have not stopped."""
    return int(np.count_nonzero(~is_kept & (tallies.exceed < rule.stop_after)))


def _warn_of_the_cap(rule: SequentialRule, count: int) -> None:
    if count:
        pairs = "1 pair was" if count == 1 else f"{count:,} pairs were"
        warn(f"{pairs} still open after {rule.cap:,} shuffles, and did not pass: raise --shuffles, or drop it")
