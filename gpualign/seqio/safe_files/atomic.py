"""Writing a file so that it appears whole or not at all, with permissions no wider than those of its sources."""

import io
import os
import stat
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any, cast

from gpualign.model.errors import GpualignError, InputError
from gpualign.seqio.safe_files.drafts import draft_of, remove_abandoned

_COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz", ".zst")


def refuse_overwriting(path: Path | None, inputs: Iterable[Path | None]) -> None:
    """Raises if `path` is one of the inputs. None among the inputs stands for standard input."""
    if path is None or not os.path.isfile(path):  # noqa: PTH113 (never raises)
        return
    for source in inputs:
        if os.path.samestat(path.stat(), os.fstat(0) if source is None else source.stat()):
            raise InputError(f"{path} is also an input, and would be overwritten: choose another name")


def content_suffix(path: Path) -> str:
    """Returns the suffix that says what a file holds, such as .tsv for hits.tsv.gz."""
    return (path.with_suffix("") if path.suffix.lower() in _COMPRESSED_SUFFIXES else path).suffix.lower()


@contextmanager
def output_file(path: Path | None, *, tidy: bool = True) -> Iterator[IO[bytes]]:
    """Opens an output file, which is compressed if its name says so. None or - is standard output.

    `tidy` is as for whole_file.
    """
    if path is None or str(path) == "-":
        stream = cast(IO[bytes], _NamedStream(sys.stdout.buffer, "standard output"))
        yield stream
        stream.flush()
        return
    # A rename would replace even a write-protected file. The mode is checked too, since root may write any file.
    if os.path.isfile(path) and not (os.access(path, os.W_OK) and path.stat().st_mode & 0o222):  # noqa: PTH113
        raise InputError(f"{path} is write-protected: choose another name, or make it writable")
    with whole_file(path, tidy=tidy) as stream:
        if (suffix := path.suffix.lower()) not in _COMPRESSED_SUFFIXES:
            yield stream
            return
        from xopen import xopen

        with xopen(stream, "wb", format=cast(Any, suffix[1:]), threads=0) as compressing:
            yield compressing


@contextmanager
def whole_file(path: Path, *, sources: Sequence[Path] = (), tidy: bool = True) -> Iterator[IO[bytes]]:
    """Writes beside `path` and renames at the end.

    Only those who can read all the `sources`, and the file that is replaced, can read the new one or its draft.
    `tidy` first looks through the folder for drafts of it that killed runs left.
    """
    with ExitStack() as stack:
        try:
            replaced = _status_of(path)
            if replaced and stat.S_ISDIR(replaced.st_mode):
                raise InputError(f"{path} is a folder: give a file's name")
            # A device or a pipe cannot be renamed over, and /dev/stdout may be a file that is being appended to.
            is_special = replaced and not stat.S_ISREG(replaced.st_mode)
            if direct := is_special or str(path).startswith(("/dev/std", "/dev/fd/", "/proc/")):
                stream: IO[bytes] = path.open("ab")
                stack.callback(_close_quietly, stream)
            else:
                final = Path(os.path.realpath(path))
                models = [*filter(None, [replaced, *map(_status_of, sources)])]
                if tidy:
                    remove_abandoned(final)
                draft, stream = stack.enter_context(draft_of(final, 0o600 if models else 0o666))
        except OSError as error:
            raise InputError(f"{path}: cannot be written ({error.strerror}); check its folder") from None
        named = _NamedStream(stream, str(path))
        yield cast(IO[bytes], named)
        with named.failures():
            stream.flush()
            if not direct:
                os.fsync(stream.fileno())
                if models:
                    _take_permissions(draft, models, is_copy=bool(sources))
                draft.replace(final)


def _status_of(path: Path) -> os.stat_result | None:
    try:
        return path.stat()
    except FileNotFoundError:
        return None


def _close_quietly(stream: IO[bytes]) -> None:
    with suppress(OSError):  # A write that failed has been reported, and would only fail again.
        stream.close()


def _take_permissions(draft: Path, models: Sequence[os.stat_result], *, is_copy: bool) -> None:
    """Gives the draft only the permissions that all the `models` have. A copy of its sources is never executable."""
    mode = 0o666 if is_copy else 0o777
    with suppress(OSError):
        os.chown(draft, -1, models[0].st_gid)
    for model in models:
        mode &= model.st_mode
        if model.st_gid != draft.stat().st_gid:  # That file gives the draft's group only what it gives others.
            mode &= 0o707 | (model.st_mode & 0o007) << 3
    if is_copy:
        mode &= 0o644  # Others could poison a copy that they may write.
    with suppress(PermissionError):  # Some file systems have no permissions.
        draft.chmod(mode)


class _NamedStream(io.BufferedIOBase):
    """A stream whose errors name the file that was being written. Closing it leaves the wrapped stream open."""

    def __init__(self, stream: IO[bytes], label: str) -> None:
        self._stream = stream
        self._label = label

    @contextmanager
    def failures(self) -> Iterator[None]:
        try:
            yield
        except BrokenPipeError:
            raise
        except OSError as error:
            raise GpualignError(f"{self._label} was not completed: {error.strerror or error}") from None

    def write(self, data: Any, /) -> int:
        try:
            return self._stream.write(data)
        except OSError:
            # This is entered only on failure, since an index is written in millions of small pieces.
            with self.failures():
                raise

    def flush(self) -> None:
        with self.failures():
            self._stream.flush()

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        with self.failures():
            return self._stream.seek(offset, whence)

    def truncate(self, size: int | None = None, /) -> int:
        with self.failures():
            return self._stream.truncate(size)

    def tell(self) -> int:
        return self._stream.tell()

    def close(self) -> None:
        pass

    def writable(self) -> bool:
        return True

    def isatty(self) -> bool:
        return self._stream.isatty()
