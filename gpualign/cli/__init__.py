"""The command line: each command takes options in, makes one job and runs one writer.

Command modules import the rest of the package only when they run, to keep --help quick.
"""

import gc
import os
import signal
import sys
import time
import warnings
from contextlib import suppress
from functools import cache, partial
from typing import NoReturn

from gpualign.cli.blast_options import refuse_blast_options
from gpualign.model.errors import GpualignError, GpualignWarning, InputError
from gpualign.model.printable import printable

_SECONDS_TO_TIDY = 3


def main() -> NoReturn:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Nothing here needs its threads, which start slowly.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # So that drafts are removed.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _interrupt)
    _stand_in_for_closed_streams()
    gc.set_threshold(200_000)  # Imports make many objects and no garbage, and nor does a last collection find any.
    status = run(sys.argv[1:])
    gc.freeze()
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())  # Else Python complains again at exit.
    sys.exit(status)


def _interrupt(*_: object) -> NoReturn:
    """A second Ctrl-C would only break off the tidying that the first began. A later one ends the process at once."""
    deadline = time.monotonic() + _SECONDS_TO_TIDY
    signal.signal(signal.SIGINT, lambda *_: time.monotonic() > deadline and os._exit(130))
    raise KeyboardInterrupt


def _stand_in_for_closed_streams() -> None:
    """Input is then empty and messages are dropped, but writing results fails, so that they are not lost silently."""
    for name, mode, access in (("stdin", "r", os.O_RDONLY), ("stdout", "w", os.O_RDONLY), ("stderr", "w", os.O_WRONLY)):
        if getattr(sys, name) is None:
            setattr(sys, name, os.fdopen(os.open(os.devnull, access), mode))


def run(arguments: list[str]) -> int:
    """Runs one command, and returns its exit status."""
    try:
        refuse_blast_options(arguments)
        from gpualign.cli.app import build_app

        with warnings.catch_warnings():
            warnings.simplefilter("always", GpualignWarning)
            say_once = cache(partial(_say, "warning"))  # A format may have the same to say of each query's file.
            warnings.showwarning = lambda message, *_: say_once(str(message))
            status = build_app(arguments)(arguments or ["--help"], prog_name="gpualign", standalone_mode=False)
        return (status or 0) if arguments else 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        return 0
    except GpualignError as error:
        _say("error", error)
        return 2 if isinstance(error, InputError) else 1
    except MemoryError:
        _say("error", "out of memory: use shorter sequences, fewer threads or a smaller --top")
        return 1
    except OSError as error:
        _say("error", f"{error.filename}: {error.strerror}" if error.filename else error.strerror or error)
        return 1
    except Exception as error:
        if hasattr(error, "format_message"):  # A usage error. Its class differs between Typer's versions.
            _say("error", f"{' '.join(error.format_message().split())} (see --help)")
            return 2
        if os.environ.get("GPUALIGN_DEBUG"):
            raise
        _say("error", f"{type(error).__name__}: {error} (GPUALIGN_DEBUG=1 shows where)")
        return 1


def _say(level: str, message: object) -> None:
    with suppress(OSError):  # A message that cannot be shown must not cost the results.
        print(printable(f"gpualign: {level}: {message}"), file=sys.stderr)
