"""What every job starts with: open inputs, a complete scoring and ready workers."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from gpualign.backends.selection import Engine, Hardware, host_name
from gpualign.jobs.alphabet_guess import check_one_alphabet
from gpualign.jobs.letter_check import LetterCheck
from gpualign.jobs.pairing import PairBatch, Pairing
from gpualign.jobs.scoring_setup import scoring_for, scoring_of
from gpualign.jobs.session import Session
from gpualign.jobs.symmetry import why_not_symmetric
from gpualign.jobs.translating import Translations, translations_for
from gpualign.model.choices import Progress, Strand, check_choice, check_count, no_progress
from gpualign.model.columns import Columns
from gpualign.model.errors import InputError
from gpualign.model.frames import FORWARD, Frames, frames_of
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Detail
from gpualign.model.records import Records
from gpualign.options.table import BatchOptions, Options, PairingOptions, PerTargetOptions
from gpualign.runners.local import LocalWorkers
from gpualign.runners.runner import Runner
from gpualign.runners.units import UnitSizes, Workers
from gpualign.seqio.inputs import Sequences, open_source, warn_if_it_may_be_a_name
from gpualign.seqio.packed_copy.kept import KeptFiles
from gpualign.seqio.source import Chunk, Limits, Source
from gpualign.seqio.text.file import TextFile
from gpualign.writers.output import Output, Square

SelfPairs = Callable[[Records], Callable[[Sequence[str]], Iterable[Columns]]]  # Makes the self_pairs of a Square.


@dataclass(frozen=True, eq=False)
class Job:
    queries: Source
    targets: Source
    pairing: Pairing
    scoring: IntegerScoring
    strand: Strand
    hardware: Hardware  # That of `engine`, which does this process's own work.
    engine: Engine
    runner: Runner
    progress: Progress
    check_queries: LetterCheck
    check_targets: LetterCheck
    limits: Limits
    translations: Translations
    per_target: int
    kept_files: KeptFiles

    @property
    def frames(self) -> Frames:
        return frames_of(self.strand)

    def pair_batches(self) -> Iterator[PairBatch]:
        done = 0
        for pairs in self.pairing.batches(self.queries, self.targets, self.limits):
            self.check_queries(pairs.queries)
            self.check_targets(pairs.targets)
            yield replace(pairs, label=f"pairs {done}")
            done += len(pairs)

    def require_one_pair(self, alternative: str) -> None:
        for source in (self.queries, self.targets):
            if len(source.head()) > 1:
                raise InputError(f"{source.name} holds several sequences: use {alternative}, or pick one as FILE:ID")

    def needed(self, detail: Detail) -> Detail:
        """Returns the detail that must be computed to report `detail`.

        On the minus strand the query's end is where the path starts, and finding that takes a traceback.
        """
        may_be_minus = self.frames != (FORWARD,) or self.translations.are_used
        return Detail.CIGAR if detail == Detail.ENDS and may_be_minus else detail

    def target_chunks(self, *, again: bool, is_last_pass: bool, may_be_large: bool) -> Iterator[Chunk]:
        """Returns the chunks of one pass. If a GPU can keep the database for a later pass, the host keeps it too."""
        most_bytes = self.engine.backend.sizes.resident_bytes
        if not is_last_pass:
            self.targets.keep_in(self.kept_files, most_bytes)
        # A checkpoint's keys name the usual chunks.
        if most_bytes and may_be_large and self.targets.lasting and self.runner.checkpoint_first_version is None:
            runs = self.targets.lasting().runs
            if sum(run.letters for run in runs) <= most_bytes:
                return iter(runs)
        return self.targets.chunks(self.limits, again=again)

    def unit_sizes_for(self, cells: float) -> UnitSizes:
        self.engine.expect(cells)
        return self.runner.unit_sizes

    def resume(self, command: str, settings: Mapping[str, Any]) -> None:
        """Opens the checkpoint, if there is one. `settings` are the command's own options that its units depend on."""

        from gpualign.jobs.identity import identity_of

        def identity() -> dict[str, Any]:
            shared = identity_of(self.queries, self.targets, self.pairing.listing, self.scoring)
            if self.pairing.within:
                shared["one_input"] = True
            return {"command": command, **shared, "strand": self.strand, **settings}

        self.runner.resume(identity, self.input_files)

    def completed(self, output: Output, *, is_streamed: bool = False) -> Output:
        """Returns the output with what it needs to know of this job's inputs.

        Results that are streamed are written while the targets are still being read, so a pipe cannot list them all.
        """
        is_listed = self.pairing.listing is not None
        lists_targets = not is_listed and (self.targets.is_rereadable or not is_streamed)
        targets = self.targets.ids_and_lengths if lists_targets else None
        if "matrix" in output.formats and (refusal := self._why_no_matrix(is_streamed)):
            output = output.refusing("matrix", refusal)
        return replace(output, targets=targets, inputs=self.input_files, is_grouped_by_query=not is_listed)

    def squared(self, output: Output, self_pairs: SelfPairs | None = None) -> Output:
        """Returns the output with what --format matrix needs if the job has one input. It then holds every record."""
        if not self.pairing.within:
            return output
        records = Records.join([records for records, _ in self.queries.batches(self.limits, again=True)])
        if reason := why_not_symmetric(self.scoring, self.frames, records.sequences):
            remedy = "give the input twice, with --all"
            return output.refusing("matrix", f"--format matrix needs both orders of each pair, as {reason}: {remedy}")
        return replace(output, square=Square(records.ids(), self_pairs(records) if self_pairs else None))

    def _why_no_matrix(self, is_streamed: bool) -> str | None:
        if self.per_target != 1:
            return "--format matrix has one cell for each pair: drop --per-target, or use tsv"
        if self.pairing.listing is not None:
            return "--format matrix sets each query against each target: drop --pairs, or use tsv"
        if not self.pairing.all_pairs and not self.pairing.within:
            return "--format matrix sets each query against each target: add --all, or give one input alone"
        return "a matrix needs every pair at once: use align_many" if is_streamed else None

    @property
    def input_files(self) -> list[Path]:
        return [*self.queries.origins, *self.targets.origins]


