"""Translates and masks a block's targets once, and keeps them for as long as their chunk lives, if there is room."""

import threading
from dataclasses import dataclass, replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

from gpualign.backends.protocol import Backend
from gpualign.model.batch import Batch, derived
from gpualign.model.records import Records
from gpualign.model.translation import Translation
from gpualign.preparing.masking import Masking
from gpualign.preparing.translating import translated
from gpualign.searching.scan.block import Block
from gpualign.seqio.packed_copy.kept import usable_memory

_SHARE_OF_MEMORY = 4  # Prepared targets take at most a quarter.


class _Prepared(NamedTuple):
    targets: Records
    for_seeding: Batch

    @property
    def size(self) -> int:
        """Roughly the bytes that it holds."""
        batches = [*self.targets.batches().values(), self.for_seeding]
        arrays = (array for batch in batches for array in (batch.data, batch.starts, batch.lengths))
        return sum({id(array): array.nbytes for array in arrays}.values())


class _Shelf:
    """The place of one chunk's prepared targets. It goes with the chunk."""

    def __init__(self) -> None:
        self.lock = threading.Lock()  # Two streams often want the same targets at once.
        self.prepared: _Prepared | None = None


_filled: WeakKeyDictionary[_Shelf, int] = WeakKeyDictionary()  # The size of each, with the latest last.
_filled_lock = threading.Lock()


def _keep(shelf: _Shelf, prepared: _Prepared) -> None:
    """Makes room by emptying the latest shelves, since each pass needs the earliest ones first."""
    with _filled_lock:
        room = usable_memory() // _SHARE_OF_MEMORY - prepared.size
        for other, size in list(_filled.items()):
            room -= size
            if room < 0:
                other.prepared = None
                del _filled[other]
        shelf.prepared = prepared
        _filled[shelf] = prepared.size


@dataclass(frozen=True)
class PrepareTargets:
    """From here to the ranking, each frame of a translated target is a target of its own."""

    translation: Translation | None
    masking: Masking | None

    def __call__(self, block: Block, backend: Backend) -> Block:
        shelf = derived(block.targets.sequences, self, _Shelf)
        with shelf.lock:
            if (prepared := shelf.prepared) is None:
                prepared = self._prepare(block.targets, backend)
                _keep(shelf, prepared)
        frame_count = len(self.translation.frames) if self.translation else 1
        first_target = block.first_target * frame_count
        return replace(
            block, targets=prepared.targets, targets_for_seeding=prepared.for_seeding, first_target=first_target
        )

    def _prepare(self, targets: Records, backend: Backend) -> _Prepared:
        if self.translation:
            targets = translated(targets, self.translation, backend)
        if self.masking:
            return _Prepared(*self.masking.apply(targets, backend))
        return _Prepared(targets, targets.sequences)
