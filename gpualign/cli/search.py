from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from gpualign.cli import options as shared
from gpualign.cli.options import AlignmentFormat, option, with_options
from gpualign.model.choices import Sort
from gpualign.model.errors import InputError

if TYPE_CHECKING:
    from gpualign.pairwise.job import Job

EXAMPLE = "gpualign search query.fa swissprot.fa.gz --top 10 -o hits.tsv"


@with_options(shared.SCORING, shared.STRAND, shared.HARDWARE, shared.SCALE)
def command(
    query: shared.Query,
    database: Annotated[str, Argument(metavar="DATABASE", help="The same forms as QUERY.", show_default=False)],
    top: Annotated[int, option("Hits", "Hits kept for each query; 0 keeps all.", metavar="N")] = 100,
    evalue: Annotated[float, option("Hits", "The highest E-value kept; inf keeps all.", metavar="X")] = 10,
    sort: Annotated[Sort, option("Hits", "What ranks them.")] = "evalue",
    shuffles: Annotated[int | None, option("Test", "Add a permutation test of each hit.", metavar="N")] = None,
    seed: shared.Seed = 0,
    format: Annotated[AlignmentFormat | None, option("Output", "How to write.", show_default="blast6")] = None,
    columns: shared.ColumnList = None,
    output: shared.Output = None,
    **options: Any,
) -> None:
    """Rank a database for each query."""
    from gpualign.cli.running import run_job
    from gpualign.model.alignment_columns import ALIGNMENT_COLUMNS, detail_for
    from gpualign.report.formats import ALIGNMENT_LAYOUTS, USUAL_ALIGNMENT_COLUMNS, choose_layout
    from gpualign.scan.search import Request, hit_batches
    from gpualign.stats.names import HIT_TEST_COLUMNS

    tested = () if shuffles is None else HIT_TEST_COLUMNS
    statistics = ("evalue", "bits", *tested)
    layout = choose_layout(
        format,
        columns,
        default="blast6",
        fixed=ALIGNMENT_LAYOUTS,
        usual=USUAL_ALIGNMENT_COLUMNS + statistics,
        offered=(*ALIGNMENT_COLUMNS, "optimal_count", *statistics),
    )
    if tested and format in ("sam", "paf", "fasta"):
        raise InputError(f"--format {format} has no room for the columns of --shuffles: use tsv, jsonl or blast6")
    shows_evalues = format == "pair" or not {"evalue", "bits"}.isdisjoint(layout.names)
    request = Request(top, evalue, sort, shuffles, seed, detail_for(layout.names), shows_evalues, format == "sam")

    def write(job: "Job") -> Iterator[str]:
        batches = hit_batches(job, request)
        if "optimal_count" in layout.names:
            from gpualign.pairwise.optimal import with_optimal_counts

            batches = with_optimal_counts(job, batches)
        return layout.text(batches, job.all_targets())

    run_job("Searching", (query, database), options, output, write, dna_strand="both")
