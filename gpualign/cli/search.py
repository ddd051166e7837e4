from collections.abc import Iterator
from typing import Annotated

from typer import Argument

from gpualign.cli.options import AlignmentFormat, ColumnList, OutputPath, Query, format_option
from gpualign.options.table import SearchOptions

EXAMPLE = "gpualign search query.fa swissprot.fa.gz --top 10 -o hits.tsv"
_DATABASE = "The same forms as QUERY. Several are searched as one database."


def command(
    query: Query,
    databases: Annotated[list[str], Argument(metavar="DATABASE...", help=_DATABASE, show_default=False)],
    *,
    format: Annotated[AlignmentFormat | None, format_option("blast6")] = None,
    columns: ColumnList = None,
    output: OutputPath = None,
    options: SearchOptions,
) -> None:
    """Rank a database for each query."""
    from gpualign.cli.running import run_command, warn_if_misnamed
    from gpualign.model.alignment_columns import detail_for
    from gpualign.scan.request import check_search_options
    from gpualign.scan.search import hit_batches, search_output, start_search
    from gpualign.writers.output import whole_batches

    check_search_options(options)
    choices = search_output(options)
    layout = choices.layout(format, columns)
    shows_evalues = format == "pair" or not {"evalue", "bits"}.isdisjoint(layout.names)
    warn_if_misnamed(output, format)

    def text(query: str, *databases: str, options: SearchOptions) -> Iterator[str]:
        job = start_search(query, databases, options)
        batches = hit_batches(job, options, detail_for(layout.names), shows_evalues=shows_evalues)
        return layout.text(job.completed(choices), whole_batches(batches))

    run_command("Searching", text, [query, *databases], options, output)
