"""This process's back ends as workers. Each takes the next unit when it is free, which balances them by cells."""

from collections.abc import Collection
from concurrent.futures import FIRST_COMPLETED, Future, wait
from itertools import count
from queue import PriorityQueue
from threading import Thread

from gpualign.backends.protocol import Backend
from gpualign.backends.selection import Engine
from gpualign.model.batch import Arrays
from gpualign.runners.units import Task, UnitSizes

_WORTH_A_THREAD = 1e8  # Cells.

Order = tuple[Task, Future[Arrays]]


class _Queue:
    """Gives out the orders in turn, but those that can wait only when there are no others. None ends the work."""

    def __init__(self) -> None:
        self._orders: PriorityQueue[tuple[bool, int, Order | None]] = PriorityQueue()
        self._numbers = count()

    def put(self, order: Order, *, can_wait: bool) -> None:
        self._orders.put((can_wait, next(self._numbers), order))

    def close(self) -> None:
        self._orders.put((True, next(self._numbers), None))

    def get(self) -> Order | None:
        return self._orders.get()[-1]


class LocalWorkers:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._serving: list[Backend] = []
        self._queue = _Queue()

    def __del__(self) -> None:
        self._queue.close()

    @property
    def capacity(self) -> int:
        return len(self._engine.slots)

    def unit_sizes(self) -> UnitSizes:
        backends = self._engine.slots or [self._engine.backend]
        return UnitSizes(
            min(backend.sizes.call_cells for backend in backends), self.capacity if self.capacity > 2 else 1
        )

    def submit(self, task: Task, cells: float, gain: float = 1.0, can_wait: bool = False) -> Future[Arrays]:
        """The engine has been told of the `gain` already, before the job was cut into units."""
        future: Future[Arrays] = Future()
        slots = self._engine.slots
        if not slots or (slots[0].name == "cpu" and cells < _WORTH_A_THREAD):
            future.set_result(self._engine.run(task))
            return future
        if slots is not self._serving:  # At first, and when the job moves to or from a GPU.
            self._queue.close()
            self._serving, self._queue = slots, _Queue()
            for backend in slots:
                Thread(target=_serve, args=(self._engine, backend, self._queue), name="gpualign", daemon=True).start()
        self._queue.put((task, future), can_wait=can_wait)
        return future

    def wait_for_any(self, running: Collection[Future[Arrays]], *, more_to_come: bool) -> None:
        wait(running, None, FIRST_COMPLETED)

    def abort(self) -> None:
        self._engine.abort()


def _serve(engine: Engine, backend: Backend, queue: _Queue) -> None:
    while order := queue.get():
        task, future = order
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(engine.run_on(backend, task))
            except BaseException as error:
                future.set_exception(error)
        del order, task, future  # Else they would hold a chunk while this waits.
    queue.close()
