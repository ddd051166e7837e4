from collections.abc import Iterator
from typing import Annotated, Literal

from typer import Argument

from gpualign.cli.options import AlignmentFormat, BlastFormat, ColumnList, OutputPath, Query, format_option
from gpualign.options.table import SearchOptions

EXAMPLE = "gpualign search query.fa swissprot.fa.gz --top 10 -o hits.tsv"
_DATABASE = "The same forms as QUERY. Several are searched as one database."


def command(
    query: Query,
    databases: Annotated[list[str], Argument(metavar="DATABASE...", help=_DATABASE, show_default=False)],
    *,
    format: Annotated[Literal[AlignmentFormat, "a3m"] | None, format_option("blast6")] = None,
    columns: ColumnList = None,
    outfmt: BlastFormat = None,
    output: OutputPath = None,
    options: SearchOptions,
) -> None:
    """Search a database with each query, and list the best hits with their E-values."""
    from gpualign.cli.running import run_command, warn_if_misnamed
    from gpualign.model.alignment_columns import detail_for
    from gpualign.searching.checks import check_options
    from gpualign.searching.plan import plan_search
    from gpualign.searching.search import search_output
    from gpualign.writers.blast.outfmt import chosen_layout
    from gpualign.writers.output import whole_batches

    check_options(options)
    choices = search_output(options)
    layout = chosen_layout(choices, format, columns, outfmt)
    shows_evalues = format == "pair" or not {"evalue", "bits"}.isdisjoint(layout.names)
    warn_if_misnamed(output, format or outfmt)

    def text(query: str, *databases: str, options: SearchOptions) -> Iterator[str]:
        plan = plan_search(query, databases, options, detail_for(layout.names), shows_evalues=shows_evalues)
        return layout.text(plan.job.completed(choices), whole_batches(plan.run()))

    run_command("Searching", text, [query, *databases], options, output, also_written=options.save_profile)
