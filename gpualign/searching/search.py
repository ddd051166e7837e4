"""The search command as functions."""

from collections.abc import Iterator
from dataclasses import replace

from gpualign.jobs.alphabet_guess import evident_alphabet
from gpualign.jobs.job import start_job
from gpualign.model.alignment_columns import ALIGNMENT_COLUMNS, AlignmentColumns
from gpualign.model.batch import Batch
from gpualign.model.columns import FASTA_SCORES, HIT_TEST_COLUMNS
from gpualign.model.errors import InputError
from gpualign.model.paths import Detail
from gpualign.model.records import Records
from gpualign.options.signatures import with_keywords
from gpualign.options.table import SearchOptions
from gpualign.pairwise.optimal_counts import optimal_counts
from gpualign.results.alignments import Alignments
from gpualign.searching.pipeline import run_stages, stages_of
from gpualign.searching.request import Request, check_search_options
from gpualign.searching.sensitivity_checks import check_sensitivity_job, check_sensitivity_options
from gpualign.searching.stages.masking import masked_scoring
from gpualign.seqio.inputs import Database, Sequences
from gpualign.writers.a3m import A3M
from gpualign.writers.aligned import ALIGNMENT_FORMATS, USUAL_ALIGNMENT_COLUMNS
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
    request = start_search(queries, database, options, Detail.named(options.detail))
    request.job.targets.remember_ids()
    return Alignments(hit_batches(request), request.job.completed(search_output(options)))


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
    request = start_search(queries, database, options, Detail.named(options.detail))
    output = request.job.completed(search_output(options), is_streamed=True)
    return (Alignments([batch], output) for batch in hit_batches(request))


def start_search(
    queries: Sequences, database: Sequences, options: SearchOptions, detail: Detail, *, shows_evalues: bool = True
) -> Request:
    check_search_options(options)
    check_sensitivity_options(options)
    profile = None
    if options.profile:
        from gpualign.seqio.profiles import read_profile

        profile, source = read_profile(queries)
        query = Records(Batch.of([profile.letters.tobytes()]), Batch.of([profile.name.encode()]))
        queries, options = Database._of(source.name, query), options.updated(alphabet="protein")
    job = start_job(queries, database, options, dna_strand="both", keep_case=options.mask == "lowercase")
    if profile:
        job.queries.origins = [source.watched.path] if source.watched else []
        if not options.translate and evident_alphabet(job.targets) == "dna":
            raise InputError(f"{job.targets.name} looks like DNA, and a profile is of proteins: add --translate target")
    check_sensitivity_job(job, options)
    return Request(job, options, detail, shows_evalues, profile)


def hit_batches(request: Request) -> Iterator[AlignmentColumns]:
    job = request.job
    masked = replace(request, job=replace(job, scoring=masked_scoring(job.scoring, request.options)))
    stages = stages_of(masked)  # They check their options, which must come before a checkpoint is made.
    job.resume("search", request.checkpoint_settings())  # A checkpoint records the scoring as it was given.
    return run_stages(masked, stages)


def search_output(options: SearchOptions) -> Output:
    tested = () if options.shuffles is None else HIT_TEST_COLUMNS
    added = ("evalue", "bits", *FASTA_SCORES * (options.method == "fasta"), *tested)
    no_room = "--format {} has no room for the columns of --shuffles: use tsv, jsonl or blast6"
    no_frames = "--format {} cannot hold a translated hit: use blast6, tsv, jsonl, pair or fasta"
    refused = {name: no_room.format(name) for name in ("sam", "paf", "fasta", "a3m") if tested}
    refused |= {name: no_frames.format(name) for name in ("sam", "paf") if options.translate}
    if options.translate in ("query", "both"):
        refused["a3m"] = "--format a3m needs one protein for each query, and a translated query has six: use fasta"
    return Output(
        {**ALIGNMENT_FORMATS, "a3m": A3M},
        "blast6",
        usual_columns=USUAL_ALIGNMENT_COLUMNS + ("query_frame", "target_frame") * bool(options.translate) + added,
        offered_columns=(*ALIGNMENT_COLUMNS, "optimal_count", *added),
        refused_formats=refused,
        on_demand={"optimal_count": optimal_counts},
    )
