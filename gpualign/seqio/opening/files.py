"""A file, or a record of one, as a Source."""

import io
import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from gpualign.model.errors import InputError, warn
from gpualign.seqio.blast_database.finding import BlastDatabase
from gpualign.seqio.formats.detection import is_plain_fasta, start_of
from gpualign.seqio.formats.entries import BLOCK_LETTERS, BLOCK_RECORDS, records_of
from gpualign.seqio.formats.letters import Reading
from gpualign.seqio.formats.reader import read_records
from gpualign.seqio.opening.paths import id_from_name, missing_file
from gpualign.seqio.packed_copy.marks import SUFFIX, is_packed
from gpualign.seqio.safe_files.cache import cache_folder, cache_path
from gpualign.seqio.safe_files.fingerprint import Fingerprint, WatchedFile
from gpualign.seqio.source import Limits, Portion, Source
from gpualign.seqio.text.file import BLOCK_BYTES, TextFile

if TYPE_CHECKING:
    from gpualign.seqio.packed_copy.layout import PackedFile

_WORTH_A_PREVIEW = 1 << 23  # Bytes.


def file_source(path: Path, reading: Reading) -> Source:
    source = _whole_source(path, reading)
    if source.file and path.stat().st_size > _WORTH_A_PREVIEW and source.is_plain_fasta():
        source.preview = _preview_of(source.file, reading)
    return source


def _preview_of(file: WatchedFile, reading: Reading) -> Source:
    """Returns a source of only the first block of a plain FASTA file.

    This avoids reading a whole chromosome when a list of pairs needs only some regions of it.
    """
    from gpualign.seqio.indexed.fasta_bytes import FastaBytes

    text = FastaBytes(file).read(0, BLOCK_BYTES)
    whole_lines = text[: text.rfind(b"\n") + 1] if text.count(b"\n") > 1 else text
    return text_source(TextFile(io.BytesIO(whole_lines), str(file.path)), reading)


def _whole_source(path: Path, reading: Reading) -> Source:
    """Returns a source of the whole file. It reads the packed copy, if there is one that is up to date."""
    if database := BlastDatabase.of(path):
        return _database_source(database, reading)
    text = TextFile(path)
    if text.watched is None:
        if not os.path.exists(path):  # noqa: PTH110 (never raises)
            raise missing_file(str(path))
    elif is_packed(path):
        if reading.keep_gaps:
            raise InputError(f"{path} is a packed copy, which keeps no gaps: give the file that it was made from")
        return Source.of_packed(str(path), _opened_copy(path), None)
    elif not reading.keep_gaps and (packed := _fresh_copy(path, partial(Fingerprint.matches, file=text.watched))):
        reading.name = text.name
        # A file with no header can be read in two ways, and its copy holds only one of them.
        is_bare = start_of(text, reading).format == "bare"
        if is_bare == (packed.id_from_name is not None):
            source = Source.of_packed(str(path), packed, text.watched)
            source.is_plain_fasta = partial(is_plain_fasta, text, reading)
            return source
        warn(f"the packed copy of {path} was made by reading it in another format, so it is not used")
    return text_source(text, reading)


def _database_source(database: BlastDatabase, reading: Reading) -> Source:
    if packed := _fresh_copy(database.copy_stem, database.matches):
        source = Source.of_packed(str(database.name), packed, None)
        source.origins = [*database.paths, packed.path]
        return source
    from gpualign.seqio.blast_database.streaming import BlastSource

    return BlastSource(database, reading)


def record_source(path: Path, locator: str, reading: Reading) -> Source:
    from gpualign.seqio.indexed.lookup import Lookup

    entry = Lookup(_whole_source(path, reading), only=locator).fetch(locator).entry
    source = Source.of(f"{path}:{locator}", records_of([entry]).with_case_apart())
    source.origins = [path]
    source.is_picked = True
    return source


def text_source(text: TextFile, reading: Reading) -> Source:
    reading.name = text.name
    if text.watched:
        reading.default_id = id_from_name(text.watched.path)

    def read() -> Iterator[Portion]:
        reported = 0.0
        for records in read_records(text.blocks(), reading):
            share = max(0.0, text.share_read - reported)
            reported = text.share_read
            yield Portion(records, share)

    source = Source(text.name, read, rereadable=text.watched is not None, file=text.watched)
    source.is_plain_fasta = partial(is_plain_fasta, text, reading)
    return source


def _fresh_copy(path: Path, is_unchanged: Callable[[Fingerprint], bool]) -> "PackedFile | None":
    copies = [path.with_name(path.name + SUFFIX)]
    if os.path.isdir(cache_folder()):  # noqa: PTH112 (never raises)
        copies.append(cache_path(path, SUFFIX))  # Its name takes a hash, whose library is slow to load.
    for copy in copies:
        if os.path.exists(copy):  # noqa: PTH110 (never raises)
            try:
                packed = _opened_copy(copy)
            except InputError as error:
                problem = str(error)
            else:
                if packed.id_from_name in (None, id_from_name(path)) and is_unchanged(packed.source):
                    return packed
                problem = f"{copy} is stale"
            warn(f"{problem}, so it is not used: run `gpualign index {path}`")
    return None


def _opened_copy(path: Path) -> "PackedFile":
    from gpualign.seqio.packed_copy.layout import PackedFile

    return PackedFile.open(path)


def contents_source(text: bytes, reading: Reading) -> Source:
    """Returns a source of the text of a file that was given in place of its path."""
    name = reading.name

    def read() -> Iterator[Portion]:
        return text_source(TextFile(io.BytesIO(text), name), reading).batches(Limits(BLOCK_LETTERS, BLOCK_RECORDS))

    return Source(name, read, rereadable=True)
