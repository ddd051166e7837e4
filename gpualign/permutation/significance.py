"""The significance command as functions."""

from collections.abc import Iterator
from dataclasses import replace

from gpualign.jobs.job import Scale
from gpualign.jobs.pair_job import PairJob, pairing_of, start_job
from gpualign.jobs.pairing import PairsToTest
from gpualign.jobs.session import Session
from gpualign.model.choices import check_count
from gpualign.model.errors import InputError, warn
from gpualign.options.signatures import OPTIONAL_TARGETS, with_keywords
from gpualign.options.table import ManySignificanceOptions, SignificanceOptions
from gpualign.permutation.many_tests import PICKED_PAIRS, no_more_than, with_q_values
from gpualign.permutation.nulls import NullModel
from gpualign.permutation.results import SIGNIFICANCE_OUTPUT, Significance, Significances
from gpualign.permutation.run import tested_batches
from gpualign.permutation.shuffling import PermutationPlan
from gpualign.permutation.statistics import SignificanceColumns
from gpualign.seqio.inputs import Sequences


@with_keywords()
def significance(query: Sequences, target: Sequences, options: SignificanceOptions) -> Significance:
    """Compares one pair's score with the scores of its shuffles.

    Returns:
        The permutation test, with its p-value as `p`. `print` shows it in full.

    Example:
        >>> test = gpualign.significance("MKTAYIAKQRQISFVK", "MKTAYLAKQRQLSFVK", shuffles=999)
        >>> test.exceed, test.p
        (0, 0.001)
    """
    return one_significance(query, target, options)


@with_keywords(targets=OPTIONAL_TARGETS)
def significance_many(
    queries: Sequences, targets: Sequences | None = None, *, options: ManySignificanceOptions
) -> Significances:
    """Runs a permutation test for each pair, paired as in `align_many`.

    Returns:
        A test for each pair, with q-values across them all.

    Example:
        >>> tests = gpualign.significance_many("MKTAYIAKQRQISFVK", ["MKTAYLAKQRQLSFVK", "WWWW"], shuffles=999)
        >>> tests.column("p").tolist()
        [0.001, 1.0]
    """
    plan = plan_of(options)
    job = start_tests(queries, targets, options)
    output = replace(job.squared(job.completed(SIGNIFICANCE_OUTPUT)), targets=None)
    return Significances(with_q_values(resumable_tests(job, plan, options), options.tests), output)


def one_significance(
    query: Sequences, target: Sequences, options: SignificanceOptions, session: Session | None = None
) -> Significance:
    plan = plan_of(options)
    job = start_job(query, target, options, scale=Scale.of(options), session=session)
    job.require_one_pair("significance_many")
    return Significance(with_q_values(resumable_tests(job, plan, options), options.tests)[0], 0)


def start_tests(queries: Sequences, targets: Sequences | None, options: ManySignificanceOptions) -> PairJob:
    pairing = pairing_of(options, targets)
    if options.tests is None:
        pairing = replace(pairing, warning_of_hits=PICKED_PAIRS)
    return start_job(queries, targets, options, pairing=pairing, scale=Scale.of(options))


def plan_of(options: SignificanceOptions) -> PermutationPlan:
    model = NullModel.of(options)
    if options.exact and options.shuffles is not None:
        raise InputError("--exact scores every order, so it takes no --shuffles: drop one")
    if options.tests is not None:
        check_count("--tests", options.tests, 1, 2**62)
    shuffles = 1000 if options.shuffles is None else options.shuffles
    plan = PermutationPlan(shuffles, model, options.stop_after, options.exact, options.tail, options.tail_alignments)
    _warn_of_idle_options(plan)
    return plan


def _warn_of_idle_options(plan: PermutationPlan) -> None:
    if not plan.tail and plan.tail_alignments != PermutationPlan.tail_alignments:
        warn("--tail-alignments has no effect without --tail")
    if plan.exact and plan.model.seed:
        warn("--seed has no effect with --exact, which draws no shuffles")
    if plan.stop_after and plan.stop_after > plan.shuffles:
        warn(f"--stop-after {plan.stop_after} has no effect, since --shuffles is only {plan.shuffles}")


def resumable_tests(job: PairJob, plan: PermutationPlan, options: SignificanceOptions) -> Iterator[SignificanceColumns]:
    effects = {
        "shuffles": plan.shuffles,
        **plan.model.for_checkpoint(),
        "tail": plan.tail and plan.tail_alignments,
    }
    job.resume_pairs("significance", options.for_checkpoint() | effects)
    batches = job.pair_batches() if options.tests is None else no_more_than(options.tests, job.pair_batches())
    return tested_batches(job, map(PairsToTest.of, batches), plan)
