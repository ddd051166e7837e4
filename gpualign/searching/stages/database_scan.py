"""Passes over the database for each batch of queries, and keeps the best hits. Workers take it a block at a time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from math import prod
from typing import NamedTuple

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.backends.reduction import HitFilter
from gpualign.jobs.letter_check import LetterCheck
from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Arrays, derived, slices_within
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.records import Records
from gpualign.model.translation import CODON
from gpualign.planning.planner import MAX_CALL_SCORES
from gpualign.runners.units import Unit
from gpualign.searching.hits import Hits
from gpualign.searching.request import Request
from gpualign.searching.stage import Block, BlockStage, HitList, Masked, QueryBatch, Stage
from gpualign.searching.top_hits import TopHits, keep_best
from gpualign.seqio.source import Chunk, with_last

FIRST_TRY = 1000  # The hits that are kept for each query when only the E-value limits them. Rescan finds any more.


class _Pass(NamedTuple):
    queries: QueryBatch
    top_hits: TopHits


class _Receipt(NamedTuple):
    """Says where a unit's result belongs."""

    scan: _Pass
    first_query: int
    share: float
    chunk_letters: int | None  # Set on the last unit of a chunk.
    ends_pass: bool


@dataclass(frozen=True, eq=False)
class _BlockTask:
    stages: list[BlockStage]
    check_targets: LetterCheck
    queries: dict[int, Masked]
    scoring: IntegerScoring
    first_query: int
    chunk: Chunk
    columns: slice  # The chunk's targets that are in this block.
    first_target: int
    hit_filter: HitFilter

    def __call__(self, backend: Backend) -> Arrays:
        targets = _block_of(self.chunk.load(), self.columns)
        derived(targets.sequences, self.check_targets.key, partial(self.check_targets, targets))
        block = Block(
            self.queries, self.scoring, targets, targets.sequences, self.first_query, self.first_target, self.hit_filter
        )
        for stage in self.stages:
            block = stage.apply(block, backend)
        assert block.hits is not None, "one of the stages must score"
        hits = Hits(block.hits, block.targets.take(block.hits["target"]), block.stretches)
        hits.rows["target"] += block.first_target
        arrays = keep_best(hits, block.hit_filter).to_arrays("hits")
        arrays |= block.histogram.to_arrays() if block.histogram else {}
        return arrays | ({} if block.sample is None else block.sample.to_arrays("sample"))


def _block_of(records: Records, columns: slice) -> Records:
    """Returns the same object for as long as the chunk lives, so that what is worked out from it is used again."""
    if columns == slice(0, len(records)):
        return records
    return derived(records.sequences, (_block_of, columns.start, columns.stop), partial(records.take, columns))


class DatabaseScan(Stage[QueryBatch, HitList]):
    def __init__(self, request: Request, stages: list[BlockStage]) -> None:
        super().__init__(request)
        self._stages = stages

    def run(self, stream: Iterator[QueryBatch]) -> Iterator[HitList]:
        request = self.request
        if request.may_rescan:
            hit_filter = HitFilter(FIRST_TRY, True, request.bin_width)
        else:
            hit_filter = HitFilter(request.candidate_cutoffs.top, request.options.sort == "evalue", request.bin_width)
        passes = (_Pass(batch, TopHits(hit_filter, len(batch.records))) for batch in stream)
        return map(self._hit_list, self._finished(passes))

    def _hit_list(self, scan: _Pass) -> HitList:
        queries, result = scan.queries, scan.top_hits.result()
        again = partial(self._scan_again, queries)
        return HitList(
            queries.records,
            queries.codes.for_scoring,
            queries.scoring,
            queries.label,
            queries.share,
            result,
            again,
            result.hits,
            np.full(len(result.hits), np.nan),
        )

    def _scan_again(self, queries: QueryBatch, label: str, hit_filter: HitFilter) -> Hits:
        queries = replace(queries, label=f"{queries.label} {label}", share=0.0)
        (scan,) = self._finished([_Pass(queries, TopHits(hit_filter, len(queries.records)))])
        return scan.top_hits.result().hits

    def _finished(self, passes: Iterable[_Pass]) -> Iterator[_Pass]:
        """Yields each pass when it is complete. The next one is under way by then."""
        job = self.request.job
        for receipt, arrays in job.runner.map(unit for scan in passes for unit in self._units(scan)):
            receipt.scan.top_hits.add(receipt.first_query, arrays)
            job.progress(receipt.share)
            if receipt.chunk_letters is not None:
                receipt.scan.top_hits.end_chunk(receipt.chunk_letters)
            if receipt.ends_pass:
                yield receipt.scan

    def _units(self, scan: _Pass) -> Iterator[Unit[_Receipt]]:
        job, queries, first_target = self.request.job, scan.queries, 0
        target_frames = job.translations.frame_counts[1]
        is_read_again = self.request.may_rescan or not queries.is_last
        # Translation, masks and word prefilters work on the host, in memory that grows with the chunk.
        options = self.request.options
        is_plain = options.method in ("exact", "gapless") and options.mask is None and not job.translations.target
        chunks = job.target_chunks(again=is_read_again, is_last_pass=queries.is_last, may_be_large=is_plain)
        for chunk, is_last_chunk in with_last(chunks):
            cells = (queries.records.sequences.lengths + 1.0) * (chunk.letters + chunk.count)
            cells *= max(1, target_frames // CODON)
            cells /= prod(stage.speed_up for stage in self._stages)
            sizes = job.unit_sizes_for(cells.sum())
            # Queries are shared out first, since fewer targets would fill the lanes less well.
            bands = list(
                slices_within(cells, sizes.budget(cells.sum()), MAX_CALL_SCORES // (chunk.count * target_frames))
            )
            parts = min(chunk.count, ceil_div(sizes.pieces, len(bands)))
            for rows in bands:
                for start, stop in pairwise(np.linspace(0, chunk.count, parts + 1).astype(int).tolist()):
                    task = _BlockTask(
                        self._stages,
                        job.check_targets,
                        {frame: sequences.take(rows) for frame, sequences in queries.by_frame.items()},
                        queries.scoring,
                        rows.start,
                        chunk,
                        slice(start, stop),
                        first_target + start,
                        scan.top_hits.hit_filter.for_queries(rows),
                    )
                    own_cells, ends_chunk = cells[rows].sum() / parts, rows is bands[-1] and stop == chunk.count
                    share = queries.share * chunk.share * own_cells / cells.sum()
                    letters = chunk.letters if ends_chunk else None
                    key = (
                        f"{queries.label} {rows.start}:{rows.stop} targets {first_target + start}:{first_target + stop}"
                    )
                    yield Unit(
                        key, task, own_cells, _Receipt(scan, rows.start, share, letters, ends_chunk and is_last_chunk)
                    )
            first_target += chunk.count
