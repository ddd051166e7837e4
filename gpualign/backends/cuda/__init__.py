"""The cuda back end: gives each operation to its kernels, and cuts up what the device's memory cannot hold."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from gpualign.backends.costs import Sizes
from gpualign.backends.cuda.costs import GpuCosts
from gpualign.backends.cuda.device import Device, DeviceArray
from gpualign.backends.cuda.forms import plan_pairs, suits_packing, widen_pairs
from gpualign.backends.cuda.gapless import launch_gapless, list_passing
from gpualign.backends.cuda.launches import (
    PairInputs,
    Targets,
    launch_paired_shuffles,
    launch_pairs,
    launch_shuffles,
)
from gpualign.backends.cuda.local_bias import is_worth_a_launch, unbiased_scores
from gpualign.backends.cuda.preparing import LEAST_PREPARED, MOST_PREPARED, masked, translated
from gpualign.backends.cuda.scans import Scanner
from gpualign.backends.cuda.selftest import self_test
from gpualign.backends.cuda.sums import DeviceSums
from gpualign.backends.cuda.tilted import LONGEST_TILTED, TILTED, launch_tilted
from gpualign.backends.cuda.variants import (
    LOCAL_BIAS,
    LOW_COMPLEXITY,
    MASK,
    PASSING,
    TRANSLATE,
    Variant,
    fast_arithmetic,
    gapless_variant,
    pair_variant,
)
from gpualign.backends.forward import SumWeights
from gpualign.backends.preparing import CodonWork, MaskWork
from gpualign.backends.protocol import Backend
from gpualign.backends.reduction import GaplessThresholds, HitFilter, ScanHits
from gpualign.backends.scan_groups import ScanGroups, SortedTargets, score_all_against_all
from gpualign.backends.selection import host_backend, host_name
from gpualign.backends.threads import Threads
from gpualign.backends.tilted import TiltedShuffles, TiltedWork
from gpualign.backends.work import UNSCORED, BiasWork, PairedShuffles, PairWork, ShuffleWork, whole_pairs
from gpualign.model.batch import Array, Batch, slices_within
from gpualign.model.errors import BackendError
from gpualign.model.frames import Frames
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Detail, Paths

_PAIR_COST = 2  # Roughly what a cell of the pair kernel costs, in cells of a 32-bit scan.
_TRACE_COST = 4  # The same, if it stores its moves.
_PAIRED_LETTER_BYTES = 9  # A shuffled letter, and the border that the pair kernel keeps for it.

T = TypeVar("T")
Shuffles = TypeVar("Shuffles", ShuffleWork, PairedShuffles)


def _maker_of(work: ShuffleWork) -> Variant:
    return Variant("recipes" if work.recipes else "shuffle")


def _trimmed(work: PairWork, items: Array) -> tuple[PairWork, list[Array]]:
    """Returns these items as work that holds only their own letters."""
    queries = Batch(work.queries, items["query_start"], items["query_length"]).trimmed()
    targets = Batch(work.targets, items["target_start"], items["target_length"]).trimmed()
    items = items.copy()
    items["query_start"], items["target_start"] = queries.starts, targets.starts
    return replace(work, queries=queries.data, targets=targets.data), [items]


class CudaBackend(Backend):
    name = "cuda"

    def __init__(self, device_number: int = 0, threads: int = 1) -> None:
        self.threads = Threads(threads)
        self.device = Device(device_number)
        self.arithmetic = fast_arithmetic(self.device.architecture)
        multiprocessors = self.device.multiprocessors
        # This many cells take a few tenths of a second at most, even in 32 bits. A display's watchdog allows two.
        self._launch_cells = multiprocessors << 31
        self.acts_busy = False  # A check-up sets this, so that little work takes the kernels of a busy device.
        self.sizes = Sizes(
            call_cells=multiprocessors << 32,
            lanes=64 * multiprocessors,
            pairs_to_saturate=2 * multiprocessors,
            long_pair=1 << 29,
            whole_trace=min(1 << 26, self.device.scratch_bytes // 4),
            tile=2048,
            longest_tile=1 << 17,  # One warp takes a tile, and a launch lasts as long as its slowest warp.
            warps=8 * multiprocessors,
            moves_bytes=self.device.scratch_bytes,
            units_ahead=6,
            resident_bytes=self.device.kept.budget * 3 // 4,
        )

    @cached_property
    def host(self) -> Backend:
        host = host_backend(self.threads.count)
        host.threads = self.threads  # So that stopping this back end stops the host's share too.
        return host

    @property
    def costs(self) -> GpuCosts:
        return GpuCosts(self.sizes, self.arithmetic, self.threads.count, has_quick_wfa=host_name() != "numpy")

    def scan(self, queries: Batch, targets: Batch, scoring: IntegerScoring) -> Array:
        score = partial(score_all_against_all, score=self._scanner(scoring).scores)
        with self.device.active():
            return self._halving(score, queries, targets)

    def scan_for_hits(
        self, queries: Batch, frames: Frames, targets: Batch, scoring: IntegerScoring, hit_filter: HitFilter
    ) -> ScanHits:
        """Scores stay on the device, unless the filter needs them all to find its thresholds, or memory runs out."""
        hits = None
        if hit_filter.thresholds is not None or hit_filter.can_be_raised(len(targets)):
            hits = self._attempt(lambda: self._scanner(scoring).hits(queries, frames, targets, hit_filter))
        return super().scan_for_hits(queries, frames, targets, scoring, hit_filter) if hits is None else hits

    def grouped_scan(self, groups: ScanGroups, scoring: IntegerScoring) -> Array:
        scores = self._attempt(lambda: self._scanner(scoring).scores(groups))
        return super().grouped_scan(groups, scoring) if scores is None else scores  # Pairs are halved until they fit.

    def gapless(self, queries: Batch, targets: Batch, scoring: IntegerScoring) -> Array:
        def score(queries: Batch, targets: Batch) -> Array:
            by_length = SortedTargets.of(targets)
            scores = self.device.download(self._launch_gapless(queries, by_length, scoring))
            return scores.reshape(len(queries), len(targets)).take(by_length.places, axis=1)

        with self.device.active():
            return self._halving(score, queries, targets)

    def gapless_passes(
        self, queries: Batch, targets: Batch, scoring: IntegerScoring, thresholds: GaplessThresholds
    ) -> Array:
        """Scores stay on the device, unless memory runs out."""

        def on_device() -> Array:
            by_length = SortedTargets.of(targets)
            return list_passing(self.device, self._launch_gapless(queries, by_length, scoring), by_length, thresholds)

        pairs = self._attempt(on_device, PASSING)
        return super().gapless_passes(queries, targets, scoring, thresholds) if pairs is None else pairs

    def log_sums(self, groups: ScanGroups, scoring: IntegerScoring, weights: SumWeights) -> Array:
        logs = self._attempt(DeviceSums(self.device, self.host, self.sizes.warps, groups, scoring, weights).logs)
        return self.host.log_sums(groups, scoring, weights) if logs is None else logs

    def unbiased_scores(self, work: BiasWork, queries: Batch, targets: Batch, paths: Paths) -> Array:
        scores = None
        if self.acts_busy or is_worth_a_launch(paths):
            on_device = partial(unbiased_scores, self.device, self.host, work, queries, targets, paths)
            scores = self._attempt(on_device, LOCAL_BIAS)
        return self.host.unbiased_scores(work, queries, targets, paths) if scores is None else scores

    def shuffles(self, queries: Batch, work: ShuffleWork, scoring: IntegerScoring) -> Array:
        def score(rows: Array, piece: ShuffleWork) -> Array:
            return self._scanner(scoring).scores_of_shuffles(queries.take(rows), self._shuffled(piece), piece.lengths())

        with self.device.active():
            return self._in_pieces(score, np.arange(len(work)), work, self.device.scratch_bytes // 2)

    def paired_shuffles(self, work: PairedShuffles, scoring: IntegerScoring) -> Array:
        scores = np.full((len(work), len(work.numbers)), UNSCORED, np.int32)
        shapes = whole_pairs(work.queries.sequences, work.targets.sequences)
        packed = pair_variant(self.arithmetic, scoring.local, scoring.cheap_open, Detail.SCORE)
        wide = pair_variant("Int32", scoring.local, scoring.cheap_open, Detail.SCORE)

        def score_in(variant: Variant, rows: Array) -> None:
            for size, some in plan_pairs(variant, shapes[rows], self._warps // len(work.numbers)):
                scores[rows[some]] = self._score_paired(variant, size, work.take(rows[some]), scoring)

        with self.device.active():
            score_in(packed, np.flatnonzero(suits_packing(packed.arithmetic, scoring, shapes)))
            score_in(wide, np.flatnonzero(scores.min(axis=1) == UNSCORED))
        return scores

    def shuffled(self, work: ShuffleWork) -> Batch:
        lengths = work.lengths()
        with self.device.active():
            return Batch.packed(self.device.download(self._shuffled(work).letters)[: lengths.sum()], lengths)

    def tilted_shuffles(self, work: TiltedWork) -> TiltedShuffles:
        drawn = None
        if work.length <= LONGEST_TILTED:
            drawn = self._attempt(partial(launch_tilted, self.device, work), TILTED)
        return self.host.tilted_shuffles(work) if drawn is None else drawn

    def translated(self, work: CodonWork) -> Array:
        letters = None
        if self._prepares(len(work.bases)):
            letters = self._attempt(partial(translated, self.device, work), TRANSLATE)
        return self.host.translated(work) if letters is None else letters

    def masked(self, work: MaskWork) -> Array:
        letters = None
        if self._prepares(len(work.sequences.data)):
            variants = (MASK,) if work.rule is None else (MASK, LOW_COMPLEXITY)
            letters = self._attempt(partial(masked, self.device, work), *variants)
        return self.host.masked(work) if letters is None else letters

    def pairs(self, work: PairWork, waves: Iterable[Array]) -> Paths:
        device = self.device
        scoring = work.scoring
        try:
            with device.active():
                sequences = device.resident(work.query_codes), device.resident(work.targets)
                inputs = PairInputs(device.upload(scoring.packed), *sequences, device.upload(work.borders))
                run = partial(self._run_wave, inputs)
                paths = Paths.join([widen_pairs(self.arithmetic, work, run, items) for items in waves])
                if work.detail < Detail.CIGAR:
                    work.borders[:] = device.download(inputs.borders).reshape(-1, 2)
                return paths
        except MemoryError:
            if work.is_sweep:
                raise self._too_large() from None
        (whole,) = waves
        if len(whole) == 1:
            raise self._too_large()
        device.release()
        return Paths.join([self.pairs(*_trimmed(work, items)) for items in np.array_split(whole, 2)])

    def abort(self) -> None:
        self.device.aborted = True
        self.threads.abort()

    @property
    def _warps(self) -> int:
        return 0 if self.acts_busy else self.sizes.warps

    def _scanner(self, scoring: IntegerScoring) -> Scanner:
        return Scanner(self.device, self.arithmetic, self._warps, self._launch_cells, scoring)

    def _attempt(self, work: Callable[[], T], *variants: Variant) -> T | None:
        """Does the work on the device, once these kernels have tested themselves. Returns None if memory runs out."""
        with self.device.active():
            with suppress(MemoryError):
                for variant in variants:
                    self_test(self.device, variant)
                return work()
            self.device.release()
        return None

    def _prepares(self, letters: int) -> bool:
        """Returns whether so many letters are translated or masked on the device."""
        return (1 if self.acts_busy else LEAST_PREPARED) <= letters <= MOST_PREPARED

    def _too_large(self) -> BackendError:
        return BackendError(f"GPU {self.device.number} has too little free memory for this job: use --backend cpu")

    def _halving(self, score: Callable[[Batch, Batch], Array], queries: Batch, targets: Batch) -> Array:
        """Scores all against all. If memory runs out, it splits the larger side and scores each half."""
        try:
            return score(queries, targets)
        except MemoryError:
            if len(queries) == len(targets) == 1:
                raise self._too_large() from None
        self.device.release()
        split_targets = len(queries) == 1 or (len(targets) > 1 and targets.total >= queries.total)
        side = targets if split_targets else queries
        halves = (side.take(half).trimmed() for half in (slice(len(side) // 2), slice(len(side) // 2, None)))
        sides = ((queries, half) if split_targets else (half, targets) for half in halves)
        return np.concatenate([self._halving(score, *pair) for pair in sides], axis=1 if split_targets else 0)

    def _launch_gapless(self, queries: Batch, targets: SortedTargets, scoring: IntegerScoring) -> DeviceArray:
        variant = gapless_variant(self.arithmetic)
        self_test(self.device, variant)
        return launch_gapless(self.device, variant, queries, targets.batch, scoring, self._launch_cells)

    def _shuffled(self, work: ShuffleWork) -> Targets:
        self_test(self.device, _maker_of(work))
        return launch_shuffles(self.device, work)

    def _in_pieces(self, score: Callable[[Array, Shuffles], Array], rows: Array, work: Shuffles, letters: int) -> Array:
        """Scores pieces of at most `letters`, and halves any that memory cannot hold. `score` is told their `rows`."""
        scores = np.empty((len(work), len(work.numbers)), np.int32)
        for some, columns, piece in work.pieces(letters):
            try:
                scores[some, columns] = score(rows[some], piece).reshape(len(piece), -1)
                continue
            except MemoryError:
                if len(piece) == len(piece.numbers) == 1:
                    raise self._too_large() from None
            self.device.release()
            scores[some, columns] = self._in_pieces(score, rows[some], piece, piece.total // 2)
        return scores

    def _score_paired(self, variant: Variant, group_size: int, work: PairedShuffles, scoring: IntegerScoring) -> Array:
        def score(_: Array, piece: PairedShuffles) -> Array:
            return launch_paired_shuffles(self.device, variant, group_size, piece, scoring)

        for used in (_maker_of(work.queries), Variant("pair_items"), variant, Variant("pair_scores")):
            self_test(self.device, used)
        tallest = work.queries.sequences.longest + variant.strip
        letters = min(self.device.scratch_bytes // _PAIRED_LETTER_BYTES, self._launch_cells // (_PAIR_COST * tallest))
        return self._in_pieces(score, np.arange(len(work)), work, letters)

    def _run_wave(self, inputs: PairInputs, variant: Variant, items: Array) -> Paths:
        self_test(self.device, variant)
        most_cells = self._launch_cells / (_TRACE_COST if variant.trace else _PAIR_COST)
        parts = []
        for size, rows in plan_pairs(variant, items, self._warps):
            cells = (items["query_length"][rows] + variant.strip) * items["target_length"][rows]
            for some in slices_within(cells, most_cells):
                parts.append((rows[some], launch_pairs(self.device, variant, size, inputs, items[rows[some]])))
        return Paths.gather(parts)
