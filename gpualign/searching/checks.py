"""The one place that refuses a search's options, or warns that one has no effect. It does so before any work starts."""

import os
from math import inf
from numbers import Real
from pathlib import Path

from gpualign.backends.cpu.library import required_kernels
from gpualign.evalues.karlin_altschul import background, ungapped_lambda, why_not_gumbel
from gpualign.jobs.job import Job
from gpualign.jobs.scoring_flags import flag_for_alphabet, flags_of_gap_model, flags_of_mode, flags_of_scores
from gpualign.jobs.scoring_setup import scoring_of
from gpualign.model.choices import MAX_SHUFFLES, Sort, check_choice, check_count, check_evalue
from gpualign.model.errors import InputError, warn
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.iupac import is_degenerate
from gpualign.options.table import Options, SearchOptions, ShuffleOptions
from gpualign.pairwise.further import check_further_alignments
from gpualign.preparing.checks import check_profile_scoring, check_side_options
from gpualign.searching.methods import METHODS
from gpualign.searching.sites.setup import check_site_options, check_site_scoring, site_flag
from gpualign.seqio.safe_files.atomic import refuse_overwriting
from gpualign.seqio.source import Source

_PERCENTAGES = ("identity", "query_coverage", "target_coverage")
FILTERED_COLUMNS = (*_PERCENTAGES, "length")

_DEFAULTS = SearchOptions()
_METHOD_OF = {"word_size": "blast", "threshold": "blast", "xdrop": "blast", "one_hit": "blast", "ktup": "fasta"}


def check_options(options: SearchOptions) -> None:
    """Makes the checks that need no input."""
    _check_values(options)
    check_site_options(options)
    check_side_options(options)
    _check_method_conflicts(options)
    _check_sensitivity_conflicts(options)
    _check_test_conflicts(options)
    _check_reciprocal_conflicts(options)


def check_job(options: SearchOptions, job: Job) -> None:
    """Makes the checks that need the scoring and the inputs."""
    if flag := site_flag(options):
        check_site_scoring(flag, options, job.scoring)
    else:
        check_further_alignments(options.per_target, options, job.scoring)
    if options.method == "seeds" and job.scoring.alphabet != "protein":
        remedy = "use blast, or add --translate"
        if for_dna := flag_for_alphabet(scoring_of(options), "dna"):
            remedy = f"use blast, or drop {for_dna}"
        raise InputError(f"--method seeds is for proteins, and these are scored as DNA: {remedy}")
    if options.method != "exact":
        check_prefilter_scoring(f"--method {options.method}", options, job.scoring, remedy="use --method exact")
    if job.scoring.iupac:
        _warn_of_degenerate_targets(job.targets)
    _check_sensitivity_scoring(options, job.scoring)
    if options.reciprocal and not options.no_self_hits:
        _warn_of_self_hits(job)
    if options.iterations > 1 and options.shuffles is not None:
        warn(
            "--shuffles tests the last profile of --iterations, which has learnt the letters of the hits that entered "
            "it, so their p is too small: drop --iterations to test them against the query alone"
        )
    if options.save_profile is not None:
        _check_saved_profile(Path(options.save_profile), job)


def check_prefilter_scoring(user: str, options: Options, scoring: IntegerScoring, *, remedy: str = "") -> None:
    """Checks that ungapped segments can point to the alignments of this scoring.

    `user` names what looks for such segments, and `remedy` says how to do without it.
    """
    either = f"{remedy}, or " if remedy else ""
    if not scoring.local or scoring.general_gaps:
        cause = flags_of_gap_model(options) if scoring.local else flags_of_mode(options)
        raise InputError(f"{user} finds local alignments with affine gaps: {either}drop {cause}")
    shares = background(scoring)
    if not ungapped_lambda(scoring, shares, shares):
        raise InputError(
            f"{user} needs a scoring under which chance pairs lose and some gain: "
            f"{either}change {flags_of_scores(options)}"
        )


