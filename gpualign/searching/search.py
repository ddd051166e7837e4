"""The search command as functions."""

from collections.abc import Iterator

from gpualign.jobs.session import Session
from gpualign.model.alignment_columns import ALIGNMENT_COLUMNS
from gpualign.model.columns import FASTA_SCORES, HIT_TEST_COLUMNS, TAIL_BOUND, TAIL_COLUMNS
from gpualign.model.paths import Detail
from gpualign.options.signatures import with_keywords
from gpualign.options.table import SearchOptions
from gpualign.pairwise.optimal_counts import optimal_counts
from gpualign.results.alignments import Alignments
from gpualign.searching.plan.choose import plan_search
from gpualign.searching.sites.setup import site_flag
from gpualign.seqio.inputs import Sequences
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
    return all_hits(queries, database, options)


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
    plan = plan_search(queries, database, options, Detail.named(options.detail))
    output = plan.job.completed(search_output(options), is_streamed=True)
    return (Alignments([batch], output) for batch in plan.run())


def all_hits(
    queries: Sequences, database: Sequences, options: SearchOptions, session: Session | None = None
) -> Alignments:
    plan = plan_search(queries, database, options, Detail.named(options.detail), session=session)
    plan.job.targets.remember_ids()
    return Alignments(plan.run(), plan.job.completed(search_output(options)))


def search_output(options: SearchOptions) -> Output:
    tested = () if options.shuffles is None else HIT_TEST_COLUMNS
    of_tail = TAIL_COLUMNS if options.tail else ()
    bound = (TAIL_BOUND,) if options.tail else ()
    of_method = FASTA_SCORES if options.method == "fasta" else ()
    frames = ("query_frame", "target_frame") if options.translate else ()
    finds_sites = site_flag(options) is not None
    of_sites = ("edits",) if finds_sites else ()
    on_demand = {} if finds_sites else {"optimal_count": optimal_counts}  # A site need not be its pair's optimum.
    added = ("evalue", "bits", *of_sites, *of_method, *tested, *of_tail)
    no_room = "--format {} has no room for the columns of --shuffles: use tsv, jsonl or blast6"
    no_frames = "--format {} cannot hold a translated hit: use blast6, tsv, jsonl, pair or fasta"
    refused = {name: no_room.format(name) for name in ("sam", "paf", "fasta", "a3m") if tested}
    refused |= {name: no_frames.format(name) for name in ("sam", "paf") if options.translate}
    if tested:
        refused["outfmt"] = "--outfmt has no room for the columns of --shuffles: use --format tsv, jsonl or blast6"
    if options.translate in ("query", "both"):
        refused["a3m"] = "--format a3m needs one protein for each query, and a translated query has six: use fasta"
    return Output(
        {**ALIGNMENT_FORMATS, "a3m": A3M},
        "blast6",
        usual_columns=USUAL_ALIGNMENT_COLUMNS + frames + added,
        offered_columns=(*ALIGNMENT_COLUMNS, *on_demand, *added, *bound),
        refused_formats=refused,
        on_demand=on_demand,
    )