def start_job(
    query: Sequences,
    target: Sequences | None,
    options: Options,
    *,
    dna_strand: Strand = "plus",
    keep_case: bool = False,
) -> Job:
    """Opens the inputs and sets up the scoring and workers.

    DNA takes `dna_strand`, unless the options name a strand. With no target, the query's records meet each
    other, if the options are those of a job that pairs records.
    """
    requested, strand, session = scoring_of(options), options.strand, Session.of(options)
    if strand is not None:
        check_choice("--strand", strand, Strand)
    arguments = (query, *target) if isinstance(target, tuple) else (query, target)
    if sum(isinstance(argument, str) and argument == "-" for argument in arguments) > 1:
        raise InputError("standard input can be only one of the inputs: give a file for the other")
    if target is None and not isinstance(options, PairingOptions):
        raise InputError("the target is a NoneType: give letters, a path, or records")
    hardware, pairing = hardware_of(options), _pairing_of(options, has_one_input=target is None)
    opened = partial(open_source, keep_case=keep_case, input_format=options.input_format)
    queries = opened(query, "query")
    targets = queries if target is None else opened(target, "target")
    if pairing.within and len(queries.head()) < 2:
        raise InputError(f"{queries.name} holds one sequence, so it has no pairs: give a target too, or more records")
    if isinstance(options, BatchOptions):
        warn_if_it_may_be_a_name(query, "query")
        if target is not None:
            warn_if_it_may_be_a_name(target, "target")
    # A cluster's workers read a packed copy for themselves.
    kept_files = session.kept_files if getattr(options, "client", None) is None else KeptFiles()
    targets.keep_in(kept_files, most_bytes=0)  # An earlier job may have kept it, which saves reading its start.
    if requested.alphabet == "auto":
        check_one_alphabet(targets.parts)
    translations = translations_for(options, requested, queries, targets)
    if translations.are_used:
        requested, strand = replace(requested, alphabet="protein"), None
    scoring = scoring_for(requested, queries, targets, session, sensitive=getattr(options, "sensitive", False))
    per_target = _per_target_of(options, scoring)
    if scoring.alphabet != "dna" and strand not in (None, "plus"):
        raise InputError(
            f"--strand {strand} is for DNA, and these are scored as proteins: drop it, or give --alphabet dna"
        )
    hardware, engine, runner = _open(replace(hardware, whole_tables=bool(scoring.general_gaps)), options, session)
    if session.is_lasting:
        targets.keep_in(kept_files, engine.backend.sizes.resident_bytes)
    guessed_dna = scoring.alphabet == "dna" and requested.alphabet == "auto"
    check_queries = LetterCheck(queries.name, scoring, 0, guessed_dna, is_translated=bool(translations.query))
    if scoring.iupac:
        from gpualign.jobs.iupac_check import query_check_under_iupac

        check_queries = query_check_under_iupac(check_queries, targets, options)
    return Job(
        queries=queries,
        targets=targets,
        pairing=pairing,
        scoring=scoring,
        strand=strand or (dna_strand if scoring.alphabet == "dna" else "plus"),
        hardware=hardware,
        engine=engine,
        runner=runner,
        progress=options.progress or no_progress,
        check_queries=check_queries,
        check_targets=LetterCheck(targets.name, scoring, 1, guessed_dna, is_translated=bool(translations.target)),
        limits=Limits(),
        translations=translations,
        per_target=per_target,
        kept_files=kept_files,
    )


