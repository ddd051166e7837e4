"""The significance command as functions."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from gpualign.jobs.job import require_target
from gpualign.jobs.pair_job import PairJob, pairing_of
from gpualign.jobs.pairing import Pairing, PairsToTest
from gpualign.jobs.session import Session
from gpualign.model.choices import MAX_SHUFFLES, check_count
from gpualign.model.columns import SIGNIFICANCE_COLUMNS
from gpualign.model.errors import InputError
from gpualign.options.signatures import OPTIONAL_TARGETS, with_keywords
from gpualign.options.table import ManySignificanceOptions, SignificanceOptions
from gpualign.permutation.discoveries import discoveries
from gpualign.permutation.from_options import effects_of_plan, shared_plan
from gpualign.permutation.many_tests import PICKED_PAIRS, no_more_than, with_q_values
from gpualign.permutation.results import Significance, Significances, output_of
from gpualign.permutation.run import tested_batches
from gpualign.permutation.sequential import SequentialRule, check_rate
from gpualign.permutation.shuffling import PermutationPlan
from gpualign.permutation.statistics import SignificanceColumns
from gpualign.preparing.checks import check_profile_scoring, check_side_options
from gpualign.preparing.masking import masked_scoring
from gpualign.preparing.pairs import PreparePairs
from gpualign.preparing.profiles import named_for_profiles
from gpualign.preparing.setup import effects_of_sides, start_with_sides, translations_of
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
        A test for each pair, with q-values across them all. With `fdr`, only the pairs that pass are there.

    Example:
        >>> tests = gpualign.significance_many("MKTAYIAKQRQISFVK", ["MKTAYLAKQRQLSFVK", "WWWW"], shuffles=999)
        >>> tests.column("p").tolist()
        [0.001, 1.0]
    """
    plan = plan_of_many(options)
    job = start_tests(queries, targets, options)
    output = replace(job.completed(output_of(options)), targets=None)
    if options.fdr is not None:
        return Significances(resumable_discoveries(job, plan, options, SIGNIFICANCE_COLUMNS), output)
    output = job.squared(output)
    return Significances(with_q_values(resumable_tests(job, plan, options), options.tests), output)


@with_keywords(targets=OPTIONAL_TARGETS)
def iter_significance(
    queries: Sequences, targets: Sequences | None = None, *, options: ManySignificanceOptions
) -> Iterator[Significances]:
    """Tests as `significance_many` does, but hands over the tests as they end, so that memory stays constant.

    Returns:
        An iterator of batches of tests, in the order of the input. `qvalue` is None, since it depends on every pair.
        With `fdr`, the pairs that pass come once all are decided, and they have a `qvalue`.

    Example:
        >>> batches = gpualign.iter_significance("examples/globins.fasta", shuffles=99)
        >>> sum(len(tests) for tests in batches)
        21
    """
    if options.tests is not None and options.fdr is None:
        raise InputError("tests= is for qvalue, which iter_significance cannot give: drop it, or use significance_many")
    plan = plan_of_many(options)
    job = start_tests(queries, targets, options)
    output = replace(job.completed(output_of(options), is_streamed=True), targets=None)
    if options.fdr is not None:
        passing = resumable_discoveries(job, plan, options, SIGNIFICANCE_COLUMNS)
        return (Significances([batch], output) for batch in passing)
    return (Significances([_without_q_values(batch)], output) for batch in resumable_tests(job, plan, options))


def _without_q_values(batch: SignificanceColumns) -> SignificanceColumns:
    return replace(batch, known=batch.known | {"qvalue": [None] * len(batch)})


def one_significance(
    query: Sequences, target: Sequences, options: SignificanceOptions, session: Session | None = None
) -> Significance:
    plan = plan_of(options)
    job = _start(query, target, options, Pairing(), session)
    job.require_one_pair("significance_many")
    return Significance(with_q_values(resumable_tests(job, plan, options), options.tests)[0], 0)


def start_tests(queries: Sequences, targets: Sequences | None, options: ManySignificanceOptions) -> PairJob:
    pairing = pairing_of(options, targets)
    if options.tests is None:
        pairing = replace(pairing, warning_of_hits=PICKED_PAIRS)
    return _start(queries, targets, options, pairing)


def _start(
    queries: Sequences,
    targets: Sequences | None,
    options: SignificanceOptions,
    pairing: Pairing,
    session: Session | None = None,
) -> PairJob:
    if pairing.needs_targets:
        require_target(targets)
    session = Session.for_job(session, on_cluster=options.client is not None)
    job = start_with_sides(queries, targets, options, session, dna_strand="plus")
    pairing.require_pairs(job.queries)
    scoring = masked_scoring(job.scoring) if options.mask else job.scoring
    if options.profile:
        check_profile_scoring("--profile", options, scoring)
        scoring = named_for_profiles(scoring)
    translations = translations_of(options)
    are_read_alike = translations.query == translations.target
    return PairJob(**vars(replace(job, scoring=scoring)), pairing=pairing, are_sides_read_alike=are_read_alike)


def plan_of_many(options: ManySignificanceOptions) -> PermutationPlan:
    if options.fdr is None:
        return plan_of(options)
    check_rate(options.fdr)
    if options.exact:
        raise InputError("--exact scores every order, and --fdr only as many shuffles as decide a pair: drop one")
    return plan_of(options.updated(shuffles=MAX_SHUFFLES) if options.shuffles is None else options)


def plan_of(options: SignificanceOptions) -> PermutationPlan:
    if options.exact and options.shuffles is not None:
        raise InputError("--exact scores every order, so it takes no --shuffles: drop one")
    check_side_options(options)
    if options.exact and options.translate:
        raise InputError("--exact orders one sequence, and --translate makes one of each frame: use --shuffles N")
    if options.tests is not None:
        check_count("--tests", options.tests, 1, 2**62)
    shuffles = 1000 if options.shuffles is None else options.shuffles
    return shared_plan(options, shuffles, exact=options.exact)


def resumable_tests(job: PairJob, plan: PermutationPlan, options: SignificanceOptions) -> Iterator[SignificanceColumns]:
    return tested_batches(job, _resumable_pairs(job, plan, options, {}), plan)


def resumable_discoveries(
    job: PairJob, plan: PermutationPlan, options: ManySignificanceOptions, columns: Sequence[str]
) -> Iterator[SignificanceColumns]:
    assert options.fdr is not None
    rule = SequentialRule.of(float(options.fdr), plan.shuffles, plan.stop_after)
    batches = _resumable_pairs(job, plan, options, {"tests": options.tests})
    return discoveries(job, batches, plan, rule, options.tests, columns)


def _resumable_pairs(
    job: PairJob, plan: PermutationPlan, options: SignificanceOptions, settings: dict[str, Any]
) -> Iterator[PairsToTest]:
    """Opens the checkpoint, which also records these `settings`, and returns the pairs."""
    effects = {"shuffles": plan.shuffles} | effects_of_plan(plan) | effects_of_sides(job, options)
    job.resume_pairs("significance", options.for_checkpoint() | effects | settings)
    batches = job.pair_batches() if options.tests is None else no_more_than(options.tests, job.pair_batches())
    return PreparePairs.of(options, job.scoring)(batches)
