"""What every job starts with: its inputs opened, its scoring made whole and its workers ready."""

import hashlib
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np

from gpualign.backends.selection import Engine, Hardware, host_name
from gpualign.model.alphabet import codes_of
from gpualign.model.batch import Array
from gpualign.model.choices import Progress, Strand, check_choice, no_progress
from gpualign.model.errors import InputError
from gpualign.model.paths import Detail
from gpualign.model.records import Records
from gpualign.model.scheme import Scheme
from gpualign.pairwise.letter_check import LetterCheck
from gpualign.pairwise.options import BatchOptions, Options, scheme_for, scoring_of
from gpualign.pairwise.pairing import Meeting, meetings
from gpualign.runners.local import LocalWorkers
from gpualign.runners.runner import Runner
from gpualign.runners.units import Cutting, Workers
from gpualign.seqio.fingerprint import Fingerprint
from gpualign.seqio.inputs import Sequences, open_source, warn_if_it_may_be_a_name
from gpualign.seqio.source import Limits, Source
from gpualign.seqio.text import TextFile

PairList = str | os.PathLike[str]
_A, _X = codes_of("AX").tolist()


@dataclass(frozen=True, eq=False)
class Job:
    queries: Source
    targets: Source
    scheme: Scheme
    strand: Strand
    engine: Engine
    runner: Runner
    progress: Progress
    check_queries: LetterCheck
    check_targets: LetterCheck
    limits: Limits
    _listings: dict[PairList, TextFile] = field(default_factory=dict)

    def meetings(self, *, all_pairs: bool = False, pairs: PairList | None = None) -> Iterator[Meeting]:
        listing = None if pairs is None else self._listing(pairs)
        done = 0
        for meeting in meetings(self.queries, self.targets, self.limits, all_pairs=all_pairs, listing=listing):
            self.check_queries(meeting.queries)
            self.check_targets(meeting.targets)
            yield replace(meeting, label=f"pairs {done}")
            done += len(meeting)

    def all_targets(self) -> Iterator[Records]:
        """A pass of its own, before the job's."""
        yield from (portion.records for portion in self.targets.batches(self.limits, again=True))

    def needed(self, detail: Detail) -> Detail:
        """On the minus strand a query's end is where its path starts, which takes a traceback."""
        return Detail.CIGAR if detail == Detail.ENDS and self.strand != "plus" else detail

    def cutting_for(self, cells: float) -> Cutting:
        self.engine.expect(cells)
        return self.runner.cutting

    def resume(self, command: str, settings: Mapping[str, Any], pairs: PairList | None = None) -> None:
        """`settings` are the command's own options that its units depend on, by keyword."""

        def identity() -> dict[str, Any]:
            listing = None if pairs is None else self._listing(pairs).watched
            if pairs is not None and listing is None:
                raise InputError(f"--checkpoint needs --pairs to be a file that can be read twice, and {pairs} is not")
            scheme = self.scheme
            return {
                "command": command,
                # A bare sequence takes its id from its file's name.
                "queries": [self.queries.digest(), self.queries.head().id(0)],
                "targets": [self.targets.digest(), self.targets.head().id(0)],
                "pairs": listing and Fingerprint.of(listing).sha256,
                "mode": [scheme.local, scheme.free_query_ends, scheme.free_target_ends],
                "letter_scores": _letter_scores_digest(scheme),
                "x_in_dna": self._aligns_x_with_x() or None,
                "gap_costs": _digest(*scheme.gaps.defining_values(self._longest_sequence)),
                "no_adjacent_gaps": not scheme.gaps.adjacent,
                "alphabet": scheme.alphabet,
                "strand": self.strand,
                **settings,
            }

        self.runner.resume(identity, [*self.queries.origins, *self.targets.origins])

    def _listing(self, pairs: PairList) -> TextFile:
        """The same object at each call, so that a list which changes after its digest is noticed."""
        path = None if isinstance(pairs, str) and pairs == "-" else _path_of(pairs)
        return self._listings.setdefault(pairs, TextFile(path))

    def _aligns_x_with_x(self) -> bool:
        def holds_x(source: Source) -> bool:
            return any(_X in records.sequences.flat() for records, _ in source.batches(self.limits, again=True))

        return not self.scheme.identical[_X, _X] and holds_x(self.queries) and holds_x(self.targets)

    def _longest_sequence(self) -> int:
        sides = (source.batches(self.limits, again=True) for source in (self.queries, self.targets))
        return max(records.sequences.longest for side in sides for records, _ in side)


