from collections.abc import Iterator
from typing import Annotated, Literal

from typer import Argument

from gpualign.cli.options import (
    AlignmentFormat,
    BlastFormat,
    ColumnList,
    NoHeader,
    OutputPath,
    Query,
    format_option,
    option,
)
from gpualign.options.table import SearchOptions

EXAMPLE = "gpualign search query.fa swissprot.fa.gz --top 10 -o hits.tsv"
_DATABASE = "The same forms as QUERY. Several are searched as one database."
_PAIR_IDENTITY = "For a3m, leave out a row that is over P percent identical to a better one."


def command(
    query: Query,
    databases: Annotated[list[str], Argument(metavar="DATABASE...", help=_DATABASE, show_default=False)],
    *,
    format: Annotated[Literal[AlignmentFormat, "a3m"] | None, format_option("blast6")] = None,
    columns: ColumnList = None,
    outfmt: BlastFormat = None,
    max_pair_identity: Annotated[float | None, option("Output", _PAIR_IDENTITY, metavar="P")] = None,
    no_header: NoHeader = False,
    output: OutputPath = None,
    options: SearchOptions,
) -> None:
    """Search a database with each query, and list the best hits with their E-values."""
    from gpualign.cli.running import fitted, run_command, warn_if_misnamed
    from gpualign.model.alignment_columns import detail_for
    from gpualign.searching.checks import check_options
    from gpualign.searching.plan.choose import plan_search
    from gpualign.searching.search import search_output
    from gpualign.writers.a3m import with_max_pair_identity
    from gpualign.writers.blast.outfmt import chosen_layout
    from gpualign.writers.output import whole_batches

    check_options(options)
    choices = search_output(options)
    layout = with_max_pair_identity(chosen_layout(choices, format, columns, outfmt), max_pair_identity)
    layout = fitted(layout, output, no_header=no_header)
    shows_evalues = format == "pair" or not {"evalue", "bits"}.isdisjoint(layout.names)
    warn_if_misnamed(output, format or outfmt, choices.formats)

    def text(query: str, *databases: str, options: SearchOptions) -> Iterator[str]:
        plan = plan_search(query, databases, options, detail_for(layout.names), shows_evalues=shows_evalues)
        return layout.text(plan.job.completed(choices), whole_batches(plan.run()))

    run_command("Searching", text, [query, *databases], options, output, also_written=options.save_profile)
