"""What jobs can take over from earlier ones: open back ends, packed databases, and scorings from files."""

import threading
from collections.abc import Callable, Hashable
from copy import copy
from typing import Any, TypeVar

from gpualign.backends.forks import CUDA_OWNER
from gpualign.backends.selection import Engine, Hardware
from gpualign.options.table import HardwareOptions
from gpualign.seqio.packed_copy.kept import KeptFiles
from gpualign.seqio.source import Source

T = TypeVar("T")


class Session:
    """An Aligner keeps one for all its calls. Any other job has its own."""

    def __init__(self, *, is_lasting: bool = True) -> None:
        self.is_lasting = is_lasting  # Whether other jobs may follow.
        self.kept_files = KeptFiles()
        self._prepared: dict[Hashable, Any] = {}
        self._this_thread = threading.local()  # A job that fails stops its back end, which no other may be using.

    @classmethod
    def for_job(cls, shared: "Session | None", *, on_cluster: bool) -> "Session":
        """Returns the session that a job uses. A cluster's workers read a packed copy for themselves."""
        session = copy(shared) if shared else cls(is_lasting=False)
        if on_cluster:
            session.kept_files = KeptFiles()
        return session

    def keep_for_later_jobs(self, targets: Source, engine: Engine) -> None:
        """If other jobs may follow, and a GPU can keep the targets for them, the host keeps them too."""
        if self.is_lasting:
            targets.keep_in(self.kept_files, engine.backend.sizes.resident_bytes)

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
        elif engines[key].backend.name == "cuda":
            CUDA_OWNER.refuse_a_fork()
        return engines[key]


def hardware_of(options: HardwareOptions) -> Hardware:
    return Hardware(options.backend, options.threads, options.devices)
