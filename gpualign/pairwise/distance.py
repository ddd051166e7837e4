"""The distance command as functions."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache, partial, reduce
from math import inf
from numbers import Real
from typing import Any

import numpy as np

from gpualign.jobs.pair_job import PairJob, pairing_of, start_job
from gpualign.jobs.pairing import PairBatch, Pairing
from gpualign.jobs.scoring_flags import flags_except
from gpualign.jobs.scoring_setup import scoring_of
from gpualign.model.alphabet import LETTERS, u_as_t
from gpualign.model.batch import Array, Batch, slices_within
from gpualign.model.choices import Alphabet, Metric, check_choice
from gpualign.model.columns import KnownColumns
from gpualign.model.errors import InputError
from gpualign.model.frames import in_frame
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.iupac import with_codes_matching
from gpualign.model.matrix import Matrix, identical_letters
from gpualign.model.records import MAX_SEQUENCE_LENGTH, Records
from gpualign.model.scoring import Scoring
from gpualign.options.signatures import OPTIONAL_TARGETS, with_keywords
from gpualign.options.table import DistanceOptions, ManyDistanceOptions
from gpualign.pairwise.alignment_plan import scored_batches
from gpualign.planning.gains import Pairs, distance_gain
from gpualign.seqio.inputs import Sequences
from gpualign.writers.matrix import matrix_format
from gpualign.writers.output import Output
from gpualign.writers.tabular import TABLES

_COLUMNS = ("query", "target", "distance")
DISTANCE_OUTPUT = Output({**TABLES, "matrix": matrix_format("distance")}, "tsv", _COLUMNS, _COLUMNS)
_COMPARED_LETTERS = 1 << 22
_PAIRS_IN_A_TABLE = 1 << 21
_ROWS_AT_ONCE = 1 << 17

Measured = Iterator[tuple[PairBatch, Array]]  # Each batch, with a distance for each of its pairs.


@with_keywords()
def distance(query: Sequences, target: Sequences, options: DistanceOptions) -> float:
    """Measures the edit distance between one query and one target.

    Returns:
        The distance, as an int when it is whole.

    Example:
        >>> gpualign.distance("KITTEN", "SITTING")
        3
    """
    job = start_distances(query, target, options, Pairing())
    job.require_one_pair("distance_many")
    ((_, distances),) = _measured(job, job.pair_batches(), options)
    return _numbers(_capped(distances, options))[0]


@with_keywords(targets=OPTIONAL_TARGETS)
def distance_many(queries: Sequences, targets: Sequences | None = None, *, options: ManyDistanceOptions) -> Array:
    """Measures the edit distance of each pair, paired as in `align_many`.

    Returns:
        An array with a distance for each pair. With `all_pairs`, it has a row for each query. With no targets,
        it is in the order of SciPy's condensed distance matrices.

    Example:
        >>> gpualign.distance_many(["GATTACA", "GATACA"], ["GATTACA", "CATTACA"], all_pairs=True).tolist()
        [[0, 1], [1, 2]]
    """
    job = start_distances(queries, targets, options, pairing_of(options, targets))
    shape: tuple[int, ...] = (-1,)
    if options.all_pairs:
        shape += (sum(len(records) for records, _ in job.targets.batches(job.limits, again=True)),)
    parts = [_capped(distances, options) for _, distances in _measured(job, job.pair_batches(), options)]
    is_whole = all(part.dtype.kind != "f" or not (part % 1).any() for part in parts)
    return np.concatenate(parts, dtype=np.int64 if is_whole else float, casting="unsafe").reshape(shape)


def start_distances(
    queries: Sequences, targets: Sequences | None, options: DistanceOptions, pairing: Pairing
) -> PairJob:
    check_choice("--metric", metric := options.metric, Metric)
    requested = scoring_of(options)
    if (limit := options.max_distance) is not None and (
        isinstance(limit, bool) or not isinstance(limit, Real) or not float(limit) >= 0
    ):
        raise InputError(f"--max-distance is {limit!r}: give a number of zero or more")
    if requested.mode not in (None, "global"):
        raise InputError(f"a distance is between whole sequences: drop --mode {requested.mode}")
    if requested.free_ends:
        raise InputError("a distance is between whole sequences: drop --free-ends")
    if metric != "weighted" and (scored_by := flags_except(options, "mode", "alphabet", "iupac")):
        raise InputError(
            f"--metric {metric} counts edits, and takes no scoring: drop {scored_by}, or use --metric weighted"
        )
    job = start_job(queries, targets, options.updated(mode="global"), pairing=pairing)
    if metric != "weighted":
        job = replace(
            job, scoring=_edit_scoring(job.scoring.alphabet, 2 if metric == "indel" else 1, job.scoring.iupac)
        )
    return (
        replace(job, pairing=replace(job.pairing, most_crossed=_PAIRS_IN_A_TABLE))
        if _by_bit_vectors(job, metric)
        else job
    )


def with_square(job: PairJob, output: Output, options: DistanceOptions) -> Output:
    """The diagonal is measured too, since a weighted distance from a sequence to itself need not be zero."""

    def diagonal(records: Records) -> Iterator[KnownColumns]:
        return _as_columns(_measured(job, [PairBatch(records, records, False, 0)], options), options, keeps_all=True)

    return job.squared(output, lambda records: lambda _: diagonal(records))


def distance_batches(job: PairJob, options: DistanceOptions, *, keeps_all: bool) -> Iterator[KnownColumns]:
    """Yields the pairs within --max-distance. With `keeps_all`, it yields the others too, with no distance."""
    return _as_columns(_measured(job, job.pair_batches(), options), options, keeps_all=keeps_all)


def _as_columns(measured: Measured, options: DistanceOptions, *, keeps_all: bool) -> Iterator[KnownColumns]:
    for pairs, distances in measured:
        is_within = distances <= (inf if options.max_distance is None else options.max_distance)
        rows = np.arange(len(distances)) if keeps_all else np.flatnonzero(is_within)
        for some in np.split(rows, range(_ROWS_AT_ONCE, len(rows), _ROWS_AT_ONCE)):
            queries, targets = pairs.paired(some)
            shown: list[Any] = _numbers(distances[some])
            for row in np.flatnonzero(~is_within[some]).tolist():
                shown[row] = None
            sides = {"query": queries.ids, "target": targets.ids}
            sides |= {"query_index": queries.indices, "target_index": targets.indices}
            yield KnownColumns({**sides, "distance": shown}, len(some))


def _capped(distances: Array, options: DistanceOptions) -> Array:
    limit = options.max_distance
    if limit is None or limit >= distances.max(initial=0).item():
        return distances
    if distances.dtype.kind != "f" and limit % 1 == 0:
        return distances.clip(max=int(limit) + 1)
    return np.where(distances > limit, limit + 1, distances)


def _numbers(distances: Array) -> list[float]:
    values: list[float] = distances.tolist()
    return [int(value) if value % 1 == 0 else value for value in values] if distances.dtype.kind == "f" else values


def _by_bit_vectors(job: PairJob, metric: Metric) -> bool:
    return metric == "levenshtein" and not job.scoring.iupac  # They match only equal codes.


def _measured(job: PairJob, pair_batches: Iterable[PairBatch], options: DistanceOptions) -> Measured:
    highest = int(min(inf if options.max_distance is None else options.max_distance, MAX_SEQUENCE_LENGTH))
    for pairs in pair_batches:
        if options.metric == "hamming":
            queries, targets = pairs.paired()
            _check_equal_lengths(queries, targets)
            yield pairs, _least_of_frames(job, queries, targets, partial(_hamming, scoring=job.scoring))
        elif _by_bit_vectors(job, options.metric) and not _is_for_gpu(job, pairs, highest):
            backend = job.engine.backend
            method = backend.edit_distance_table if pairs.crossed else backend.edit_distances
            measure = partial(method, scoring=job.scoring, highest=highest)
            yield pairs, _least_of_frames(job, pairs.queries, pairs.targets, measure).ravel()[pairs.kept]
        else:
            yield from _from_scores(job, pairs)
            continue
        job.progress(pairs.share)


def _is_for_gpu(job: PairJob, pairs: PairBatch, highest: int) -> bool:
    """Under `auto`, a job that has moved to a GPU still leaves the host those distances that it finds sooner."""
    engine = job.engine
    gain = distance_gain(
        Pairs(pairs.queries.sequences, pairs.targets.sequences, pairs.crossed), highest, engine.threads
    )
    backend = engine.expect(gain * pairs.cells)
    return not backend.costs.has_quick_edit_distances and (gain > 0 or engine.hardware.wants_gpu)


def _least_of_frames(
    job: PairJob, queries: Records, targets: Records, measure: Callable[[Batch, Batch], Array]
) -> Array:
    def plain(sequences: Batch) -> Batch:
        return u_as_t(sequences) if job.scoring.alphabet == "dna" else sequences

    found = (measure(plain(in_frame(queries.sequences, frame)), plain(targets.sequences)) for frame in job.frames)
    least: Array = reduce(np.minimum, found)
    return least


def _from_scores(job: PairJob, pairs: PairBatch) -> Measured:
    """Distances are counted in half units, since each letter of a gap costs half the highest substitution score."""
    highest = int(job.scoring.substitutions.max())
    for part, scores in scored_batches(job, pairs):
        heights, widths = part.queries.sequences.lengths, part.targets.sequences.lengths
        letters = np.add.outer(heights, widths).ravel()[part.kept] if part.crossed else heights + widths
        halves = highest * letters - 2 * scores.astype(np.int64)
        yield part, halves / (2 * job.scoring.scale)


@cache
def _edit_scoring(alphabet: Alphabet, substitution: int, iupac: bool) -> IntegerScoring:
    """Returns the scoring that counts edits. Even N matches itself, so a sequence's distance from itself is zero."""
    same = identical_letters(alphabet, by_match=False)
    if iupac:
        same |= with_codes_matching(same, same)[1]
    requested = Scoring(mode="global", gap_open=1, gap_extend=1, alphabet=alphabet)
    scoring = IntegerScoring.build(requested, Matrix("edits", LETTERS, LETTERS, np.where(same, 0, -substitution)))
    return replace(scoring, iupac=iupac)


def _check_equal_lengths(queries: Records, targets: Records) -> None:
    for row in np.flatnonzero(queries.sequences.lengths != targets.sequences.lengths)[:1].tolist():
        raise InputError(
            f"{queries.id(row)} has {len(queries.sequences[row]):,} letters and {targets.id(row)} has "
            f"{len(targets.sequences[row]):,}: a Hamming distance needs equal lengths; use --metric levenshtein"
        )


def _hamming(queries: Batch, targets: Batch, scoring: IntegerScoring) -> Array:
    def differ(query: Array, target: Array) -> Array:
        different: Array = scoring.table[query, target] < 0 if scoring.iupac else query != target
        return different

    pieces = ((queries.take(rows), targets.take(rows)) for rows in slices_within(queries.lengths, _COMPARED_LETTERS))
    return np.concatenate([first.sums(differ(first.flat(), second.flat())) for first, second in pieces])
