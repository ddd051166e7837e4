"""The columns of a permutation test of each hit."""

from collections.abc import Iterable, Iterator
from dataclasses import field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from gpualign.jobs.pairing import PairsToTest
from gpualign.model.batch import Array
from gpualign.model.columns import HIT_TEST_COLUMNS, TAIL_BOUND, TAIL_COLUMNS
from gpualign.model.errors import warn
from gpualign.model.frozen import frozen
from gpualign.model.records import Records
from gpualign.model.translation import Translation
from gpualign.preparing.masking import Masking
from gpualign.preparing.pairs import readings_of
from gpualign.searching.rate.rated import Rated
from gpualign.searching.report.rank import Ranking
from gpualign.searching.scan.database import Targets
from gpualign.searching.shuffler import Shuffler, as_scored

if TYPE_CHECKING:
    from gpualign.permutation.shuffling import PermutationPlan
    from gpualign.permutation.statistics import SignificanceColumns


@frozen
class TargetFrames:
    """Reads translated targets again, since a hit holds only its own frame. One chunk is translated at a time."""

    targets: Targets
    translate: Translation | None
    masking: Masking | None

    def __call__(self, places: Array) -> Iterator[tuple[slice, list[Records]]]:
        """Yields slices of `places`, which are ascending places in the database, each with its targets' frames."""
        first = 0
        for chunk in self.targets.source.chunks(self.targets.limits, again=True):
            start, stop = np.searchsorted(places, [first, first + chunk.count]).tolist()
            if start < stop:
                distinct, rows = np.unique(places[start:stop] - first, return_inverse=True)
                yield slice(start, stop), readings_of(chunk.load().take(distinct), rows, self.translate, self.masking)
            if stop == len(places):
                return
            first += chunk.count


@frozen
class PermutationTest:
    shuffler: Shuffler
    plan: "PermutationPlan"
    ranking: Ranking
    target_frames: TargetFrames | None  # Set if the targets are translated.
    _warned: set[str] = field(default_factory=set)

    def __call__(self, rated: Rated, label: str) -> dict[str, list[Any]]:
        """Tests each pair of records once, however many frames and alignments it has."""
        tail_names = (*TAIL_COLUMNS, TAIL_BOUND) if self.plan.tail else ()
        columns = {name: np.full(len(rated), None) for name in (*HIT_TEST_COLUMNS, *tail_names)}
        tested_rows, test_of_row = self._one_row_a_pair(rated)
        if len(tested_rows) < len(rated):
            label += " by pair"
        batches = self._pairs(rated.take(tested_rows), label) if len(rated) else ()
        for numbers, tests in self._numbered_tests(batches):
            own = np.flatnonzero(np.isin(test_of_row, numbers))
            # The hit's own score is the one to beat, which after a prefilter or a mask may not be the pair's best.
            scores = rated.hits.rows["score"][own]
            pairs = np.searchsorted(numbers, test_of_row[own])
            of_rows = tests.for_scores(pairs, scores)
            if self.plan.tail:
                of_rows = self.shuffler.with_tails(of_rows, self.plan, f"{label} from test {numbers[0]}")
            for name, values in columns.items():
                values[own] = of_rows.column(name)
        return {name: values.tolist() for name, values in columns.items()}

    def _numbered_tests(self, batches: Iterable[PairsToTest]) -> Iterator[tuple[Array, "SignificanceColumns"]]:
        """Yields tests with the numbers of their pairs. A pair that the null cannot shuffle gets no test."""
        plan = replace(self.plan, tail=False)  # Each hit gets a tail of its own.
        done = 0
        for batch in batches:
            rows = np.flatnonzero(self._can_be_shuffled(batch))
            numbers = done + rows
            for tests in self.shuffler.tests_of_pairs([batch.take(rows)] if len(rows) else [], plan):
                yield numbers[: len(tests)], tests
                numbers = numbers[len(tests) :]
            done += len(batch)

    def _can_be_shuffled(self, batch: PairsToTest) -> Array:
        """No one knows beforehand which targets will be hits, so one that does not suit must not end the search."""
        model = self.plan.model
        suits = np.ones(len(batch), bool)
        for side in model.sides:
            readings = (batch.queries, batch.targets)[side]
            lengths = np.min([reading.sequences.lengths for reading in readings], axis=0)
            faults = {
                f"has a length that is no multiple of three, as --null {model.kind} needs": model.cuts_a_codon(lengths),
                f"is too short for --keep-ends {model.keep_ends}": model.is_too_short(lengths),
            }
            for fault, is_faulty in faults.items():
                suits &= ~is_faulty
                if is_faulty.any() and fault not in self._warned:
                    self._warned.add(fault)
                    name = readings[0].id(int(is_faulty.argmax()))
                    warn(f"{name} {fault}, so the tests of its hits are NA, as are those of any sequence like it")
        return suits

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
        scoring = tested.queries.scoring
        if not self.target_frames:
            yield PairsToTest(queries, [tested.hits.targets], label, scoring=scoring)
            return
        for some, targets in self.target_frames(target_places):
            own_queries = [frame.take(some) for frame in queries]
            yield PairsToTest(own_queries, targets, f"{label} from {some.start}", scoring=scoring)
