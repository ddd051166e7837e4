"""The index command as a function."""

import os
from collections.abc import Iterator
from pathlib import Path

from gpualign.model.choices import Progress, no_progress
from gpualign.model.errors import InputError
from gpualign.model.records import Records
from gpualign.seqio.atomic import whole_file
from gpualign.seqio.fai import cache_path, write_fai
from gpualign.seqio.fingerprint import Fingerprint
from gpualign.seqio.inputs import text_file_source
from gpualign.seqio.letters import Reading
from gpualign.seqio.packed import SUFFIX, PackedFile, is_packed, write_packed
from gpualign.seqio.source import Limits


def index(database: str | os.PathLike[str], *, progress: Progress | None = None) -> Path:
    """Writes a sequence file's packed copy and, where its form allows one, its .fai. Returns the copy's path.

    Both go beside the file, or to the cache folder if they cannot.
    """
    path, progress = Path(database), progress or no_progress
    if not path.is_file() or not os.access(path, os.R_OK):
        raise InputError(f"{path}: no such file, or not one that can be read twice; check the path")
    if is_packed(path):
        raise InputError(f"{path} is a packed copy already: give the file that it was made from")
    fingerprint, reading = Fingerprint.of(path), Reading("", keep_case=True)

    def chunks() -> Iterator[Records]:
        for records, share in text_file_source(path, reading).batches(Limits()):
            yield records
            progress(0.7 * share)
        if not fingerprint.is_untouched(path):
            raise InputError(f"{path} changed while it was being read: index it once it is complete")

    copy = path.with_name(path.name + SUFFIX)
    if not os.access(path.parent, os.W_OK):
        copy = cache_path(path, SUFFIX)
        copy.parent.mkdir(parents=True, exist_ok=True)
    with whole_file(copy) as stream:
        write_packed(stream, chunks(), fingerprint, reading)
    packed = PackedFile.open(copy)
    write_fai(path, packed.count, packed.letters)
    progress(0.3)
    return copy
