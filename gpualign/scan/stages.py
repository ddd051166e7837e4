"""The stages of the BLAST method, one by one, for looking inside."""

from math import ceil
from typing import Unpack

import numpy as np

from gpualign.model.alphabet import letters_of
from gpualign.model.batch import Array, Batch, ranges
from gpualign.model.errors import InputError
from gpualign.model.scoring import check_value
from gpualign.pairwise.align import require_one_pair
from gpualign.pairwise.job import Job, start_job
from gpualign.pairwise.options import Options
from gpualign.scan.seeding import Heuristic, Seeder
from gpualign.scan.words import Spelling, neighbours
from gpualign.seqio.inputs import Sequences


def neighbourhood(word: str, threshold: float, **options: Unpack[Options]) -> dict[str, float]:
    """The words of standard letters that score at least `threshold` against `word`, with their scores, best first.

    A word is a protein unless `alphabet` or the matrix says otherwise.
    """
    check_value("threshold", threshold)
    if not options.get("matrix") and not options.get("scoring"):
        options.setdefault("alphabet", "protein")
    job = start_job([word], [word], options)
    codes, scheme = _one_pair(job)[0][0], job.scheme
    if not 1 <= len(codes) <= 12:
        raise InputError(f"the word has {len(codes)} letters: give 1 to 12")
    _, words, scores = neighbours(codes, len(codes), ceil(round(threshold * scheme.scale, 6)), scheme)
    order, spelling = np.argsort(-scores, kind="stable"), Spelling.of(scheme.alphabet)
    texts = (letters_of(spelling.codes_of(number, len(codes))) for number in words[order].tolist())
    return dict(zip(texts, scheme.numbers(scores[order]), strict=True))


def word_hits(
    query: Sequences,
    target: Sequences,
    *,
    word_size: int | None = None,
    threshold: float | None = None,
    **options: Unpack[Options],
) -> Array:
    """[hit, (query start, target start)]: where a word of the target is in the neighbourhood of one of the query."""
    job = start_job(query, target, options)
    queries, targets = _one_pair(job)
    seeder, spelling = Seeder(Heuristic("blast", word_size, threshold), job.scheme), Spelling.of(job.scheme.alphabet)
    short = bool(seeder.is_short(queries.lengths)[0])
    size, least = seeder.word_size(short), seeder.threshold(short)
    starts, words = (
        spelling.words_in(queries[0], size) if least is None else neighbours(queries[0], size, least, job.scheme)
    )[:2]
    order, (places, wanted) = np.argsort(words, kind="stable"), spelling.words_in(targets[0], size)
    firsts, lasts = np.searchsorted(words[order], wanted), np.searchsorted(words[order], wanted, side="right")
    return np.column_stack([starts[order][ranges(firsts, lasts - firsts)], np.repeat(places, lasts - firsts)])


def segment_pairs(
    query: Sequences,
    target: Sequences,
    *,
    word_size: int | None = None,
    threshold: float | None = None,
    xdrop: float | None = None,
    one_hit: bool = False,
    **options: Unpack[Options],
) -> Array:
    """The hits' ungapped extensions, best first: a record array of query_start, target_start, length and score."""
    job = start_job(query, target, options)
    queries, targets = _one_pair(job)
    seeder = Seeder(Heuristic("blast", word_size, threshold, xdrop, one_hit), job.scheme)
    found = np.unique(seeder.segments(job.engine.backend.threads, (queries, queries), (targets, targets), every=True))
    found, names = found[np.argsort(-found["score"], kind="stable")], ("query_start", "target_start", "length")
    columns = [*(found[name] for name in names), job.scheme.unscaled(found["score"])]
    return np.rec.fromarrays(
        columns, [(name, column.dtype) for name, column in zip((*names, "score"), columns, strict=True)]
    )


def _one_pair(job: Job) -> tuple[Batch, Batch]:
    require_one_pair(job, "one pair at a time")
    if job.strand != "plus":
        raise InputError("the stages show the plus strand: give the query's reverse complement for the other")
    (meeting,) = job.meetings()
    return meeting.queries.sequences, meeting.targets.sequences
