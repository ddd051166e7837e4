"""Work as units that any worker can run, in any order, any number of times."""

from collections.abc import Callable, Collection
from concurrent.futures import Future
from typing import Generic, NamedTuple, Protocol, TypeVar

from gpualign.backends.protocol import Backend
from gpualign.model.batch import Arrays
from gpualign.model.frozen import frozen

Tag = TypeVar("Tag")
Task = Callable[[Backend], Arrays]


@frozen
class Unit(Generic[Tag]):
    key: str  # Names its part of the job. A checkpoint stores the result under this key.
    task: Task  # A pure function that can be pickled.
    cells: float
    tag: Tag  # Is not sent to the worker, but is handed back with the result.
    gain: float = 1.0  # The host's time that a GPU would save on each of its cells, in cells of a scan.
    can_wait: bool = False  # It is queued at once, to fill any time in which the workers have nothing else.


class UnitSizes(NamedTuple):
    """How a job is cut into units. No result depends on it."""

    cells: float  # The most cells in one unit, unless the work cannot be cut further.
    pieces: int  # The fewest units that a batch is cut into, so that every worker has one.

    def budget(self, cells: float) -> float:
        return min(self.cells, cells / self.pieces * 1.001)


class Workers(Protocol):
    @property
    def capacity(self) -> int:
        """Returns how many units run at once."""
        ...

    def unit_sizes(self) -> UnitSizes: ...

    def submit(self, task: Task, cells: float, gain: float = 1.0, can_wait: bool = False) -> "Future[Arrays]": ...

    def wait_for_any(self, running: Collection["Future[Arrays]"], *, more_to_come: bool) -> None:
        """Returns when one is done. `more_to_come` says that further units may be held back meanwhile."""
        ...

    def abort(self) -> None: ...
