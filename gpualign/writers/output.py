"""Which formats and columns a command has. The command line and `results.write` both write through this."""

import io
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import field, replace
from itertools import islice
from pathlib import Path
from typing import IO, Any, NamedTuple

from gpualign.model.columns import Columns, Rows
from gpualign.model.errors import InputError
from gpualign.model.frozen import frozen
from gpualign.model.printable import printable
from gpualign.seqio.safe_files.atomic import output_file, refuse_overwriting

_ROWS_AT_ONCE = 4096

Groups = Iterable[Iterable[Any]]  # An item for each row, in groups that are written as soon as they come.
Gather = Callable[[Callable[[Any, Rows], Iterable[Any]]], Groups]  # Applies a function to the rows of each batch.
AddColumns = Callable[[Any], dict[str, list[Any]]]  # Works out further columns of a batch.
Targets = Callable[[], Iterable[tuple[str, int]]]  # Gives every target's id and length.


class Square(NamedTuple):
    """What the square table of one input needs beyond the pairs."""

    ids: Sequence[str]
    # Gives these columns for each record against itself. Without it, the diagonal is NA.
    self_pairs: Callable[[Sequence[str]], Iterable[Columns]] | None = None


class Context(NamedTuple):
    """What a format may need beyond the rows."""

    names: Sequence[str]
    output: "Output"
    header: bool


def joined(groups: Groups, context: Context | None = None) -> Iterator[str]:
    """Joins the rows' texts, for a format in which each row stands alone."""
    for group in map(iter, groups):
        while texts := list(islice(group, _ROWS_AT_ONCE)):
            yield "".join(texts)


class Format(NamedTuple):
    """An output format. Each row is rendered by itself, so that rows can be selected and reordered before assembly."""

    render: Callable[[Any, Rows, Sequence[str]], Iterable[Any]]  # Takes a batch, its rows and the column names.
    assemble: Callable[[Groups, Context], Iterator[str]] = joined
    columns: Sequence[str] | None = None  # The columns that it reads, or None if the user chooses them.
    # Checks the user's columns, or picks some if given None, for a format that cannot hold the usual ones.
    choose: Callable[[Sequence[str] | None], Sequence[str]] | None = None
    whole_batch: str | None = None  # The attribute of a batch that it writes in its place, unless rows are selected.


def whole_batches(batches: Iterable[Columns]) -> Gather:
    return lambda values_of: (values_of(batch, None) for batch in batches)


class Layout(NamedTuple):
    """A format, and the columns that it will ask for."""

    format_name: str
    format: Format
    names: Sequence[str]
    header: bool = True

    def text(self, output: "Output", gather: Gather) -> Iterator[str]:
        def render(batch: Any, rows: Rows) -> Iterable[Any]:
            if rows is None and self.format.whole_batch:
                batch = getattr(batch, self.format.whole_batch)
            return self.format.render(output.with_columns(batch, self.names), rows, self.names)

        return self.format.assemble(gather(render), Context(self.names, output, self.header))


@frozen
class Output:
    formats: Mapping[str, Format]
    default_format: str
    usual_columns: Sequence[str]
    offered_columns: Sequence[str]
    refused_formats: Mapping[str, str] = field(default_factory=dict)  # Maps a format to its error message.
    # The rest is known once the job has started.
    on_demand: Mapping[str, AddColumns] = field(default_factory=dict)
    targets: Targets | None = None
    inputs: Sequence[Path] = ()
    database_name: str = "the targets"
    is_grouped_by_query: bool = True
    is_selection: bool = False  # Whether some of the job's rows may be missing, or out of order.
    square: Square | None = None
    # Where results come in batches, the files that they have written for their queries, which no later one replaces.
    query_files: Counter[str] | None = None

    def __getstate__(self) -> dict[str, Any]:
        """Leaves out `targets`, since open inputs cannot be pickled. A SAM header then lists only targets with rows."""
        return vars(self) | {"targets": None}

    def refusing(self, format_name: str, message: str) -> "Output":
        return replace(self, refused_formats={**self.refused_formats, format_name: message})

    def check_format(self, format_name: str) -> None:
        if format_name in self.refused_formats:
            raise InputError(self.refused_formats[format_name])

    def with_columns(self, batch: Any, names: Sequence[str]) -> Any:
        """Returns the batch with those of these columns that are worked out on demand."""
        lacking = [name for name in names if name in self.on_demand and name not in batch.names]
        for add in dict.fromkeys(self.on_demand[name] for name in lacking):
            batch = replace(batch, known=batch.known | add(batch))
        return batch

    def layout(self, format_name: str | None, columns: str | Sequence[str] | None) -> Layout:
        format_name = format_name or (self.default_format if columns is None else "tsv")
        self.check_format(format_name)
        if format_name not in self.formats:
            raise InputError(f"--format is {format_name!r}: choose from {', '.join(self.formats)}")
        chosen = self.formats[format_name]
        if chosen.choose:
            return Layout(format_name, chosen, chosen.choose(None if columns is None else self._checked(columns)))
        if chosen.columns is None:
            return Layout(format_name, chosen, self.usual_columns if columns is None else self._checked(columns))
        if columns is not None:
            raise InputError(f"--format {format_name} has fixed fields: drop --columns, or use tsv or jsonl")
        return Layout(format_name, chosen, chosen.columns)

    def _checked(self, columns: str | Sequence[str]) -> list[str]:
        names = columns.replace(",", " ").split() if isinstance(columns, str) else list(columns)
        for name in names or [""]:
            if name not in self.offered_columns:
                offered = ", ".join(self.offered_columns)
                raise InputError(f"--columns: there is no column {name!r} here; choose from {offered}")
        return names


def write_text(destination: str | os.PathLike[str] | IO[Any], texts: Iterable[str], inputs: Iterable[Path]) -> None:
    """Writes UTF-8, with control characters escaped. It refuses to overwrite one of the `inputs`."""
    if isinstance(destination, str | os.PathLike):
        refuse_overwriting(Path(destination), [path for path in inputs if path.exists()])
        with output_file(Path(destination)) as stream:
            write_text(stream, texts, ())
        return
    if not hasattr(destination, "write"):
        raise InputError(f"cannot write to a {type(destination).__name__}: give a path or an open file")
    takes_text = isinstance(destination, io.TextIOBase) or getattr(destination, "encoding", None) is not None
    for text in map(printable, texts):
        destination.write(text if takes_text else text.encode())
