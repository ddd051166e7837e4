"""Writing text to a path or an open file."""

import io
import os
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any

from gpualign.model.errors import InputError
from gpualign.model.printable import printable
from gpualign.seqio.safe_files.atomic import output_file, refuse_overwriting


def write_text(destination: str | os.PathLike[str] | IO[Any], texts: Iterable[str], inputs: Iterable[Path]) -> None:
    """Writes UTF-8, with control characters escaped. It refuses to overwrite one of the `inputs`."""
    if isinstance(destination, str | os.PathLike):
        refuse_overwriting(Path(destination), [path for path in inputs if path.exists()])
        with output_file(Path(destination)) as stream:
            write_text(stream, texts, ())
        return
    if not hasattr(destination, "write"):
        raise InputError(f"cannot write to a {type(destination).__name__}: give a path or an open file")
    takes_text = isinstance(destination, io.TextIOBase) or getattr(destination, "encoding", None) is not None
    for text in map(printable, texts):
        destination.write(text if takes_text else text.encode())
