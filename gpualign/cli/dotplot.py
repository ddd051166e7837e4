from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Literal

from gpualign.cli.options import Query, Target, format_option, output_option
from gpualign.model.errors import InputError
from gpualign.options.table import DotPlotOptions

EXAMPLE = "gpualign dotplot ldlr.fa ldlr.fa --window 23 --stringency 7 -o repeats.png"


def command(
    query: Query,
    target: Target,
    *,
    format: Annotated[
        Literal["text", "tsv"] | None, format_option("text", "The format of the output. tsv lists the dots.")
    ] = None,
    output: Annotated[Path | None, output_option("Write to this file. A .png or .svg name gets a picture.")] = None,
    options: DotPlotOptions,
) -> None:
    """Show where two sequences are alike."""
    from gpualign.cli.running import run_command
    from gpualign.plots.dot_plot import dot_lines
    from gpualign.seqio.safe_files.atomic import content_suffix
    from gpualign.toolbox.dotplot import dotplot

    suffix = content_suffix(output) if output else ""
    format = format or ("tsv" if suffix == ".tsv" else None)
    picture = output if format is None and suffix != ".txt" and str(output) != "-" else None
    if not picture and suffix in (".png", ".svg"):
        raise InputError(f"{output} is a picture's name, but --format {format} is text: change one of them")

    def text(query: str, target: str, options: DotPlotOptions) -> Iterable[str]:
        dots = dotplot.run(query, target, options)
        if picture:
            from gpualign.plots.plot import plot

            plot(dots, picture)
            return ()
        return dot_lines(dots) if format == "tsv" else [str(dots)]

    run_command("Plotting", text, [query, target], options, None if picture else output, plot=picture)
