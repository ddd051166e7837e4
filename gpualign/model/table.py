"""Results by column. A column is worked out for a whole batch, and only when it is asked for."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import FrozenInstanceError, dataclass
from itertools import accumulate
from operator import eq
from typing import Any, ClassVar, Generic, Protocol, Self, TypeVar, overload

import numpy as np

from gpualign.model.batch import Array
from gpualign.model.errors import InputError

T = TypeVar("T")


class Columns(Protocol):
    """One batch of results. A value that is undefined is None."""

    def __len__(self) -> int: ...

    @property
    def names(self) -> Sequence[str]: ...

    def column(self, name: str) -> list[Any]: ...


@dataclass(frozen=True, eq=False)
class KnownColumns:
    """Each is a list, or a function that makes it."""

    known: dict[str, list[Any] | Callable[[], list[Any]]]
    count: int

    def __len__(self) -> int:
        return self.count

    @property
    def names(self) -> list[str]:
        return [name for name in self.known if not name.startswith("_")]

    def column(self, name: str) -> list[Any]:
        values = self.known[name]
        return values if isinstance(values, list) else values()


class _NotComputed(InputError, AttributeError):
    """So that hasattr, and getattr with a default, work on a row."""


def missing_column(name: str, names: Sequence[str]) -> InputError:
    return _NotComputed(f"{name!r} was not computed for these results, which have: {', '.join(names)}")


def defined(values: Array) -> list[Any]:
    """A column with None in place of NaN."""
    column: list[Any] = np.where(np.isnan(values), None, values).tolist()  # type: ignore[call-overload]
    return column


class Field(Generic[T]):
    """A row's typed attribute, read from the column of the same name."""

    def __init__(self, doc: str) -> None:
        self.__doc__ = doc

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    @overload
    def __get__(self, row: None, owner: type) -> Self: ...

    @overload
    def __get__(self, row: "Row", owner: type) -> T: ...

    def __get__(self, row: "Row | None", owner: type) -> Any:
        return self if row is None else row._columns.column(self._name)[row._index]


@dataclass(frozen=True, eq=False, repr=False)
class Row:
    _columns: Columns
    _index: int
    _summary: ClassVar[tuple[str, ...]] = ()

    def to_dict(self) -> dict[str, Any]:
        """Every value that was computed, by column name."""
        return {name: self._columns.column(name)[self._index] for name in self._columns.names}

    def _summarised(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._summary if name in self._columns.names}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(tuple(self._summarised().values()))

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value!r}" for name, value in self._summarised().items())
        return f"{type(self).__name__}({values})"

    def _repr_html_(self) -> str:
        from html import escape

        return f"<pre>{escape(str(self))}</pre>"


R = TypeVar("R", bound=Row)


def _as_slice(positions: range) -> slice:
    stop = None if positions.stop < 0 else positions.stop  # Backwards, to the first.
    return slice(positions.start, stop, positions.step) if positions else slice(0)


class Table(Sequence[R]):
    """An immutable sequence of rows that also hands out whole columns. A slice of one is another."""

    _row: type[R]
    _batches: tuple[Columns, ...]
    _starts: tuple[int, ...]
    _positions: range  # Its own rows, among those of all the batches.

    def __init__(self, batches: Iterable[Columns], rows: slice = slice(None)) -> None:
        held = tuple(batches)
        starts = (0, *accumulate(map(len, held)))
        vars(self).update(_batches=held, _starts=starts, _positions=range(starts[-1])[rows])

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"cannot assign to {name!r}")

    def _parts(self) -> Iterator[tuple[Any, slice]]:
        """Each batch that holds some of its rows, and which, in order."""
        positions = self._positions
        while positions:
            number = bisect_right(self._starts, positions[0]) - 1
            start, stop = self._starts[number : number + 2]
            rows = slice(positions[0] - start, None, positions.step)
            own = range(stop - start)[rows][: len(positions)]
            yield self._batches[number], _as_slice(own)
            positions = positions[len(own) :]

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the columns that were computed."""
        return tuple(self._batches[0].names) if self._batches else ()

    def column(self, name: str) -> Array:
        """One column as an array. Undefined numbers are NaN, and text has dtype object."""
        if self._batches and not self._positions:
            self._batches[0].column(name)  # Raises if there is no such column.
        values = [value for batch, rows in self._parts() for value in batch.column(name)[rows]]
        if any(isinstance(value, str) for value in values):
            return np.array(values, object)
        return np.array([np.nan if value is None else value for value in values])

    def to_pandas(self) -> Any:
        """A DataFrame of every column that was computed. It needs pandas."""
        import pandas

        return pandas.DataFrame({name: self.column(name) for name in self.columns})

    def __len__(self) -> int:
        return len(self._positions)

    def __iter__(self) -> Iterator[R]:
        return (self._row(batch, index) for batch, rows in self._parts() for index in range(len(batch))[rows])

    @overload
    def __getitem__(self, index: int) -> R: ...

    @overload
    def __getitem__(self, index: slice) -> Self: ...

    def __getitem__(self, index: int | slice) -> R | Self:
        if isinstance(index, slice):
            return type(self)(self._batches, _as_slice(self._positions[index]))
        position = self._positions[index]
        batch = bisect_right(self._starts, position) - 1
        return self._row(self._batches[batch], position - self._starts[batch])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and len(self) == len(other) and all(map(eq, self, other))

    def __hash__(self) -> int:
        return hash((len(self), *self[:1]))

    def __repr__(self) -> str:
        rows = "".join(f"\n  {row!r}" for row in self[:10])
        return f"{type(self).__name__}, {len(self):,} rows:{rows}" + ("\n  ..." if len(self) > 10 else "")

    def _repr_html_(self) -> str:
        from html import escape

        def cell(value: object) -> str:
            text = "NA" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)
            return f"<td>{escape(text if len(text) <= 40 else text[:37] + '...')}</td>"

        names = [name for name in self.columns if not name.endswith("_aligned")]
        head = "".join(f"<th>{name}</th>" for name in names)
        rows = ("".join(cell(values[name]) for name in names) for values in (row.to_dict() for row in self[:20]))
        body = "".join(f"<tr>{row}</tr>" for row in rows)
        return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table><p>{len(self):,} rows</p>"
