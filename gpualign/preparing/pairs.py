"""Pairs, as a permutation test scores them."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from gpualign.jobs.pairing import PairBatch, PairsToTest
from gpualign.model.batch import Array
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.records import Records
from gpualign.model.translation import Translation, Translations
from gpualign.options.table import SideOptions
from gpualign.preparing.masking import Masking
from gpualign.preparing.profiles import ProfileBuilder, as_queries
from gpualign.preparing.setup import translations_of
from gpualign.preparing.translating import translated

_PROFILES_AT_ONCE = 128  # Their scores make one table, which goes to the worker of each unit.


def readings_of(records: Records, rows: Array, translate: Translation | None, masking: Masking | None) -> list[Records]:
    """Returns these rows of the records, masked, in each frame. A side that is not translated has one frame."""
    count = len(translate.frames) if translate else 1
    if translate:
        records = translated(records, translate)
    if masking:
        records, _ = masking.apply(records)
    return [records.take(rows * count + frame) for frame in range(count)]


@frozen
class PreparePairs:
    translations: Translations
    masking: Masking | None
    scoring: IntegerScoring

    @classmethod
    def of(cls, options: SideOptions, scoring: IntegerScoring) -> "PreparePairs":
        masking = options.mask and Masking(options.mask, False, scoring.alphabet)
        return cls(translations_of(options), masking, scoring)

    def __call__(self, batches: Iterable[PairBatch]) -> Iterator[PairsToTest]:
        for pairs in batches:
            queries, targets = pairs.paired()
            query_readings = self._readings(queries, self.translations.query)
            target_readings = self._readings(targets, self.translations.target)
            if queries.profiles is None:
                yield PairsToTest(query_readings, target_readings, pairs.label, pairs.share)
                continue
            (masked_queries,) = query_readings
            for some in _slices_of_few_profiles(queries):
                scoring, scored = self._as_profiles(masked_queries.take(some))
                own_targets = [reading.take(some) for reading in target_readings]
                share = pairs.share * len(scored) / len(queries)
                yield PairsToTest([scored], own_targets, f"{pairs.label} from {some.start}", share, scoring)

    def _readings(self, records: Records, translate: Translation | None) -> list[Records]:
        """Prepares each sequence once, however many pairs it is in."""
        if not translate and not self.masking:
            return [records]
        _, rows = records.sequences.distinct()
        readings = readings_of(records.take(_first_of_each(rows)), rows, translate, self.masking)
        return [replace(records, sequences=own.sequences, qualities=None, lower_case=None) for own in readings]

    def _as_profiles(self, queries: Records) -> tuple[IntegerScoring, Records]:
        """Returns a scoring with a row for each position of these profiles, and queries that name those rows."""
        assert queries.places is not None
        _, firsts, rows = np.unique(queries.places, return_index=True, return_inverse=True)
        distinct = queries.take(firsts)
        scores = ProfileBuilder(self.scoring).from_profiles(distinct)
        scoring, codes = as_queries(self.scoring, scores, distinct.sequences)
        return scoring, replace(queries, sequences=codes.take(rows), profiles=None)


def _first_of_each(rows: Array) -> Array:
    return np.unique(rows, return_index=True)[1]


def _slices_of_few_profiles(queries: Records) -> Iterator[slice]:
    assert queries.places is not None
    run_starts = np.flatnonzero(np.diff(queries.places, prepend=-1))
    cuts = [*run_starts[::_PROFILES_AT_ONCE].tolist(), len(queries)]
    return (slice(start, stop) for start, stop in pairwise(cuts))
