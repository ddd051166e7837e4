from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated, Literal

from gpualign.cli.options import (
    ColumnList,
    NoHeader,
    OptionalTarget,
    OutputPath,
    Query,
    format_option,
    matrix_help,
    option,
)
from gpualign.options.table import ManySignificanceOptions

EXAMPLE = "gpualign significance globins.fa:HBA_HUMAN globins.fa:LGB2_LUPLU --shuffles 1000000"


def command(
    query: Query,
    target: OptionalTarget = None,
    *,
    format: Annotated[
        Literal["report", "tsv", "jsonl", "matrix"] | None,
        format_option("report, or tsv with --fdr", matrix_help("p-values")),
    ] = None,
    columns: ColumnList = None,
    no_header: NoHeader = False,
    output: OutputPath = None,
    plot: Annotated[Path | None, option("Output", "Draw the tests, as PNG or SVG.", metavar="FILE")] = None,
    options: ManySignificanceOptions,
) -> None:
    """Test each pair's score against those of shuffles."""
    from gpualign.cli.running import fitted, run_command
    from gpualign.model.errors import warn
    from gpualign.permutation.many_tests import with_q_values
    from gpualign.permutation.results import SIGNIFICANCE_OUTPUT, Significances, output_of
    from gpualign.permutation.significance import plan_of_many, resumable_discoveries, resumable_tests, start_tests
    from gpualign.permutation.statistics import SignificanceColumns
    from gpualign.writers.output import whole_batches

    plan = plan_of_many(options)
    layout = fitted(output_of(options).layout(format, columns), output, no_header=no_header)

    def text(query: str, target: str | None, options: ManySignificanceOptions) -> Iterator[str]:
        job = start_tests(query, target, options)
        choices = job.completed(output_of(options))
        if format == "matrix":
            choices = job.squared(choices)
        choices.check_format(layout.format_name)
        batches: Iterable[SignificanceColumns]
        if options.fdr is not None:
            batches = resumable_discoveries(job, plan, options, layout.names)
        elif plot or "qvalue" in layout.names:
            batches = with_q_values(resumable_tests(job, plan, options), options.tests)
        else:
            batches = resumable_tests(job, plan, options)
            if options.tests is not None:
                warn("--tests has no effect without the column qvalue")
        if plot:
            from gpualign.plots.plot import plot as draw

            batches = list(batches)
            draw(Significances(batches, SIGNIFICANCE_OUTPUT), plot)
        return layout.text(choices, whole_batches(batches))

    run_command("Shuffling", text, [query, target], options, output, plot=plot)
