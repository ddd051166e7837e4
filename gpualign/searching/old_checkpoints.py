"""Resuming from the checkpoints of versions 1 and 2. Only the units whose results cannot serve are done again.

Those releases kept other hits in their first pass. They also stored shuffles by their hit's rank, and later rounds by
their number, so such units serve only where the hits are the same now. Version 1 also counted empty alignments as hits,
and rated DNA by the number of targets.
"""

from dataclasses import replace
from math import inf

import numpy as np

from gpualign.backends.reduction import ANY_SCORE, HitFilter
from gpualign.model.batch import Batch
from gpualign.model.frozen import frozen
from gpualign.searching.rate.drop_empty import DropEmpty
from gpualign.searching.rate.rated import Need, Rated
from gpualign.searching.rate.rating import USUAL_EVALUE, Correction
from gpualign.searching.report.permutation_test import TargetFrames
from gpualign.searching.scan.database import Scan, Scanned

STORED_PASSES = ("again", "anew")
_FIRST_TRY = 1000
_MOST_INCLUDED = 500
_LEAST_SUMMED, _LEAST_SUMMED_EVALUE = 500, 300.0


def kept_by_release(reported: Need, included: Need | None, frame_count: int, *, sums: bool, adjusts: bool) -> Need:
    """Returns the hits that those releases rated. `reported` counts each of a target's frames as a target."""
    top = reported.top // frame_count
    evalue = max(reported.evalue, included.evalue if included else 0)
    if sums:
        top = max(2 * top, _LEAST_SUMMED) if top else 0
        evalue = max(30 * evalue, _LEAST_SUMMED_EVALUE)
    if included and top:
        top = max(top, _MOST_INCLUDED)
    if adjusts:
        top *= 3
        evalue *= 10
    return Need(top * frame_count, evalue, reported.sort)


def filter_of_release(kept: Need, bin_width: int | None) -> HitFilter:
    if bin_width and not kept.top and kept.evalue < inf:
        return HitFilter(_FIRST_TRY, True, bin_width)
    return HitFilter(kept.top, kept.sort == "evalue", bin_width)


@frozen
class MendOldCheckpoint:
    """A Mending."""

    version: int
    reported: Need
    kept: Need  # What the release rated.
    correction: Correction | None
    is_iterated: bool
    scan: Scan
    drop_empty: DropEmpty

    def with_lost_hits(self, rated: Rated) -> Rated:
        """In version 1, an empty target may have taken the place of a real one."""
        top, rows = self.kept.top, rated.hits.rows
        if self.version > 1 or rated.queries.scoring.free_target_ends or not top:
            return rated
        is_empty = (rated.hits.targets.sequences.lengths == 0) & (rows["score"] != ANY_SCORE)
        if (np.bincount(rows["query"])[rows["query"][is_empty]] != top).all():
            return rated
        return rated.with_hits(self.scan.again(rated.queries, "anew", HitFilter(top, False, None)))

    def relabelled(self, rated: Rated, scanned: Scanned, reach: float) -> Rated:
        """Returns the hits with a label of their own, if the release's later units were made of other hits."""
        if rated.queries.label.note:
            return rated
        if self._differs_from_version_2(rated, reach):
            note = "revised"
        elif self.version == 1 and self._differs_from_version_1(rated, scanned):
            note = "anew"
        else:
            return rated
        return _with_note(rated, note)

    def relabelled_for_report(self, corrected: Rated) -> Rated:
        """Does the same once the hits are corrected, which changes the best scores that are within the limit."""
        if corrected.queries.label.note or self.is_iterated:  # Those releases could not shuffle an iterated search.
            return corrected
        if len(_as_released(corrected, self.reported)) == len(corrected.rows_for(self.reported)):
            return corrected
        return _with_note(corrected, "revised")

    def _differs_from_version_2(self, rated: Rated, reach: float) -> bool:
        is_ranked_by_evalue = self.is_iterated or not self.reported.is_by_score_alone
        if rated.model and rated.queries.scoring.alphabet == "protein" and is_ranked_by_evalue:
            return True  # Those releases gave proteins other E-values.
        if self.correction and reach != self.kept.evalue:
            return True
        if self.correction and reach > self.correction.most_gain * USUAL_EVALUE:  # Gains are bounded there now.
            return True
        takes_all = self.correction or (self.is_iterated and self.kept.sort == "score")
        need = self.kept._replace(top=0) if takes_all else self.kept
        return len(_as_released(rated, self.kept)) != len(rated.rows_for(need))

    def _differs_from_version_1(self, rated: Rated, scanned: Scanned) -> bool:
        by_evalue = self.correction or not self.kept.is_by_score_alone
        if rated.model and rated.queries.scoring.alphabet == "dna" and by_evalue:
            return True
        lists = (_as_released(hits, self.kept) for hits in (rated, rated.with_hits(scanned.hits)))
        return not all(self.drop_empty.are_filled(chosen).all() for chosen in lists)


@frozen
class RestoreMaskedLetters:
    """A stage of the report. Those releases stored only a hit's masked letters, so its target is read again."""

    target_frames: TargetFrames  # It masks nothing.
    frame_count: int

    def __call__(self, rated: Rated) -> Rated:
        if not len(rated):
            return rated
        places, frames = np.divmod(rated.hits.rows["target"], self.frame_count)
        distinct, target_of_hit = np.unique(places, return_inverse=True)
        parts = [[frame.sequences.trimmed() for frame in readings] for _, readings in self.target_frames(distinct)]
        by_frame = Batch.join([part[frame] for frame in range(self.frame_count) for part in parts])
        targets = replace(rated.hits.targets, unmasked=by_frame.take(frames * len(distinct) + target_of_hit))
        return replace(rated, hits=replace(rated.hits, targets=targets))


def _as_released(rated: Rated, need: Need) -> Rated:
    """Those releases applied the limit on E-values after they had taken the best scores."""
    best = rated.take(rated.rows_for(need._replace(evalue=inf)))
    return best.take(best.within(need.evalue))


def _with_note(rated: Rated, note: str) -> Rated:
    return replace(rated, queries=replace(rated.queries, label=rated.queries.label._replace(note=note)))
