"""A job that pairs records, as every command but search does."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gpualign.jobs.job import (
    Job,
    Scale,
    open_inputs,
    prepare_targets,
    require_target,
    start_runner,
    strand_for,
    suited_to,
    warn_of_missing_files,
)
from gpualign.jobs.letter_check import letter_checks
from gpualign.jobs.pairing import PairBatch, Pairing, all_records
from gpualign.jobs.scoring_setup import scoring_for, scoring_of
from gpualign.jobs.session import Session, hardware_of
from gpualign.model.alphabet import TABLE_SIDE, codes_of, reverse_complement
from gpualign.model.batch import Batch
from gpualign.model.columns import Columns
from gpualign.model.errors import InputError
from gpualign.model.frames import FORWARD, REVERSE, Frames, in_every_frame
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Detail
from gpualign.model.records import Records
from gpualign.options.table import Options, PairingOptions
from gpualign.seqio.inputs import Sequences
from gpualign.seqio.text.file import TextFile
from gpualign.writers.output import Output, Square

SelfPairs = Callable[[Records], Callable[[Sequence[str]], Iterable[Columns]]]  # Makes the self_pairs of a Square.

_RECORD_BY_RECORD = Pairing()


@frozen
class PairJob(Job):
    pairing: Pairing
    are_sides_read_alike: bool = True  # Under --translate, they may have different frames.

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
        """Returns the detail that must be computed to report `detail`."""
        return detail if self.frames == (FORWARD,) else detail.on_either_strand

    def resume_pairs(self, command: str, settings: Mapping[str, Any]) -> None:
        """Opens the checkpoint as `resume` does, and also records how the records are paired."""
        pairing = {"all": self.pairing.all_pairs}
        if self.pairing.within:
            pairing["one_input"] = True
        self.resume(command, {**pairing, **settings}, self.pairing.listing)

    def completed(self, output: Output, *, is_streamed: bool = False) -> Output:
        output = super().completed(output, is_streamed=is_streamed)
        if self.pairing.listing is not None:
            output = replace(output, targets=None, is_grouped_by_query=False)
        takes_matrix = "matrix" in output.formats and "matrix" not in output.refused_formats
        if takes_matrix and (refusal := self._why_no_matrix(is_streamed)):
            output = output.refusing("matrix", refusal)
        return output

    def squared(self, output: Output, self_pairs: SelfPairs | None = None) -> Output:
        """Returns the output with what --format matrix needs if the job has one input. It then holds every record."""
        if not self.pairing.within:
            return output
        records = all_records(self.queries, self.limits)
        reason = _why_not_symmetric(self.scoring, self.frames, records.sequences)
        if not self.are_sides_read_alike:
            reason = "--translate reads the query and the target in different frames"
        if reason:
            remedy = "give the input twice, with --all"
            return output.refusing("matrix", f"--format matrix needs both orders of each pair, as {reason}: {remedy}")
        return replace(output, square=Square(records.ids(), self_pairs(records) if self_pairs else None))

    def _why_no_matrix(self, is_streamed: bool) -> str | None:
        if self.pairing.listing is not None:
            return "--format matrix sets each query against each target: drop --pairs, or use tsv"
        if not self.pairing.all_pairs and not self.pairing.within:
            return "--format matrix sets each query against each target: add --all, or give one input alone"
        return "a matrix needs every pair at once: use align_many or significance_many" if is_streamed else None


def start_job(
    query: Sequences,
    target: Sequences | None,
    options: Options,
    *,
    pairing: Pairing = _RECORD_BY_RECORD,
    scale: Scale | None = None,
    session: Session | None = None,
) -> PairJob:
    """Opens the inputs, and sets up the scoring and the workers.

    Only a job of many sequences has a `scale`. Only an Aligner's jobs share a `session`.
    """
    requested = scoring_of(options)
    hardware = hardware_of(options)
    session = Session.for_job(session, on_cluster=scale is not None and scale.client is not None)
    if pairing.needs_targets:
        require_target(target)
    queries, targets = open_inputs(query, target, options)
    pairing.require_pairs(queries)
    if scale is not None:
        warn_of_missing_files(query, target)
    prepare_targets(targets, requested, session)
    scoring = scoring_for(requested, queries, targets, session)
    strand = strand_for(options, scoring, for_dna="plus")
    hardware = suited_to(scoring, hardware, options)
    runner = start_runner(hardware, options.progress, scale or Scale(), session)
    session.keep_for_later_jobs(targets, runner.engine)
    checks = letter_checks(queries, targets, scoring, is_guessed=requested.alphabet == "auto")
    return PairJob(queries, targets, *checks, scoring, strand, runner, pairing)


def pairing_of(options: PairingOptions, target: Sequences | None) -> Pairing:
    """Returns the pairing that the options choose. With no target, the queries meet each other."""
    if (pairs := options.pairs) is None:
        if target is None and options.all_pairs:
            raise InputError(
                "--all pairs two inputs: drop it for each unordered pair of one input, "
                "or give that input twice for every ordered pair"
            )
        return Pairing(options.all_pairs, within=target is None)
    if options.all_pairs:
        raise InputError("--all and --pairs both choose the pairs: give one or the other")
    if not isinstance(pairs, str | os.PathLike):
        from gpualign.seqio.indexed.id_pairs import IdPairs

        return Pairing(listing=IdPairs.of(pairs))
    return Pairing(listing=TextFile(None if pairs == "-" else Path(pairs)))


def _why_not_symmetric(scoring: IntegerScoring, frames: Frames, sequences: Batch) -> str | None:
    """Says why a pair of these sequences may score differently with its query and target exchanged."""
    # On the minus strand, exchanging the sides also exchanges their starts and ends.
    if scoring.is_free[:2] != scoring.is_free[2:] or (REVERSE in frames and len(set(scoring.is_free)) > 1):
        return "this mode treats the ends of the query and the target differently"
    letters = np.concatenate([sequences.flat(), in_every_frame(sequences, frames).flat()])
    codes = np.flatnonzero(np.bincount(letters, minlength=TABLE_SIDE)).astype(np.uint8)
    table, (of_query, of_target) = scoring.table[np.ix_(codes, codes)], scoring.gaps.letter_scores[:, codes]
    if (table != table.T).any() or (of_query != of_target).any():
        if scoring.iupac and codes_of("N")[0] in codes:
            return "--iupac lets an N match in a query and not in a target"
        return "the matrix is not symmetric"
    complements = reverse_complement(Batch.packed(codes, [len(codes)])).flat()[::-1]
    if REVERSE in frames and (table != scoring.table[np.ix_(complements, complements)]).any():
        return "the matrix scores the two strands differently"
    return None
