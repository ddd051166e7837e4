from collections.abc import Iterator
from typing import Annotated, Literal

from gpualign.cli.options import ColumnList, OutputPath, Query, Target, format_option
from gpualign.model.errors import InputError
from gpualign.options.table import ManyDistanceOptions

EXAMPLE = "gpualign distance globins.fa globins.fa --all --format matrix"


def command(
    query: Query,
    target: Target,
    *,
    format: Annotated[
        Literal["tsv", "jsonl", "matrix"] | None, format_option("tsv", "The format of the output. matrix needs --all.")
    ] = None,
    columns: ColumnList = None,
    output: OutputPath = None,
    options: ManyDistanceOptions,
) -> None:
    """Measure each pair's edit distance."""
    from gpualign.cli.running import run_command
    from gpualign.pairwise.distance import DISTANCE_OUTPUT, distance_batches, start_distances
    from gpualign.writers.output import whole_batches

    if format == "matrix" and not options.all_pairs:
        raise InputError("--format matrix sets each query against each target: add --all")
    layout = DISTANCE_OUTPUT.layout(format, columns)

    def text(query: str, target: str, options: ManyDistanceOptions) -> Iterator[str]:
        job = start_distances(query, target, options)
        return layout.text(job.completed(DISTANCE_OUTPUT), whole_batches(distance_batches(job, options.metric)))

    run_command("Measuring", text, [query, target], options, output)
