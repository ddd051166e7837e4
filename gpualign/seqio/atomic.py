"""Writing a file, so that it appears whole or not at all."""

import os
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from gpualign.model.errors import GpualignError, InputError
from gpualign.seqio.drafts import draft_of, remove_abandoned


def refuse_overwriting(path: Path | None, inputs: Iterable[Path | None]) -> None:
    """None among the inputs stands for standard input."""
    if path is None or not path.is_file():
        return
    for source in inputs:
        if os.path.samestat(path.stat(), os.fstat(0) if source is None else source.stat()):
            raise InputError(f"{path} is also an input, and would be overwritten: choose another name")


@contextmanager
def whole_file(path: Path | None, *, tidy: bool = True) -> Iterator[IO[bytes]]:
    """Writes beside `path` and renames at the end. None or - is standard output.

    `tidy` first looks through the folder for drafts of it that killed runs left.
    """
    if path is None or str(path) == "-":
        with _naming_failures("standard output"):
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        return
    if path.is_dir():
        raise InputError(f"{path} is a folder: give a file's name")
    # A device or a pipe cannot be renamed over, and /dev/stdout may stand for a file that is being appended to.
    direct = (path.exists() and not path.is_file()) or str(path).startswith(("/dev/std", "/dev/fd/", "/proc/"))
    final = path.resolve()
    with _naming_failures(str(path)), ExitStack() as stack:
        try:
            if direct:
                stream: IO[bytes] = stack.enter_context(path.open("ab"))
            else:
                if tidy:
                    remove_abandoned(final)
                draft, stream = stack.enter_context(draft_of(final))
        except OSError as error:
            raise InputError(f"{path}: cannot be written ({error.strerror}); check its folder") from None
        yield stream
        stream.flush()
        if not direct:
            os.fsync(stream.fileno())
            if final.exists():
                draft.chmod(stat.S_IMODE(final.stat().st_mode))
            draft.replace(final)


@contextmanager
def _naming_failures(name: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise GpualignError(f"{name} was not completed: {error.strerror or error}") from None
