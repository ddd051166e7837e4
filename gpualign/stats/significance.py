"""The significance command as functions."""

import os
import warnings
from collections.abc import Iterable, Iterator
from typing import Any, Unpack, cast

import numpy as np

from gpualign.model.batch import Array, Batch, slices_within
from gpualign.model.choices import NullName, Progress, Shuffled
from gpualign.model.errors import GpualignWarning, InputError
from gpualign.model.paths import Detail
from gpualign.model.records import Records
from gpualign.model.scheme import Scheme
from gpualign.pairwise.align import require_one_pair
from gpualign.pairwise.job import Job, Options, start_job
from gpualign.pairwise.pairing import Meeting
from gpualign.pairwise.planner import MAX_CALL_SCORES, align_strands
from gpualign.seqio.inputs import Sequences
from gpualign.stats.columns import SignificanceColumns
from gpualign.stats.interval import q_values
from gpualign.stats.nulls import NullModel, NullPairs
from gpualign.stats.permutation import Plan, tally_every_order, tally_shuffles
from gpualign.stats.regime import composition
from gpualign.stats.results import Significance, Significances
from gpualign.stats.tail import WANTED_ERROR, estimate_tail


class SignificanceOptions(Options, total=False):
    shuffles: int | None
    seed: int
    shuffle: Shuffled
    null: NullName | None
    window: int | None
    stop_after: int | None
    exact: bool
    tail: bool
    tail_alignments: int


def significance(query: Sequences, target: Sequences, **options: Unpack[SignificanceOptions]) -> Significance:
    """Compares one pair's score with those of its shuffles: by default, 1,000 of the target, from seed 0."""
    plan, rest = split_options(options)
    job = start_job(query, target, rest)
    require_one_pair(job, "significance_many")
    return Significances(with_q_values(tested_batches(job, job.meetings(all_pairs=False, pairs=None), plan)))[0]


def significance_many(
    queries: Sequences,
    targets: Sequences,
    *,
    all_pairs: bool = False,
    pairs: str | os.PathLike[str] | None = None,
    **options: Unpack[SignificanceOptions],
) -> Significances:
    """A permutation test for each pair, paired as in align_many."""
    plan, rest = split_options(options)
    job = start_job(queries, targets, rest)
    return Significances(with_q_values(tested_batches(job, job.meetings(all_pairs=all_pairs, pairs=pairs), plan)))


def split_options(options: SignificanceOptions) -> tuple[Plan, Options]:
    rest: dict[str, Any] = dict(options)
    take = rest.pop
    model = NullModel.of(take("shuffle", "target"), take("null", None), take("window", None), take("seed", 0))
    shuffles, exact = take("shuffles", None), take("exact", False)
    if exact and shuffles is not None:
        raise InputError("--exact scores every order, so it takes no --shuffles: drop one")
    tail = take("tail", False), take("tail_alignments", Plan.tail_alignments)
    plan = Plan(1000 if shuffles is None else shuffles, model, take("stop_after", None), exact, *tail)
    return plan, cast(Options, rest)


def with_q_values(batches: Iterable[SignificanceColumns]) -> list[SignificanceColumns]:
    """These wait for the last pair."""
    held = list(batches)
    q = iter(q_values(np.concatenate([batch.p for batch in held])).tolist())
    for batch in held:
        batch.known["qvalue"] = [next(q) for _ in range(len(batch))]
    return held


def tested_batches(job: Job, meetings: Iterable[Meeting], plan: Plan) -> Iterator[SignificanceColumns]:
    for meeting in meetings:
        queries, targets = meeting.paired()
        expected = min(plan.shuffles, 20 * (plan.stop_after or plan.shuffles))
        cells = (queries.sequences.lengths + 1.0) * (targets.sequences.lengths + 1.0) * expected
        backend = job.engine.expect(cells.sum())
        for rows in slices_within(cells, backend.sizes.call_cells, MAX_CALL_SCORES // expected):
            share = meeting.share * cells[rows].sum() / cells.sum()
            yield _test(job, queries.take(rows), targets.take(rows), plan, _scaled(job.progress, share))


def _scaled(progress: Progress, share: float) -> Progress:
    return lambda part: progress(share * part)


def _test(job: Job, queries: Records, targets: Records, plan: Plan, progress: Progress) -> SignificanceColumns:
    backend, scheme, sides = job.engine.backend, job.scheme, (queries.sequences, targets.sequences)
    null = NullPairs(sides, scheme, job.strand, plan.model)
    known: dict[str, list[Any]] = {"query": queries.ids(), "target": targets.ids()}
    names = [f"{query} against {target}" for query, target in zip(*known.values(), strict=True)]
    for row, name in enumerate(names if plan.exact else ()):
        null.check_enumerable(row, name)
    observed = align_strands(backend, *sides, scheme, job.strand, Detail.SCORE)[0].scores
    if plan.exact:
        tally = tally_every_order(backend, null, progress)
    else:
        tally = tally_shuffles(backend, null, observed, plan, _scaled(progress, 0.01 if plan.tail else 1))
    for row, name in enumerate(names if plan.tail else ()):
        tail = estimate_tail(backend, null, row, int(observed[row]), plan.tail_alignments)
        if tail is None or tail.error > WANTED_ERROR:
            problem = "has no estimate" if tail is None else f"has a standard error above {WANTED_ERROR}"
            message = f"the tail of {name} {problem} after {plan.tail_alignments:,} alignments: raise --tail-alignments"
            warnings.warn(message, GpualignWarning, stacklevel=2)
        known.setdefault("tail_log10_p", []).append(tail and tail.log10_p)
        known.setdefault("tail_log10_se", []).append(tail and tail.error)
        progress(0.99 / len(names))
    areas = np.maximum(1.0, sides[0].lengths * sides[1].lengths) * (2 if job.strand == "both" else 1)
    return SignificanceColumns(observed, areas, _lose_on_average(*sides, scheme), tally, scheme, plan, known)


def _lose_on_average(queries: Batch, targets: Batch, scheme: Scheme) -> Array:
    pairs = ((composition(queries[row]), composition(targets[row])) for row in range(len(queries)))
    return np.array([scheme.local and query @ scheme.table @ target < 0 for query, target in pairs], bool)