def warn_of_idle_options(options: SearchOptions, scoring: IntegerScoring, *, needs_evalues: bool) -> None:
    if options.iterations == 1 and options.inclusion_evalue != _DEFAULTS.inclusion_evalue:
        warn("--inclusion-evalue has no effect without --iterations")
    if (flag := site_flag(options)) and not options.bias_correction:
        warn(f"--no-bias-correction has no effect with {flag}, whose E-values are never corrected")
    elif not options.bias_correction and scoring.alphabet == "dna":
        warn("--no-bias-correction has no effect on DNA, whose E-values only --adjust-composition corrects")
    if options.one_hit and scoring.alphabet == "dna":
        warn("--one-hit has no effect on DNA, where every word hit is extended")
    if needs_evalues and (reason := why_not_gumbel(scoring)):
        warn(f"E-values are NA, and {without_evalues(options, with_seed=True)}: {reason}")
    if not needs_evalues and not site_flag(options) and (idle := _flags_that_need_evalues(options, with_seed=True)):
        warn(f"there is no effect from {idle}, since no E-value is shown, sorted by or limited")
    for name in _PERCENTAGES:
        if 0 < (least := getattr(options, f"min_{name}")) <= 1:
            warn(f"{_flag(f'min_{name}')} {least:g} means {least:g}%: give {100 * least:g} if you meant a fraction")


def warn_of_short_overlaps(options: SearchOptions, scoring: IntegerScoring) -> None:
    """Where one sequence may end on the start of the other, a single letter makes an alignment of 100% identity."""
    query_may_precede = scoring.free_query_start and scoring.free_target_end
    target_may_precede = scoring.free_target_start and scoring.free_query_end
    may_be_short = not scoring.local and (query_may_precede or target_may_precede)
    limits_length = options.min_length or options.min_query_coverage or options.min_target_coverage
    if options.min_identity and may_be_short and not limits_length:
        warn(
            f"under {flags_of_mode(options)}, an overlap of one letter passes --min-identity: "
            "add --min-query-coverage, --min-target-coverage or --min-length"
        )


def without_evalues(options: SearchOptions, *, with_seed: bool) -> str:
    """Says what becomes of the hits that have no E-values."""
    idle = _flags_that_need_evalues(options, with_seed=with_seed)
    return f"hits are ranked by score, with no effect from {idle}" if idle else "hits are ranked by score"


def _flags_that_need_evalues(options: SearchOptions, *, with_seed: bool) -> str:
    given = {
        "--evalue": options.evalue not in (_DEFAULTS.evalue, inf),
        "--database-size": options.database_size is not None,
        "--adjust-composition": options.adjust_composition,
        "--seed": with_seed and options.seed != 0 and options.shuffles is None,
    }
    return " or ".join(flag for flag, is_given in given.items() if is_given)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _check_values(options: SearchOptions) -> None:
    check_count("--top", options.top, 0)
    check_count("--min-length", options.min_length, 0)
    check_choice("--sort", options.sort, Sort)
    check_count("--seed", options.seed, 0, 2**64 - 1)
    check_evalue(options.evalue)
    check_count("--iterations", options.iterations, 1, 100)
    if options.database_size is not None:
        check_count("--database-size", options.database_size, 1, 2**62)
    if options.shuffles is not None:
        check_count("--shuffles", options.shuffles, 1, MAX_SHUFFLES)
    for name in _PERCENTAGES:
        least = getattr(options, f"min_{name}")
        if not isinstance(least, Real) or not 0 <= float(least) <= 100:
            raise InputError(f"{_flag(f'min_{name}')} is {least!r}: give a percentage, from 0 to 100")
    if options.method not in list(METHODS):
        raise InputError(f"--method is {options.method!r}: choose from {', '.join(METHODS)}")
    if not isinstance(options.inclusion_evalue, Real) or not float(options.inclusion_evalue) >= 0:
        raise InputError(f"--inclusion-evalue is {options.inclusion_evalue!r}: give a number of zero or more")
    if options.save_profile is not None and not isinstance(options.save_profile, str | os.PathLike):
        raise InputError(f"save_profile is a {type(options.save_profile).__name__}: give a file's path")


def _check_method_conflicts(options: SearchOptions) -> None:
    if options.mask_seeds_only and (options.mask is None or options.method == "exact"):
        raise InputError("--mask-seeds-only needs --mask, and a --method other than exact: the exact scan has no seeds")
    for name, method in _METHOD_OF.items():
        is_given = options.one_hit if name == "one_hit" else getattr(options, name) is not None
        if is_given and options.method != method:
            raise InputError(f"{_flag(name)} is for --method {method}: add that, or drop it")


