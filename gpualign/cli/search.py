from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, cast

from typer import Argument

from gpualign.cli import options as shared
from gpualign.cli.options import AlignmentFormat, Group, flag, number, option, whole_number, with_options
from gpualign.model.choices import Mask, Method, Sort
from gpualign.model.errors import InputError

if TYPE_CHECKING:
    from gpualign.pairwise.job import Job

EXAMPLE = "gpualign search query.fa swissprot.fa.gz --top 10 -o hits.tsv"

_HITS: Group = {
    "top": (Annotated[int, option("Hits", "Hits kept for each query; 0 keeps all.", metavar="N")], 100),
    "evalue": (Annotated[float, option("Hits", "The highest E-value kept; inf keeps all.", metavar="X")], 10),
    "sort": (Annotated[Sort, option("Hits", "What ranks them.")], "evalue"),
    "mask": (Annotated[Mask | None, option("Hits", "Score these stretches of both sides as X, or N.")], None),
    "adjust_composition": flag("Hits", "Set each E-value by shuffles of the hit itself.", "--adjust-composition"),
    "shuffles": whole_number("Test", "Add a permutation test of each hit.", "N"),
    "seed": (shared.Seed, 0),
}
_METHOD: Group = {
    "method": (Annotated[Method, option("Method", "blast and fasta are faster, and miss some weak hits.")], "exact"),
    "word_size": whole_number("Method", "blast: protein 3, DNA 11; less for a short query.", "W"),
    "threshold": number("Method", "blast: the score of a neighbouring word. BLOSUM62 11; DNA exact.", "T"),
    "xdrop": number("Method", "blast: the fall in score that ends an extension. BLOSUM62 16.", "X"),
    "one_hit": flag("Method", "blast: extend from every hit, not from two on a diagonal.", "--one-hit"),
    "ktup": whole_number("Method", "fasta: protein 2, DNA 6; less for a short query.", "K"),
    "mask_seeds_only": flag("Method", "Masked letters seed nothing, but score as they are.", "--mask-seeds-only"),
}


@with_options(_HITS, _METHOD, shared.INPUT, shared.SCORING, shared.STRAND, shared.HARDWARE, shared.SCALE)
def command(
    query: shared.Query,
    database: Annotated[str, Argument(metavar="DATABASE", help="The same forms as QUERY.", show_default=False)],
    format: Annotated[AlignmentFormat | None, option("Output", "How to write.", show_default="blast6")] = None,
    columns: shared.ColumnList = None,
    output: shared.Output = None,
    **options: Any,
) -> None:
    """Rank a database for each query."""
    from gpualign.cli.running import run_job, warn_if_misnamed
    from gpualign.model.alignment_columns import ALIGNMENT_COLUMNS, detail_for
    from gpualign.report.formats import ALIGNMENT_LAYOUTS, USUAL_ALIGNMENT_COLUMNS, choose_layout
    from gpualign.scan.hits import FASTA_SCORES
    from gpualign.scan.request import Request, SearchOptions
    from gpualign.scan.search import hit_batches
    from gpualign.stats.names import HIT_TEST_COLUMNS

    tested = () if options["shuffles"] is None else HIT_TEST_COLUMNS
    if tested and format in ("sam", "paf", "fasta"):
        raise InputError(f"--format {format} has no room for the columns of --shuffles: use tsv, jsonl or blast6")
    added = ("evalue", "bits", *FASTA_SCORES * (options["method"] == "fasta"), *tested)
    layout = choose_layout(
        format,
        columns,
        default="blast6",
        fixed=ALIGNMENT_LAYOUTS,
        usual=USUAL_ALIGNMENT_COLUMNS + added,
        offered=(*ALIGNMENT_COLUMNS, "optimal_count", *added),
    )
    warn_if_misnamed(output, format)
    request, rest = Request.split(
        cast(SearchOptions, options),
        detail=detail_for(layout.names),
        shows_evalues=format == "pair" or not {"evalue", "bits"}.isdisjoint(layout.names),
        keeps_misses=format == "sam",
    )

    def write(job: "Job") -> Iterator[str]:
        batches = hit_batches(job, request)
        if "optimal_count" in layout.names:
            from gpualign.pairwise.optimal import with_optimal_counts

            batches = with_optimal_counts(job, batches)
        return layout.text(batches, job.all_targets())

    keep_case = request.mask == "lowercase"
    run_job("Searching", (query, database), dict(rest), output, write, dna_strand="both", keep_case=keep_case)
