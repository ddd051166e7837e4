"""`align --per-target`: several local alignments of each pair."""

from collections.abc import Iterator
from functools import partial
from math import inf
from typing import Any

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.evalues.single_pairs import PairEvalues, pair_evalues
from gpualign.jobs.pair_job import PairJob
from gpualign.jobs.pairing import PairBatch
from gpualign.jobs.scoring_flags import flags_of_gap_model, flags_of_mode, flags_of_scores
from gpualign.model.alignment_columns import AlignmentColumns
from gpualign.model.batch import Array, Arrays, Batch, Selection, group_starts, slices_within
from gpualign.model.choices import check_count, check_evalue
from gpualign.model.errors import InputError, warn
from gpualign.model.frames import Frames
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Detail, Paths
from gpualign.options.table import AlignOptions, Options, SearchOptions
from gpualign.planning.planner import align_frames
from gpualign.runners.units import Unit
from gpualign.writers.output import Output

_PAIRS_A_UNIT = 4096


def check_further_alignments(most: int, options: Options, scoring: IntegerScoring) -> None:
    """Checks that each pair can have `most` alignments, or all for 0, under the `scoring` that `options` gave."""
    check_count("--per-target", most, 0)
    if most != 1 and not scoring.local:
        raise InputError(
            f"--per-target finds further local alignments, which {flags_of_mode(options)} rules out: "
            "give --mode local, or drop it"
        )
    if most != 1 and scoring.general_gaps:
        cause = flags_of_gap_model(options)
        raise InputError(f"--per-target takes only affine gaps, with adjacent gaps allowed: drop it, or {cause}")


@frozen
class FurtherAlignments:
    """Each pair's best alignment, and then its further ones within `evalue`."""

    most: int  # For each pair. 0 keeps all.
    evalue: float
    evalues: PairEvalues

    @classmethod
    def of(cls, options: AlignOptions, job: PairJob) -> "FurtherAlignments | None":
        """Returns None if the options ask for one alignment of each pair."""
        check_further_alignments(options.per_target, options, job.scoring)
        most = int(options.per_target)
        if most == 1:
            if options.evalue is not None:
                warn("--evalue limits only a pair's further alignments, so it has no effect without --per-target")
            return None
        if options.evalue is None:
            evalue = inf if most else SearchOptions().evalue
        else:
            check_evalue(options.evalue)
            evalue = options.evalue
        evalues = pair_evalues(job.scoring, job.frames, counts_alignments=True, corrects_bias=options.bias_correction)
        if evalue < inf and not evalues.exist:
            raise InputError(
                f"with {flags_of_scores(options)} there are no E-values to limit --per-target by: "
                "give it a number, and no --evalue"
            )
        return cls(most, evalue, evalues)

    @property
    def settings(self) -> dict[str, Any]:
        """What a checkpoint records."""
        return {"per_target": self.most, "evalue": self.evalue}

    def without_matrix(self, output: Output) -> Output:
        return output.refusing("matrix", "--format matrix has one cell for each pair: drop --per-target, or use tsv")

    def batches(self, job: PairJob, detail: Detail) -> Iterator[AlignmentColumns]:
        units = (unit for pairs in job.pair_batches() for unit in self._units(job, pairs))
        for part, arrays in job.runner.map(units):
            rows = _rows(part, arrays, slice(None), job.scoring, detail)
            if self._is_limited_by_protein_evalues(job):  # Local composition may raise one past the limit.
                is_kept = np.array(self.evalues(rows)["evalue"], float) <= self.evalue
                is_kept[group_starts(arrays["pairs"])] = True
                rows = _rows(part, arrays, is_kept, job.scoring, detail)
            yield rows
            job.progress(part.share)

    def _is_limited_by_protein_evalues(self, job: PairJob) -> bool:
        return self.evalue < inf and job.scoring.alphabet == "protein"

    def _units(self, job: PairJob, pairs: PairBatch) -> Iterator[Unit[PairBatch]]:
        queries, targets = pairs.paired()
        areas = queries.sequences.lengths.astype(float) * targets.sequences.lengths
        least = np.ones(len(areas), np.int32)
        if self.evalue < inf:
            least = self.evalues.least_scores(queries.sequences, targets.sequences, self.evalue)
        # The units of older checkpoints were cut off by other E-values.
        label = (
            f"{pairs.label} further revised" if self._is_limited_by_protein_evalues(job) else f"{pairs.label} further"
        )
        cells = areas + 1
        # The host finds these alignments, and a GPU only crops their tables. So they never move the job to one.
        budget = job.runner.unit_sizes.budget(cells.sum())
        for rows in slices_within(cells, budget, _PAIRS_A_UNIT):
            share = pairs.share * cells[rows].sum() / cells.sum()
            part = PairBatch(queries.take(rows), targets.take(rows), False, share)
            sides = part.queries.sequences, part.targets.sequences
            task = partial(_align, *sides, job.scoring, job.frames, least[rows], self.most)
            yield Unit(f"{label} {rows.start}:{rows.stop}", task, cells[rows].sum(), part, gain=0)


def _rows(
    pairs: PairBatch, arrays: Arrays, kept: Selection, scoring: IntegerScoring, detail: Detail
) -> AlignmentColumns:
    sides = pairs.paired(arrays["pairs"][kept])
    return AlignmentColumns(*sides, scoring, arrays["frames"][kept], Paths.from_arrays(arrays).take(kept), detail)


def _align(
    queries: Batch, targets: Batch, scoring: IntegerScoring, frames: Frames, least: Array, most: int, backend: Backend
) -> Arrays:
    from gpualign.planning.further_alignments import further_alignments, whole_targets

    stretches = whole_targets(np.arange(len(queries)), targets, frames)
    paths, pairs, found_frames = further_alignments(backend, queries, targets, scoring, stretches, least, most)
    weak = np.flatnonzero(np.bincount(pairs, minlength=len(queries)) == 0)
    best, best_frames = _best_alignments(queries.take(weak), targets.take(weak), scoring, frames, most, backend)
    pairs = np.append(pairs, weak)
    order = np.argsort(pairs, kind="stable")
    arrays = Paths.join([paths, best]).take(order).to_arrays(Detail.CIGAR)
    return arrays | {"pairs": pairs[order], "frames": np.append(found_frames, best_frames)[order]}


def _best_alignments(
    queries: Batch, targets: Batch, scoring: IntegerScoring, frames: Frames, most: int, backend: Backend
) -> tuple[Paths, Array]:
    """Returns the path and frame of the alignment that would be each pair's first under no limit on E-values."""
    from gpualign.planning.further_alignments import further_alignments, whole_targets

    best, best_frames = align_frames(backend, queries, targets, scoring, frames, Detail.CIGAR)
    filled = np.flatnonzero(best.scores > 0)
    if not scoring.gaps_go_right or not len(filled):
        return best, best_frames
    # With gaps to the right, further alignments are found from the far end, so another of equal score may come first.
    stretches = whole_targets(filled, targets, frames)
    equals, pairs, own_frames = further_alignments(
        backend, queries, targets, scoring, stretches, best.scores.clip(1), most
    )
    firsts = group_starts(pairs)
    best_frames[filled] = own_frames[firsts]
    empty = np.flatnonzero(best.scores <= 0)
    return Paths.gather([(filled, equals.take(firsts)), (empty, best.take(empty))]), best_frames
