"""The index command as a function."""

import os
from collections.abc import Iterator
from pathlib import Path

from gpualign.model.choices import InputFormat, Progress, check_choice, no_progress
from gpualign.model.errors import GpualignError, InputError, warn
from gpualign.model.records import Records
from gpualign.options.signatures import with_keywords
from gpualign.options.table import IndexOptions
from gpualign.seqio.blast_database.finding import BlastDatabase
from gpualign.seqio.blast_database.streaming import BlastSource
from gpualign.seqio.formats.letters import Reading
from gpualign.seqio.indexed.fai import FastaIndex
from gpualign.seqio.opening.files import text_source
from gpualign.seqio.opening.paths import missing_file, path_named
from gpualign.seqio.packed_copy.layout import write_packed
from gpualign.seqio.packed_copy.marks import SUFFIX, is_packed
from gpualign.seqio.safe_files.atomic import whole_file
from gpualign.seqio.safe_files.cache import cache_path, make_cache_folder
from gpualign.seqio.safe_files.fingerprint import Fingerprint, WatchedFile
from gpualign.seqio.source import Limits, Source
from gpualign.seqio.text.file import TextFile


@with_keywords(database="The path of a file of sequences, or the name of a BLAST database.")
def index(database: str | os.PathLike[str], options: IndexOptions) -> Path:
    """Writes a file's packed copy, which searches read without parsing, and its .fai if its form allows one.

    Both go beside the file, or to the cache folder if they cannot.

    Returns:
        The path of the packed copy.

    Example:
        >>> gpualign.index("examples/proteins.fasta").name
        'proteins.fasta.gpualign'
    """
    check_choice("--input-format", options.input_format, InputFormat)
    path = path_named(os.fspath(database)) or Path(database)
    progress = options.progress or no_progress
    reading = Reading("", keep_case=True, input_format=options.input_format)
    if blast_database := BlastDatabase.of(path):
        return _pack_database(blast_database, reading, progress)
    text = TextFile(path)
    if text.watched is None:
        if os.path.exists(path):  # noqa: PTH110 (never raises)
            raise InputError(f"{path} is not a file that can be read twice: save its contents in one")
        raise missing_file(str(path))
    if is_packed(path):
        raise InputError(f"{path} is a packed copy already: give the file that it was made from")
    source = text_source(text, reading)
    source.head()  # A file that cannot be read is refused before all of it is hashed.
    copy = _place_for(path, SUFFIX)
    with whole_file(copy, sources=[path]) as stream:
        write_packed(stream, _chunks(source, progress), Fingerprint.of(text.watched), reading.id_from_name)
    if source.is_plain_fasta():
        _write_fai(text.watched)
    progress(0.3)
    return copy


def _pack_database(database: BlastDatabase, reading: Reading, progress: Progress) -> Path:
    source = BlastSource(database, reading)
    source.head()
    copy = _place_for(database.copy_stem, SUFFIX)
    with whole_file(copy, sources=database.paths) as stream:
        write_packed(stream, _chunks(source, progress), database.fingerprint(), None)
    progress(0.3)
    return copy


def _chunks(source: Source, progress: Progress) -> Iterator[Records]:
    for records, share in source.batches(Limits()):
        yield records
        progress(0.7 * share)


def _place_for(path: Path, suffix: str) -> Path:
    if os.access(path.parent, os.W_OK):
        return path.with_name(path.name + suffix)
    try:
        make_cache_folder(place := cache_path(path, suffix))
    except OSError as error:
        raise GpualignError(
            f"neither {path.parent} nor the cache folder {place.parent} can be written ({error.strerror}): "
            "set XDG_CACHE_HOME to a folder that can"
        ) from None
    return place


def _write_fai(fasta: WatchedFile) -> None:
    written = FastaIndex.written(fasta, _place_for(fasta.path, ".fai"))
    if written is None:
        warn(f"{fasta.path} gets no .fai, which needs letters alone in even lines, so FILE:ID will read all of it")
    elif repeated := written.repeated_ids:
        others = f" and {len(repeated) - 1:,} others are" if len(repeated) > 1 else " is"
        warn(f"{fasta.path}: the id {repeated[0]!r}{others} repeated, and the .fai lists only the first of each")
