import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import gpualign
from gpualign.cli import options as shared
from gpualign.cli.options import AlignmentFormat, option, with_options
from gpualign.model.errors import InputError

if TYPE_CHECKING:
    from gpualign.pairwise.job import Job

EXAMPLE = "gpualign align seq:HEAGAWGHEE seq:PAWHEAE --mode global --matrix BLOSUM50 --gap 8"


@with_options(shared.INPUT, shared.SCORING, shared.STRAND, shared.HARDWARE, shared.SCALE)
def command(
    query: shared.Query,
    target: shared.Target,
    all_pairs: shared.AllPairs = False,
    pairs: shared.PairList = None,
    optimal: Annotated[str | None, option("Study", "List co-optimal alignments.", metavar="K|all")] = None,
    table: Annotated[bool, option("Study", "Print the dynamic-programming table.", "--table")] = False,
    plot: Annotated[Path | None, option("Study", "Draw the table, as PNG or SVG.", metavar="FILE")] = None,
    format: Annotated[AlignmentFormat | None, option("Output", "How to write.", show_default="pair")] = None,
    columns: shared.ColumnList = None,
    output: shared.Output = None,
    **options: Any,
) -> None:
    """Align record i with record i, or one record with many."""
    from gpualign.cli.running import run_job, warn_if_misnamed
    from gpualign.model.alignment_columns import ALIGNMENT_COLUMNS, detail_for
    from gpualign.pairwise.align import resumable_batches
    from gpualign.report.formats import ALIGNMENT_LAYOUTS, USUAL_ALIGNMENT_COLUMNS, choose_layout

    layout = choose_layout(
        format,
        columns,
        default="pair",
        fixed=ALIGNMENT_LAYOUTS,
        usual=USUAL_ALIGNMENT_COLUMNS,
        offered=(*ALIGNMENT_COLUMNS, "optimal_count", "evalue", "bits"),
    )

    warn_if_misnamed(output, format)
    if optimal is not None and optimal != "all" and not (optimal.isdecimal() and int(optimal)):
        raise InputError(f"--optimal is {optimal!r}: give a whole number, 1 or more, or all")
    if table and (columns or format not in (None, "pair")):
        raise InputError("--table is for reading, and goes with the pair format alone: drop --format and --columns")
    if optimal and any(options[name] for name in shared.SCALE):
        raise InputError("--optimal runs in this process alone: drop --workers, --scheduler and --checkpoint")
    if (table or plot) and pairs:
        raise InputError("--table and --plot show one pair: drop --pairs, and pick it with FILE:ID")

    def write(job: "Job") -> Iterator[str]:
        meetings, counted = job.meetings(all_pairs=all_pairs, pairs=pairs), "optimal_count" in layout.names
        if table or plot:
            yield from _show_table(job, table, plot)
        if optimal is None:
            batches = resumable_batches(job, all_pairs, pairs, detail_for(layout.names))
            if counted:
                from gpualign.pairwise.optimal import with_optimal_counts

                batches = with_optimal_counts(job, batches)
        else:
            from gpualign.pairwise.optimal import optimal_batches

            most = None if optimal == "all" else min(int(optimal), sys.maxsize)
            batches = optimal_batches(job, meetings, most, counted=counted)
        if "evalue" in layout.names or "bits" in layout.names:
            from gpualign.stats.pair_evalues import with_evalues

            batches = with_evalues(batches, job.scheme, job.strand)
        yield from layout.text(batches, None if pairs else job.all_targets())

    run_job("Aligning", (query, target), options, output, write, other_inputs=[pairs], plot=plot)


def _show_table(job: "Job", printed: bool, plot: Path | None) -> Iterator[str]:
    from gpualign.pairwise.score_table import shown_table

    table = shown_table(job)
    if plot:
        gpualign.plot(table, plot)
    if printed:
        yield f"{table}\n"
