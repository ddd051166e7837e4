"""What jobs can take over from earlier ones: open back ends, packed databases, and scorings from files."""

import threading
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from gpualign.backends.selection import Engine, Hardware
from gpualign.options.declaring import OptionSet
from gpualign.seqio.packed_copy.kept import KeptFiles

T = TypeVar("T")
_ATTRIBUTE = "_session"


class Session:
    """An Aligner keeps one for all its calls. Any other job has its own."""

    def __init__(self, *, is_lasting: bool = True) -> None:
        self.is_lasting = is_lasting  # Whether other jobs may follow.
        self.kept_files = KeptFiles()
        self._prepared: dict[Hashable, Any] = {}
        self._this_thread = threading.local()  # A job that fails stops its back end, which no other may be using.

    @classmethod
    def of(cls, options: OptionSet) -> "Session":
        return options.given.get(_ATTRIBUTE) or cls(is_lasting=False)

    def as_keyword(self) -> dict[str, "Session"]:
        """Returns what to add to a job's options for it to use this session."""
        return {_ATTRIBUTE: self}

    def prepared(self, key: Hashable, prepare: Callable[[], T]) -> T:
        if key not in self._prepared:
            self._prepared[key] = prepare()
        found: T = self._prepared[key]
        return found

    def engine(self, hardware: Hardware) -> Engine:
        engines: dict[str, Engine] = vars(self._this_thread)
        key = repr(hardware)  # Its devices may be a list.
        if key not in engines or engines[key].is_stopped:
            engines[key] = Engine(hardware)
        return engines[key]
