"""The cpu back end: chooses a SIMD kernel and a score width for each piece of work."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from gpualign.backends.costs import Sizes
from gpualign.backends.cpu.lane_pairs import LEAST_PAIRS, LaneGroups, align_in_lanes
from gpualign.backends.cpu.library import as_bytes, load_kernels
from gpualign.backends.protocol import Backend
from gpualign.backends.threads import Run, Step, Threads
from gpualign.backends.work import (
    UNSCORED,
    BiasWork,
    PairedShuffles,
    PairWork,
    ShuffleWork,
    every_pair,
    paths_of,
    reserve_runs,
    whole_pairs,
)
from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array, Batch, Selection, slices_within
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import PAIR_RESULT, Detail, Paths

if TYPE_CHECKING:
    from gpualign.backends.forward import SumWeights
    from gpualign.backends.preparing import CodonWork, MaskWork
    from gpualign.backends.scan_groups import ScanGroups
    from gpualign.backends.seeds import SeedRule
    from gpualign.backends.sites import SiteRule
    from gpualign.backends.tilted import TiltedShuffles, TiltedWork

_CACHED_LETTERS = 1 << 21  # Each thread holds this many shuffled letters at once, or more to fill its lanes.
_MOST_LETTERS = 1 << 24
_MOST_PAIR_ITEMS = 1 << 17
_SAMPLED_PAIRS = 5
_INT16_MAX = 2**15 - 1
_SLOPE = 24  # The scan kernel holds a value up to this many extensions above its score.
# The room for these letters' CIGARs is used again and again. Fresh memory for all would slow a process's first call.
_SIMILAR_LETTERS_AT_ONCE = 400_000


def bytes_hold(scoring: IntegerScoring) -> bool:
    """Whether local scores fit in bytes, unless a pair is related."""
    return scoring.local and max(-scoring.lowest, scoring.open, scoring.extend) < 128 and 8 * scoring.highest < 240


def _scan_inputs(scoring: IntegerScoring, groups: "ScanGroups") -> list[Array]:
    """Returns the arguments that every kernel with one target in each lane takes."""
    codes = scoring.query_codes(groups.queries.data)
    targets = groups.targets
    return list(map(as_bytes, (scoring.packed, codes, targets.data, targets.starts, targets.lengths)))


class CpuBackend(Backend):
    name = "cpu"

    def __init__(self, threads: int, instruction_set: str | None = None) -> None:
        self.instruction_set, self._kernels = load_kernels(instruction_set)
        self._vector_bytes: int = self._kernels.vector_bytes
        self.threads = Threads(threads)
        self._scores_run_high = False  # If most scores of a scan outgrow a byte, the next scan starts wider.
        self.sizes = Sizes(
            call_cells=threads << 33,
            lanes=self._vector_bytes * threads,
            pairs_to_saturate=1 if threads == 1 else 4 * threads,
            long_pair=1 << 26,
            whole_trace=1 << 27,
            tile=2048,
        )

    @property
    def host(self) -> Backend:
        return self

    def scan(self, queries: Batch, targets: Batch, scoring: IntegerScoring) -> Array:
        from gpualign.backends.cpu.short_tables import short_ones_apart, short_scores, suits_short_scores
        from gpualign.backends.scan_groups import score_all_against_all

        in_lanes = partial(score_all_against_all, score=partial(self._score_groups, scoring))
        if not suits_short_scores(scoring):
            return in_lanes(queries, targets)
        return short_ones_apart(queries, targets, partial(short_scores, self._kernels, self.threads, scoring), in_lanes)

    def grouped_scan(self, groups: "ScanGroups", scoring: IntegerScoring) -> Array:
        return self._score_groups(scoring, groups)

    def gapless(self, queries: Batch, targets: Batch, scoring: IntegerScoring) -> Array:
        from gpualign.backends.scan_groups import score_all_against_all

        return score_all_against_all(queries, targets, partial(self._score_gapless, scoring))

    def seed_scores(self, queries: Batch, targets: Batch, rule: "SeedRule") -> Array:
        from gpualign.backends.cpu.seeds import seed_scores

        return seed_scores(self._kernels, self.threads, queries, targets, rule)

    def log_sums(self, groups: "ScanGroups", scoring: IntegerScoring, weights: "SumWeights") -> Array:
        from gpualign.backends.forward import widened_log_sums

        return widened_log_sums(partial(self._forward_sums, scoring, weights), groups, weights)

    def unbiased_scores(self, work: BiasWork, queries: Batch, targets: Batch, paths: Paths) -> Array:
        from gpualign.backends.cpu.local_bias import unbiased_scores

        return unbiased_scores(self.threads, work, queries, targets, paths)

    def similar_pairs(
        self, queries: Batch, targets: Batch, scoring: IntegerScoring, detail: Detail, budgets: Array
    ) -> Paths:
        assert scoring.match_classes is not None
        every_item = whole_pairs(queries, targets)
        shared = list(map(as_bytes, (scoring.packed, scoring.match_classes, queries.data, targets.data)))
        parts: dict[int, Paths] = {}  # By their first rows.

        def align(rows: Array, stop_flag: Array) -> Paths:
            items = every_item.take(rows)
            runs = np.empty(reserve_runs(items, detail), np.uint32)
            results = np.zeros(len(items), PAIR_RESULT)
            results["score"] = UNSCORED
            own = map(as_bytes, (runs, items, budgets[rows], results))
            self._kernels.similar_pairs(int(detail), *shared, *own, stop_flag)
            return paths_of(items, results, runs) if detail == Detail.CIGAR else Paths.untraced(results)

        def run(some: slice, stop_flag: Array) -> None:
            rows = np.arange(*some.indices(len(every_item)))
            for piece in slices_within(queries.lengths[some], _SIMILAR_LETTERS_AT_ONCE):
                parts[int(rows[piece.start])] = align(rows[piece], stop_flag)

        self.threads.spread(run, budgets / 8 + 1000)
        return Paths.join([parts[first] for first in sorted(parts)])

    def disjoint_alignments(
        self, queries: Batch, targets: Batch, scoring: IntegerScoring, least: Array, most: int
    ) -> list[Paths]:
        from gpualign.backends.cpu.waterman_eggert import disjoint_alignments

        return disjoint_alignments(self._kernels, self.threads, queries, targets, scoring, least, most)

    def shuffles(self, queries: Batch, work: ShuffleWork, scoring: IntegerScoring) -> Array:
        from gpualign.backends.scan_groups import ScanGroups

        scores = np.empty((len(queries), len(work.numbers)), np.int32)
        letters = self._letters_at_once(work.sequences.longest)
        # Pairs with the same query share the lanes, which a few shuffles of one pair would leave empty.
        order = np.lexsort((-work.sequences.lengths, queries.lengths, queries.starts))
        for rows, columns, piece in work.take(order).pieces(letters):
            groups = ScanGroups.in_turn(queries.take(order[rows]), self.shuffled(piece)).joined_by_query()
            scores[order[rows], columns] = self._score_groups(scoring, groups).reshape(len(piece.keys), -1)
        return scores

    def paired_shuffles(self, work: PairedShuffles, scoring: IntegerScoring) -> Array:
        scores = np.empty((len(work), len(work.numbers)), np.int32)
        longest = work.queries.sequences.longest + work.targets.sequences.longest
        for rows, columns, piece in work.pieces(self._letters_at_once(longest)):
            queries, targets = self.shuffled(piece.queries), self.shuffled(piece.targets)
            found = self._score_in_bytes(scoring, queries, targets)
            if len(left := np.flatnonzero(found == UNSCORED)):
                pair_work = PairWork(queries.data, targets.data, scoring, Detail.SCORE)
                found[left] = self._run_wave(pair_work, whole_pairs(queries.take(left), targets.take(left))).scores
            scores[rows, columns] = found.reshape(len(piece), -1)
        return scores

    def shuffled(self, work: ShuffleWork) -> Batch:
        lengths = work.lengths()
        items = work.items(64)
        letters = np.empty(lengths.sum(), np.uint8)
        codes = as_bytes(work.sequences.data)
        if work.recipes:
            kernel = partial(self._kernels.recipes, codes, *map(as_bytes, work.recipes.arrays))
        else:
            kernel = partial(self._kernels.shuffle, codes)
        cycles_a_letter = 15 if work.recipes else 6
        self.threads.spread(
            lambda some, _: kernel(as_bytes(items[some]), letters), cycles_a_letter * items["count"] * items["length"]
        )
        return Batch.packed(letters, lengths)

    def translated(self, work: "CodonWork") -> Array:
        from gpualign.backends.cpu.preparing import translated

        return translated(self.threads, work)

    def masked(self, work: "MaskWork") -> Array:
        from gpualign.backends.cpu.preparing import masked

        return masked(self.threads, work)

    def site_ends(self, queries: Batch, targets: Batch, rule: "SiteRule") -> Array:
        from gpualign.backends.cpu.sites import site_ends

        return site_ends(self._kernels, self.threads, queries, targets, rule)

    def tilted_shuffles(self, work: "TiltedWork") -> "TiltedShuffles":
        from gpualign.backends.cpu.tilted import tilted_shuffles

        return tilted_shuffles(self._kernels, self.threads, work)

    def pairs(self, work: PairWork, waves: Iterable[Array]) -> Paths:
        if work.is_sweep:
            return self._sweep(work, waves)
        return Paths.join([self._run_wave(work, items) for items in waves])

    def edit_distances(self, queries: Batch, targets: Batch, scoring: IntegerScoring, highest: int) -> Array:
        items = whole_pairs(queries, targets)
        distances = np.empty(len(queries), np.int32)
        shared = list(map(as_bytes, (scoring.packed, queries.data, targets.data)))

        def run(some: slice, stop_flag: Array) -> None:
            self._kernels.edit_distances(highest, *shared, as_bytes(items[some]), as_bytes(distances[some]), stop_flag)

        self.threads.spread(run, (items["query_length"] // 8 + 16) * items["target_length"] + 200)
        return distances

    def edit_distance_table(self, queries: Batch, targets: Batch, scoring: IntegerScoring, highest: int) -> Array:
        from gpualign.backends.cpu.short_tables import short_distances, short_ones_apart

        def as_pairs(queries: Batch, targets: Batch) -> Array:
            table = np.empty((len(queries), len(targets)), np.int32)
            for some in slices_within(np.full(len(queries), len(targets)), _MOST_PAIR_ITEMS):
                distances = self.edit_distances(*every_pair(queries.take(some), targets), scoring, highest)
                table[some] = distances.reshape(-1, len(targets))
            return table

        return short_ones_apart(
            queries, targets, partial(short_distances, self._kernels, self.threads, scoring), as_pairs
        )

    def _letters_at_once(self, longest: int) -> int:
        """Returns how many shuffled letters to make before they are scored."""
        filling = 4 * self._vector_bytes * longest
        return self.threads.count * min(max(_CACHED_LETTERS, filling), _MOST_LETTERS)

    def _score_in_bytes(self, scoring: IntegerScoring, queries: Batch, targets: Batch) -> Array:
        """Scores runs of pairs with one pair in each lane. It leaves out the runs whose lanes would be too empty."""
        scores = np.full(len(queries), UNSCORED, np.int32)
        if not bytes_hold(scoring) or scoring.cheap_open or scoring.position_specific:
            return scores
        firsts = np.arange(0, len(queries), self._vector_bytes)
        heights, widths = (np.maximum.reduceat(side.lengths, firsts) for side in (queries, targets))
        cycles = 8 * (heights + 16) * (widths + 16)
        pays = cycles < np.add.reduceat(self._pair_cycles(scoring, queries.lengths, targets.lengths), firsts)
        chosen = firsts[pays]
        sides = [as_bytes(array) for side in (queries, targets) for array in (side.data, side.starts, side.lengths)]
        kernel = partial(self._kernels.byte_pairs, as_bytes(scoring.packed), *sides)
        self.threads.spread(
            lambda some, stop_flag: kernel(as_bytes(chosen[some]), as_bytes(scores), stop_flag), cycles[pays]
        )
        return scores

    def _run_wave(self, work: PairWork, items: Array, *, may_be_low: bool = True) -> Paths:
        scoring = work.scoring
        are_whole = bool((items["top"] < 0).all())
        try_bytes = may_be_low and bytes_hold(scoring) and are_whole
        results = np.zeros(len(items), PAIR_RESULT)
        runs = np.empty(reserve_runs(items, work.detail), np.uint32)
        cycles = self._pair_cycles(scoring, items["query_length"], items["target_length"])
        rest: Selection = slice(None)
        if are_whole and len(items) >= LEAST_PAIRS:
            # Alone, an unrelated pair takes 8 bits and has little to trace.
            is_quick_alone = try_bytes and self._are_mostly_unrelated(work, items)
            if is_quick_alone:
                share = 0.6
            elif work.detail == Detail.CIGAR:
                share = 2
            else:
                share = 1
            groups = LaneGroups.of(items, scoring, self._vector_bytes // 2, share * cycles)
            if len(rows := groups.rows.ravel()):
                results[rows], _ = align_in_lanes(self._kernels, self.threads, work, items, groups, runs)
                rest = np.delete(np.arange(len(items)), rows)
        found = results[rest]
        self.threads.spread(self._pair_kernel(work, items[rest], found, runs, try_bytes=try_bytes), cycles[rest])
        results[rest] = found
        return paths_of(items, results, runs) if work.detail == Detail.CIGAR else Paths.untraced(results)

    def _are_mostly_unrelated(self, work: PairWork, items: Array) -> bool:
        """Scores a few of many pairs. If there are few, it goes by habit: proteins are unrelated, and DNA is not."""
        if len(items) < 64 * _SAMPLED_PAIRS:
            return work.scoring.match_classes is None
        sample = items[np.linspace(0, len(items) - 1, _SAMPLED_PAIRS, dtype=int)]
        scores_alone = replace(work, detail=Detail.SCORE)
        found = np.zeros(len(sample), PAIR_RESULT)
        run = self._pair_kernel(scores_alone, sample, found, np.empty(1, np.uint32), try_bytes=True)
        self.threads.spread(run, sample["query_length"] * sample["target_length"])
        return bool(np.median(found["score"]) < 128)

    def _sweep(self, work: PairWork, waves: Iterable[Array]) -> Paths:
        """A tile waits only for its two neighbours, so no thread idles at the end of a wave."""
        results: list[Array] = []

        def steps() -> Iterator[Step]:
            for items in waves:
                results.append(np.zeros(len(items), PAIR_RESULT))
                run = self._pair_kernel(work, items, results[-1], np.empty(1, np.uint32), try_bytes=False)
                borders = [items[side].tolist() for side in ("top", "left", "bottom", "right")]
                size = ceil_div(len(items), 2 * self.threads.count - 1)
                for some in (slice(first, first + size) for first in range(0, len(items), size)):
                    top, left, bottom, right = (side[some] for side in borders)
                    yield Step(run, some, top + left, bottom + right)

        self.threads.chain(steps())
        return Paths.untraced(np.concatenate(results))

    def _pair_kernel(self, work: PairWork, items: Array, results: Array, runs: Array, *, try_bytes: bool) -> Run:
        shared = list(map(as_bytes, (work.scoring.packed, work.query_codes, work.targets, work.borders, runs)))

        def run(some: slice, stop_flag: Array) -> None:
            self._kernels.pairs(
                int(work.detail), int(try_bytes), *shared, as_bytes(items[some]), as_bytes(results[some]), stop_flag
            )

        return run

    def _score_groups(self, scoring: IntegerScoring, groups: "ScanGroups") -> Array:
        from gpualign.backends.scan_groups import widen

        # This much of a type's range cannot hold scores.
        lost = _SLOPE * scoring.extend + max(scoring.open, -scoring.lowest)
        serves = {
            # The 8-bit kernel also cannot read a score of `open` or less, so such scores must be rare.
            8: not self._scores_run_high
            and scoring.local
            and lost + 8 * scoring.highest < 255
            and scoring.open <= 8 * scoring.highest,
            16: lost + 8 * scoring.highest <= _INT16_MAX,
            32: lost < 2**29,
        }
        lanes = [partial(self._score_in_lanes, scoring, bits) for bits in serves if serves[bits]]
        scores = widen(groups, [*lanes, partial(self._score_as_pairs, scoring)])
        self._scores_run_high = len(scores) > 64 and bool((scores > 255 - lost).mean() > 0.5)
        return scores

    def _score_in_lanes(self, scoring: IntegerScoring, bits: int, groups: "ScanGroups") -> Array:
        """Leaves out the items that cannot fit, and those whose lanes would be too empty to pay."""
        items, group = groups.items(self._vector_bytes * 8 // bits)
        heights = items["query_length"]
        firsts = items["first_target"]
        counts = items["count"]
        longest = groups.targets.lengths[firsts]
        cycles = 5 * (heights + 16) * (longest + 8)
        letters = np.append(0, np.cumsum(groups.targets.lengths))
        mean_lengths = (letters[firsts + counts] - letters[firsts]) // counts
        chosen = cycles < counts * self._pair_cycles(scoring, heights, mean_lengths)
        if bits == 16 and not scoring.local:
            room = _INT16_MAX - _SLOPE * scoring.extend
            chosen &= scoring.depth(heights, longest + 8) <= room
            if (too_high := np.minimum(heights, longest) * scoring.highest > room).any():
                chosen &= ~too_high | (scoring.perfect_scores(groups.queries)[group] <= room)

        # Items with the same targets run in a row, so that the kernel interleaves those once.
        order = np.flatnonzero(chosen)[np.argsort(firsts[chosen], kind="stable")]
        items = items[order]
        scores = np.full(len(groups), UNSCORED, np.int32)
        shared = _scan_inputs(scoring, groups)

        def run(some: slice, stop_flag: Array) -> None:
            self._kernels.scan(bits, *shared, as_bytes(items[some]), as_bytes(scores), stop_flag)

        self.threads.spread(run, cycles[order])
        return scores

    def _score_gapless(self, scoring: IntegerScoring, groups: "ScanGroups") -> Array:
        items, _ = groups.items(self._vector_bytes)
        items = items[np.argsort(items["first_target"], kind="stable")]
        scores = np.empty(len(groups), np.uint8)
        shared = _scan_inputs(scoring, groups)
        self.threads.spread(
            lambda some, stop_flag: self._kernels.gapless(*shared, as_bytes(items[some]), scores, stop_flag),
            (items["query_length"] + 40) * groups.targets.lengths[items["first_target"]],
        )
        return scores

    def _forward_sums(
        self, scoring: IntegerScoring, weights: "SumWeights", bits: int, groups: "ScanGroups"
    ) -> tuple[Array, Array]:
        items, _ = groups.items(self._vector_bytes * 8 // bits)
        odds, settings = as_bytes(weights.odds), as_bytes(weights.settings())
        sums = np.empty(len(groups))
        exponents = np.empty(len(groups), np.int32)
        packed, *sequences = _scan_inputs(scoring, groups)

        def run(some: slice, stop_flag: Array) -> None:
            own = map(as_bytes, (items[some], sums, exponents))
            self._kernels.forward(bits, packed, odds, settings, *sequences, *own, stop_flag)

        self.threads.spread(run, 8 * (items["query_length"] + 16) * groups.targets.lengths[items["first_target"]])
        return sums, exponents

    def _score_as_pairs(self, scoring: IntegerScoring, groups: "ScanGroups") -> Array:
        queries, targets = groups.as_pairs()
        work = PairWork(queries.data, targets.data, scoring, Detail.SCORE)
        return self._run_wave(work, whole_pairs(queries, targets), may_be_low=False).scores

    def _pair_cycles(self, scoring: IntegerScoring, heights: Array, widths: Array) -> Array:
        """Estimates the pair kernel's cycles, from a cost for each vector, each column and each letter."""
        lanes = self._vector_bytes // (2 if scoring.highest + scoring.open + 2 * scoring.extend < 180 else 4)
        shorter, longer = np.minimum(heights, widths), np.maximum(heights, widths)
        cycles: Array = shorter * (7 * (longer // lanes + 1) + 45) + 12 * longer + 1000
        return cycles
