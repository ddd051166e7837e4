"""What every command does around its job: guard the inputs, show progress, write the text."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

from gpualign.model.choices import Progress, Strand, no_progress
from gpualign.model.errors import InputError
from gpualign.pairwise.job import Job, Options, start_job
from gpualign.report.figures import check_plot
from gpualign.report.output import refuse_overwriting, whole_file
from gpualign.seqio.inputs import Argument, file_of


def guard_inputs(output: Path | None, arguments: Iterable[str | None], options: dict[str, Any]) -> None:
    named = [argument for argument in (*arguments, options.get("matrix"), options.get("gap_costs")) if argument]
    files = [file[0] for file in map(file_of, named) if file]
    refuse_overwriting(output, [*files, None] if "-" in named else files)


def run_job(
    label: str,
    sequences: tuple[str, str],
    options: dict[str, Any],
    output: Path | None,
    write: Callable[[Job], Iterable[str]],
    *,
    other_inputs: Iterable[str | None] = (),
    dna_strand: Strand = "plus",
    plot: Path | None = None,
) -> None:
    for path in (output, plot):
        guard_inputs(path, [*sequences, *other_inputs], options)
    if plot:
        check_plot(plot)
        if output and output.resolve() == plot.resolve():
            raise InputError(f"{plot} is both the output and the plot: give them different names")
    with whole_file(output) as stream, _progress_bar(label, stream.isatty()) as (progress, pause):
        settings = cast(Options, options | {"progress": progress})
        job = start_job(Argument(sequences[0]), Argument(sequences[1]), settings, dna_strand=dna_strand)
        for text in write(job):
            pause()
            stream.write(text.encode(errors="replace"))
            if stream.isatty():
                stream.flush()


@contextmanager
def _progress_bar(label: str, shares_terminal: bool) -> Iterator[tuple[Progress, Callable[[], None]]]:
    """The callback that moves the bar, and one that clears it before results go to the same terminal."""
    if not sys.stderr.isatty():
        yield no_progress, lambda: None
        return
    from gpualign.cli.progress import Bar

    bar = Bar(label)
    try:
        yield bar.advance, bar.hide if shares_terminal else lambda: None
    finally:
        bar.hide()
