"""Small random changes to shuffles. Each is as likely as its reverse, so a chain of them keeps a uniform draw uniform.

Swaps alone mix slowly, since they cannot shift an alignment or move its gaps. Slides and rotations can.
"""

from collections import Counter
from itertools import cycle

import numpy as np

from gpualign.model.batch import Array, places_in_groups

_MEAN_ROTATION = 5
_LEAST_ACCEPTED, _RESTED_TURNS = 0.01, 8


class Moves:
    """Proposes moves. Each keeps every letter within its own sequence, or within its window if there are windows."""

    def __init__(self, windows: list[Array], random: "np.random.Generator") -> None:
        """`windows` holds the window of each letter, for each of the sequences that lie end to end in a state."""
        offsets = np.concatenate([places_in_groups(own) for own in windows])
        self._places = np.arange(len(offsets), dtype=np.min_scalar_type(len(offsets)))
        self._starts = np.arange(len(offsets)) - offsets
        self._lengths = np.bincount(self._starts)[self._starts]
        self._random = random
        swap, slide, end = self._swap, self._slide_anywhere, self._slide_at_an_end
        self._kinds = cycle([swap, swap, end, swap, slide, swap, swap, end, self._rotate])
        self._rests: Counter[object] = Counter()
        self._last: object = None

    def next(self, states: Array) -> Array:
        """Returns a copy of `states`, which is indexed [chain, position], with one move made in each chain."""
        while self._rests[kind := next(self._kinds)]:
            self._rests[kind] -= 1
        self._last = kind
        return kind(states)

    def note_accepted(self, share: float) -> None:
        """Records the fraction of the last moves that were accepted.

        A kind of move that is hardly ever accepted is skipped for some turns. Swaps are never skipped, because they can
        reach every order.
        """
        if share < _LEAST_ACCEPTED and self._last != self._swap:
            self._rests[self._last] = _RESTED_TURNS

    def _two_places(self, count: int) -> tuple[Array, Array]:
        first = self._random.integers(len(self._places), size=count)
        return first, self._starts[first] + (self._random.random(count) * self._lengths[first]).astype(int)

    def _swap(self, states: Array) -> Array:
        rows, (first, second), moved = np.arange(len(states)), self._two_places(len(states)), states.copy()
        moved[rows, first], moved[rows, second] = states[rows, second], states[rows, first]
        return moved

    def _slide_anywhere(self, states: Array) -> Array:
        return self._slide(states, *self._two_places(len(states)))

    def _slide_at_an_end(self, states: Array) -> Array:
        inner = self._random.integers(len(self._places), size=len(states))
        last, outwards = self._random.integers(2, size=(2, len(states)))
        end = self._starts[inner] + last * (self._lengths[inner] - 1)
        return self._slide(states, np.where(outwards, inner, end), np.where(outwards, end, inner))

    def _slide(self, states: Array, source: Array, goal: Array) -> Array:
        """Moves one letter from `source` to `goal`, and shifts the letters between them by one."""
        rows, moved = np.arange(len(states)), states.copy()
        after_source, after_goal = (
            self._places > place[:, None].astype(self._places.dtype) for place in (source, goal)
        )
        np.copyto(moved[:, :-1], states[:, 1:], where=(after_source > after_goal)[:, 1:])
        np.copyto(moved[:, 1:], states[:, :-1], where=(after_goal > after_source)[:, 1:])
        moved[rows, goal] = states[rows, source]
        return moved

    def _rotate(self, states: Array) -> Array:
        """Rotates every sequence or window by a few positions."""
        distance = self._random.geometric(1 / _MEAN_ROTATION)
        left, right = (
            states[:, self._starts + (self._places - self._starts + shift) % self._lengths]
            for shift in (distance, -distance)
        )
        return np.where(self._random.random((len(states), 1)) < 0.5, left, right)
