from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

from gpualign.cli import options as shared
from gpualign.cli.options import AlignmentFormat, option, with_options

if TYPE_CHECKING:
    from gpualign.pairwise.job import Job

EXAMPLE = "gpualign align seq:HEAGAWGHEE seq:PAWHEAE --mode global --matrix BLOSUM50 --gap 8"


@with_options(shared.SCORING, shared.STRAND, shared.HARDWARE)
def command(
    query: shared.Query,
    target: shared.Target,
    all_pairs: shared.AllPairs = False,
    pairs: shared.PairList = None,
    format: Annotated[AlignmentFormat | None, option("Output", "How to write.", show_default="pair")] = None,
    columns: shared.ColumnList = None,
    output: shared.Output = None,
    **options: Any,
) -> None:
    """Align record i with record i, or one record with many."""
    from gpualign.cli.running import run_job
    from gpualign.model.alignment_columns import ALIGNMENT_COLUMNS, detail_for
    from gpualign.pairwise.align import aligned_batches
    from gpualign.report.formats import ALIGNMENT_LAYOUTS, USUAL_ALIGNMENT_COLUMNS, choose_layout

    layout = choose_layout(
        format,
        columns,
        default="pair",
        fixed=ALIGNMENT_LAYOUTS,
        usual=USUAL_ALIGNMENT_COLUMNS,
        offered=(*ALIGNMENT_COLUMNS, "evalue", "bits"),
    )

    def write(job: "Job") -> Iterator[str]:
        batches = aligned_batches(job, job.meetings(all_pairs=all_pairs, pairs=pairs), detail_for(layout.names))
        if "evalue" in layout.names or "bits" in layout.names:
            from gpualign.stats.pair_evalues import with_evalues

            batches = with_evalues(batches, job.scheme, job.strand)
        return layout.text(batches, None if pairs else job.all_targets())

    run_job("Aligning", (query, target), options, output, write, other_inputs=[pairs])
