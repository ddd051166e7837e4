from collections.abc import Iterator
from typing import Annotated, Literal

from typer import Argument

from gpualign.cli.options import ColumnList, NoHeader, OutputPath, format_option
from gpualign.options.table import Options

EXAMPLE = "gpualign rescore aligned.fa --mode global"


def command(
    aligned: Annotated[
        str, Argument(metavar="ALIGNED_FASTA", help="Rows two by two, or - for standard input.", show_default=False)
    ],
    *,
    format: Annotated[Literal["report", "tsv", "jsonl"] | None, format_option("report")] = None,
    columns: ColumnList = None,
    no_header: NoHeader = False,
    output: OutputPath = None,
    options: Options,
) -> None:
    """Score an alignment that you have, beside the optimum."""
    from gpualign.cli.running import fitted, run_command
    from gpualign.toolbox.rescore import RESCORE_OUTPUT, rescored
    from gpualign.writers.output import whole_batches

    layout = fitted(RESCORE_OUTPUT.layout(format, columns), output, no_header=no_header)

    def text(aligned: str, options: Options) -> Iterator[str]:
        return layout.text(RESCORE_OUTPUT, whole_batches([rescored(aligned, options)]))

    run_command("Scoring", text, [aligned], options, output)
