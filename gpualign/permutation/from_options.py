"""The options that `significance` and `search` share, as the plan of a test."""

from typing import Any

from gpualign.model.errors import InputError, warn
from gpualign.options.table import SearchOptions, SignificanceOptions
from gpualign.permutation.nulls import QUERY, NullModel
from gpualign.permutation.shuffling import PermutationPlan


def shared_plan(options: SignificanceOptions | SearchOptions, shuffles: int, *, exact: bool = False) -> PermutationPlan:
    """Checks the options of ShuffleOptions, and returns their plan."""
    model = NullModel.of(options, options.genetic_code)
    if options.translate and model.moves_codons:
        raise InputError(f"--null {model.kind} shuffles DNA, and --translate scores proteins: drop one of them")
    if options.profile and model.moves_codons:
        raise InputError(f"--null {model.kind} shuffles DNA, and --profile scores proteins: drop one of them")
    if options.profile and QUERY in model.sides:
        raise InputError(
            f"--shuffle {options.shuffle} moves the query's letters, and --profile gives scores to its positions: "
            "use --shuffle target"
        )
    plan = PermutationPlan(
        shuffles, model, options.stop_after, exact, options.tail, options.tail_alignments, options.tail_error
    )
    if options.tail and options.translate is not None:
        _check_translated_tail(options, model)
    _warn_of_idle_options(plan)
    return plan


def effects_of_plan(plan: PermutationPlan) -> dict[str, Any]:
    """Returns what a checkpoint records of the shared options, beyond those that it records as they are."""
    return {
        **plan.model.for_checkpoint(),
        "tail": plan.tail and plan.tail_alignments,
    }


def unusual_effects_of_plan(plan: PermutationPlan) -> dict[str, Any]:
    """Leaves out the defaults, which the checkpoints of searches from before these options do not hold."""
    usual = effects_of_plan(PermutationPlan(plan.shuffles))
    return {name: value for name, value in effects_of_plan(plan).items() if value != usual.get(name)}


def _check_translated_tail(options: SignificanceOptions | SearchOptions, model: NullModel) -> None:
    """Splitting follows one frame, so translated pairs need the shuffles that importance sampling can draw."""
    if len(model.sides) > 1:
        raise InputError("--tail with --translate shuffles one side, so it does not take --shuffle both: drop one")
    if model.kind == "window":
        flag = "--null window" if options.null else "--window"
        raise InputError(f"--tail with --translate shuffles whole frames, so it does not take {flag}: drop one")


def _warn_of_idle_options(plan: PermutationPlan) -> None:
    if not plan.tail and plan.tail_alignments != PermutationPlan.tail_alignments:
        warn("--tail-alignments has no effect without --tail")
    if not plan.tail and plan.tail_error != PermutationPlan.tail_error:
        warn("--tail-error has no effect without --tail")
    if plan.exact and plan.model.seed:
        warn("--seed has no effect with --exact, which draws no shuffles")
    if plan.stop_after and plan.stop_after > plan.shuffles:
        warn(f"--stop-after {plan.stop_after} has no effect, since --shuffles is only {plan.shuffles}")
