"""What every job starts with: its inputs opened, its alphabet settled and its scoring made whole."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, TypedDict

import numpy as np

from gpualign.backends.selection import Engine
from gpualign.model.alphabet import LETTERS, NUCLEOTIDES, ONLY_IN_PROTEINS, TABLE_SIDE, codes_of, holds_any
from gpualign.model.batch import Array
from gpualign.model.choices import (
    Alphabet,
    AlphabetChoice,
    BackendName,
    Mode,
    Preset,
    Progress,
    Strand,
    check_choice,
    no_progress,
)
from gpualign.model.errors import InputError
from gpualign.model.paths import Detail
from gpualign.model.records import Records
from gpualign.model.scheme import Scheme
from gpualign.model.scoring import GapCosts, Scoring, completed, preset_alphabet
from gpualign.pairwise.pairing import Meeting, meetings
from gpualign.seqio.gap_costs import load_gap_costs
from gpualign.seqio.inputs import Sequences, open_source
from gpualign.seqio.matrices import load_matrix, named_matrix
from gpualign.seqio.source import Limits, Source
from gpualign.seqio.text import TextFile

_SAMPLED_LETTERS = 200_000
_SURELY_DNA_LENGTH = 50  # Shorter runs of A, C, G and T could be a peptide.


class Options(TypedDict, total=False):
    """The keywords that every function takes. Those of Scoring override the fields of `scoring`."""

    scoring: Scoring | None
    mode: Mode | None
    matrix: str | os.PathLike[str] | None
    match: float | None
    mismatch: float | None
    gap_open: float | None
    gap_extend: float | None
    gap: float | None
    gap_costs: GapCosts | None
    gap_log: bool
    adjacent_gaps: bool
    preset: Preset | None
    alphabet: AlphabetChoice
    strand: Strand | None
    backend: BackendName
    threads: int | None
    progress: Progress | None


@dataclass(frozen=True, eq=False)
class Job:
    queries: Source
    targets: Source
    scheme: Scheme
    strand: Strand
    engine: Engine
    progress: Progress
    guessed_dna: bool
    limits: Limits

    def meetings(self, *, all_pairs: bool, pairs: str | os.PathLike[str] | None) -> Iterator[Meeting]:
        listing = None if pairs is None else TextFile(None if pairs == "-" else Path(pairs))
        for meeting in meetings(self.queries, self.targets, self.limits, all_pairs=all_pairs, listing=listing):
            self.check_queries(meeting.queries)
            self.check_targets(meeting.targets)
            yield meeting

    def all_targets(self) -> Iterator[Records]:
        """A pass of its own, before the job's."""
        yield from (portion.records for portion in self.targets.batches(self.limits, again=True))

    def needed(self, detail: Detail) -> Detail:
        """On the minus strand a query's end is where its path starts, which takes a traceback."""
        return Detail.CIGAR if detail == Detail.ENDS and self.strand != "plus" else detail

    def check_queries(self, records: Records) -> None:
        self._check_letters(records, self.queries.name, self.scheme.unscorable[0])

    def check_targets(self, records: Records) -> None:
        self._check_letters(records, self.targets.name, self.scheme.unscorable[1])

    def _check_letters(self, records: Records, source: str, unscorable: Array) -> None:
        suspect = unscorable | (ONLY_IN_PROTEINS & self.guessed_dna)
        if not suspect.any():
            return
        sequences, rows = records.sequences.distinct()
        codes = sequences.flat()
        if not holds_any(codes, suspect):
            return
        if (lacking := sequences.sums(unscorable[codes])[rows]).any():
            row = int(np.flatnonzero(lacking)[0])
            letter = LETTERS[records.sequences[row][unscorable[records.sequences[row]]][0]]
            raise InputError(
                f"{source}: {records.id(row)} holds the letter {letter}, which the matrix {self.scheme.letter_scores} "
                f"lacks; add {letter} or {'N' if self.scheme.alphabet == 'dna' else 'X'} to it, or use another matrix"
            )
        if (proteins := (10 * sequences.sums(ONLY_IN_PROTEINS[codes]) > sequences.lengths + 10)[rows]).any():
            raise InputError(
                f"{source}: {records.id(int(proteins.argmax()))} looks like a protein, but the job is scored as DNA; "
                "remove it, or say which is meant with --alphabet"
            )


