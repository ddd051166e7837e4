"""Which formats and columns a command has. The command line and `results.write` both write through this."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from gpualign.model.columns import Columns, Rows
from gpualign.model.errors import InputError

_ROWS_AT_ONCE = 4096

Groups = Iterable[Iterable[Any]]  # An item for each row, in groups that are written as soon as they come.
Gather = Callable[[Callable[[Any, Rows], Iterable[Any]]], Groups]  # Applies a function to the rows of each batch.
AddColumns = Callable[[Any], dict[str, list[Any]]]  # Works out further columns of a batch.
Targets = Callable[[], Iterable[tuple[str, int]]]  # Gives every target's id and length.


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


def whole_batches(batches: Iterable[Columns]) -> Gather:
    return lambda values_of: (values_of(batch, None) for batch in batches)


class Layout(NamedTuple):
    """A format, and the columns that it will ask for."""

    format_name: str
    format: Format
    names: Sequence[str]

    def text(self, output: "Output", gather: Gather, *, header: bool = True) -> Iterator[str]:
        def render(batch: Any, rows: Rows) -> Iterable[Any]:
            lacking = [name for name in self.names if name in output.on_demand and name not in batch.names]
            for add in dict.fromkeys(output.on_demand[name] for name in lacking):
                batch = replace(batch, known=batch.known | add(batch))
            return self.format.render(batch, rows, self.names)

        return self.format.assemble(gather(render), Context(self.names, output, header))


@dataclass(frozen=True)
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
    is_grouped_by_query: bool = True

    def __getstate__(self) -> dict[str, Any]:
        """Leaves out `targets`, since open inputs cannot be pickled. A SAM header then lists only targets with rows."""
        return vars(self) | {"targets": None}

    def layout(self, format_name: str | None, columns: str | Sequence[str] | None) -> Layout:
        format_name = format_name or (self.default_format if columns is None else "tsv")
        if format_name in self.refused_formats:
            raise InputError(self.refused_formats[format_name])
        if format_name not in self.formats:
            raise InputError(f"--format is {format_name!r}: choose from {', '.join(self.formats)}")
        chosen = self.formats[format_name]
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
