"""Opens the inputs of a search, and its checkpoint."""

from dataclasses import replace
from hashlib import sha256
from typing import Any

import numpy as np

from gpualign.jobs.job import (
    Job,
    Scale,
    hardware_of,
    open_inputs,
    prepare_targets,
    refuse_two_standard_inputs,
    require_target,
    start_runner,
    strand_for,
    suited_to,
    warn_of_missing_files,
)
from gpualign.jobs.letter_check import DegenerateQueryCheck, letter_checks
from gpualign.jobs.scoring_setup import scoring_for, scoring_of
from gpualign.jobs.session import Session
from gpualign.model.scoring import Scoring
from gpualign.model.translation import Translations
from gpualign.options.table import SearchOptions
from gpualign.searching.checks import check_sides
from gpualign.seqio.inputs import Sequences, open_source, warn_if_it_may_be_a_name
from gpualign.seqio.source import Limits, Source


def start_search(
    query: Sequences,
    database: Sequences,
    options: SearchOptions,
    translations: Translations,
    for_proteins: Scoring | None,
    session: Session,
) -> Job:
    """Opens the inputs, and sets up the scoring and the workers. `for_proteins` replaces the default scoring."""
    requested = scoring_of(options)
    hardware = hardware_of(options)
    queries, targets = _open_sides(query, database, options)
    if options.profile:
        requested = replace(requested, alphabet="protein")
    prepare_targets(targets, requested, session)
    check_sides(options, requested, queries, targets)
    if translations.are_used:
        requested = replace(requested, alphabet="protein")
    scoring = scoring_for(requested, queries, targets, session, for_proteins=for_proteins)
    strand = "plus" if translations.are_used else strand_for(options, scoring, for_dna="both")
    hardware = suited_to(scoring, hardware, options)
    runner = start_runner(hardware, options.progress, Scale.of(options), session)
    session.keep_for_later_jobs(targets, runner.engine)

    check_queries, check_targets = letter_checks(queries, targets, scoring, is_guessed=requested.alphabet == "auto")
    if isinstance(check_queries, DegenerateQueryCheck):
        check_queries = replace(check_queries, method=options.method)
    check_queries = replace(check_queries, is_translated=translations.query is not None)
    check_targets = replace(check_targets, is_translated=translations.target is not None)
    return Job(queries, targets, check_queries, check_targets, scoring, strand, runner)


def resume_search(job: Job, options: SearchOptions, *, needs_evalues: bool) -> None:
    """Opens the checkpoint, if there is one."""
    if options.checkpoint is None:
        return
    effects: dict[str, Any] = {"needs_evalues": needs_evalues}
    if options.translate:
        effects["strand"] = options.strand or "both"
    if options.profile:
        effects["profile"] = _digest_of_profiles(job.queries)
    job.resume("search", options.for_checkpoint() | effects)


def _open_sides(query: Sequences, database: Sequences, options: SearchOptions) -> tuple[Source, Source]:
    require_target(database)
    keep_case = options.mask == "lowercase"
    if options.profile:
        from gpualign.seqio.profiles import open_profiles

        refuse_two_standard_inputs(query, database)
        queries = open_profiles(query)
        queries.head()  # A fault of the profile is reported before one of the database.
        targets = open_source(database, "target", keep_case=keep_case, input_format=options.input_format)
        warn_if_it_may_be_a_name(database, "target")  # A profile is never given as letters.
    else:
        queries, targets = open_inputs(query, database, options, keep_case=keep_case)
        warn_of_missing_files(query, database)
    return queries, targets


def _digest_of_profiles(queries: Source) -> str:
    digest = sha256()
    for records, _ in queries.batches(Limits(records=128), again=True):
        assert records.profiles is not None
        for profile in records.profiles:
            digest.update(np.ascontiguousarray(profile.nats if profile.rows is None else profile.rows).tobytes())
    return digest.hexdigest()
