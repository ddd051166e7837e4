"""Copies of host arrays that stay on a GPU between calls."""

import threading
import weakref
from collections.abc import Callable
from typing import Any, ClassVar

from gpualign.model.batch import Array


class ResidentArrays:
    """A copy goes when its array does, so it can never stand for other contents. All go with the last back end."""

    _by_gpu: ClassVar[weakref.WeakValueDictionary[int, "ResidentArrays"]] = weakref.WeakValueDictionary()

    def __init__(self, budget: int) -> None:
        self.budget = budget  # In bytes. Beyond it, the copies that have gone longest unused are dropped.
        self._entries: dict[int, tuple[weakref.ref[Array], int, Any]] = {}  # By id: the array, its size and its copy.
        self._lock = threading.Lock()  # Two streams often want the same array at once.

    @classmethod
    def on_gpu(cls, number: int, budget: int) -> "ResidentArrays":
        return cls._by_gpu.setdefault(number, cls(budget))

    def copy_of(self, array: Array, upload: Callable[[Array], Any]) -> Any:
        """`upload` must wait for its copy, which any stream may then read."""
        key = id(array)
        owner = weakref.ref(self)

        def forget(_: object) -> None:
            # This may run in any thread at any moment, even while the lock is held.
            if arrays := owner():
                arrays._entries.pop(key, None)

        with self._lock:
            if (entry := self._entries.pop(key, None)) is None:
                self._make_room(array.nbytes)
                entry = weakref.ref(array, forget), array.nbytes, upload(array)
            self._entries[key] = entry
        return entry[2]

    def clear(self) -> None:
        self._entries.clear()

    def _make_room(self, needed: int) -> None:
        sizes = {key: size for key, (_, size, _) in self._entries.copy().items()}
        excess = sum(sizes.values()) + needed - self.budget
        for key, size in sizes.items():
            if excess <= 0:
                break
            self._entries.pop(key, None)
            excess -= size
