"""Python values as records. Other libraries' classes are known by their names, so none of them is imported."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any, cast

from gpualign.model.errors import InputError
from gpualign.seqio.formats.entries import Entry
from gpualign.seqio.formats.letters import Reading

_SAMPLED_ROWS = 200
_OTHER_ID_KEYS = ("index", "gene", "sample", "label")


def _is_a(item: object, library: str, *classes: str) -> bool:
    return any(kind.__module__.partition(".")[0] == library and kind.__name__ in classes for kind in type(item).__mro__)


def _is_letters(item: object) -> bool:
    """Returns whether the item is another library's sequence, whose `str` is its letters."""
    return (
        _is_a(item, "Bio", "_SeqAbstractBaseClass")
        or _is_a(item, "pyfaidx", "Sequence", "FastaRecord")
        or _is_a(item, "biotite", "Sequence")
        or _is_a(item, "skbio", "Sequence")
    )


def _is_frame(item: object) -> bool:
    return _is_a(item, "pandas", "DataFrame") or _is_a(item, "polars", "DataFrame")


def _as_row(item: Any) -> tuple[Any, Any] | None:
    """Returns the id and the sequence if the item is one row of a table. The id is None if the row has none."""
    has_fields = isinstance(item, tuple) and hasattr(item, "_fields")
    is_series = _is_a(item, "pandas", "Series")
    if not (has_fields or is_series or isinstance(item, dict)) or len(item) > 1000:
        return None
    pairs = zip(item._fields, item, strict=True) if has_fields else item.items()
    cells = {str(key): value for key, value in pairs}
    from gpualign.seqio.formats.sequence_column import names_a_kind_of_sequence, names_ids, names_sequences

    id_keys = [key for key in cells if names_ids(key)] or [key for key in cells if key.lower() in _OTHER_ID_KEYS]
    sequences = [key for key in cells if names_sequences(key)]
    if id_keys and not sequences:
        sequences = [key for key in cells if names_a_kind_of_sequence(key)]
    if len(sequences) != 1 or not _is_text(cells[sequences[0]]):
        return None
    label = item.name if is_series else None
    name = cells[id_keys[0]] if id_keys else label
    # Any other item may map names to sequences, one of which happens to be called seq.
    is_row = has_fields or name is not None or not all(map(_is_text, cells.values()))
    return (name, cells[sequences[0]]) if is_row else None


def _is_text(item: object) -> bool:
    return isinstance(item, str | bytes | bytearray) or _is_letters(item)


def _letters_attribute(item: object) -> Any:
    """Returns a record's `seq` or `sequence`, or None.

    Biopython, Biotite, dnaio, pysam, pyfastx and others keep the letters under one of these two names.
    """
    return next((found for name in ("seq", "sequence") if _is_text(found := getattr(item, name, None))), None)


def is_one_record(item: object) -> bool:
    if _is_frame(item):
        return False
    if _is_a(item, "pandas", "Series"):  # Its labels are attributes too.
        return _as_row(item) is not None
    return _is_letters(item) or _as_row(item) is not None or _letters_attribute(item) is not None


def items_of(collection: Any, reading: Reading) -> Iterable[Any]:
    """Returns a collection's sequences, each as anything that entry_of takes."""
    if _is_frame(collection):
        return _rows_of(collection, reading)
    if _is_a(collection, "biotite", "Alignment"):
        return list(collection.sequences)
    if _is_a(collection, "biotite", "FastqFile"):
        return [(name, collection.get_seq_string(name)) for name in collection]
    if isinstance(collection, Mapping) or (_is_a(collection, "pandas", "Series") and _has_labels(collection)):
        collection = collection.items()
    return cast(Iterable[Any], collection)


def _has_labels(table: Any) -> bool:
    """Returns whether a table's index holds ids. An integer index only numbers the rows, unless it has a name."""
    return hasattr(table, "index") and (table.index.dtype.kind not in "iu" or table.index.name is not None)


def _rows_of(frame: Any, reading: Reading) -> Iterator[Any]:
    heading = [str(name) for name in frame.columns]
    columns = [frame.iloc[:, place] for place in range(len(heading))] if hasattr(frame, "iloc") else list(frame)
    if not len(frame):
        return iter(())
    sample = [[_cell_text(value) for value in islice(column, _SAMPLED_ROWS)] for column in columns]
    from gpualign.seqio.formats.sequence_column import choose_layout, names_ids

    try:
        layout = choose_layout(heading, list(zip(*sample, strict=True)))
    except InputError as error:
        raise reading.error(None, str(error)) from None
    has_id_column = layout.ids is not None and (names_ids(heading[layout.ids]) or not _has_labels(frame))
    sequences = columns[layout.sequences]
    if has_id_column:
        ids = columns[layout.ids or 0]
    elif _has_labels(frame):
        ids = frame.index
    else:
        return iter(list(sequences))
    return zip(("_".join(str(name).split()) for name in ids), sequences, strict=True)


def _cell_text(value: object) -> str:
    if _is_missing(value):
        return ""
    return value.decode("latin-1") if isinstance(value, bytes) else str(value).strip()


def _is_missing(value: object) -> bool:
    return value is None or _is_a(value, "pandas", "NAType") or (isinstance(value, float) and value != value)


def entry_of(item: Any, name: str, reading: Reading) -> Entry:
    """Returns one sequence, under `name` unless it has an id of its own."""
    qualities = b""
    if not isinstance(item, str | bytes | bytearray):
        if row := _as_row(item):
            return entry_of(row[1], name if row[0] is None else str(row[0]), reading)
        if isinstance(item, tuple) and len(item) == 2 and not _is_frame(item[1]):
            return entry_of(item[1], str(item[0]), reading)._replace(title=str(item[0]).encode(errors="replace"))
        if _is_missing(item):
            raise InputError(f"{reading.name}: {name} has no sequence, but {item}; drop such rows first")
        if not is_one_record(item):
            raise InputError(f"{reading.name} holds a {type(item).__name__}: give letters, (id, letters) or records")
        name = _own_id(item) or name
        qualities = _qualities(item)
        item = item if _is_letters(item) else _letters_attribute(item)
        item = str(item) if _is_letters(item) else item
    text = item.encode(errors="replace") if isinstance(item, str) else bytes(item)
    if not text.isalpha() and (stray := re.search(rb"[A-Za-z]\d|\d[A-Za-z]|\.[A-Za-z]{1,5}$", text)):
        raise InputError(
            f"{reading.name}: {stray[0].decode()!r} in {name} is not sequence letters; use A to Z and * only"
        )
    codes = reading.encode_sequence(text, None)
    return Entry(codes, name.encode(errors="replace"), qualities if len(qualities) == len(codes) else b"")


def _own_id(record: Any) -> str | None:
    if _is_a(record, "skbio", "Sequence"):
        found = record.metadata.get("id")
    else:
        found = getattr(record, "id", None)
        found = found if found and isinstance(found, str | bytes) else getattr(record, "name", None)
    if found == "<unknown id>":  # Biopython writes this for none.
        return None
    if isinstance(found, bytes):
        return found.decode("latin-1")
    return str(found) if found else None


def _qualities(record: Any) -> bytes:
    if _is_a(record, "skbio", "Sequence"):
        phreds = record.positional_metadata.get("quality", ()) if record.has_positional_metadata() else ()
    else:
        phreds = getattr(record, "letter_annotations", {}).get("phred_quality", ())
    return bytes(33 + min(int(phred), 93) for phred in phreds)
