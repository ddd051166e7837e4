"""The steps of the BLAST method as separate functions, for inspection."""

import numpy as np

from gpualign.jobs.pair_job import PairJob, start_job
from gpualign.model.alphabet import letters_of
from gpualign.model.arithmetic import scaled_threshold
from gpualign.model.batch import Array, Batch, ranges
from gpualign.model.errors import InputError
from gpualign.model.scoring import check_value
from gpualign.model.word_coding import WordCoding
from gpualign.options.signatures import with_keywords
from gpualign.options.table import Options, SegmentOptions, WordHitOptions
from gpualign.searching.checks import check_prefilter_scoring
from gpualign.searching.prefilters.seeding import Seeder
from gpualign.searching.prefilters.words import neighbours, seed_words
from gpualign.searching.queries import Masked
from gpualign.seqio.inputs import Sequences


@with_keywords(word="A word of 1 to 12 letters.", threshold="The lowest score that a neighbour may have.")
def neighbourhood(word: str, threshold: float, options: Options) -> dict[str, float]:
    """Lists the words that BLAST would take for hits of one word. It is a protein unless the options say otherwise.

    Returns:
        Each such word of standard letters with its score, best first.

    Example:
        >>> gpualign.neighbourhood("QL", 8, matrix="PAM120")
        {'QL': 11, 'QM': 9, 'HL': 8}
    """
    check_value("threshold", threshold)
    if not options.matrix and not options.scoring and "alphabet" not in options.given:
        options = options.updated(alphabet="protein")
    job = start_job([word], [word], options)
    codes, scoring = _one_pair(job)[0][0], job.scoring
    if not 1 <= len(codes) <= 12:
        raise InputError(f"the word has {len(codes)} letters: give 1 to 12")
    _, words, scores = neighbours(codes, len(codes), scaled_threshold(threshold, scoring.scale), scoring)
    order, coding = np.argsort(-scores, kind="stable"), WordCoding.of(scoring.alphabet)
    texts = (letters_of(coding.codes_of(number, len(codes))) for number in words[order].tolist())
    return dict(zip(texts, scoring.numbers(scores[order]), strict=True))


@with_keywords()
def word_hits(query: Sequences, target: Sequences, options: WordHitOptions) -> Array:
    """Finds where a word of the target is in the neighbourhood of a word of the query.

    Returns:
        An array with a row for each hit: its start in the query, and its start in the target.

    Example:
        >>> gpualign.word_hits("HEAGAWGHEE", "PAWHEAE", word_size=3, threshold=17).tolist()
        [[0, 3]]
    """
    job = start_job(query, target, options)
    queries, targets = _one_pair(job)
    check_prefilter_scoring("BLAST", options, job.scoring)
    seeder = Seeder("blast", job.scoring, options.word_size, options.threshold)
    coding = WordCoding.of(job.scoring.alphabet)
    short = bool(seeder.is_short(queries.lengths)[0])
    size, least = seeder.word_size(short), seeder.threshold(short)
    starts, words = seed_words(queries[0], size, least, job.scoring)
    order, (places, wanted) = np.argsort(words, kind="stable"), coding.words_in(targets[0], size)
    firsts, lasts = np.searchsorted(words[order], wanted), np.searchsorted(words[order], wanted, side="right")
    return np.column_stack([starts[order][ranges(firsts, lasts - firsts)], np.repeat(places, lasts - firsts)])


@with_keywords()
def segment_pairs(query: Sequences, target: Sequences, options: SegmentOptions) -> Array:
    """Extends the word hits of one pair without gaps, as BLAST does.

    Returns:
        A record array of query_start, target_start, length and score, best first.

    Example:
        >>> gpualign.segment_pairs("HEAGAWGHEE", "PAWHEAE")[0].tolist()
        (0, 3, 3, 17)
    """
    job = start_job(query, target, options)
    queries, targets = _one_pair(job)
    check_prefilter_scoring("BLAST", options, job.scoring)
    seeder = Seeder("blast", job.scoring, options.word_size, options.threshold, options.xdrop, options.one_hit)
    found = np.unique(
        seeder.segments(job.engine.backend.threads, Masked(queries, queries), Masked(targets, targets), every=True)
    )
    found, names = found[np.argsort(-found["score"], kind="stable")], ("query_start", "target_start", "length")
    columns = [*(found[name] for name in names), job.scoring.unscaled(found["score"])]
    return np.rec.fromarrays(
        columns, [(name, column.dtype) for name, column in zip((*names, "score"), columns, strict=True)]
    )


def _one_pair(job: PairJob) -> tuple[Batch, Batch]:
    job.require_one_pair("one pair at a time")
    if job.strand != "plus":
        raise InputError("the stages show the plus strand: give the query's reverse complement for the other")
    (pair_batch,) = job.pair_batches()
    return pair_batch.queries.sequences, pair_batch.targets.sequences
