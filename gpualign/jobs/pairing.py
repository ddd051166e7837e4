"""Pairing queries with targets, as a stream of batches in the order of the output."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import TYPE_CHECKING

import numpy as np

from gpualign.model.batch import Array, Selection
from gpualign.model.errors import InputError
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.records import Records
from gpualign.seqio.source import Limits, Portion, Source, with_last
from gpualign.seqio.text.file import TextFile

if TYPE_CHECKING:
    from gpualign.seqio.indexed.id_pairs import IdPairs

# A scan scores a whole rectangle, and so wastes the corner that lies below the diagonal. A band of queries is kept
# to this fraction of its targets, unless that is too few queries to be worth a unit of work.
_BAND_SHARE, _LEAST_BAND = 1 / 8, 16


@frozen
class PairBatch:
    """A batch of pairs. Query k goes with target k or, if `crossed`, each query goes with each target."""

    queries: Records
    targets: Records
    crossed: bool
    share: float  # Its fraction of the whole job.
    label: str = ""  # Says which part of the job it is.
    later_only: bool = False  # Whether a crossed query goes only with the targets that follow it in their one input.

    @property
    def kept(self) -> Array | slice:
        """Selects the pairs of a crossed batch from all its combinations, taken query by query."""
        if not self.later_only:
            return slice(None)
        assert self.queries.places is not None and self.targets.places is not None
        is_later: Array = self.queries.places[:, None] < self.targets.places
        return is_later.ravel()

    def __len__(self) -> int:
        if not isinstance(kept := self.kept, slice):
            return int(np.count_nonzero(kept))
        return len(self.queries) * (len(self.targets) if self.crossed else 1)

    @property
    def cells(self) -> float:
        """Those of all its tables, the unwanted ones of a crossed batch included."""
        heights, widths = self.queries.sequences.lengths + 1.0, self.targets.sequences.lengths + 1.0
        return float(heights.sum() * widths.sum() if self.crossed else (heights * widths).sum())

    def paired(self, pairs: Selection = slice(None)) -> tuple[Records, Records]:
        """Returns the query and the target of each pair, or of those selected."""
        if not self.crossed:
            return self.queries.take(pairs), self.targets.take(pairs)
        if self.later_only or isinstance(pairs, slice):
            pairs = np.arange(len(self.queries) * len(self.targets))[self.kept][pairs]
        rows, columns = np.divmod(pairs, len(self.targets))
        return self.queries.take(rows), self.targets.take(columns)


@frozen
class PairsToTest:
    """Pairs for permutation tests. A translated side has records for each frame. Row k of each belongs to pair k."""

    queries: Sequence[Records]
    targets: Sequence[Records]
    label: str
    share: float = 0.0
    scoring: IntegerScoring | None = None  # In place of the job's. Queries that are profiles name its rows.

    def __len__(self) -> int:
        return len(self.queries[0])

    def take(self, selection: Selection) -> "PairsToTest":
        queries, targets = ([reading.take(selection) for reading in side] for side in (self.queries, self.targets))
        return replace(self, queries=queries, targets=targets)


@frozen
class Pairing:
    """By default record i goes with record i, and a side with one record goes with every record of the other."""

    all_pairs: bool = False
    listing: "TextFile | IdPairs | None" = None
    within: bool = False  # Each unordered pair of one input's records, with the earlier record as the query.
    most_crossed: int | None = None  # The most pairs in a crossed batch, if that is not the limit on records.
    warning_of_hits: str | None = None  # Follows the listing's name in a warning, if it looks like a search's output.

    @property
    def needs_targets(self) -> bool:
        return not self.within and self.listing is None

    def require_pairs(self, queries: Source) -> None:
        if self.within and len(queries.head()) < 2:
            remedy = "give a target too, or more records"
            raise InputError(f"{queries.name} holds one sequence, so it has no pairs: {remedy}")

    def batches(self, queries: Source, targets: Source, limits: Limits) -> Iterator[PairBatch]:
        if self.listing is not None:
            return _listed(queries, targets, limits, self.listing, self.warning_of_hits)
        if self.within:
            return _within(queries, limits, self.most_crossed or limits.records)
        if self.all_pairs or len(queries.head()) == 1 or len(targets.head()) == 1:
            return _all_against_all(queries, targets, limits, self.most_crossed or limits.records)
        return _one_to_one(queries, targets, limits)


def _listed(
    queries: Source, targets: Source, limits: Limits, listing: "TextFile | IdPairs", warning_of_hits: str | None
) -> Iterator[PairBatch]:
    from gpualign.seqio.indexed.lookup import Lookup

    is_one_input = queries is targets or (queries.file and queries.file == targets.file)
    query_lookup = Lookup(queries)
    target_lookup = query_lookup if is_one_input else Lookup(targets)
    reported = 0.0
    from gpualign.seqio.indexed.pair_list import read_pairs

    has_profiles = queries.file is None and queries.head().profiles is not None  # A file of sequences stays unread.
    profiles = all_records(queries, limits) if has_profiles else None
    for query_records, target_records, share_read in read_pairs(
        listing, query_lookup, target_lookup, limits, warning_of_hits
    ):
        chosen = query_records if profiles is None else _as_profiles(query_records, profiles)
        yield PairBatch(chosen, target_records, False, share_read - reported)
        reported = share_read


def all_records(source: Source, limits: Limits) -> Records:
    return Records.join([records for records, _ in source.batches(limits, again=True)])


def _as_profiles(found: Records, profiles: Records) -> Records:
    """Returns the profiles of records that were looked up by id, which gives only their letters."""
    assert found.places is not None
    whole = profiles.take(found.places)
    if (is_region := whole.sequences.lengths != found.sequences.lengths).any():
        region = found.id(int(is_region.argmax()))
        raise InputError(f"--pairs names the region {region}, and --profile takes whole profiles: give the id alone")
    return whole


def _all_against_all(queries: Source, targets: Source, limits: Limits, most_pairs: int) -> Iterator[PairBatch]:
    target_batches = with_last(targets.batches(limits, again=len(queries.head()) > 1))
    first, is_whole = next(target_batches)
    stream = chain([first], (portion for portion, _ in target_batches))
    step = max(1, most_pairs // len(first.records)) if is_whole else 1
    for portion in queries.batches(limits):
        for start in range(0, len(portion.records), step):
            some = portion.part(slice(start, start + step))
            for others in stream:
                yield PairBatch(some.records, others.records, True, some.share * others.share)
            stream = chain([first] if is_whole else targets.batches(limits))


def _within(source: Source, limits: Limits, most_pairs: int) -> Iterator[PairBatch]:
    # A pipe can be read again only after a whole first pass, which also gives the number of pairs.
    count = 0
    for last, _ in source.batches(limits, again=True):
        count += len(last)

    def batch(queries: Records, targets: Records) -> PairBatch:
        pairs = PairBatch(queries, targets, True, 0, later_only=True)
        return replace(pairs, share=len(pairs) / (count * (count - 1) // 2))

    # The records before the last batch meet more targets than can be held, so each takes a pass of its own.
    earlier = islice(source.batches(limits), 0 if len(last) == count else None)
    for number, (records, _) in enumerate(portion for portion, is_last in with_last(earlier) if not is_last):
        for row in range(len(records)):
            query = records.take(slice(row, row + 1))
            if row + 1 < len(records):
                yield batch(query, records.take(slice(row + 1, None)))
            for targets, _ in islice(source.batches(limits), number + 1, None):
                yield batch(query, targets)
    start = 0
    while width := len(last) - start - 1:
        height = min(width, max(_LEAST_BAND, int(width * _BAND_SHARE)), max(1, most_pairs // width))
        yield batch(last.take(slice(start, start + height)), last.take(slice(start + 1, None)))
        start += height


def _one_to_one(queries: Source, targets: Source, limits: Limits) -> Iterator[PairBatch]:
    sources = (queries, targets)
    streams = [with_last(source.batches(limits)) for source in sources]
    held: list[tuple[Portion, bool]] = [next(stream) for stream in streams]
    done = 0
    while True:
        counts = [len(portion.records) for portion, _ in held]
        ended = [is_last and count == min(counts) for (_, is_last), count in zip(held, counts, strict=True)]
        if any(ended) and not all(ended):
            totals = [
                done + count + sum(len(portion.records) for portion, _ in stream)
                for count, stream in zip(counts, streams, strict=True)
            ]
            raise InputError(
                f"{queries.name} has {totals[0]:,} records and {targets.name} has {totals[1]:,}, so they do not "
                "pair up: give --all for each with each, --pairs FILE for a list of ids, or one record on one side"
            )
        step = min(counts)
        first, second = (portion.part(slice(step)) for portion, _ in held)
        yield PairBatch(first.records, second.records, False, first.share or second.share)
        if all(ended):
            return
        done += step
        held = [
            (portion.part(slice(step, None)), is_last) if count > step else next(stream)
            for (portion, is_last), count, stream in zip(held, counts, streams, strict=True)
        ]
