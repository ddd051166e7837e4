from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, cast

import gpualign
from gpualign.cli import options as shared
from gpualign.cli.options import option, with_options

if TYPE_CHECKING:
    from gpualign.pairwise.job import Job

EXAMPLE = "gpualign dotplot ldlr.fa ldlr.fa --window 23 --stringency 7 -o repeats.png"


@with_options(shared.INPUT, shared.SCORING, shared.STRAND, shared.HARDWARE)
def command(
    query: shared.Query,
    target: shared.Target,
    window: Annotated[
        int | None, option("Dots", "Cells along the diagonal.", metavar="W", show_default="1 up to 50 letters, else 23")
    ] = None,
    stringency: Annotated[
        float | None,
        option(
            "Dots", "Matches that make a dot or, with --matrix, the score.", metavar="S", show_default="above chance"
        ),
    ] = None,
    path: Annotated[bool, option("Dots", "Overlay the optimal alignment.", "--path")] = False,
    format: Annotated[
        Literal["text", "tsv"] | None, option("Output", "tsv lists the dots.", show_default="text")
    ] = None,
    output: Annotated[
        Path | None,
        option("Output", "A name that ends in .png or .svg gets a picture.", "--output", "-o", metavar="FILE"),
    ] = None,
    **options: Any,
) -> None:
    """Show where two sequences are alike."""
    from gpualign.cli.running import run_job
    from gpualign.pairwise.dotplot import dot_plot_of
    from gpualign.pairwise.options import Options, scoring_of
    from gpualign.report.dot_plot import dot_lines
    from gpualign.seqio.atomic import content_suffix

    format = format or ("tsv" if output and content_suffix(output) == ".tsv" else None)
    picture = (
        output if output and (format is None and content_suffix(output) != ".txt" and str(output) != "-") else None
    )
    if output and not picture and output.suffix.lower() in (".png", ".svg"):
        raise gpualign.InputError(f"{output} is a picture's name, but --format {format} is text: change one of them")

    def write(job: "Job") -> Iterable[str]:
        plot = dot_plot_of(job, window, stringency, path, scoring_of(cast(Options, options)))
        if picture:
            gpualign.plot(plot, picture)
            return ()
        return dot_lines(plot) if format == "tsv" else [str(plot)]

    run_job("Plotting", (query, target), options, None if picture else output, write, plot=picture)
