"""Which file an argument names, or why it names none."""

import os
import re
from pathlib import Path

from gpualign.model.errors import InputError
from gpualign.seqio.blast_database.finding import main_file_of
from gpualign.seqio.safe_files.fingerprint import unreadable
from gpualign.seqio.text.unread import refuse_database_name


def file_of(argument: str) -> tuple[Path, str | None] | None:
    """Returns the file that an argument names, and the id or region after it. The longest existing path wins.

    A BLAST database's name is no file, so its alias or index file stands for it.
    """
    cuts = [len(argument), *(at for at in reversed(range(len(argument))) if argument[at] == ":")]
    for cut in cuts:
        if argument[:cut] == "seq" and cut < len(argument):
            break
        if path := path_named(argument[:cut]):
            return path, argument[cut + 1 :] if cut < len(argument) else None
    return None


def path_named(name: str) -> Path | None:
    """Returns the path of this name, or the main file of such a BLAST database. A database wins only over a folder."""
    if not os.path.exists(name):  # noqa: PTH110 (Path.exists raises on a name that is too long)
        return main_file_of(name)
    path = Path(name)
    return (main_file_of(name) or path) if path.is_dir() else path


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


def id_from_name(path: Path) -> str:
    return re.sub(r"\s", "_", path.name.partition(".")[0]) or "sequence"
