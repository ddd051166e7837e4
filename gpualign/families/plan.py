"""Checks the options of `domains`, opens its inputs, and puts its stages into a search's scan."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from gpualign.backends.reduction import HitFilter
from gpualign.evalues.odds import nats_per_unit
from gpualign.families.filter import FilterDesign, ModelPrefilter, NarrowCandidates
from gpualign.families.hmmer import FindDomains
from gpualign.families.report import ReportDomains
from gpualign.families.selection import Selection
from gpualign.jobs.alphabet_guess import evident_alphabet
from gpualign.jobs.job import Job, Scale, refuse_two_standard_inputs, require_target, start_runner
from gpualign.jobs.letter_check import letter_checks
from gpualign.jobs.scoring_setup import scoring_for
from gpualign.jobs.session import Session, hardware_of
from gpualign.model.choices import Cutoffs, check_choice, check_count, check_evalue
from gpualign.model.domain_columns import DomainColumns
from gpualign.model.errors import InputError
from gpualign.model.frozen import frozen
from gpualign.model.scoring import Scoring
from gpualign.model.translation import Translations
from gpualign.options.table import DomainOptions
from gpualign.searching.plan.scan import Keeping, Matching, ScanBuilder
from gpualign.searching.queries import QueryStage, prepared_batches
from gpualign.searching.scan.database import Scan
from gpualign.seqio.formats.hmmer import binary_form
from gpualign.seqio.hmm_library import Library, open_library
from gpualign.seqio.inputs import Sequences, open_source, warn_if_it_may_be_a_name
from gpualign.seqio.source import Limits, Source

_MODELS = Limits(letters=1 << 14, records=64)  # These share a pass over the proteins.
_HEAD_POSITIONS = 1 << 14  # A position takes far more memory than a letter.
_PROTEINS = Limits(letters=1 << 21)  # A tenth of a chunk's pairs may become candidates.


@frozen
class DomainPlan:
    job: Job
    preparation: tuple[QueryStage, ...]
    scan: Scan
    report: ReportDomains

    def run(self) -> Iterator[DomainColumns]:
        return map(self.report, self.scan(prepared_batches(self.job.queries, _MODELS, self.job, self.preparation)))


def plan_domains(
    library: Library,
    proteins: Sequences,
    options: DomainOptions,
    design: FilterDesign = FilterDesign(),  # noqa: B008
) -> DomainPlan:
    """Returns the plan that finds the models of the `library` in the `proteins`, with a filter of this `design`."""
    _check(options)
    session = Session.for_job(None, on_cluster=options.client is not None)
    job = _start(library, proteins, options, design.scoring, session)
    job.resume("domains", options.for_checkpoint() | _effects_of_library(job.queries, options))

    unit = nats_per_unit(job.scoring)
    assert unit is not None
    selection = Selection(options.cutoffs, float(options.evalue), options.database_size, len(job.targets.head()))
    find_domains = FindDomains(NarrowCandidates(design, unit, selection), selection)
    matching = Matching.behind(ModelPrefilter(design, unit), find_domains)
    has_checkpoint = options.checkpoint is not None
    builder = ScanBuilder(job, session.kept_files, Translations.of(None, "plus", 1), None, has_checkpoint)
    scan = builder.scan(matching, Keeping(HitFilter(top=0, by_evalue=False, bin_width=None)))
    scan = replace(scan, targets=replace(scan.targets, limits=_PROTEINS))
    return DomainPlan(job, builder.preparation(are_profiles=True), scan, ReportDomains(selection))


def _check(options: DomainOptions) -> None:
    check_evalue(options.evalue)
    if options.database_size is not None:
        check_count("--database-size", options.database_size, 1, 2**62)
    if options.cutoffs is not None:
        check_choice("--cutoffs", options.cutoffs, Cutoffs)
        if "evalue" in options.given:
            raise InputError("--cutoffs and --evalue each decide what is reported: give one of them")


def _start(library: Library, proteins: Sequences, options: DomainOptions, requested: Scoring, session: Session) -> Job:
    require_target(proteins)
    refuse_two_standard_inputs(library, proteins)
    hardware = hardware_of(options)
    models = open_library(library, options.cutoffs)
    models.head_letters = _HEAD_POSITIONS
    models.head()  # A fault of the library is reported before one of the proteins.
    targets = open_source(proteins, "target", input_format=options.input_format)
    warn_if_it_may_be_a_name(proteins, "target")
    for part in targets.parts or [targets]:
        if evident_alphabet(part) == "dna":
            raise InputError(
                f"{part.name} looks like DNA, and domains takes proteins: find them first, as with Prodigal"
            )
    scoring = scoring_for(requested, models, targets, session)
    runner = start_runner(hardware, options.progress, Scale.of(options), session)
    return Job(models, targets, *letter_checks(models, targets, scoring, is_guessed=False), scoring, "plus", runner)


def _effects_of_library(models: Source, options: DomainOptions) -> dict[str, Any]:
    """Returns what a checkpoint records of the models beyond their letters. That takes a pass over them."""
    if options.checkpoint is None:
        return {}
    from hashlib import sha256

    digest = sha256()
    for records, _ in models.batches(_MODELS, again=True):
        assert records.profiles is not None
        for profile in records.profiles:
            digest.update(binary_form(profile.hmm))
    return {"library": digest.hexdigest()}
