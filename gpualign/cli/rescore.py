from typing import Annotated, Any, Literal, cast

from typer import Argument

from gpualign.cli import options as shared
from gpualign.cli.options import option, with_options

EXAMPLE = "gpualign rescore aligned.fa --mode global"


@with_options(shared.INPUT, shared.SCORING, shared.HARDWARE)
def command(
    aligned: Annotated[
        str, Argument(metavar="ALIGNED_FASTA", help="Rows two by two, or - for standard input.", show_default=False)
    ],
    format: Annotated[
        Literal["report", "tsv", "jsonl"] | None, option("Output", "How to write.", show_default="report")
    ] = None,
    columns: shared.ColumnList = None,
    output: shared.Output = None,
    **options: Any,
) -> None:
    """Score an alignment that you have, beside the optimum."""
    from gpualign.cli.running import guard_inputs
    from gpualign.model.printable import printable
    from gpualign.pairwise.options import Options
    from gpualign.pairwise.rescore import RESCORE_COLUMNS as NAMES
    from gpualign.pairwise.rescore import Rescorings, rescored
    from gpualign.report.formats import Layout, choose_layout
    from gpualign.seqio import inputs
    from gpualign.seqio.atomic import output_file

    report = Layout(lambda batches, _: (f"{row}\n" for row in Rescorings(batches)), NAMES)
    layout = choose_layout(format, columns, default="report", fixed={"report": report}, usual=NAMES, offered=NAMES)
    guard_inputs(output, [aligned], options)
    with output_file(output) as stream:
        texts = layout.text([rescored(inputs.Argument(aligned), cast(Options, options))])
        stream.writelines(printable(text).encode() for text in texts)
