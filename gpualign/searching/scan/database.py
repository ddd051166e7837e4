"""Passes over the database for each batch of queries, and keeps the best hits. Workers take it a block at a time."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, islice, pairwise
from typing import Any, NamedTuple

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.backends.reduction import HitFilter
from gpualign.evalues.model import Census
from gpualign.jobs.letter_check import LetterCheck
from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array, Arrays, Batch, derived, slices_within
from gpualign.model.frames import Frames, in_frame
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.records import Records
from gpualign.model.score_histogram import ListedScores, ScoreHistogram
from gpualign.model.translation import CODON
from gpualign.planning.planner import MAX_CALL_SCORES
from gpualign.runners.runner import Runner
from gpualign.runners.units import Unit, UnitSizes
from gpualign.searching.hits import Hits
from gpualign.searching.queries import Masked, Queries
from gpualign.searching.scan.block import Block, BlockStage, Prefilter
from gpualign.searching.scan.top_hits import TopHits, keep_best
from gpualign.seqio.packed_copy.kept import KeptChunk, KeptFiles
from gpualign.seqio.source import Chunk, Limits, Source, with_last

_MOST_CANDIDATES = 1 << 18  # Each takes some hundreds of bytes while it is scored.
_MOST_RATED = 1 << 15  # Each hit takes a few kilobytes while it is rated and reported.


class Scanned(NamedTuple):
    """What a pass over the database gives."""

    queries: Queries
    hits: Hits
    census: Census

    def part(self, rows: slice) -> "Scanned":
        """Returns what the pass would have given for these `rows` of the queries alone."""
        if rows == slice(0, len(self.queries)):
            return self
        owners = self.hits.rows["query"]
        hits = self.hits.take((owners >= rows.start) & (owners < rows.stop))
        hits.rows["query"] -= rows.start
        histogram = replace(self.census.histogram, counts=self.census.histogram.counts[rows])
        return Scanned(self.queries.part(rows), hits, self.census._replace(histogram=histogram))


@frozen
class Targets:
    """The database, as chunks for each pass."""

    source: Source
    check: LetterCheck
    frame_count: int  # The records that each target becomes.
    limits: Limits
    kept_files: KeptFiles
    may_be_large: bool  # Whether a chunk may be as large as a GPU holds.
    may_be_read_again: bool  # After the pass that is meant to be the last.

    def chunks(self, resident_bytes: int, *, is_last_pass: bool) -> Iterator[Chunk]:
        """If a GPU can keep the database for a later pass, in `resident_bytes`, the host keeps it too."""
        if not is_last_pass:
            self.source.keep_in(self.kept_files, resident_bytes)
        if resident_bytes and self.may_be_large and self.source.lasting:
            runs = self.source.lasting().runs
            if sum(run.letters for run in runs) <= resident_bytes:
                return iter(runs)
        return self.source.chunks(self.limits, again=self.may_be_read_again or not is_last_pass)

    def census_of(self, chunk: Chunk) -> Census:
        """Counts a chunk's targets before they are scanned. Each frame counts as a target."""
        sequences = chunk.load().sequences
        lengths = sequences.lengths
        if self.frame_count > 1:
            lengths = np.repeat(lengths // CODON, self.frame_count)
        return Census.of_lengths(lengths, sequences.total, len(sequences))


class EarlyLimit(NamedTuple):
    """A limit on E-values that can be applied during the scan, as it can to plain proteins, whose law is known."""

    least_scores: Callable[[Batch, int], Array]  # Takes the queries, and the fewest targets that there can be.
    top: int  # So few hits are within the limit that the pass can keep this many for each query. 0 keeps all.


# Takes the queries and some of the database, and returns the scores worth keeping, as [query, length class].
LimitSoFar = Callable[[Queries, Census], Array]


class _Pass(NamedTuple):
    queries: Queries
    label: str
    top_hits: TopHits
    limit: EarlyLimit | None = None
    fitted_limit: LimitSoFar | None = None


class _Receipt(NamedTuple):
    """Says where a unit's result belongs."""

    scan: _Pass
    first_query: int
    share: float
    chunk_size: tuple[int, int] | None  # Its letters and its records, on the last unit of a chunk.
    ends_pass: bool


@frozen
class Scan:
    targets: Targets
    frames: Frames  # The strands in which each query is read.
    stages: tuple[BlockStage, ...]
    speed_up: int  # That of the prefilter.
    gain: float  # That of the units.
    hit_filter: HitFilter
    early_limit: EarlyLimit | None
    runner: Runner
    fitted_limit: LimitSoFar | None = None  # For queries that have no early limit. The pass keeps all within it.
    hint: Callable[[Queries, Chunk], None] | None = None

    @property
    def batch(self) -> Limits | None:
        """The most queries that should share a pass, if the prefilter has a wish."""
        return self._prefilter.batch if self._prefilter else None

    @property
    def _prefilter(self) -> Prefilter | None:
        return next((stage for stage in self.stages if isinstance(stage, Prefilter)), None)

    def __call__(self, batches: Iterable[Queries]) -> Iterator[Scanned]:
        """Yields each batch's result when it is complete. The next pass is under way by then.

        A large batch comes in parts if it has many hits.
        """
        passes = self._finished(map(self._first_pass, batches))
        return chain.from_iterable(map(self._in_parts, passes)) if self.batch else map(_result_of, passes)

    def _in_parts(self, scan: _Pass) -> Iterator[Scanned]:
        queries = replace(scan.queries, share=0.0)
        served = scan.top_hits.served
        yield from _parts_of(scan)
        for _, later in self._passes_after(served, len(queries), lambda rows: self._first_pass(queries.part(rows))):
            yield from _parts_of(later)

    def _passes_after(self, served: int, count: int, pass_of: Callable[[slice], _Pass]) -> Iterator[tuple[int, _Pass]]:
        """Serves the rest of `count` queries, and yields each finished pass with its first query."""
        first = served
        while first < count:
            (scan,) = self._finished([pass_of(slice(first, min(count, first + 2 * served)))])
            yield first, scan
            served = scan.top_hits.served
            first += served

    def again(self, queries: Queries, purpose: str, hit_filter: HitFilter) -> Hits:
        """Makes one more pass with another filter. `purpose` keeps its units apart from those of the first."""

        def pass_of(rows: slice) -> _Pass:
            own = replace(queries.take(rows), share=0.0, frame_count=1)
            label = f"{queries.label} {purpose}" + (f" from {rows.start}" if rows.start else "")
            return _Pass(own, label, TopHits(hit_filter.for_queries(rows), len(own)))

        (scan,) = self._finished([pass_of(slice(0, len(queries)))])
        parts = [_result_of(scan).hits]
        for first, later in self._passes_after(scan.top_hits.served, len(queries), pass_of):
            parts.append(_result_of(later).hits)
            parts[-1].rows["query"] += first
        return parts[0] if len(parts) == 1 else Hits.join(parts)

    def _first_pass(self, queries: Queries) -> _Pass:
        limit = None if queries.scoring.position_specific else self.early_limit
        if self.fitted_limit and not limit:
            top_hits = TopHits(replace(self.hit_filter, top=0), len(queries))
            return _Pass(queries, str(queries.label), top_hits, fitted_limit=self.fitted_limit)
        hit_filter = replace(self.hit_filter, top=limit.top) if limit else self.hit_filter
        return _Pass(queries, str(queries.label), TopHits(hit_filter, len(queries)), limit)

    def _finished(self, passes: Iterable[_Pass]) -> Iterator[_Pass]:
        # A unit may be a large batch's whole pass. Running far ahead would leave nothing to do during the last reports.
        units = self._units_of_passes(passes)
        for receipt, arrays in self.runner.map(units, keeps_pace=self.batch is not None):
            receipt.scan.top_hits.add(receipt.first_query, arrays)
            self.runner.progress(receipt.share)
            if receipt.chunk_size is not None:
                receipt.scan.top_hits.end_chunk(*receipt.chunk_size)
            elif self._prefilter and self._prefilter.most_pairs:  # Each block may hold a full list for every query.
                receipt.scan.top_hits.end_chunk(0, 0)
            if self.batch:
                receipt.scan.top_hits.shed_queries(receipt.scan.queries.frame_count)
            del arrays
            if receipt.ends_pass:
                yield receipt.scan
            del receipt  # Else a finished pass would stay in memory while the next one starts.

    def _units_of_passes(self, passes: Iterable[_Pass]) -> Iterator[Unit[_Receipt]]:
        """A GPU starts on the next pass while the host rates and reports the last one's hits."""
        for number, scan in enumerate(passes):
            engine = self.runner.engine
            ahead = engine.backend.sizes.units_ahead * len(engine.slots) if number else 0
            units = self._units(scan)
            yield from (replace(unit, can_wait=True) for unit in islice(units, ahead))
            yield from units

    def _units(self, scan: _Pass) -> Iterator[Unit[_Receipt]]:
        resident_bytes = self.runner.engine.backend.sizes.resident_bytes
        is_last_pass = scan.queries.is_last_pass and not self.batch  # A large batch may shed some queries.
        chunks = self.targets.chunks(resident_bytes, is_last_pass=is_last_pass)
        first_target = 0
        rated_letters = 0
        for chunk, is_last_chunk in with_last(chunks):
            if scan.limit:
                least = scan.limit.least_scores(scan.queries.codes.for_scoring, first_target + chunk.count)
                scan.top_hits.drop_below(least)
            if scan.fitted_limit:
                seen = scan.top_hits.census if rated_letters else self.targets.census_of(chunk)
                if seen.letters > 2 * rated_letters and seen.histogram.classes.any():
                    scan.top_hits.drop_below(scan.fitted_limit(scan.queries, seen))
                    rated_letters = seen.letters
            yield from self._units_of_chunk(scan, chunk, first_target, is_last_chunk)
            first_target += chunk.count

    def _units_of_chunk(
        self, scan: _Pass, chunk: Chunk, first_target: int, is_last_chunk: bool
    ) -> Iterator[Unit[_Receipt]]:
        queries = scan.queries
        cells = (queries.records.sequences.lengths[: scan.top_hits.served] + 1.0) * (chunk.letters + chunk.count)
        cells *= max(1, self.targets.frame_count // CODON)
        cells /= self.speed_up
        sizes = self.runner.unit_sizes_for(cells.sum(), self.gain)
        if self.hint:  # By now, the job has moved to a GPU if it can.
            self.hint(queries, chunk)
        bands, parts = self._cuts(cells, chunk, sizes)
        for rows in bands:
            scoring, by_frame = self._band(queries, rows)
            own_cells = cells[rows].sum() / parts
            share = queries.share * chunk.share * own_cells / cells.sum()
            for start, stop in pairwise(np.linspace(0, chunk.count, parts + 1).astype(int).tolist()):
                task = _BlockTask(
                    stages=self.stages,
                    check_targets=self.targets.check,
                    queries=by_frame,
                    query_frames=queries.frame_count,
                    hmms=queries.hmms[rows],
                    scoring=scoring,
                    chunk=chunk,
                    columns=slice(start, stop),
                    first_target=first_target + start,
                    hit_filter=scan.top_hits.hit_filter.for_queries(rows),
                    chunk_lasts=isinstance(chunk.held, KeptChunk) and self.runner.shares_memory,
                )
                ends_chunk = rows is bands[-1] and stop == chunk.count
                size = (chunk.letters, chunk.count) if ends_chunk else None
                receipt = _Receipt(scan, rows.start, share, size, ends_chunk and is_last_chunk)
                key = f"{scan.label} {rows.start}:{rows.stop} targets {first_target + start}:{first_target + stop}"
                yield Unit(key, task, own_cells, receipt, self.gain)

    def _cuts(self, cells: Array, chunk: Chunk, sizes: UnitSizes) -> tuple[list[slice], int]:
        """Returns the bands of the queries, which take these many `cells`, and into how many parts the chunk is cut."""
        target_count = chunk.count * self.targets.frame_count
        if self._prefilter and self._prefilter.most_pairs:
            bands = [slice(0, len(cells))]
            parts = max(sizes.pieces, ceil_div(len(cells) * target_count, self._prefilter.most_pairs))
        else:  # Queries are shared out first, since fewer targets would fill the lanes less well.
            bands = list(slices_within(cells, sizes.budget(cells.sum()), MAX_CALL_SCORES // target_count))
            parts = ceil_div(sizes.pieces, len(bands))
        return bands, min(chunk.count, parts)

    def _band(self, queries: Queries, rows: slice) -> tuple[IntegerScoring, dict[int, Masked]]:
        """Returns the scoring of some queries, and their codes in each frame."""
        scoring, codes = queries.for_worker(rows)
        sides = Masked(codes, codes) if queries.scoring.position_specific else queries.codes.take(rows)
        return scoring, {frame: Masked(*(in_frame(side, frame) for side in sides)) for frame in self.frames}


def _result_of(scan: _Pass) -> Scanned:
    return Scanned(scan.queries, *scan.top_hits.result())


def _parts_of(scan: _Pass) -> Iterator[Scanned]:
    """Cuts the result for the queries that the pass has served, so that rating one part takes bounded memory."""
    frame_count = scan.queries.frame_count
    counts = scan.top_hits.most_needed().reshape(-1, frame_count).sum(axis=1)
    for some in slices_within(counts, _MOST_RATED):
        yield _result_of(scan).part(slice(some.start * frame_count, some.stop * frame_count))


@frozen
class _BlockTask:
    stages: tuple[BlockStage, ...]
    check_targets: LetterCheck
    queries: dict[int, Masked]
    query_frames: int
    hmms: list[Any]
    scoring: IntegerScoring
    chunk: Chunk
    columns: slice  # The chunk's targets that are in this block.
    first_target: int
    hit_filter: HitFilter
    chunk_lasts: bool  # Whether hits may point into the chunk, which saves copying their letters.

    def __call__(self, backend: Backend) -> Arrays:
        targets = _block_of(self.chunk.load(), self.columns)
        derived(targets.sequences, self.check_targets.key, partial(self.check_targets, targets))
        block = Block(self.queries, self.scoring, targets, targets.sequences, self.first_target, self.hit_filter)
        block = replace(block, query_frames=self.query_frames, hmms=self.hmms)
        query_count = block.query_count
        *earlier_stages, score = self.stages
        for stage in earlier_stages:
            block = stage(block, backend)
        parts, histograms = zip(*(_best_of(score(piece, backend)) for piece in _pieces_of(block)), strict=True)
        hits = parts[0] if len(parts) == 1 else Hits.join(parts)
        is_in_lasting_chunk = self.chunk_lasts and hits.targets.sequences.data is targets.sequences.data
        arrays = hits.to_arrays("hits", copies=not is_in_lasting_chunk)
        if block.query_count < query_count:
            arrays["served"] = np.array([block.query_count])
        if histograms[0]:
            histogram = histograms[0] if len(parts) == 1 else ListedScores.join(histograms)
            arrays |= histogram.to_arrays()
        return arrays


def _pieces_of(block: Block) -> Iterator[Block]:
    """Shares out the block's queries, if it has too many candidates to score at once."""
    if block.candidates is None or len(block.candidates) <= _MOST_CANDIDATES or block.grown_hits is not None:
        yield block
        return
    owners = np.ascontiguousarray(block.candidates["query"])
    for some in slices_within(np.bincount(owners), _MOST_CANDIDATES):
        yield replace(block, candidates=block.candidates.compress((owners >= some.start) & (owners < some.stop)))


def _best_of(block: Block) -> tuple[Hits, ScoreHistogram | ListedScores | None]:
    """Returns the hits that are worth keeping, and the counts of all the scores."""
    assert block.hits is not None, "the last stage must score"
    targets = block.targets.take(block.hits["target"])
    hits = Hits(block.hits, targets, block.stretches, grown=block.grown, domains=block.domains)
    hits.rows["target"] += block.first_target
    return keep_best(hits, block.hit_filter), block.histogram


def _block_of(records: Records, columns: slice) -> Records:
    """Returns the same object for as long as the chunk lives, so that what is worked out from it is used again."""
    if columns == slice(0, len(records)):
        return records
    return derived(records.sequences, (_block_of, columns.start, columns.stop), partial(records.take, columns))
