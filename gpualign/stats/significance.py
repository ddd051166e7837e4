"""The significance command as functions."""

from collections.abc import Iterable, Iterator
from typing import Any, Unpack, cast

import numpy as np

from gpualign.model.choices import NullName, Shuffled
from gpualign.model.errors import InputError, warn
from gpualign.pairwise.align import require_one_pair
from gpualign.pairwise.job import Job, PairList, start_job
from gpualign.pairwise.options import BatchOptions
from gpualign.seqio.inputs import Sequences
from gpualign.stats.columns import SignificanceColumns
from gpualign.stats.interval import q_values
from gpualign.stats.nulls import NullModel
from gpualign.stats.permutation import Plan
from gpualign.stats.results import Significance, Significances
from gpualign.stats.testing import tested_batches


class SignificanceOptions(BatchOptions, total=False):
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
    job = start_job(query, target, rest, batch=True)
    require_one_pair(job, "significance_many")
    return Significances(with_q_values(resumable_tests(job, False, None, plan)))[0]


def significance_many(
    queries: Sequences,
    targets: Sequences,
    *,
    all_pairs: bool = False,
    pairs: PairList | None = None,
    **options: Unpack[SignificanceOptions],
) -> Significances:
    """A permutation test for each pair, paired as in align_many."""
    plan, rest = split_options(options)
    job = start_job(queries, targets, rest, batch=True)
    return Significances(with_q_values(resumable_tests(job, all_pairs, pairs, plan)))


def split_options(options: SignificanceOptions) -> tuple[Plan, BatchOptions]:
    rest: dict[str, Any] = dict(options)
    take = rest.pop
    model = NullModel.of(take("shuffle", "target"), take("null", None), take("window", None), take("seed", 0))
    shuffles, exact = take("shuffles", None), take("exact", False)
    if exact and shuffles is not None:
        raise InputError("--exact scores every order, so it takes no --shuffles: drop one")
    tail = take("tail", False), take("tail_alignments", Plan.tail_alignments)
    plan = Plan(1000 if shuffles is None else shuffles, model, take("stop_after", None), exact, *tail)
    _warn_of_idle_options(plan)
    return plan, cast(BatchOptions, rest)


def _warn_of_idle_options(plan: Plan) -> None:
    if not plan.tail and plan.tail_alignments != Plan.tail_alignments:
        warn("--tail-alignments has no effect without --tail")
    if plan.exact and plan.model.seed:
        warn("--seed has no effect with --exact, which draws no shuffles")
    if plan.stop_after and plan.stop_after > plan.shuffles:
        warn(f"--stop-after {plan.stop_after} has no effect, since --shuffles is only {plan.shuffles}")


def with_q_values(batches: Iterable[SignificanceColumns]) -> list[SignificanceColumns]:
    """These wait for the last pair."""
    held = list(batches)
    q = iter(q_values(np.concatenate([batch.p for batch in held])).tolist())
    for batch in held:
        batch.known["qvalue"] = [next(q) for _ in range(len(batch))]
    return held


def resumable_tests(job: Job, all_pairs: bool, pairs: PairList | None, plan: Plan) -> Iterator[SignificanceColumns]:
    model = plan.model
    settings = {
        "all": all_pairs,
        "shuffles": plan.shuffles,
        "seed": model.seed,
        "shuffle": model.sides,
        "null": (model.doublets, model.window),
        "stop_after": plan.stop_after,
        "exact": plan.exact,
        "tail": plan.tail and plan.tail_alignments,
    }
    job.resume("significance", settings, pairs)
    return tested_batches(job, job.meetings(all_pairs=all_pairs, pairs=pairs), plan)
