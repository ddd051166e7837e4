"""The search command as functions."""

from collections.abc import Iterator
from dataclasses import replace

from gpualign.jobs.job import Job, start_job
from gpualign.model.alignment_columns import ALIGNMENT_COLUMNS, AlignmentColumns
from gpualign.model.column_names import FASTA_SCORES, HIT_TEST_COLUMNS
from gpualign.model.paths import Detail
from gpualign.options.signatures import with_keywords
from gpualign.options.table import SearchOptions
from gpualign.pairwise.optimal_counts import optimal_counts
from gpualign.results.alignments import Alignments
from gpualign.scan.pipeline import run_stages, stages_of
from gpualign.scan.request import Request, check_search_options
from gpualign.scan.stages.masking import masked_scoring
from gpualign.seqio.inputs import Sequences
from gpualign.writers.formats import ALIGNMENT_FORMATS, USUAL_ALIGNMENT_COLUMNS
from gpualign.writers.output import Output


@with_keywords()
def search(queries: Sequences, database: Sequences, options: SearchOptions) -> Alignments:
    """Ranks the database for each query, and aligns the best hits.

    Returns:
        The hits, query by query and best first, with `evalue` and `bits` beside the columns of an alignment.

    Example:
        >>> hits = gpualign.search("examples/globins.fasta:HBA_HUMAN", "examples/globins.fasta", evalue=1e-20)
        >>> [(hit.target, hit.score) for hit in hits[hits.scores > 300]]
        [('HBA_HUMAN', 728), ('HBA_HORSE', 643)]
    """
    detail, job = Detail.named(options.detail), start_search(queries, database, options)
    job.targets.remember_ids()
    return Alignments(hit_batches(job, options, detail), job.completed(search_output(options)))


@with_keywords()
def iter_search(queries: Sequences, database: Sequences, options: SearchOptions) -> Iterator[Alignments]:
    """Searches as `search` does, but hands over the hits as they are found, so that memory stays constant.

    Returns:
        An iterator of batches of hits, in the order of the queries. A batch may be empty.

    Example:
        >>> batches = gpualign.iter_search("examples/globins.fasta", "examples/proteins.fasta", top=2)
        >>> sum(len(hits) for hits in batches)
        14
    """
    detail, job = Detail.named(options.detail), start_search(queries, database, options)
    output = job.completed(search_output(options), is_streamed=True)
    return (Alignments([batch], output) for batch in hit_batches(job, options, detail))


def start_search(queries: Sequences, database: Sequences, options: SearchOptions) -> Job:
    check_search_options(options)
    return start_job(queries, database, options, dna_strand="both", keep_case=options.mask == "lowercase")


def hit_batches(
    job: Job, options: SearchOptions, detail: Detail, *, shows_evalues: bool = True
) -> Iterator[AlignmentColumns]:
    request = Request(replace(job, scoring=masked_scoring(job.scoring, options)), options, detail, shows_evalues)
    stages = stages_of(request)  # They check their options, which must come before a checkpoint is made.
    job.resume("search", request.checkpoint_settings())
    return run_stages(request, stages)


def search_output(options: SearchOptions) -> Output:
    tested = () if options.shuffles is None else HIT_TEST_COLUMNS
    added = ("evalue", "bits", *FASTA_SCORES * (options.method == "fasta"), *tested)
    no_room = "--format {} has no room for the columns of --shuffles: use tsv, jsonl or blast6"
    no_frames = "--format {} cannot hold a translated hit: use blast6, tsv, jsonl, pair or fasta"
    refused = {name: no_room.format(name) for name in ("sam", "paf", "fasta") if tested}
    refused |= {name: no_frames.format(name) for name in ("sam", "paf") if options.translate}
    return Output(
        ALIGNMENT_FORMATS,
        "blast6",
        usual_columns=USUAL_ALIGNMENT_COLUMNS + ("query_frame", "target_frame") * bool(options.translate) + added,
        offered_columns=(*ALIGNMENT_COLUMNS, "optimal_count", *added),
        refused_formats=refused,
        on_demand={"optimal_count": optimal_counts},
    )
