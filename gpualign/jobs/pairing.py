"""Pairing queries with targets, as a stream of batches in the order of the output."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from gpualign.model.errors import InputError
from gpualign.model.records import Records
from gpualign.seqio.source import Limits, Portion, Source, with_last
from gpualign.seqio.text import TextFile


@dataclass(frozen=True, eq=False)
class PairBatch:
    """A batch of pairs. Query k goes with target k or, if `crossed`, each query goes with each target."""

    queries: Records
    targets: Records
    crossed: bool
    share: float  # Its fraction of the whole job.
    label: str = ""  # Says which part of the job it is.

    def __len__(self) -> int:
        return len(self.queries) * (len(self.targets) if self.crossed else 1)

    def paired(self) -> tuple[Records, Records]:
        if not self.crossed:
            return self.queries, self.targets
        rows, columns = np.divmod(np.arange(len(self.queries) * len(self.targets)), len(self.targets))
        return self.queries.take(rows), self.targets.take(columns)


@dataclass(frozen=True)
class Pairing:
    """By default record i goes with record i, and a side with one record goes with every record of the other."""

    all_pairs: bool = False
    listing: TextFile | None = None

    def batches(self, queries: Source, targets: Source, limits: Limits) -> Iterator[PairBatch]:
        if self.listing is not None:
            return _listed(queries, targets, limits, self.listing)
        if self.all_pairs or len(queries.head()) == 1 or len(targets.head()) == 1:
            return _all_against_all(queries, targets, limits)
        return _one_to_one(queries, targets, limits)


def _listed(queries: Source, targets: Source, limits: Limits, listing: TextFile) -> Iterator[PairBatch]:
    from gpualign.seqio.lookup import Lookup

    query_lookup = Lookup(queries)
    target_lookup = query_lookup if queries.file and queries.file == targets.file else Lookup(targets)
    reported = 0.0
    from gpualign.seqio.pair_list import read_pairs

    for query_records, target_records in read_pairs(listing, query_lookup, target_lookup, limits):
        yield PairBatch(query_records, target_records, False, listing.share_read - reported)
        reported = listing.share_read


def _all_against_all(queries: Source, targets: Source, limits: Limits) -> Iterator[PairBatch]:
    target_batches = with_last(targets.batches(limits, again=len(queries.head()) > 1))
    first, is_whole = next(target_batches)
    stream = chain([first], (portion for portion, _ in target_batches))
    step = max(1, limits.records // len(first.records)) if is_whole else 1
    for portion in queries.batches(limits):
        for start in range(0, len(portion.records), step):
            some = portion.part(slice(start, start + step))
            for others in stream:
                yield PairBatch(some.records, others.records, True, some.share * others.share)
            stream = chain([first] if is_whole else targets.batches(limits))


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
