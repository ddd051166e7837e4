"""The distance command as functions."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from gpualign.backends.cpu import CpuBackend
from gpualign.backends.jobs import PairWork, whole_pairs
from gpualign.jobs.job import Job, start_job
from gpualign.jobs.pairing import PairBatch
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
from gpualign.model.paths import Detail
from gpualign.model.records import Records
from gpualign.model.scoring import Scoring
from gpualign.options.signatures import OPTIONAL_TARGETS, with_keywords
from gpualign.options.table import DistanceOptions, ManyDistanceOptions
from gpualign.pairwise.align import aligned_batches
from gpualign.seqio.inputs import Sequences
from gpualign.writers.matrix import matrix_format
from gpualign.writers.output import Output
from gpualign.writers.tabular import TABLES

_COLUMNS = ("query", "target", "distance")
DISTANCE_OUTPUT = Output({**TABLES, "matrix": matrix_format("distance")}, "tsv", _COLUMNS, _COLUMNS)
_COMPARED_LETTERS = 1 << 22


@with_keywords()
def distance(query: Sequences, target: Sequences, options: DistanceOptions) -> float:
    """Measures the edit distance between one query and one target.

    Returns:
        The distance, as an int when it is whole.

    Example:
        >>> gpualign.distance("KITTEN", "SITTING")
        3
    """
    job = start_distances(query, target, options)
    job.require_one_pair("distance_many")
    found: float = next(distance_batches(job, options.metric)).column("distance")[0]
    return found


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
    job = start_distances(queries, targets, options)
    shape: tuple[int, ...] = (-1,)
    if options.all_pairs:
        shape += (sum(len(records) for records, _ in job.targets.batches(job.limits, again=True)),)
    return np.concatenate([batch.column("distance") for batch in distance_batches(job, options.metric)]).reshape(shape)


def start_distances(queries: Sequences, targets: Sequences | None, options: DistanceOptions) -> Job:
    check_choice("--metric", metric := options.metric, Metric)
    requested = scoring_of(options)
    if requested.mode not in (None, "global"):
        raise InputError(f"a distance is between whole sequences: drop --mode {requested.mode}")
    if requested.free_ends:
        raise InputError("a distance is between whole sequences: drop --free-ends")
    if metric != "weighted" and requested != Scoring(
        mode=requested.mode, alphabet=requested.alphabet, iupac=requested.iupac
    ):
        raise InputError(f"--metric {metric} counts edits, and takes no scoring: drop it, or use --metric weighted")
    return start_job(queries, targets, options.updated(mode="global"))


def with_square(job: Job, output: Output, metric: Metric) -> Output:
    """The diagonal is measured too, since a weighted distance from a sequence to itself need not be zero."""
    return _with_metric(job, metric).squared(
        output, lambda records: lambda _: _measured(job, [PairBatch(records, records, False, 0)], metric)
    )


def distance_batches(job: Job, metric: Metric) -> Iterator[KnownColumns]:
    return _measured(job, job.pair_batches(), metric)


def _with_metric(job: Job, metric: Metric) -> Job:
    if metric == "weighted":
        return job
    return replace(job, scoring=_edit_scoring(job.scoring.alphabet, 2 if metric == "indel" else 1, job.scoring.iupac))


def _measured(job: Job, pair_batches: Iterable[PairBatch], metric: Metric) -> Iterator[KnownColumns]:
    job = _with_metric(job, metric)
    for pair_batch in pair_batches:
        for queries, targets, distances in _measure(job, pair_batch, metric):
            sides = {"query": queries.ids, "target": targets.ids}
            sides |= {"query_index": queries.indices, "target_index": targets.indices}
            yield KnownColumns({**sides, "distance": distances}, len(queries))


def _measure(job: Job, pair_batch: PairBatch, metric: Metric) -> Iterator[tuple[Records, Records, list[float]]]:
    queries, targets = pair_batch.paired()
    cells = float((queries.sequences.lengths + 1.0) @ (targets.sequences.lengths + 1.0))
    by_bit_vectors = metric == "levenshtein" and not job.scoring.iupac  # They match only equal codes.
    backend = job.engine.expect(cells / 4) if by_bit_vectors else job.engine.backend
    if metric == "hamming" or (by_bit_vectors and isinstance(backend, CpuBackend)):
        found = []
        for framed in (in_frame(queries.sequences, frame) for frame in job.frames):
            sides = [u_as_t(side) if job.scoring.alphabet == "dna" else side for side in (framed, targets.sequences)]
            if isinstance(backend, CpuBackend) and metric == "levenshtein":
                work = PairWork(sides[0].data, sides[1].data, job.scoring, Detail.SCORE)
                found.append(backend.edit_distances(work, whole_pairs(*sides)))
            else:
                _check_equal_lengths(queries, targets)
                found.append(_hamming(sides[0], sides[1], job.scoring))
        yield queries, targets, np.minimum.reduce(found).tolist()
        job.progress(pair_batch.share)
        return
    # Distances are counted in half units, since each letter of a gap costs half the highest substitution score.
    highest, halves = int(job.scoring.substitutions.max()), replace(job.scoring, scale=2 * job.scoring.scale)
    for batch in aligned_batches(job, [pair_batch], Detail.SCORE):
        letters = batch.queries.sequences.lengths + batch.targets.sequences.lengths
        yield batch.queries, batch.targets, halves.numbers(highest * letters - 2 * batch.paths.scores.astype(np.int64))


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
