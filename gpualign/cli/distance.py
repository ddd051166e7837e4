from collections.abc import Iterator
from typing import Annotated, Literal

from gpualign.cli.options import ColumnList, NoHeader, OptionalTarget, OutputPath, Query, format_option, matrix_help
from gpualign.options.table import ManyDistanceOptions

EXAMPLE = "gpualign distance globins.fa --format matrix"


def command(
    query: Query,
    target: OptionalTarget = None,
    *,
    format: Annotated[Literal["tsv", "jsonl", "matrix"] | None, format_option("tsv", matrix_help("distances"))] = None,
    columns: ColumnList = None,
    no_header: NoHeader = False,
    output: OutputPath = None,
    options: ManyDistanceOptions,
) -> None:
    """Measure each pair's edit distance."""
    from gpualign.cli.running import fitted, run_command
    from gpualign.jobs.pair_job import pairing_of
    from gpualign.pairwise.distance import DISTANCE_OUTPUT, distance_batches, start_distances, with_square
    from gpualign.writers.output import whole_batches

    layout = fitted(DISTANCE_OUTPUT.layout(format, columns), output, no_header=no_header)

    def text(query: str, target: str | None, options: ManyDistanceOptions) -> Iterator[str]:
        job = start_distances(query, target, options, pairing_of(options, target))
        choices = job.completed(DISTANCE_OUTPUT)
        if format == "matrix":
            choices = with_square(job, choices, options)
        choices.check_format(layout.format_name)
        return layout.text(choices, whole_batches(distance_batches(job, options, keeps_all=format == "matrix")))

    run_command("Measuring", text, [query, target], options, output)
