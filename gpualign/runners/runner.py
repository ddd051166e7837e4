"""Runs a stream of units, a few ahead of whoever takes their results in order."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpualign.backends.selection import Engine
from gpualign.model.batch import Array, Arrays, slices_within
from gpualign.model.choices import Progress
from gpualign.runners.local import LocalWorkers
from gpualign.runners.units import Tag, Task, Unit, UnitSizes, Workers

if TYPE_CHECKING:
    from gpualign.runners.checkpoint import Checkpoint


class Runner:
    def __init__(self, workers: Workers, engine: Engine, progress: Progress, folder: Path | None) -> None:
        """`engine` does this process's own work, and `folder` is that of the checkpoint."""
        self.engine = engine
        self.progress = progress
        self._workers = workers
        self._folder = folder
        self._checkpoint: Checkpoint | None = None

    def resume(self, identity: Callable[[], dict[str, Any]], sources: list[Path]) -> None:
        """Opens the checkpoint, if one was asked for. `identity` may take a pass over the inputs."""
        if self._folder is not None:
            from gpualign.runners.checkpoint import Checkpoint

            self._checkpoint = Checkpoint(self._folder, identity(), self._workers.unit_sizes(), sources)

    @property
    def unit_sizes(self) -> UnitSizes:
        return self._checkpoint.unit_sizes if self._checkpoint else self._workers.unit_sizes()

    @property
    def shares_memory(self) -> bool:
        """Whether a unit's results are neither sent nor stored, so that they may be views of much larger arrays."""
        return self._checkpoint is None and isinstance(self._workers, LocalWorkers)

    @property
    def checkpoint_first_version(self) -> int | None:
        """The format in which the checkpoint was begun, or None if there is no checkpoint."""
        return self._checkpoint.first_version if self._checkpoint else None

    def unit_sizes_for(self, cells: float, gain: float = 1.0) -> UnitSizes:
        """Notes that this many more cells are coming, which may move the job to a GPU, and returns how to cut them.

        `gain` is that of their units.
        """
        self.engine.expect(cells * gain)
        return self.unit_sizes

    def in_slices(
        self, label: str, cells: Array, task_for: Callable[[slice], Task], most: int | None = None, gain: float = 1.0
    ) -> Iterator[tuple[slice, Arrays]]:
        """Runs a unit for each slice of some items, which take these many `cells`, and yields each slice's result.

        A slice holds at most `most` items. `gain` is that of the units.
        """
        total = float(cells.sum())
        budget = self.unit_sizes_for(total, gain).budget(total)
        return self.map(
            Unit(f"{label} {some.start}:{some.stop}", task_for(some), float(cells[some].sum()), some, gain)
            for some in slices_within(cells, budget, most)
        )

    def map(self, units: Iterable[Unit[Tag]], *, keeps_pace: bool = False) -> Iterator[tuple[Tag, Arrays]]:
        """Yields the tag and the result of each of the `units`, in order.

        If it `keeps_pace`, it starts one unit for each result that is taken, and leaves a local worker to the caller.
        """
        keeps_pace = keeps_pace and isinstance(self._workers, LocalWorkers)
        waiting: deque[tuple[Tag, Future[Arrays]]] = deque()
        running: dict[Future[Arrays], str] = {}

        def is_due(most_running: int) -> bool:
            if keeps_pace:
                return len(waiting) > most_running // 2  # That is one less than the workers.
            # Some may finish out of turn, so that one slow unit does not leave the other workers idle.
            return waiting[0][1].done() or len(running) > most_running or len(waiting) > 2 * most_running

        def due(most_running: int) -> Iterator[tuple[Tag, Arrays]]:
            while waiting and is_due(most_running):
                if not waiting[0][1].done():
                    self._workers.wait_for_any(running, more_to_come=most_running > 0)
                self._collect(running)
                if waiting[0][1] not in running:
                    tag, future = waiting.popleft()
                    yield tag, future.result()

        try:
            for unit in units:
                if self._checkpoint and (saved := self._checkpoint.load(unit.key)) is not None:
                    future: Future[Arrays] = Future()
                    future.set_result(saved)
                else:
                    future = self._workers.submit(unit.task, unit.cells, unit.gain, unit.can_wait)
                    running[future] = unit.key
                waiting.append((unit.tag, future))
                may_run_ahead = unit.can_wait
                del unit
                if not may_run_ahead:
                    yield from due(max(1, 2 * self._workers.capacity - 1))
            yield from due(0)
        finally:
            if unfinished := [future for future in running if not future.done() and not future.cancel()]:
                self._workers.abort()
                wait(unfinished, timeout=2)  # A thread still inside a kernel at exit would crash the process.

    def _collect(self, running: dict[Future[Arrays], str]) -> None:
        """Saves each unit as soon as it is done, even out of turn."""
        for future in wait(running, 0).done:
            key = running.pop(future)
            if self._checkpoint and not future.cancelled() and future.exception() is None:
                self._checkpoint.save(key, future.result())
