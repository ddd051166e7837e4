"""What every command does around its job: guard the inputs, start a cluster, show progress, write the text."""

import os
import sys
from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

from gpualign.model.choices import Progress, no_progress
from gpualign.model.errors import InputError, warn
from gpualign.options.table import FilePath, HardwareOptions, ScaleOptions
from gpualign.seqio.blast_database.finding import BlastDatabase
from gpualign.seqio.formats.hmmer import PRESSED_MODELS
from gpualign.seqio.opening.kinds import Argument
from gpualign.seqio.opening.paths import file_of
from gpualign.seqio.packed_copy.marks import SUFFIX
from gpualign.seqio.safe_files.atomic import content_suffix, output_file, refuse_overwriting
from gpualign.writers.output import Layout, write_text
from gpualign.writers.query_files import by_query, is_template, write_query_files

Kind = TypeVar("Kind", bound=HardwareOptions)

_FORMATS_BY_SUFFIX = {
    **{f".{name}": name for name in ("sam", "paf", "jsonl", "fasta", "a3m", "domtblout", "tblout", "gff")},
    ".fa": "fasta",
    ".gff3": "gff",
}


def run_command(
    label: str,
    text_of: Callable[..., Iterable[str]],
    sequences: Sequence[str | None],
    options: HardwareOptions,
    output: Path | None,
    *,
    plot: Path | None = None,
    also_written: FilePath | None = None,
) -> None:
    """Writes `text_of(*sequences, options=options)`, with a client and a progress function added to the options."""
    other = plot or (None if also_written is None else Path(also_written))
    guard = partial(refuse_overwriting, inputs=_input_files([text for text in sequences if text is not None], options))
    for path in (output, other):
        guard(path)
    if plot:
        from gpualign.plots.figures import check_plot

        check_plot(plot)
    if output and other and os.path.realpath(output) == os.path.realpath(other):
        raise InputError(
            f"{other} is both the output and the {'plot' if plot else 'profile'}: give them different names"
        )
    arguments = [None if text is None else Argument(text) for text in sequences]
    if is_template(output):
        with _with_cluster(options) as options, progress_bar(label, False) as (progress, _):
            texts = text_of(*arguments, options=options.updated(progress=progress))
            write_query_files(str(output), texts, guard, Counter())
        return
    with (
        output_file(output) as stream,
        _with_cluster(options) as options,
        progress_bar(label, stream.isatty()) as (progress, pause),
    ):
        for text in text_of(*arguments, options=options.updated(progress=progress)):
            pause()
            write_text(stream, [text], ())
            if stream.isatty():
                stream.flush()


def fitted(layout: Layout, output: Path | None, *, no_header: bool) -> Layout:
    """Returns the layout whose text run_command writes to this `output`."""
    layout = layout._replace(header=not no_header)
    return by_query(layout) if is_template(output) else layout


def warn_if_misnamed(output: Path | None, format_name: str | None, offered: Container[str]) -> None:
    """The name of the output does not choose its format, though in many tools it does."""
    suggested = _FORMATS_BY_SUFFIX.get(content_suffix(output)) if output else None
    if suggested and suggested in offered and format_name is None:
        warn(f"the name {output} does not choose the format: give --format {suggested} if that is what you want")


def _input_files(sequences: list[str], options: HardwareOptions) -> list[Path | None]:
    """None stands for standard input."""
    named = [*sequences, *filter(None, map(options.given.get, ("matrix", "gap_costs", "pairs")))]
    files = [file[0] for file in map(file_of, named) if file]
    pressed = (Path(f"{text}{PRESSED_MODELS}") for text in sequences)
    files += filter(os.path.exists, pressed)
    for folder in list(filter(os.path.isdir, files)):
        with suppress(OSError):  # Reading the folder then reports the fault.
            files += folder.iterdir()
    for database in list(filter(None, map(BlastDatabase.of, files))):
        files += database.paths
        files += filter(os.path.exists, [Path(f"{database.copy_stem}{SUFFIX}")])
    indexes = (Path(f"{file}{suffix}") for file in files for suffix in (SUFFIX, ".fai"))
    files += list(filter(os.path.exists, indexes))
    return [*files, None] if "-" in named else [*files]


@contextmanager
def _with_cluster(options: Kind) -> Iterator[Kind]:
    """Yields the options, with a client for --workers or --scheduler."""
    if not isinstance(options, ScaleOptions) or (options.workers is None and options.scheduler is None):
        yield options
        return
    from gpualign.runners.dask_cluster.connecting import connected, threads_for

    with connected(options.workers, options.scheduler) as client:
        threads = threads_for(options.workers) if options.workers and options.threads is None else options.threads
        yield options.updated(client=client, threads=threads)


@contextmanager
def progress_bar(label: str, shares_terminal: bool) -> Iterator[tuple[Progress, Callable[[], None]]]:
    """Yields the function that moves the bar, and one that clears it before results go to the same terminal."""
    if not sys.stderr.isatty():
        yield no_progress, lambda: None
        return
    from gpualign.cli.progress import Bar

    bar = Bar(label)
    try:
        yield bar, bar.hide if shares_terminal else lambda: None
    finally:
        bar.hide()
