import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import BadParameter

from gpualign.cli.options import (
    BlastFormat,
    ColumnList,
    NoHeader,
    OptionalTarget,
    OutputPath,
    PairsFormat,
    Query,
    format_option,
    matrix_help,
    option,
    whole_number,
)
from gpualign.model.errors import InputError
from gpualign.options.table import AlignOptions

if TYPE_CHECKING:
    from gpualign.jobs.pair_job import PairJob

EXAMPLE = "gpualign align seq:HEAGAWGHEE seq:PAWHEAE --mode global --matrix BLOSUM50 --gap 8"


def _optimal_count(text: str) -> int:
    with suppress(BadParameter):
        if (count := whole_number(text)) > 0:
            return min(count, sys.maxsize)
    raise InputError(f"--optimal is {text!r}: give a whole number, 1 or more, or all")


def command(
    query: Query,
    target: OptionalTarget = None,
    *,
    optimal: Annotated[str | None, option("Study", "List this many co-optimal alignments.", metavar="K|all")] = None,
    table: Annotated[bool, option("Study", "Print the dynamic-programming table.", "--table")] = False,
    plot: Annotated[Path | None, option("Study", "Draw the table, as PNG or SVG.", metavar="FILE")] = None,
    format: Annotated[PairsFormat | None, format_option("pair", matrix_help("identity"))] = None,
    columns: ColumnList = None,
    outfmt: BlastFormat = None,
    no_header: NoHeader = False,
    output: OutputPath = None,
    options: AlignOptions,
) -> None:
    """Align two files record by record, one record with many, or all the pairs of one file."""
    from gpualign.cli.running import fitted, run_command, warn_if_misnamed
    from gpualign.model.alignment_columns import detail_for
    from gpualign.pairwise.alignment_plan import ALIGN_OUTPUT, plan_alignments, with_square
    from gpualign.writers.blast.outfmt import chosen_layout
    from gpualign.writers.output import whole_batches
    from gpualign.writers.query_files import is_template

    layout = fitted(chosen_layout(ALIGN_OUTPUT, format, columns, outfmt), output, no_header=no_header)
    warn_if_misnamed(output, format or outfmt, ALIGN_OUTPUT.formats)
    most = None if optimal in (None, "all") else _optimal_count(str(optimal))
    if table and (columns or outfmt or format not in (None, "pair")):
        raise InputError("--table goes with the pair format alone: drop --format, --columns and --outfmt")
    if table and is_template(output):
        raise InputError("--table shows one pair: give -o a name without {query}")
    if optimal and (options.workers or options.scheduler or options.checkpoint):
        raise InputError("--optimal runs in this process alone: drop --workers, --scheduler and --checkpoint")
    if optimal and options.per_target != 1:
        raise InputError("--optimal and --per-target both list several alignments of a pair: give one or the other")
    if optimal and format == "matrix":
        raise InputError("--format matrix has one cell for each pair: drop --optimal, or give --columns optimal_count")
    if (table or plot) and options.pairs:
        raise InputError("--table and --plot show one pair: drop --pairs, and pick it with FILE:ID")

    def text(query: str, target: str | None, options: AlignOptions) -> Iterator[str]:
        plan = plan_alignments(query, target, options)
        job = plan.job
        choices = with_square(job, plan.output()) if format == "matrix" else plan.output()
        choices.check_format(layout.format_name)
        if table or plot:
            yield from _show_table(job, table, plot)
        if optimal is None:
            batches = plan.batches(detail_for(layout.names))
        else:
            from gpualign.toolbox.optimal import optimal_batches

            batches = optimal_batches(job, most, counted="optimal_count" in layout.names)
        yield from layout.text(choices, whole_batches(batches))

    run_command("Aligning", text, [query, target], options, output, plot=plot)


def _show_table(job: "PairJob", printed: bool, picture: Path | None) -> Iterator[str]:
    from gpualign.toolbox.score_table import shown_table

    table = shown_table(job)
    if picture:
        from gpualign.plots.plot import plot

        plot(table, picture)
    if printed:
        yield f"{table}\n"
