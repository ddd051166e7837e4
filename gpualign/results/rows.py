"""Rows of results, and sequences of them. A column is worked out for a whole batch, and only when it is asked for."""

import os
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import FrozenInstanceError, dataclass, replace
from functools import cached_property, partial
from itertools import accumulate, chain
from operator import eq
from typing import IO, Any, ClassVar, Generic, Self, TypeVar, overload

import numpy as np

from gpualign.model.batch import Array
from gpualign.model.columns import INDEX_COLUMNS, TITLE_COLUMNS, Columns, Rows, picked
from gpualign.seqio.safe_files.atomic import refuse_overwriting
from gpualign.writers.output import Format, Output, whole_batches, write_text

T = TypeVar("T")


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
class Row(Mapping[str, Any]):
    """One result. It is also a mapping of its cells, which is how pandas and polars take a sequence of rows."""

    _columns: Columns
    _index: int
    _table: "Table[Any] | None" = None  # The sequence that it was taken from.
    _summary: ClassVar[tuple[str, ...]] = ()

    query_index = Field[int]("The query's index in its input, counted from 0.")
    target_index = Field[int]("The target's index in its input, counted from 0.")

    def to_dict(self) -> dict[str, Any]:
        """Returns every value that was computed, by the name of its column."""
        return {name: self._columns.column(name)[self._index] for name in self._columns.names}

    def __getitem__(self, name: str) -> Any:
        """Returns the cell as `to_pandas` has it. A column keeps to one type, since polars judges by its first rows."""
        if name not in self._columns.names:
            raise KeyError(name)
        value = self._columns.column(name)[self._index]
        if value is None:
            return np.nan
        is_among_floats = type(value) is int and self._table is not None and self._table._holds_floats(name)
        return float(value) if is_among_floats else value

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns.names)

    def __len__(self) -> int:
        return len(self._columns.names)

    def __array__(self, dtype: object = None, copy: bool | None = None) -> Array:
        """Keeps a row one item of an array. NumPy would otherwise take it for the sequence of its keys."""
        holder = np.empty(1, object)
        holder[0] = self
        return holder.reshape(())

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickles this row without the rest of its batch."""
        return type(self), (self._columns.take(np.array([self._index])), 0)

    def _summarised(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._summary if name in self._columns.names}

    def __eq__(self, other: object) -> bool:
        """Compares every value but the indices and titles, so it does not matter which inputs held the sequences."""
        ignored = dict.fromkeys((*INDEX_COLUMNS, *TITLE_COLUMNS))
        return isinstance(other, type(self)) and self.to_dict() | ignored == other.to_dict() | ignored

    def __hash__(self) -> int:
        return hash(tuple(self._summarised().values()))

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value!r}" for name, value in self._summarised().items())
        return f"{type(self).__name__}({values})"

    def _repr_html_(self) -> str:
        from html import escape

        return f"<pre>{escape(str(self))}</pre>"


R = TypeVar("R", bound=Row)


class Table(Sequence[R]):
    """An immutable sequence of rows that also hands out whole columns.

    As in NumPy, a slice, a boolean mask or an array of indices selects rows, and gives another such sequence.
    """

    _row: type[R]
    _batches: tuple[Columns, ...]
    _output: Output
    _starts: tuple[int, ...]
    _selected: Array | None  # The selected rows, numbered through all the batches. None selects every row.

    def __init__(self, batches: Iterable[Columns], output: Output, selected: Array | None = None) -> None:
        held = tuple(batches)
        vars(self).update(_batches=held, _output=output, _starts=(0, *accumulate(map(len, held))), _selected=selected)

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"cannot assign to {name!r}")

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickles only the selected rows."""
        if self._selected is None:
            return type(self), (self._batches, self._output)
        distinct, selected = np.unique(self._selected, return_inverse=True)
        by_batch = np.split(distinct, np.searchsorted(distinct, self._starts[1:-1]))
        parts = zip(self._batches, by_batch, self._starts, strict=False)
        batches = [batch.take(rows - start) for batch, rows, start in parts if len(rows)]
        empty = [batch.take(distinct) for batch in self._batches[:1] if not batches]  # It still knows the columns.
        return type(self), (batches or empty, self._output, selected)

    def _gathered(self, values_of: Callable[[Any, Rows], Iterable[T]]) -> Iterable[Iterable[T]]:
        """Returns a value for each row, in groups. `values_of` is called once for each batch that has selected rows."""
        if self._selected is None:
            return whole_batches(self._batches)(values_of)
        order = np.argsort(self._selected, kind="stable")
        by_batch = np.split(self._selected[order], np.searchsorted(self._selected[order], self._starts[1:-1]))
        parts = zip(self._batches, by_batch, self._starts, strict=False)
        values = [
            value for batch, rows, start in parts if len(rows) for value in values_of(batch, (rows - start).tolist())
        ]
        return [picked(values, np.argsort(order).tolist())]

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the columns that were computed."""
        return tuple(self._batches[0].names) if self._batches else ()

    @property
    def query_index(self) -> Array:
        """The index of each row's query in its input, counted from 0."""
        return self.column("query_index").astype(np.int64)

    @property
    def target_index(self) -> Array:
        """The index of each row's target in its input, counted from 0."""
        return self.column("target_index").astype(np.int64)

    def column(self, name: str) -> Array:
        """Gives one column as an array.

        Args:
            name: One of `columns`.

        Returns:
            A value for each row. An undefined number is NaN, and text has the dtype object.

        Example:
            >>> gpualign.align_many("GATTACA", ["GATTACA", "GATCACA"]).column("cigar").tolist()
            ['7=', '3=1X3=']
        """
        if self._batches and not len(self):
            self._batches[0].column(name)  # This raises if there is no such column.
        values = list(chain.from_iterable(self._gathered(lambda batch, rows: picked(batch.column(name), rows))))
        if any(isinstance(value, str) for value in values):
            return np.array(values, object)
        return np.array([np.nan if value is None else value for value in values])

    @cached_property
    def _float_columns(self) -> dict[str, bool]:
        return {}

    def _holds_floats(self, name: str) -> bool:
        if name not in self._float_columns:
            self._float_columns[name] = self.column(name).dtype.kind == "f"
        return self._float_columns[name]

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """Hands the columns to pyarrow, DuckDB and the like. An undefined value is null. It needs pyarrow."""
        import pyarrow

        columns = {name: pyarrow.array(self.column(name), from_pandas=True) for name in self.columns}
        return pyarrow.table(columns).__arrow_c_stream__(requested_schema)

    def to_pandas(self) -> Any:
        """Returns a DataFrame of every column that was computed. It needs pandas."""
        import pandas

        return pandas.DataFrame({name: self.column(name) for name in self.columns})

    def write(
        self,
        path_or_file: str | os.PathLike[str] | IO[Any],
        format: str | None = None,
        columns: str | Sequence[str] | None = None,
        *,
        header: bool = True,
        outfmt: str | int | None = None,
        max_pair_identity: float | None = None,
    ) -> None:
        """Writes the rows, with the same bytes as the command line gives.

        Args:
            path_or_file: A path, which is compressed if it ends in .gz, or an open file of text or bytes.
                A path that holds {query} gives one file for each query.
            format: Any --format of the command that gives these results. The default is that command's.
            columns: The columns of tsv or jsonl, or the one column of a matrix. They make tsv the default format.
            header: Whether to write the header of tsv, matrix or SAM. Turn it off to append batches to one file.
            outfmt: BLAST's table 6, 7 or 10 with any of its columns, such as "6 std qlen", in place of `format`.
            max_pair_identity: For a3m, leave out a row that is over this many percent identical to an earlier one.

        Example:
            >>> import sys
            >>> gpualign.align_many("GATTACA", "GATCACA").write(sys.stdout, "jsonl", ["score", "cigar"])
            {"score": 9, "cigar": "3=1X3="}
        """
        from gpualign.writers.a3m import with_max_pair_identity
        from gpualign.writers.blast.outfmt import chosen_layout
        from gpualign.writers.query_files import by_query, is_template, write_query_files

        output = replace(self._output, is_selection=self._selected is not None)
        if self._selected is not None and (np.diff(self._selected) <= 0).any():
            output = replace(output, is_grouped_by_query=False)
        layout = chosen_layout(output, format, columns, outfmt)._replace(header=header)
        layout = with_max_pair_identity(layout, max_pair_identity)
        if isinstance(path_or_file, str | os.PathLike) and is_template(path_or_file):
            text = by_query(layout).text(output, self._gathered)
            guard = partial(refuse_overwriting, inputs=[path for path in output.inputs if path.exists()])
            taken = Counter() if output.query_files is None else output.query_files
            write_query_files(os.fspath(path_or_file), text, guard, taken)
        else:
            write_text(path_or_file, layout.text(output, self._gathered), output.inputs)

    def __len__(self) -> int:
        return self._starts[-1] if self._selected is None else len(self._selected)

    def __iter__(self) -> Iterator[R]:
        if self._selected is None:
            return (self._row(batch, index, self) for batch in self._batches for index in range(len(batch)))
        return map(self._row_at, self._selected.tolist())

    @overload
    def __getitem__(self, index: int) -> R: ...

    @overload
    def __getitem__(self, index: slice | Array | Sequence[int] | Sequence[bool]) -> Self: ...

    def __getitem__(self, index: int | slice | Array | Sequence[int] | Sequence[bool]) -> R | Self:
        if isinstance(index, int) or (not isinstance(index, slice) and np.ndim(index) == 0):
            position = range(len(self))[index]  # type: ignore[index]
            return self._row_at(position if self._selected is None else int(self._selected[position]))
        if isinstance(index, slice):
            positions = np.arange(*index.indices(len(self)))
        elif np.ndim(index) == 1:
            positions = np.arange(len(self))[np.asarray(index, None if len(index) else int)]
        else:
            raise IndexError("results have one dimension, and so must a mask or an array of indices")
        return type(self)(
            self._batches, self._output, positions if self._selected is None else self._selected[positions]
        )

    def _row_at(self, position: int) -> R:
        batch = bisect_right(self._starts, position) - 1
        return self._row(self._batches[batch], position - self._starts[batch], self)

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
            if value is None:
                return "<td>NA</td>"
            text = f"{value:.4g}" if isinstance(value, float) else str(value)
            return f"<td>{escape(text if len(text) <= 40 else text[:37] + '...')}</td>"

        names = [name for name in self.columns if not name.endswith(("_aligned", "_index", "_title"))]
        head = "".join(f"<th>{name}</th>" for name in names)
        rows = ("".join(cell(values[name]) for name in names) for values in (row.to_dict() for row in self[:20]))
        body = "".join(f"<tr>{row}</tr>" for row in rows)
        return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table><p>{len(self):,} rows</p>"


def report_format(kind: type[Row], columns: Sequence[str]) -> Format:
    return Format(partial(_reports, kind), columns=columns)


def _reports(kind: type[Row], batch: Any, rows: Rows, names: Sequence[str]) -> Iterator[str]:
    return (f"{kind(batch, row)}\n" for row in picked(range(len(batch)), rows))