def _check_sensitivity_conflicts(options: SearchOptions) -> None:
    if options.adjust_composition and not options.bias_correction:
        raise InputError("--adjust-composition corrects for bias, and --no-bias-correction forbids that: drop one")
    if options.sensitive and options.adjust_composition:
        raise InputError("--sensitive corrects for composition by itself: drop --adjust-composition")
    if options.sensitive and options.translate in ("target", "both"):
        raise InputError("--sensitive rates whole proteins, so --translate cannot give its targets: drop one of them")
    if not (flag := _profile_flag(options)):
        return
    if options.method in ("blast", "fasta", "seeds"):
        raise InputError(f"--method {options.method} finds words in plain sequences: with {flag}, use gapless or exact")
    if options.mask_seeds_only:
        raise InputError(f"--mask-seeds-only is for plain sequences: drop it, or {flag}")
    if options.translate and (options.translate != "target" or options.iterations > 1):
        raise InputError(f"{flag} does not go with --translate {options.translate}: translate the sequences first")


def _check_test_conflicts(options: SearchOptions) -> None:
    for name, (_, row) in ShuffleOptions.declared("python").items():
        is_given = getattr(options, name) != row.default
        if is_given and options.shuffles is None and name != "seed":  # E-values of DNA take the seed too.
            raise InputError(f"{_flag(name)} is for the permutation test of each hit: add --shuffles N, or drop it")
    if options.iterations > 1 and options.shuffle in ("query", "both"):
        raise InputError(
            f"--shuffle {options.shuffle} moves the query's letters, and --iterations gives scores to its positions: "
            "use --shuffle target"
        )


def _check_reciprocal_conflicts(options: SearchOptions) -> None:
    if not options.reciprocal:
        return
    reason = "--reciprocal also searches the queries with the targets"
    if flag := _profile_flag(options):
        raise InputError(f"{reason}, and {flag} makes profiles, which cannot be searched: drop one of them")
    if options.sensitive and options.translate:
        raise InputError(f"{reason}, and --sensitive cannot rate the targets that --translate gives: drop one of them")


def _warn_of_self_hits(job: Job) -> None:
    if job.queries.origins and (job.queries.name, job.queries.origins) == (job.targets.name, job.targets.origins):
        warn(f"under --reciprocal, the sequences of {job.queries.name} pair with themselves: add --no-self-hits")


def _profile_flag(options: SearchOptions) -> str | None:
    """Returns one of the given options that make the query a profile."""
    given = {
        "--iterations": options.iterations > 1,
        "--profile": options.profile,
        "--save-profile": options.save_profile,
    }
    return next((flag for flag, value in given.items() if value), None)


def _warn_of_degenerate_targets(targets: Source) -> None:
    if is_degenerate((targets.preview or targets).head().sequences, as_targets=True).mean() > 0.1:
        warn(
            f"{targets.name} holds degenerate sequences, and E-values take a database for plain DNA, so they will be "
            "too low: give the degenerate sequences as the queries"
        )


def _check_sensitivity_scoring(options: SearchOptions, scoring: IntegerScoring) -> None:
    flag = "--sensitive" if options.sensitive else _profile_flag(options)
    if not flag:
        return
    if scoring.alphabet != "protein":
        for_dna = flag_for_alphabet(scoring_of(options), "dna")
        remedy = f"drop {for_dna}" if for_dna else "give --alphabet protein"
        raise InputError(f"{flag} is for proteins, and these are scored as DNA: drop it, or {remedy}")
    if options.iterations > 1:
        required_kernels("--iterations")
    if (options.sensitive or options.iterations > 1) and (reason := why_not_gumbel(scoring)):
        cause = _flags_against_evalues(options, scoring)
        raise InputError(f"{flag} needs E-values, and {reason}: drop it, or change {cause}")
    check_profile_scoring(flag, options, scoring)


def _flags_against_evalues(options: SearchOptions, scoring: IntegerScoring) -> str:
    if not scoring.local:
        return flags_of_mode(options)
    return flags_of_gap_model(options) if scoring.general_gaps else flags_of_scores(options)


def _check_saved_profile(path: Path, job: Job) -> None:
    if len(job.queries.head()) > 1:
        remedy = "give one alignment" if job.queries.head().profiles is not None else "pick one as FILE:ID"
        raise InputError(f"--save-profile holds one profile, and {job.queries.name} has several queries: {remedy}")
    refuse_overwriting(path, [file for file in job.input_files if file.exists()])
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"--save-profile: {path} is not a file in a folder that exists")