def _path_of(pairs: PairList) -> Path:
    if not isinstance(pairs, str | os.PathLike):
        raise InputError(f"pairs is a {type(pairs).__name__}: give the path of a file with two ids a line")
    return Path(pairs)


def _letter_scores_digest(scheme: Scheme) -> str:
    """Checkpoint format 1 counts X against X as a match in DNA. The jobs where that matters differ in `x_in_dna`."""
    if not scheme.identical[_X, _X]:
        table, identical = scheme.table.copy(), scheme.identical.copy()
        table[_X, _X], identical[_X, _X] = table[_A, _A], True
        scheme = replace(scheme, table=table, identical=identical)
    return _digest(scheme.substitutions / scheme.scale, scheme.identical, *scheme.unscorable)


def _digest(*arrays: Array) -> str:
    pieces = (np.append(array.size, array).astype("<f8").tobytes() for array in arrays)
    return hashlib.sha256(b"".join(pieces)).hexdigest()


def start_job(
    query: Sequences,
    target: Sequences,
    options: Options,
    *,
    batch: bool = False,
    dna_strand: Strand = "plus",
    keep_case: bool = False,
) -> Job:
    """A `batch` job takes BatchOptions."""
    if unknown := options.keys() - (BatchOptions if batch else Options).__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    scoring, strand = scoring_of(options), options.get("strand")
    if strand is not None:
        check_choice("--strand", strand, Strand)
    if all(isinstance(argument, str) and argument == "-" for argument in (query, target)):
        raise InputError("standard input can be only one of the inputs: give a file for the other")
    hardware = Hardware(options.get("backend", "auto"), options.get("threads"), options.get("devices"))
    opened = partial(open_source, keep_case=keep_case, input_format=options.get("input_format", "auto"))
    queries, targets = opened(query, "query"), opened(target, "target")
    if batch:
        warn_if_it_may_be_a_name(query, "query")
        warn_if_it_may_be_a_name(target, "target")
    scheme = scheme_for(scoring, queries, targets)
    if scheme.alphabet != "dna" and strand not in (None, "plus"):
        raise InputError(
            f"--strand {strand} is for DNA, and these are scored as proteins: drop it, or give --alphabet dna"
        )
    engine, runner = _open(replace(hardware, whole_tables=bool(scheme.general_gaps)), cast(BatchOptions, options))
    guessed_dna = scheme.alphabet == "dna" and scoring.alphabet == "auto"
    return Job(
        queries=queries,
        targets=targets,
        scheme=scheme,
        strand=strand or (dna_strand if scheme.alphabet == "dna" else "plus"),
        engine=engine,
        runner=runner,
        progress=options.get("progress") or no_progress,
        check_queries=LetterCheck(queries.name, scheme, 0, guessed_dna),
        check_targets=LetterCheck(targets.name, scheme, 1, guessed_dna),
        limits=Limits(),
    )


def _open(hardware: Hardware, options: BatchOptions) -> tuple[Engine, Runner]:
    workers: Workers
    if (client := options.get("client")) is None:
        workers = LocalWorkers(engine := Engine(hardware))
    else:
        from gpualign.runners.cluster import DaskWorkers

        workers = DaskWorkers(client, hardware)
        # The little that is left for this process needs no GPU, which a login node would lack.
        engine = Engine(replace(hardware, backend=host_name(), devices=None))
    folder = options.get("checkpoint")
    return engine, Runner(workers, None if folder is None else Path(folder))
