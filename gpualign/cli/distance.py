from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, Literal, cast

from gpualign.cli import options as shared
from gpualign.cli.options import option, with_options
from gpualign.model.choices import Metric
from gpualign.model.errors import InputError

if TYPE_CHECKING:
    from gpualign.pairwise.job import Job

EXAMPLE = "gpualign distance globins.fa globins.fa --all --format matrix"


@with_options(shared.INPUT, shared.SCORING, shared.STRAND, shared.HARDWARE)
def command(
    query: shared.Query,
    target: shared.Target,
    metric: Annotated[Metric, option("Distance", "Only weighted takes a scoring.")] = "levenshtein",
    all_pairs: shared.AllPairs = False,
    pairs: shared.PairList = None,
    format: Annotated[
        Literal["tsv", "jsonl", "matrix"] | None, option("Output", "matrix needs --all.", show_default="tsv")
    ] = None,
    columns: shared.ColumnList = None,
    output: shared.Output = None,
    **options: Any,
) -> None:
    """Measure each pair's edit distance."""
    from gpualign.cli.running import run_job
    from gpualign.pairwise.distance import DISTANCE_COLUMNS as NAMES
    from gpualign.pairwise.distance import distance_batches, options_for
    from gpualign.pairwise.options import Options
    from gpualign.report.formats import Layout, choose_layout
    from gpualign.report.tabular import matrix

    if format == "matrix" and not all_pairs:
        raise InputError("--format matrix sets each query against each target: add --all")
    layout = choose_layout(
        format, columns, default="tsv", fixed={"matrix": Layout(matrix, ())}, usual=NAMES, offered=NAMES
    )

    def write(job: "Job") -> Iterator[str]:
        names = (
            [name for records in job.all_targets() for name in records.ids()] if format == "matrix" else layout.names
        )
        return layout.writer(distance_batches(job, job.meetings(all_pairs=all_pairs, pairs=pairs), metric), names)

    settings = dict(options_for(metric, cast(Options, options)))
    run_job("Measuring", (query, target), settings, output, write, other_inputs=[pairs])
