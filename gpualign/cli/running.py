"""What every command does around its job: guard the inputs, show progress, write the text."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

from gpualign.model.choices import Progress, no_progress
from gpualign.model.errors import InputError, warn
from gpualign.model.printable import printable
from gpualign.pairwise.job import Job, start_job
from gpualign.pairwise.options import Options
from gpualign.report.figures import check_plot
from gpualign.seqio.atomic import content_suffix, output_file, refuse_overwriting
from gpualign.seqio.files import file_of
from gpualign.seqio.inputs import Argument
from gpualign.seqio.packed import SUFFIX

_FORMATS_BY_SUFFIX = {".sam": "sam", ".paf": "paf", ".jsonl": "jsonl", ".fa": "fasta", ".fasta": "fasta"}


def guard_inputs(output: Path | None, arguments: Iterable[str | None], options: dict[str, Any]) -> None:
    named = [argument for argument in (*arguments, options.get("matrix"), options.get("gap_costs")) if argument]
    files = [file[0] for file in map(file_of, named) if file]
    indexes = (Path(f"{file}{suffix}") for file in files for suffix in (SUFFIX, ".fai"))
    files += list(filter(os.path.exists, indexes))
    refuse_overwriting(output, [*files, None] if "-" in named else files)


def warn_if_misnamed(output: Path | None, format_name: str | None) -> None:
    """The name of the output does not choose its format, though many tools' do."""
    suggested = _FORMATS_BY_SUFFIX.get(content_suffix(output)) if output else None
    if suggested and format_name is None:
        warn(f"the name {output} does not choose the format: give --format {suggested} if that is what you want")


def run_job(
    label: str,
    sequences: tuple[str, str],
    options: dict[str, Any],
    output: Path | None,
    write: Callable[[Job], Iterable[str]],
    *,
    other_inputs: Iterable[str | None] = (),
    plot: Path | None = None,
    **reading: Any,
) -> None:
    """`reading` goes to start_job."""
    for path in (output, plot):
        guard_inputs(path, [*sequences, *other_inputs], options)
    if plot:
        check_plot(plot)
        if output and os.path.realpath(output) == os.path.realpath(plot):
            raise InputError(f"{plot} is both the output and the plot: give them different names")
    with (
        output_file(output) as stream,
        _with_cluster(options) as settings,
        progress_bar(label, stream.isatty()) as (progress, pause),
    ):
        query, target = map(Argument, sequences)
        job = start_job(query, target, cast(Options, settings | {"progress": progress}), batch=True, **reading)
        for text in write(job):
            pause()
            stream.write(printable(text).encode())
            if stream.isatty():
                stream.flush()


@contextmanager
def _with_cluster(options: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The options, with a client in place of --workers or --scheduler."""
    settings = dict(options)
    workers, scheduler = settings.pop("workers", None), settings.pop("scheduler", None)
    if workers is None and scheduler is None:
        yield settings
        return
    from gpualign.runners.connecting import connected, threads_for

    with connected(workers, scheduler) as client:
        if workers and settings["threads"] is None:
            settings["threads"] = threads_for(workers)
        yield settings | {"client": client}


@contextmanager
def progress_bar(label: str, shares_terminal: bool) -> Iterator[tuple[Progress, Callable[[], None]]]:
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
