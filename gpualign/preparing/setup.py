"""Sets up a job whose sides may be translated, masked or profiles."""

from dataclasses import replace
from hashlib import sha256
from typing import Any

import numpy as np

from gpualign.jobs.job import (
    Job,
    Scale,
    open_inputs,
    prepare_targets,
    refuse_two_standard_inputs,
    start_runner,
    strand_for,
    suited_to,
    warn_of_missing_files,
)
from gpualign.jobs.letter_check import letter_checks
from gpualign.jobs.scoring_setup import scoring_for, scoring_of
from gpualign.jobs.session import Session, hardware_of
from gpualign.model.choices import Strand
from gpualign.model.errors import InputError, warn
from gpualign.model.scoring import Scoring
from gpualign.model.translation import Translations
from gpualign.options.table import SideOptions
from gpualign.preparing.checks import check_sides
from gpualign.seqio.inputs import Sequences, open_source, warn_if_it_may_be_a_name
from gpualign.seqio.source import Limits, Source


def translations_of(options: SideOptions) -> Translations:
    return Translations.of(options.translate, options.strand or "both", int(options.genetic_code))


def start_with_sides(
    query: Sequences,
    target: Sequences | None,
    options: SideOptions,
    session: Session,
    *,
    dna_strand: Strand,
    for_proteins: Scoring | None = None,
) -> Job:
    """Opens the inputs, and sets up the scoring and the workers. With no target, the queries are both sides.

    DNA that is not translated takes `dna_strand` unless a strand is given. `for_proteins` replaces the default scoring.
    """
    translations = translations_of(options)
    needs_code = translations.are_used or options.given.get("null") == "synonymous"
    if not needs_code and options.genetic_code != SideOptions().genetic_code:
        warn("--genetic-code has no effect without --translate or --null synonymous")
    requested = scoring_of(options)
    hardware = hardware_of(options)
    queries, targets = _open_sides(query, target, options)
    if options.profile:
        requested = replace(requested, alphabet="protein")
    prepare_targets(targets, requested, session)
    check_sides(options, requested, queries, targets)
    if translations.are_used:
        requested = replace(requested, alphabet="protein")
    scoring = scoring_for(requested, queries, targets, session, for_proteins=for_proteins)
    strand = "plus" if translations.are_used else strand_for(options, scoring, for_dna=dna_strand)
    hardware = suited_to(scoring, hardware, options)
    runner = start_runner(hardware, options.progress, Scale.of(options), session)
    session.keep_for_later_jobs(targets, runner.engine)

    check_queries, check_targets = letter_checks(queries, targets, scoring, is_guessed=requested.alphabet == "auto")
    check_queries = replace(check_queries, is_translated=translations.query is not None)
    check_targets = replace(check_targets, is_translated=translations.target is not None)
    return Job(queries, targets, check_queries, check_targets, scoring, strand, runner)


def effects_of_sides(job: Job, options: SideOptions) -> dict[str, Any]:
    """Returns what a checkpoint records of the sides, beyond the options' own values."""
    effects: dict[str, Any] = {}
    if options.translate:
        effects["strand"] = options.strand or "both"
    if options.profile and options.checkpoint is not None:  # It takes a pass over the profiles.
        effects["profile"] = _digest_of_profiles(job.queries)
    return effects


def _open_sides(query: Sequences, target: Sequences | None, options: SideOptions) -> tuple[Source, Source]:
    keep_case = options.mask == "lowercase"
    if options.profile:
        from gpualign.seqio.profiles import open_profiles

        if target is None:
            raise InputError("--profile reads the queries as profiles, which cannot be targets too: give a target")
        refuse_two_standard_inputs(query, target)
        queries = open_profiles(query, options.input_format)
        queries.head()  # A fault of the profile is reported before one of the targets.
        targets = open_source(target, "target", keep_case=keep_case, input_format=options.input_format)
        warn_if_it_may_be_a_name(target, "target")  # A profile is never given as letters.
    else:
        queries, targets = open_inputs(query, target, options, keep_case=keep_case)
        warn_of_missing_files(query, target)
    return queries, targets


def _digest_of_profiles(queries: Source) -> str:
    digest = sha256()
    for records, _ in queries.batches(Limits(records=128), again=True):
        assert records.profiles is not None
        for profile in records.profiles:
            digest.update(np.ascontiguousarray(profile.nats if profile.rows is None else profile.rows).tobytes())
    return digest.hexdigest()