def _per_target_of(options: Options, scoring: IntegerScoring) -> int:
    if not isinstance(options, PerTargetOptions):
        return 1
    check_count("--per-target", options.per_target, 0)
    if options.per_target != 1 and not scoring.local:
        raise InputError("--per-target finds further local alignments: give --mode local, or drop it")
    if options.per_target != 1 and scoring.general_gaps:
        raise InputError("--per-target takes only affine gaps, with adjacent gaps allowed: drop it, or the gap model")
    return int(options.per_target)


def hardware_of(options: Options) -> Hardware:
    return Hardware(options.backend, options.threads, options.devices)


def _pairing_of(options: Options, has_one_input: bool) -> Pairing:
    if not isinstance(options, PairingOptions):
        return Pairing()
    if (pairs := options.pairs) is None:
        if has_one_input and options.all_pairs:
            raise InputError(
                "--all pairs two inputs: drop it for each unordered pair of one input, "
                "or give that input twice for every ordered pair"
            )
        return Pairing(options.all_pairs, within=has_one_input)
    if not isinstance(pairs, str | os.PathLike):
        raise InputError(f"pairs is a {type(pairs).__name__}: give the path of a file with two ids a line")
    if options.all_pairs:
        raise InputError("--all and --pairs both choose the pairs: give one or the other")
    return Pairing(listing=TextFile(None if pairs == "-" else Path(pairs)))


def _open(hardware: Hardware, options: Options, session: Session) -> tuple[Hardware, Engine, Runner]:
    batch = options if isinstance(options, BatchOptions) else BatchOptions()
    workers: Workers
    if batch.client is None:
        workers = LocalWorkers(engine := session.engine(hardware))
    else:
        from gpualign.runners.dask_cluster.workers import DaskWorkers

        workers = DaskWorkers(batch.client, hardware)
        # The little that is left for this process needs no GPU, which a login node would lack.
        engine = session.engine(hardware := replace(hardware, backend=host_name(), devices=None))
    return hardware, engine, Runner(workers, None if batch.checkpoint is None else Path(batch.checkpoint))
