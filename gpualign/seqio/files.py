"""A file, or a record of one, as a Source."""

import io
import os
import re
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from gpualign.model.errors import InputError, warn
from gpualign.seqio.entries import records_of
from gpualign.seqio.formats.reader import format_of, read_records
from gpualign.seqio.formats.unread import refuse_database_name
from gpualign.seqio.letters import Reading
from gpualign.seqio.packed_copy.layout import SUFFIX, PackedFile, is_packed
from gpualign.seqio.safe_files.cache import cache_path
from gpualign.seqio.safe_files.fingerprint import WatchedFile, unreadable
from gpualign.seqio.source import Portion, Source
from gpualign.seqio.text import BLOCK_BYTES, TextFile

_WORTH_A_PREVIEW = 1 << 23  # Bytes.


def file_of(argument: str) -> tuple[Path, str | None] | None:
    """Returns the file that an argument names, and the id or region after it. The longest existing path wins."""
    cuts = [len(argument), *(at for at in reversed(range(len(argument))) if argument[at] == ":")]
    for cut in cuts:
        if argument[:cut] == "seq" and cut < len(argument):
            break
        if os.path.exists(argument[:cut]):  # noqa: PTH110 (Path.exists raises on a name that is too long)
            return Path(argument[:cut]), argument[cut + 1 :] if cut < len(argument) else None
    return None


def missing_file(argument: str) -> InputError:
    """Returns the error that says why an argument names no readable file."""
    refuse_database_name(argument)
    name = argument.partition(":")[0]
    try:
        Path(name).stat()
    except FileNotFoundError:
        if os.path.islink(name):  # noqa: PTH114 (never raises)
            return InputError(f"{name}: no such file; it is a link to {Path(name).readlink()}, which is missing")
    except OSError as error:
        if len(name) < 256:
            return unreadable(name, error)
    except ValueError:
        pass
    hint = f"for letters, write seq:{argument[:20]}" if argument.isalpha() else "check the path"
    return InputError(f"{argument[:200]}: no such file; {hint}")


def file_source(path: Path, reading: Reading) -> Source:
    source = _whole_source(path, reading)
    if source.file and path.stat().st_size > _WORTH_A_PREVIEW:
        source.preview = _preview_of(source.file, reading)
    return source


def _preview_of(file: WatchedFile, reading: Reading) -> Source | None:
    """Returns a source of only the file's first block, or None if the file is not plain FASTA.

    This avoids reading a whole chromosome when a list of pairs needs only some regions of it.
    """
    from gpualign.seqio.indexed.fai import can_have_fai
    from gpualign.seqio.indexed.fasta_bytes import FastaBytes

    if not can_have_fai(file):
        return None
    text = FastaBytes(file).read(0, BLOCK_BYTES)
    whole_lines = text[: text.rfind(b"\n") + 1] if text.count(b"\n") > 1 else text
    return text_source(TextFile(io.BytesIO(whole_lines), str(file.path)), reading)


def _whole_source(path: Path, reading: Reading) -> Source:
    """Returns a source of the whole file. It reads the packed copy, if there is one that is up to date."""
    text = TextFile(path)
    if text.watched is None:
        if not os.path.exists(path):  # noqa: PTH110 (never raises)
            raise missing_file(str(path))
    elif is_packed(path):
        if reading.keep_gaps:
            raise InputError(f"{path} is a packed copy, which keeps no gaps: give the file that it was made from")
        return Source.of_packed(str(path), PackedFile.open(path), None)
    elif not reading.keep_gaps and (packed := _fresh_copy(text.watched)):
        reading.name = text.name
        with closing(text.blocks()) as blocks:
            # A file with no header can be read in two ways, and its copy holds only one of them.
            if (format_of(blocks, reading) == "bare") == (packed.id_from_name is not None):
                return Source.of_packed(str(path), packed, text.watched)
        warn(f"the packed copy of {path} was made by reading it in another format, so it is not used")
    return text_source(text, reading)


def record_source(path: Path, locator: str, reading: Reading) -> Source:
    from gpualign.seqio.indexed.lookup import Lookup

    entry = Lookup(_whole_source(path, reading), only=locator).fetch(locator).entry
    source = Source.of(f"{path}:{locator}", records_of([entry]).with_case_apart())
    source.origins, source.is_picked = [path], True
    return source


def text_source(text: TextFile, reading: Reading) -> Source:
    reading.name = text.name
    if text.watched:
        reading.default_id = id_from_name(text.watched.path)

    def read() -> Iterator[Portion]:
        reported = 0.0
        for records in read_records(text.blocks(), reading):
            share, reported = max(0.0, text.share_read - reported), text.share_read
            yield Portion(records, share)

    return Source(text.name, read, rereadable=text.watched is not None, file=text.watched)


def _fresh_copy(file: WatchedFile) -> PackedFile | None:
    path = file.path
    for copy in (path.with_name(path.name + SUFFIX), cache_path(path, SUFFIX)):
        if os.path.exists(copy):  # noqa: PTH110 (never raises)
            try:
                packed = PackedFile.open(copy)
            except InputError as error:
                problem = str(error)
            else:
                if packed.id_from_name in (None, id_from_name(path)) and packed.source.matches(file):
                    return packed
                problem = f"{copy} is stale"
            warn(f"{problem}, so it is not used: run `gpualign index {path}`")
    return None


def id_from_name(path: Path) -> str:
    return re.sub(r"\s", "_", path.name.partition(".")[0]) or "sequence"
