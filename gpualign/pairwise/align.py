"""The align command as functions on many pairs."""

from collections.abc import Iterator

from gpualign.jobs.session import Session
from gpualign.model.batch import Array
from gpualign.model.paths import Detail
from gpualign.options.signatures import OPTIONAL_TARGETS, with_keywords
from gpualign.options.table import AlignOptions, BatchOptions
from gpualign.pairwise.alignment_plan import all_scores, plan_alignments, with_square
from gpualign.results.alignments import Alignments
from gpualign.seqio.inputs import Sequences


@with_keywords(targets=OPTIONAL_TARGETS)
def align_many(queries: Sequences, targets: Sequences | None = None, *, options: AlignOptions) -> Alignments:
    """Aligns query i with target i. A side with one sequence is aligned with every sequence of the other.

    Returns:
        An alignment for each pair, in the order of the input.

    Example:
        >>> alignments = gpualign.align_many(["GATTACA", "ACGTACGT"], ["GATCACA", "ACGTACGT"])
        >>> [(alignment.score, alignment.cigar) for alignment in alignments]
        [(9, '3=1X3='), (16, '8=')]
        >>> gpualign.align_many(["GATTACA", "GATCACA", "GATTAC"]).scores.tolist()
        [9, 12, 7]
    """
    return all_alignments(queries, targets, options)


@with_keywords(targets=OPTIONAL_TARGETS)
def iter_align(queries: Sequences, targets: Sequences | None = None, *, options: AlignOptions) -> Iterator[Alignments]:
    """Aligns as `align_many` does, but hands over the alignments as they are made, so that memory stays constant.

    Returns:
        An iterator of batches of alignments, in the order of the input.

    Example:
        >>> batches = gpualign.iter_align("examples/globins.fasta", "examples/proteins.fasta", all_pairs=True)
        >>> sum(len(alignments) for alignments in batches)
        700
    """
    detail = Detail.named(options.detail)
    plan = plan_alignments(queries, targets, options)
    output = plan.output(is_streamed=True)
    return (Alignments([batch], output) for batch in plan.batches(detail))


@with_keywords()
def score_matrix(queries: Sequences, targets: Sequences, options: BatchOptions) -> Array:
    """Scores every query against every target.

    Returns:
        A NumPy array with a row for each query and a column for each target.

    Example:
        >>> gpualign.score_matrix(["HEAGAWGHEE", "PAWHEAE"], "PAWHEAE").tolist()
        [[17], [44]]
    """
    return all_scores(queries, targets, options)


def all_alignments(
    queries: Sequences, targets: Sequences | None, options: AlignOptions, session: Session | None = None
) -> Alignments:
    detail = Detail.named(options.detail)
    plan = plan_alignments(queries, targets, options, session)
    plan.job.targets.remember_ids()
    return Alignments(plan.batches(detail), with_square(plan.job, plan.output()))
