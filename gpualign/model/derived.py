"""What has been worked out from a batch, kept for as long as that batch lives. A batch never changes."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from gpualign.model.batch import Batch

T = TypeVar("T")
_known: WeakKeyDictionary[Batch, dict[Hashable, Any]] = WeakKeyDictionary()


def derived(batch: Batch, key: Hashable, work_out: Callable[[], T]) -> T:
    """The result must not refer to `batch` itself, which would then never be freed."""
    known = _known.setdefault(batch, {})
    found: T = known[key] if key in known else known.setdefault(key, work_out())
    return found
