"""The distance command as functions."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from typing import Unpack

import numpy as np

from gpualign.backends.cpu import CpuBackend
from gpualign.backends.jobs import PairWork, whole_pairs
from gpualign.model.alphabet import LETTERS, on_strand, strands_tried, u_as_t
from gpualign.model.batch import Array, Batch, slices_within
from gpualign.model.choices import Alphabet, Metric, check_choice
from gpualign.model.errors import InputError
from gpualign.model.matrix import Matrix, identical_letters
from gpualign.model.paths import Detail
from gpualign.model.records import Records
from gpualign.model.scheme import Scheme
from gpualign.model.scoring import Scoring
from gpualign.model.table import KnownColumns
from gpualign.pairwise.align import aligned_batches, require_one_pair
from gpualign.pairwise.job import Job, PairList, start_job
from gpualign.pairwise.options import Options, scoring_of
from gpualign.pairwise.pairing import Meeting
from gpualign.seqio.inputs import Sequences

DISTANCE_COLUMNS = ("query", "target", "distance")
_COMPARED_LETTERS = 1 << 22


def distance(
    query: Sequences, target: Sequences, *, metric: Metric = "levenshtein", **options: Unpack[Options]
) -> float:
    """Between one query and one target: an int when it is whole. Only the weighted metric takes a scoring."""
    job = start_job(query, target, options_for(metric, options))
    require_one_pair(job, "distance_many")
    found: float = next(distance_batches(job, job.meetings(), metric)).column("distance")[0]
    return found


def distance_many(
    queries: Sequences,
    targets: Sequences,
    *,
    metric: Metric = "levenshtein",
    all_pairs: bool = False,
    pairs: PairList | None = None,
    **options: Unpack[Options],
) -> Array:
    """One for each pair, paired as in align_many. With `all_pairs`, an array of [query, target]."""
    job = start_job(queries, targets, options_for(metric, options))
    shape = (-1, sum(map(len, job.all_targets()))) if all_pairs else (-1,)
    batches = distance_batches(job, job.meetings(all_pairs=all_pairs, pairs=pairs), metric)
    return np.concatenate([batch.column("distance") for batch in batches]).reshape(shape)


def options_for(metric: Metric, options: Options) -> Options:
    check_choice("--metric", metric, Metric)
    scoring = scoring_of(options)
    if scoring.mode not in (None, "global"):
        raise InputError(f"a distance is between whole sequences: drop --mode {scoring.mode}")
    if metric != "weighted" and scoring != Scoring(mode=scoring.mode, alphabet=scoring.alphabet):
        raise InputError(f"--metric {metric} counts edits, and takes no scoring: drop it, or use --metric weighted")
    return {**options, "mode": "global"}


def distance_batches(job: Job, meetings: Iterable[Meeting], metric: Metric) -> Iterator[KnownColumns]:
    if metric != "weighted":
        job = replace(job, scheme=_edit_scheme(job.scheme.alphabet, substitution=2 if metric == "indel" else 1))
    for meeting in meetings:
        for queries, targets, distances in _measure(job, meeting, metric):
            yield KnownColumns({"query": queries.ids, "target": targets.ids, "distance": distances}, len(queries))


def _measure(job: Job, meeting: Meeting, metric: Metric) -> Iterator[tuple[Records, Records, list[float]]]:
    queries, targets = meeting.paired()
    cells = float((queries.sequences.lengths + 1.0) @ (targets.sequences.lengths + 1.0))
    backend = job.engine.expect(cells / 4) if metric == "levenshtein" else job.engine.backend
    if metric == "hamming" or (metric == "levenshtein" and isinstance(backend, CpuBackend)):
        found = []
        for strand in (on_strand(queries.sequences, minus) for minus in strands_tried(job.strand)):
            sides = [u_as_t(side) if job.scheme.alphabet == "dna" else side for side in (strand, targets.sequences)]
            if isinstance(backend, CpuBackend) and metric == "levenshtein":
                work = PairWork(sides[0].data, sides[1].data, job.scheme, Detail.SCORE)
                found.append(backend.edit_distances(work, whole_pairs(*sides)))
            else:
                _check_equal_lengths(queries, targets)
                found.append(_hamming(*sides))
        yield queries, targets, np.minimum.reduce(found).tolist()
        job.progress(meeting.share)
        return
    # In halves, since a gap's letter costs half the highest substitution score.
    highest, halves = int(job.scheme.substitutions.max()), replace(job.scheme, scale=2 * job.scheme.scale)
    for batch in aligned_batches(job, [meeting], Detail.SCORE):
        letters = batch.queries.sequences.lengths + batch.targets.sequences.lengths
        yield batch.queries, batch.targets, halves.numbers(highest * letters - 2 * batch.paths.scores.astype(np.int64))


@cache
def _edit_scheme(alphabet: Alphabet, substitution: int) -> Scheme:
    """A letter always equals itself, N too, so that a sequence is at no distance from itself."""
    same = identical_letters(alphabet, by_match=False)
    scoring = Scoring(mode="global", gap_open=1, gap_extend=1, alphabet=alphabet)
    return Scheme.build(scoring, Matrix("edits", LETTERS, LETTERS, np.where(same, 0, -substitution)))


def _check_equal_lengths(queries: Records, targets: Records) -> None:
    for row in np.flatnonzero(queries.sequences.lengths != targets.sequences.lengths)[:1].tolist():
        raise InputError(
            f"{queries.id(row)} has {len(queries.sequences[row]):,} letters and {targets.id(row)} has "
            f"{len(targets.sequences[row]):,}: a Hamming distance needs equal lengths; use --metric levenshtein"
        )


def _hamming(queries: Batch, targets: Batch) -> Array:
    pieces = ((queries.take(rows), targets.take(rows)) for rows in slices_within(queries.lengths, _COMPARED_LETTERS))
    return np.concatenate([first.sums(first.flat() != second.flat()) for first, second in pieces])