def start_job(query: Sequences, target: Sequences, options: Options, *, dna_strand: Strand = "plus") -> Job:
    if unknown := options.keys() - Options.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    scoring, strand = scoring_of(options), options.get("strand")
    if strand is not None:
        check_choice("--strand", strand, Strand)
    if all(isinstance(argument, str) and argument == "-" for argument in (query, target)):
        raise InputError("standard input can be only one of the inputs: give a file for the other")
    engine = Engine(options.get("backend", "auto"), options.get("threads"))
    queries, targets = open_source(query, "query"), open_source(target, "target")
    scheme = scheme_for(scoring, queries, targets)
    if scheme.general_gaps:
        engine.use_whole_tables()
    if scheme.alphabet != "dna" and strand not in (None, "plus"):
        raise InputError(
            f"--strand {strand} is for DNA, and these are scored as proteins: drop it, or give --alphabet dna"
        )
    return Job(
        queries=queries,
        targets=targets,
        scheme=scheme,
        strand=strand or (dna_strand if scheme.alphabet == "dna" else "plus"),
        engine=engine,
        progress=options.get("progress") or no_progress,
        guessed_dna=scheme.alphabet == "dna" and scoring.alphabet == "auto",
        limits=Limits(),
    )


def scoring_of(options: Options) -> Scoring:
    given: dict[str, Any] = {field.name: options.get(field.name) for field in fields(Scoring)}
    own = Scoring(**{name: value for name, value in given.items() if value is not None})
    base = options.get("scoring")
    if base is None:
        return own
    if base.gap is not None:
        base = replace(base, gap=None, gap_open=base.gap, gap_extend=base.gap)
    changes: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    if own.gap is not None:
        changes |= {"gap_open": None, "gap_extend": None}
    if own.gap_costs is not None:
        changes |= {"gap_open": None, "gap_extend": None, "gap_log": False}
    if own._has_affine_costs or own.gap_log:
        changes |= {"gap_costs": None}
    if own.matrix is not None:
        changes |= {"match": None, "mismatch": None}
    if own._scores_by_identity:
        changes |= {"matrix": None}
    return replace(base, **changes)


def scheme_for(scoring: Scoring, queries: Source, targets: Source) -> Scheme:
    matrix = None if scoring.matrix is None else load_matrix(scoring.matrix)
    alphabet = scoring.alphabet
    if alphabet == "auto":
        guess = _guess_alphabet(queries, targets)
        alphabet = (matrix.alphabet if matrix else None) or preset_alphabet(scoring) or guess
    if scoring.gap_costs is not None and not callable(scoring.gap_costs):
        scoring = replace(scoring, gap_costs=load_gap_costs(scoring.gap_costs))
    elif matrix and matrix.gap_scores is not None and scoring.gap_costs is None and scoring.gap is None:
        scoring = replace(scoring, gap_open=scoring.gap_open or 0, gap_extend=scoring.gap_extend or 0)
    scoring = completed(scoring, alphabet)
    if matrix is None and scoring.matrix is not None:
        matrix = named_matrix(str(scoring.matrix))
    return Scheme.build(scoring, matrix)


def _guess_alphabet(queries: Source, targets: Source) -> Alphabet:
    sides = [(source, _letter_counts(source)) for source in (queries, targets)]
    is_dna = [counts[NUCLEOTIDES].sum() >= 0.9 * counts.sum() for _, counts in sides]
    if is_dna[0] != is_dna[1]:
        (dna, dna_counts), (other, other_counts) = sides if is_dna[0] else sides[::-1]
        varied = np.count_nonzero(dna_counts[codes_of("ACGTU")]) >= 3
        if dna_counts.sum() >= _SURELY_DNA_LENGTH and varied and other_counts[ONLY_IN_PROTEINS].any():
            raise InputError(
                f"{dna.name} looks like DNA and {other.name} like protein: translate the DNA first, "
                "or give --alphabet protein if both are proteins"
            )
    return "dna" if all(is_dna) else "protein"


def _letter_counts(source: Source) -> Array:
    sequences = source.head().sequences
    sample = sequences.cut(np.zeros_like(sequences.starts), np.minimum(sequences.lengths, _SAMPLED_LETTERS))
    return np.bincount(sample.flat(), minlength=TABLE_SIDE)
