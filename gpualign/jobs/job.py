"""What every job has: open inputs, a complete scoring and ready workers. Each command sets one up from these parts."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from gpualign.backends.selection import Engine, Hardware, host_name
from gpualign.jobs.alphabet_guess import check_one_alphabet
from gpualign.jobs.letter_check import LetterCheck
from gpualign.jobs.scoring_flags import flag_for_alphabet, flags_of_gap_model
from gpualign.jobs.scoring_setup import scoring_of
from gpualign.jobs.session import Session
from gpualign.model.choices import Progress, Strand, check_choice, no_progress
from gpualign.model.errors import InputError
from gpualign.model.frames import Frames, frames_of
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.scoring import Scoring
from gpualign.options.table import FilePath, Options, ScaleOptions
from gpualign.runners.local import LocalWorkers
from gpualign.runners.runner import Runner
from gpualign.seqio.inputs import Sequences, open_source, warn_if_it_may_be_a_name
from gpualign.seqio.source import Limits, Source
from gpualign.seqio.text.file import TextFile
from gpualign.writers.output import Output

if TYPE_CHECKING:
    from gpualign.seqio.indexed.id_pairs import IdPairs


@frozen
class Job:
    queries: Source
    targets: Source
    check_queries: LetterCheck
    check_targets: LetterCheck
    scoring: IntegerScoring
    strand: Strand
    runner: Runner

    @property
    def frames(self) -> Frames:
        return frames_of(self.strand)

    @property
    def limits(self) -> Limits:
        """The most that one batch of records holds."""
        return Limits()

    @property
    def engine(self) -> Engine:
        return self.runner.engine

    @property
    def progress(self) -> Progress:
        return self.runner.progress

    @property
    def input_files(self) -> list[Path]:
        return [*self.queries.origins, *self.targets.origins]

    def resume(self, command: str, settings: Mapping[str, Any], listing: "TextFile | IdPairs | None" = None) -> None:
        """Opens the checkpoint, if there is one.

        `settings` are the command's own options that its units depend on, and `listing` is what --pairs lists.
        """

        def identity() -> dict[str, Any]:
            from gpualign.jobs.identity import identity_of

            shared = identity_of(self.queries, self.targets, listing, self.scoring)
            return {"command": command, **shared, "strand": self.strand, **settings}

        self.runner.resume(identity, self.input_files)

    def completed(self, output: Output, *, is_streamed: bool = False) -> Output:
        """Returns the output with what it needs to know of this job's inputs.

        Results that are streamed are written while the targets are still being read, so a pipe cannot list them all.
        """
        lists_targets = self.targets.is_rereadable or not is_streamed
        targets = self.targets.ids_and_lengths if lists_targets else None
        named = replace(output, inputs=self.input_files, database_name=self.targets.name)
        query_files: Counter[str] | None = Counter() if is_streamed else None
        return replace(named, targets=targets, is_grouped_by_query=True, query_files=query_files)


class Scale(NamedTuple):
    """Where a large job runs, and where it records its finished work."""

    client: Any = None
    checkpoint: FilePath | None = None

    @classmethod
    def of(cls, options: ScaleOptions) -> "Scale":
        return cls(options.client, options.checkpoint)


def open_inputs(
    query: Sequences, target: Sequences | None, options: Options, *, keep_case: bool = False
) -> tuple[Source, Source]:
    """Returns the queries and the targets. With no target, the queries are both."""
    refuse_two_standard_inputs(query, target)
    queries = open_source(query, "query", keep_case=keep_case, input_format=options.input_format)
    if target is None:
        return queries, queries
    return queries, open_source(target, "target", keep_case=keep_case, input_format=options.input_format)


def refuse_two_standard_inputs(query: Sequences, target: Sequences | None) -> None:
    arguments = (query, *target) if isinstance(target, tuple) else (query, target)
    if sum(isinstance(argument, str) and argument == "-" for argument in arguments) > 1:
        raise InputError("standard input can be only one of the inputs: give a file for the other")


def require_target(target: Sequences | None) -> None:
    if target is None:
        raise InputError("the target is a NoneType: give letters, a path, or records")


def warn_of_missing_files(query: Sequences, target: Sequences | None) -> None:
    """Where many sequences are expected, a short word more likely names a missing file than a sequence."""
    warn_if_it_may_be_a_name(query, "query")
    if target is not None:
        warn_if_it_may_be_a_name(target, "target")


def prepare_targets(targets: Source, requested: Scoring, session: Session) -> None:
    targets.keep_in(session.kept_files, most_bytes=0)  # An earlier job may have kept it, which saves reading its start.
    if requested.alphabet == "auto":
        check_one_alphabet(targets.parts)


def strand_for(options: Options, scoring: IntegerScoring, *, for_dna: Strand) -> Strand:
    """Returns the strands of the query to try. DNA takes `for_dna` unless a strand is given."""
    given = options.strand
    if given is not None:
        check_choice("--strand", given, Strand)
    if scoring.alphabet == "dna":
        return given or for_dna
    if given not in (None, "plus"):
        for_proteins = flag_for_alphabet(scoring_of(options), "protein")
        remedy = f"drop {for_proteins}" if for_proteins else "give --alphabet dna"
        raise InputError(f"--strand {given} is for DNA, and these are scored as proteins: drop it, or {remedy}")
    return "plus"


def suited_to(scoring: IntegerScoring, hardware: Hardware, options: Options) -> Hardware:
    """Returns the `hardware` set up for the gap model of `scoring`. Both come from `options`."""
    if scoring.general_gaps and hardware.wants_gpu:
        for_gpu = "--backend cuda" if options.devices is None else "--devices"
        raise InputError(
            f"the cuda back end takes only affine gaps, with adjacent gaps allowed, so {for_gpu} does not go with "
            f"{flags_of_gap_model(options)}: use --backend cpu"
        )
    return replace(hardware, whole_tables=bool(scoring.general_gaps))


def start_runner(hardware: Hardware, progress: Progress | None, scale: Scale, session: Session) -> Runner:
    folder = None if scale.checkpoint is None else Path(scale.checkpoint)
    if scale.client is None:
        engine = session.engine(hardware)
        return Runner(LocalWorkers(engine), engine, progress or no_progress, folder)
    from gpualign.runners.dask_cluster.workers import DaskWorkers

    workers = DaskWorkers(scale.client, hardware)
    # The little that is left for this process needs no GPU, which a login node would lack.
    engine = session.engine(replace(hardware, backend=host_name(), devices=None))
    return Runner(workers, engine, progress or no_progress, folder)
