"""The options that --sensitive, --profile and --iterations cannot go with."""

import os
from numbers import Real
from pathlib import Path

from gpualign.backends.cpu.library import required_kernels
from gpualign.evalues.karlin_altschul import why_not_gumbel
from gpualign.evalues.odds import nats_per_unit
from gpualign.jobs.job import Job
from gpualign.model.choices import check_count
from gpualign.model.errors import InputError, warn
from gpualign.options.table import SearchOptions
from gpualign.seqio.safe_files.atomic import refuse_overwriting


def check_sensitivity_options(options: SearchOptions) -> None:
    """Makes the checks that need no input."""
    check_count("--iterations", options.iterations, 1, 100)
    if not isinstance(limit := options.inclusion_evalue, Real) or not float(limit) >= 0:
        raise InputError(f"--inclusion-evalue is {limit!r}: give a number of zero or more")
    if options.save_profile is not None and not isinstance(options.save_profile, str | os.PathLike):
        raise InputError(f"save_profile is a {type(options.save_profile).__name__}: give a file's path")
    if options.sensitive and options.adjust_composition:
        raise InputError("--sensitive corrects for composition by itself: drop --adjust-composition")
    if options.sensitive and options.translate in ("target", "both"):
        raise InputError("--sensitive rates whole proteins, so it takes no translated targets: drop one of them")
    if not (flag := _profile_flag(options)):
        return
    if options.method in ("blast", "fasta"):
        raise InputError(f"--method {options.method} finds words in plain sequences: with {flag}, use gapless or exact")
    if options.mask_seeds_only:
        raise InputError(f"--mask-seeds-only is for plain sequences: drop it, or {flag}")
    if options.translate and (options.translate != "target" or options.iterations > 1):
        raise InputError(f"{flag} does not go with --translate {options.translate}: translate the sequences first")


def check_sensitivity_job(job: Job, options: SearchOptions) -> None:
    if options.iterations == 1 and options.inclusion_evalue != SearchOptions().inclusion_evalue:
        warn("--inclusion-evalue has no effect without --iterations")
    if not (flag := "--sensitive" if options.sensitive else _profile_flag(options)):
        return
    if job.scoring.alphabet != "protein":
        raise InputError(f"{flag} is for proteins, and these are scored as DNA: drop it, or give --alphabet protein")
    if options.sensitive or options.iterations > 1:
        required_kernels(flag)
        if reason := why_not_gumbel(job.scoring):
            raise InputError(f"{flag} needs E-values, and {reason}: drop it, or change the scoring")
    if job.scoring.general_gaps or not nats_per_unit(job.scoring):
        raise InputError(f"{flag} needs affine gaps, and a matrix under which chance pairs lose: change the scoring")
    if options.save_profile is not None:
        if len(job.queries.head()) > 1:
            raise InputError(
                f"--save-profile holds one profile, and {job.queries.name} has several queries: pick one as FILE:ID"
            )
        path = Path(options.save_profile)
        refuse_overwriting(path, [file for file in job.input_files if file.exists()])
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"--save-profile: {path} is not a file in a folder that exists")


def _profile_flag(options: SearchOptions) -> str | None:
    given = {
        "--iterations": options.iterations > 1,
        "--profile": options.profile,
        "--save-profile": options.save_profile,
    }
    return next((flag for flag, value in given.items() if value), None)
