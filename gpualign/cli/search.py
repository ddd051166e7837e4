from typing import Annotated, Any

from typer import Argument

from gpualign.cli import options as shared
from gpualign.cli.options import AlignmentFormat, option, with_options

EXAMPLE = "gpualign search query.fa swissprot.fa.gz --top 10 -o hits.tsv"


@with_options(shared.SCORING, shared.STRAND, shared.HARDWARE)
def command(
    query: shared.Query,
    database: Annotated[str, Argument(metavar="DATABASE", help="The same forms as QUERY.", show_default=False)],
    top: Annotated[int, option("Hits", "Hits kept for each query; 0 keeps all.", metavar="N")] = 100,
    format: Annotated[AlignmentFormat | None, option("Output", "How to write.", show_default="blast6")] = None,
    columns: shared.ColumnList = None,
    output: shared.Output = None,
    **options: Any,
) -> None:
    """Rank a database for each query."""
    from gpualign.cli.running import run_job
    from gpualign.model.alignment_columns import ALIGNMENT_COLUMNS, detail_for
    from gpualign.report.formats import ALIGNMENT_LAYOUTS, USUAL_ALIGNMENT_COLUMNS, choose_layout
    from gpualign.scan.search import hit_batches

    statistics = ("evalue", "bits")
    layout = choose_layout(
        format,
        columns,
        default="blast6",
        fixed=ALIGNMENT_LAYOUTS,
        usual=USUAL_ALIGNMENT_COLUMNS + statistics,
        offered=ALIGNMENT_COLUMNS + statistics,
    )
    run_job(
        "Searching",
        (query, database),
        options,
        output,
        lambda job: layout.text(hit_batches(job, top, detail_for(layout.names))),
        dna_strand="both",
    )
