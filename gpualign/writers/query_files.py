"""One file for each query, in any format, where the output's name holds {query}."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, groupby
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

from gpualign.model.alignment_columns import AlignmentColumns
from gpualign.model.columns import Rows, picked
from gpualign.model.errors import InputError
from gpualign.seqio.safe_files.atomic import output_file
from gpualign.seqio.safe_files.drafts import remove_abandoned
from gpualign.writers.output import Context, Format, Groups, Layout, write_text

PLACEHOLDER = "{query}"
_LONGEST_NAME = 150  # A file's name holds 255 bytes, and the text around the placeholder needs some.
_DIGEST_LENGTH = 12


class _Piece(NamedTuple):
    """What a format makes of one row, or of a query that has no row."""

    query_index: int
    query: str
    items: Sequence[Any]


class _StartOfFile(str):
    """An empty text, after which the texts belong in the file of `query`."""

    query: str


def is_template(destination: object) -> bool:
    return isinstance(destination, str | os.PathLike) and PLACEHOLDER in os.fsdecode(destination)


def by_query(layout: Layout) -> Layout:
    """Returns a layout whose text is that of a whole file for each query in turn, for write_query_files."""
    plain = layout.format
    return layout._replace(format=plain._replace(render=partial(_render, plain), assemble=partial(_assemble, plain)))


def _render(plain: Format, batch: Any, rows: Rows, names: Sequence[str]) -> list[_Piece]:
    listed = range(len(batch)) if rows is None else rows  # A format then adds nothing for the queries with no row.
    indices, ids = (picked(batch.column(name), rows) for name in ("query_index", "query"))
    items = plain.render(batch, listed, names)
    pieces = [_Piece(index, query, [item]) for index, query, item in zip(indices, ids, items, strict=True)]
    if rows is None and isinstance(batch, AlignmentColumns) and batch.unmatched:
        return sorted([*pieces, *_unmatched_pieces(plain, batch, names)], key=attrgetter("query_index"))
    return pieces


def _unmatched_pieces(plain: Format, batch: AlignmentColumns, names: Sequence[str]) -> Iterator[_Piece]:
    unmatched = batch.unmatched
    assert unmatched is not None
    nothing = slice(0)
    empty = replace(
        batch,
        queries=batch.queries.take(nothing),
        targets=batch.targets.take(nothing),
        frames=batch.frames[nothing],
        paths=batch.paths.take(nothing),
        known={name: [] for name in batch.known},
    )
    for row, index in enumerate(unmatched.indices()):
        alone = replace(empty, unmatched=unmatched.take(slice(row, row + 1)))
        yield _Piece(index, unmatched.id(row), list(plain.render(alone, None, names)))


def _assemble(plain: Format, groups: Groups, context: Context) -> Iterator[str]:
    pieces: Iterable[_Piece] = chain.from_iterable(groups)
    if not context.output.is_grouped_by_query:
        pieces = sorted(pieces, key=attrgetter("query_index"))
    # Each file is a selection of the rows, so a header lists only the targets that it holds.
    output = replace(context.output, targets=None, square=None, is_selection=True, is_grouped_by_query=True)
    for (_, query), own in groupby(pieces, attrgetter("query_index", "query")):
        start = _StartOfFile()
        start.query = query
        yield start
        items = chain.from_iterable(piece.items for piece in own)
        yield from plain.assemble([items], context._replace(output=output))


def write_query_files(template: str, texts: Iterable[str], guard: Callable[[Path], None], taken: Counter[str]) -> None:
    """Writes the text of a layout from by_query, and makes any folder that is missing.

    `guard` refuses a path that must not be overwritten. `taken` counts the names of the job's earlier files.
    """
    folders: set[Path] = set()
    for query, own in _files(texts):
        path = _free_path(template, query, taken)
        guard(path)
        if path.parent not in folders:
            _prepare_folder(path)
            folders.add(path.parent)
        with output_file(path, tidy=False) as stream:
            write_text(stream, own, ())


def _files(texts: Iterable[str]) -> Iterator[tuple[str, Iterator[str]]]:
    """Yields each query's id and its texts."""
    latest = (0, "")

    def file_of(text: str) -> tuple[int, str]:
        nonlocal latest
        if isinstance(text, _StartOfFile):
            latest = (latest[0] + 1, text.query)
        return latest

    return ((query, own) for (_, query), own in groupby(texts, file_of))


def _prepare_folder(path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path.parent}: the folder cannot be made ({error.strerror})") from None
    remove_abandoned(path, whole_folder=True)


def _free_path(template: str, query: str, taken: Counter[str]) -> Path:
    """Numbers the names that would be equal on a file system that ignores case."""
    name = _file_name(query)
    folded = template.replace(PLACEHOLDER, name.lower())
    taken[folded] += 1
    if taken[folded] > 1:
        name = f"{name}~{taken[folded]}"
    return Path(template.replace(PLACEHOLDER, name))


def _file_name(query: str) -> str:
    """Escapes an id as in a URL, so that two ids give two names. A ~ is left only to mark what is added to a name."""
    import hashlib
    from urllib.parse import quote

    name = quote(query, safe="+,=@", errors="surrogatepass").replace("~", "%7E")
    if name.startswith((".", "-")):  # Such a name may be a folder above, a hidden file or an option.
        name = f"%{ord(name[0]):02X}{name[1:]}"
    if len(name) <= _LONGEST_NAME:
        return name
    digest = hashlib.sha256(name.encode()).hexdigest()[:_DIGEST_LENGTH]
    return f"{name[: _LONGEST_NAME - _DIGEST_LENGTH - 1]}~{digest}"
