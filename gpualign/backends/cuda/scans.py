"""Scans on a GPU: bins the queries by length, launches each bin's kernel, and widens what overflows."""

from functools import partial

import numpy as np

from gpualign.backends.cuda.device import Device, DeviceArray
from gpualign.backends.cuda.forms import plan_scans
from gpualign.backends.cuda.launches import ScanInputs, Targets, launch_scan
from gpualign.backends.cuda.reduction import reduce_on_device
from gpualign.backends.cuda.selftest import self_test
from gpualign.backends.cuda.variants import EXACT_UP_TO, Arithmetic, ScanShape, Variant
from gpualign.backends.reduction import HitFilter, ScanHits
from gpualign.backends.scan_groups import ScanGroups, SortedTargets, widen
from gpualign.backends.work import UNSCORED
from gpualign.model.batch import Array, Batch, Selection, slices_within
from gpualign.model.frames import Frames
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import IntegerScoring


@frozen
class Scanner:
    """The device must be active for each call."""

    device: Device
    arithmetic: Arithmetic  # The device's quickest.
    warps: int  # The number that keeps it busy.
    launch_cells: int  # The most in one launch.
    scoring: IntegerScoring

    def scores(self, groups: ScanGroups) -> Array:
        letters = self.device.resident(groups.targets.data)
        arithmetics: dict[Arithmetic, None] = dict.fromkeys((self.arithmetic, "Int32"))
        return widen(groups, [partial(self._scores_in, arithmetic, letters) for arithmetic in arithmetics])

    def scores_of_shuffles(self, queries: Batch, shuffles: Targets, lengths: Array) -> Array:
        """The queries take the shuffles in turn. Their spans stay on the device, unless some scores must be widened."""
        nothing = np.zeros(0, np.uint8)
        groups = ScanGroups.in_turn(queries, Batch(nothing, lengths, lengths))
        scores = self.device.download(self._launch(self.arithmetic, shuffles, groups))
        if scores.min() > UNSCORED:
            return scores
        wide = partial(self._scores_in, "Int32", shuffles.letters)
        return widen(ScanGroups.in_turn(queries, Batch.packed(nothing, lengths)), [lambda _: scores, wide])

    def hits(self, queries: Batch, frames: Frames, targets: Batch, hit_filter: HitFilter) -> ScanHits:
        """Does `Backend.scan_for_hits`, for a filter that has thresholds or can get them from a histogram."""
        self_test(self.device, Variant("reduce"))
        by_length = SortedTargets.of(targets)
        groups = by_length.against(queries)
        spans = by_length.batch
        on_device = Targets(*map(self.device.resident, (spans.data, spans.starts, spans.lengths)))
        scores = self._launch(self.arithmetic, on_device, groups)

        def rescore(places: Array) -> Array:
            return self._scores_in("Int32", on_device.letters, groups.only(places))

        hits = reduce_on_device(self.device, scores, len(queries) // len(frames), frames, spans, hit_filter, rescore)
        return hits._replace(targets=by_length.order[hits.targets])

    def _scores_in(self, arithmetic: Arithmetic, letters: DeviceArray, groups: ScanGroups) -> Array:
        spans = map(self.device.resident, (groups.targets.starts, groups.targets.lengths))
        return self.device.download(self._launch(arithmetic, Targets(letters, *spans), groups))

    def _launch(self, arithmetic: Arithmetic, on_device: Targets, groups: ScanGroups) -> DeviceArray:
        """The kernel watches for scores that grow too high; those that could sink too low are left out."""
        device = self.device
        scoring = self.scoring
        scores = device.full(len(groups), UNSCORED, np.int32)
        limit = EXACT_UP_TO.get(arithmetic)
        if limit is not None and max(16 * scoring.highest, scoring.open + scoring.extend - scoring.lowest) > limit:
            return scores
        shapes, group_shapes = plan_scans(arithmetic, scoring, groups, self.warps)
        items, group = groups.items(np.array([shape.targets_a_block for shape in shapes])[group_shapes])
        item_shapes = group_shapes[group]
        longest = groups.targets.lengths[items["first_target"]]
        fits = np.True_ if limit is None else scoring.depth(items["query_length"], longest) <= limit
        queries = device.resident(scoring.query_codes(groups.queries.data))
        inputs = ScanInputs(device.upload(scoring.packed), queries, *on_device)
        for number, shape in enumerate(shapes):
            if len(rows := np.flatnonzero((item_shapes == number) & fits)):
                self_test(device, shape.variant)
                for some in _in_launches(items, rows, longest, shape, self.launch_cells):
                    launch_scan(device, shape, scoring, inputs, items[some], longest[some], scores)
        return scores


def _in_launches(items: Array, rows: Array, longest: Array, shape: ScanShape, most_cells: int) -> list[Selection]:
    """Cuts these rows of scan items into launches. Items with the same targets stay together, to share registers."""
    cells = (items["query_length"] * longest)[rows] * shape.targets_a_block
    if cells.sum(dtype=float) <= most_cells:
        return [slice(None) if len(rows) == len(items) else rows]
    order = np.argsort(items["first_target"][rows], kind="stable")
    return [rows[order[some]] for some in slices_within(cells[order], most_cells)]
