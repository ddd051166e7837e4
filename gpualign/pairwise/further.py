"""`align --per-target`: several local alignments of each pair."""

from collections.abc import Iterator
from functools import partial
from math import inf

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.evalues.single_pairs import PairEvalues
from gpualign.jobs.job import Job
from gpualign.jobs.pairing import PairBatch
from gpualign.model.alignment_columns import AlignmentColumns
from gpualign.model.batch import Array, Arrays, Batch, slices_within
from gpualign.model.choices import check_evalue
from gpualign.model.frames import Frames
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Detail, Paths
from gpualign.options.table import AlignOptions, SearchOptions
from gpualign.planning.further_alignments import further_alignments, whole_targets
from gpualign.planning.planner import align_frames
from gpualign.runners.units import Unit

_PAIRS_A_UNIT = 4096


def evalue_limit(options: AlignOptions) -> float:
    if options.evalue is None:
        return inf if options.per_target else SearchOptions().evalue
    check_evalue(options.evalue)
    return options.evalue


def further_batches(job: Job, evalue: float, detail: Detail) -> Iterator[AlignmentColumns]:
    """Yields each pair's best alignment, and then its further ones within `evalue`."""
    evalues = PairEvalues(job.scoring, job.frames, counts_alignments=True)

    def units_of(pairs: PairBatch) -> Iterator[Unit[PairBatch]]:
        queries, targets = pairs.paired()
        areas = queries.sequences.lengths.astype(float) * targets.sequences.lengths
        least = np.ones(len(areas), np.int32) if evalue == inf else evalues.least_scores(areas, evalue)
        cells = areas + 1
        for rows in slices_within(cells, job.unit_sizes_for(cells.sum()).budget(cells.sum()), _PAIRS_A_UNIT):
            part = PairBatch(
                queries.take(rows), targets.take(rows), False, pairs.share * cells[rows].sum() / cells.sum()
            )
            sides = part.queries.sequences, part.targets.sequences
            task = partial(_align, *sides, job.scoring, job.frames, least[rows], job.per_target)
            yield Unit(f"{pairs.label} further {rows.start}:{rows.stop}", task, cells[rows].sum(), part)

    for part, arrays in job.runner.map(unit for pairs in job.pair_batches() for unit in units_of(pairs)):
        sides = part.queries.take(arrays["pairs"]), part.targets.take(arrays["pairs"])
        yield AlignmentColumns(*sides, job.scoring, arrays["frames"], Paths.from_arrays(arrays), detail)
        job.progress(part.share)


def _align(
    queries: Batch, targets: Batch, scoring: IntegerScoring, frames: Frames, least: Array, most: int, backend: Backend
) -> Arrays:
    stretches = whole_targets(np.arange(len(queries)), targets, frames)
    paths, pairs, found_frames = further_alignments(backend, queries, targets, scoring, stretches, least, most)
    weak = np.flatnonzero(np.bincount(pairs, minlength=len(queries)) == 0)
    best, best_frames = align_frames(backend, queries.take(weak), targets.take(weak), scoring, frames, Detail.CIGAR)
    order = np.argsort(pairs := np.append(pairs, weak), kind="stable")
    arrays = Paths.join([paths, best]).take(order).to_arrays(Detail.CIGAR)
    return arrays | {"pairs": pairs[order], "frames": np.append(found_frames, best_frames)[order]}
