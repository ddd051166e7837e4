"""Files of profiles as a Source, whichever reader they need."""

import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from gpualign.model.batch import Batch
from gpualign.model.errors import InputError
from gpualign.model.profile import Profile
from gpualign.model.records import Records
from gpualign.seqio.opening.paths import missing_file
from gpualign.seqio.source import Limits, Portion, Source, with_last
from gpualign.seqio.text.file import TextFile

_INDEX_SUFFIXES = (".fai", ".gzi", ".ssi", ".gpualign", ".dbtype", ".index")
_FOLDER_NOTES = ("Thumbs.db", "desktop.ini")  # Windows leaves these in folders.

OnePass = Callable[[], Iterator[Profile]]
Reader = Callable[[TextFile], OnePass]  # It is called once for each file, so its passes can share what they learn.


def is_folder(given: object) -> bool:
    return isinstance(given, str | os.PathLike) and bool(given) and os.path.isdir(given)  # noqa: PTH112 (never raises)


def files_in(folder: Path, wanted: str) -> list[Path]:
    """Returns the files of a `folder`, without those that tools leave there. `wanted` says what each should hold."""
    try:
        names = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}); check its permissions") from None
    paths = [path for path in names if path.is_file() and not _is_left_by_a_tool(path)]
    if not paths:
        raise InputError(f"the folder {folder} holds no files: put {wanted} in it for each query")
    return paths


def _is_left_by_a_tool(path: Path) -> bool:
    return path.name.startswith(".") or path.name.endswith(_INDEX_SUFFIXES) or path.name in _FOLDER_NOTES


def source_of_paths(name: str, paths: Sequence[Path], reader: Reader) -> Source:
    """Returns the profiles that the `reader` finds at these `paths`, as a source of this `name`."""
    for path in paths:
        if not os.path.exists(path):  # noqa: PTH110 (never raises)
            raise missing_file(str(path))
    return source_of_files(name, [TextFile(path) for path in paths], reader)


def source_of_files(name: str, files: Sequence[TextFile], reader: Reader) -> Source:
    """Returns the profiles that the `reader` finds in these `files`, as a source of this `name`."""
    passes = [reader(file) for file in files]

    def read() -> Iterator[Portion]:
        for file, one_pass in zip(files, passes, strict=True):
            yield from _portions(file, one_pass(), 1 / len(files))

    source = Source(name, read, rereadable=all(file.watched for file in files))
    source.origins = [file.watched.path for file in files if file.watched]
    return source


def _portions(file: TextFile, profiles: Iterator[Profile], share: float) -> Iterator[Portion]:
    """Yields each profile of a file that is this share of its source."""
    reported = 0.0
    for profile, is_last in with_last(profiles):
        share_read = 1.0 if is_last else file.share_read
        yield Portion(records_of_profile(profile), share * (share_read - reported))
        reported = share_read


def picked_source(whole: Source, locator: str, meaning: str) -> Source:
    """Returns a source of the one profile of the `whole` that the `locator` names. `meaning` says what an id names."""
    found: list[Profile] = []
    for records, _ in whole.batches(Limits(records=1)):
        assert records.profiles is not None
        found += [profile for profile in records.profiles if locator in (profile.name, *profile.aliases)]
    if not found:
        raise InputError(
            f"{whole.name} has no profile {locator!r}: {meaning}, such as {whole.head().id(0)}, and takes no region"
        )
    if len(found) > 1:
        raise InputError(f"{whole.name} holds {len(found)} profiles named {locator!r}: rename all but one")
    source = Source.of(f"{whole.name}:{locator}", records_of_profile(found[0]))
    source.origins = whole.origins
    return source


def records_of_profile(profile: Profile) -> Records:
    letters = Batch.of([profile.letters.tobytes()])
    return Records(letters, Batch.of([profile.name.encode()]), profiles=np.array([profile], object))


def aliases_of(name: str, accession: str | None) -> tuple[str, ...]:
    """An accession such as PF00069.17 is known with its version and without."""
    return (name, accession, accession.partition(".")[0]) if accession else (name,)
