"""The columns of a permutation test of each hit."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpualign.jobs.pairing import PairsToTest
from gpualign.model.batch import Array
from gpualign.model.columns import HIT_TEST_COLUMNS
from gpualign.model.records import Records
from gpualign.model.translation import Translation
from gpualign.preparing.masking import Masking
from gpualign.searching.rate.rated import Rated
from gpualign.searching.report.rank import Ranking
from gpualign.searching.scan.database import Targets
from gpualign.searching.shuffler import Shuffler, as_scored


@dataclass(frozen=True, eq=False)
class TargetFrames:
    """Reads translated targets again, since a hit holds only its own frame. One chunk is translated at a time."""

    targets: Targets
    translate: Translation
    masking: Masking | None

    def __call__(self, places: Array) -> Iterator[tuple[slice, list[Records]]]:
        """Yields slices of `places`, which are ascending places in the database, each with its targets' frames."""
        count = len(self.translate.frames)
        first = 0
        for chunk in self.targets.source.chunks(self.targets.limits, again=True):
            start, stop = np.searchsorted(places, [first, first + chunk.count]).tolist()
            if start < stop:
                distinct, rows = np.unique(places[start:stop] - first, return_inverse=True)
                frames = self.translate(chunk.load().take(distinct))
                if self.masking:
                    frames, _ = self.masking.apply(frames)
                yield slice(start, stop), [frames.take(rows * count + frame) for frame in range(count)]
            if stop == len(places):
                return
            first += chunk.count


@dataclass(frozen=True, eq=False)
class PermutationTest:
    shuffler: Shuffler
    shuffles: int
    ranking: Ranking
    target_frames: TargetFrames | None  # Set if the targets are translated.

    def __call__(self, rated: Rated, label: str) -> dict[str, list[Any]]:
        """Tests each pair of records once, however many frames and alignments it has."""
        columns = {name: np.empty(len(rated), object) for name in HIT_TEST_COLUMNS}
        tested_rows, test_of_row = self._one_row_a_pair(rated)
        if len(tested_rows) < len(rated):
            label += " by pair"
        batches = self._pairs(rated.take(tested_rows), label) if len(rated) else ()
        done = 0
        for tests in self.shuffler.tests_of_pairs(rated.queries, batches, self.shuffles):
            own = np.flatnonzero((done <= test_of_row) & (test_of_row < done + len(tests)))
            # The hit's own score is the one to beat, which after a prefilter or a mask may not be the pair's best.
            of_rows = tests.for_scores(test_of_row[own] - done, rated.hits.rows["score"][own])
            for name, values in columns.items():
                values[own] = of_rows.column(name)
            done += len(tests)
        return {name: values.tolist() for name, values in columns.items()}

    def _one_row_a_pair(self, rated: Rated) -> tuple[Array, Array]:
        """Returns the first row of each pair in the order of the tests, and the test of each row."""
        _, firsts, pairs = np.unique(self.ranking.pair_numbers(rated), return_index=True, return_inverse=True)
        if self.target_frames:
            return firsts, pairs  # These are in the order of the database.
        tested_rows = np.sort(firsts)
        return tested_rows, np.searchsorted(tested_rows, firsts[pairs])

    def _pairs(self, tested: Rated, label: str) -> Iterator[PairsToTest]:
        query_places, target_places = self.ranking.pairs(tested)
        count = self.ranking.translations.query_frames
        queries = [as_scored(tested.queries, query_places * count + frame) for frame in range(count)]
        if not self.target_frames:
            yield PairsToTest(queries, [tested.hits.targets], label)
            return
        for some, targets in self.target_frames(target_places):
            yield PairsToTest([frame.take(some) for frame in queries], targets, f"{label} from {some.start}")
