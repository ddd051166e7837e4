"""The align command as a function on one pair. A call that takes the shortcut never loads the code of jobs."""

from gpualign.jobs.session import Session
from gpualign.model.paths import Detail
from gpualign.options.signatures import with_keywords
from gpualign.options.table import Options
from gpualign.pairwise.single_call import align_directly
from gpualign.results.alignments import Alignment
from gpualign.seqio.inputs import Sequences


@with_keywords(shortcut=align_directly)
def align(query: Sequences, target: Sequences, options: Options) -> Alignment:
    """Aligns one query with one target.

    Returns:
        One optimal alignment. `print` shows it in full.

    Example:
        >>> alignment = gpualign.align("HEAGAWGHEE", "PAWHEAE", matrix="BLOSUM50", gap=8)
        >>> alignment.score, alignment.cigar, alignment.query_aligned, alignment.target_aligned
        (28, '2=1I2=', 'AWGHE', 'AW-HE')
    """
    return one_alignment(query, target, options, Detail.CIGAR)


def one_alignment(
    query: Sequences, target: Sequences, options: Options, detail: Detail, session: Session | None = None
) -> Alignment:
    from gpualign.jobs.pair_job import start_job
    from gpualign.pairwise.alignment_plan import aligned_batches

    job = start_job(query, target, options, session=session)
    job.require_one_pair("align_many")
    (batch,) = aligned_batches(job, job.pair_batches(), detail)
    return Alignment(batch, 0)
