"""The shuffles that a real score is compared with."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import product
from math import log
from typing import Any

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.backends.work import ShuffleWork
from gpualign.model.batch import Array, Batch, Selection
from gpualign.model.choices import NullName, Shuffled, check_choice, check_count
from gpualign.model.errors import InputError
from gpualign.model.frames import FORWARD, Frames, in_frame
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Detail
from gpualign.model.records import MAX_SEQUENCE_LENGTH
from gpualign.options.table import ShuffleOptions
from gpualign.permutation.doublets import doublet_shuffles
from gpualign.permutation.movable import Movable, non_residues
from gpualign.permutation.orders import Orders
from gpualign.planning.planner import align_frames, score_all, score_shuffles

MAX_ORDERS = 10**7
_MAX_ENUMERATED_LENGTH = 256
_DEFAULT_WINDOW = 20
_LETTERS_AT_ONCE = 1 << 24
QUERY, TARGET = 0, 1


def keys_of(sequences: Batch, seed: int, purpose: bytes = b"") -> Array:
    """Returns a key to the random generator for each sequence. It depends only on the seed and the residues."""
    distinct, inverse = sequences.distinct()
    salt = seed.to_bytes(16, "little", signed=True)
    digests = [hashlib.blake2b(text, digest_size=8, salt=salt, person=purpose).digest() for text in distinct.pieces()]
    keys: Array = np.frombuffer(b"".join(digests), "<i8")[inverse]
    return keys


@dataclass(frozen=True)
class NullModel:
    sides: tuple[int, ...] = (TARGET,)
    kind: NullName = "permutation"
    window: int = MAX_SEQUENCE_LENGTH + 1  # Letters move only within each stretch of this length.
    seed: int = 0
    keeps_non_residues: bool = True  # In their places.
    keep_ends: int = 0  # This many letters stay in place at each end.
    genetic_code: int = 1  # It tells which codons are synonymous.

    @classmethod
    def of(cls, options: ShuffleOptions) -> "NullModel":
        kind = options.null or ("permutation" if options.window is None else "window")
        check_choice("--shuffle", options.shuffle, Shuffled)
        check_choice("--null", kind, NullName)
        check_count("--seed", options.seed, 0, 2**64 - 1)
        if options.window is not None:
            check_count("--window", options.window, 2, MAX_SEQUENCE_LENGTH)
            if kind != "window":
                raise InputError(f"--window is for --null window, not {kind}: drop one of them")
        return cls(
            sides={"query": (QUERY,), "target": (TARGET,), "both": (QUERY, TARGET)}[options.shuffle],
            kind=kind,
            window=int(options.window or _DEFAULT_WINDOW) if kind == "window" else cls.window,
            seed=int(options.seed),
        )

    @property
    def moves_single_letters(self) -> bool:
        """Whether any two movable letters of a window may change places."""
        return self.kind in ("permutation", "window")

    @property
    def doublets(self) -> bool:
        return self.kind == "doublet"

    def for_checkpoint(self) -> dict[str, Any]:
        """Returns the effects of --shuffle, --null and --window, as the first release recorded them."""
        is_of_first_release = self.moves_single_letters or self.doublets
        return {"shuffle": self.sides, "null": (self.doublets, self.window) if is_of_first_release else self.kind}

    def describe(self) -> str:
        sides = " and ".join(("the query", "the target")[side] for side in self.sides)
        windows = f", within windows of {self.window}" if self.window <= MAX_SEQUENCE_LENGTH else ""
        return sides + (", keeping adjacent pairs" if self.doublets else windows)


@dataclass(frozen=True, eq=False)
class NullPairs:
    """Pairs, with all that is needed to score any of their shuffles.

    A translated side has a reading for each frame, and any other side has one. Row k of each belongs to pair k.
    """

    readings: tuple[tuple[Batch, ...], tuple[Batch, ...]]  # Of the queries, and of the targets.
    scoring: IntegerScoring
    frames: Frames  # The strands of a query that is not translated.
    model: NullModel

    def __len__(self) -> int:
        return len(self.sequences[QUERY])

    def take(self, selection: Selection) -> "NullPairs":
        queries, targets = (tuple(reading.take(selection) for reading in side) for side in self.readings)
        return replace(self, readings=(queries, targets))

    @property
    def sequences(self) -> tuple[Batch, Batch]:
        """The first reading of each side."""
        return self.readings[QUERY][0], self.readings[TARGET][0]

    @property
    def is_translated(self) -> bool:
        return any(len(side) > 1 for side in self.readings)

    def letters(self, margin: float = 0.0) -> list[Array]:
        """Returns the letters in all the readings of each query, and of each target. Each reading adds `margin`."""
        return [np.sum([reading.lengths + margin for reading in side], axis=0) for side in self.readings]

    @property
    def cells(self) -> Array:
        """The cells in all the tables of each pair."""
        heights, widths = self.letters(margin=1.0)
        cells: Array = heights * widths
        return cells

    @cached_property
    def fixed(self) -> tuple[int, ...]:
        """The codes that stay in place, of those that the shuffled sides hold."""
        if not self.model.keeps_non_residues:
            return ()
        shuffled = (reading for side in self.model.sides for reading in self.readings[side])
        texts = [reading.distinct()[0].flat().tobytes() for reading in shuffled]
        return tuple(code for code in non_residues(self.scoring.alphabet) if any(code in text for text in texts))

    def movable(self, side: int, row: int) -> Movable:
        assert not self.is_translated, "only `scores` takes the best of several readings"
        return Movable(self.sequences[side][row], self.fixed, self.model.keep_ends)

    @cached_property
    def keys(self) -> tuple[Array, Array]:
        queries, targets = self.sequences
        return keys_of(queries, self.model.seed, b"query"), keys_of(targets, self.model.seed)

    def real_scores(self, backend: Backend) -> Array:
        """Returns the score of each pair in its best frame."""
        tables = (
            align_frames(backend, queries, targets, self.scoring, self.frames, Detail.SCORE)[0]
            for queries, targets in product(*self.readings)
        )
        return reduce(np.maximum, (paths.scores for paths in tables))

    def scores(self, backend: Backend, rows: Array, numbers: range) -> Array:
        """Returns the scores of shuffles, as [row, shuffle]. Like the real pair, a shuffle takes its best frame."""
        if self.is_translated:
            return reduce(np.maximum, (own.scores(backend, rows, numbers) for own in self._frame_by_frame))
        queries, targets = (side.take(rows) for side in self.sequences)
        if self.model.sides == (TARGET,) and not self.model.doublets:
            framed = (in_frame(queries, frame) for frame in self.frames)
            work = self._work(TARGET, rows, numbers)
            return reduce(np.maximum, (score_shuffles(backend, own, work, self.scoring) for own in framed))
        if self.model.sides == (QUERY,) and not self.model.doublets and self.frames == (FORWARD,):
            return score_shuffles(backend, targets, self._work(QUERY, rows, numbers), self.scoring.transposed)
        return np.stack([self._score_on_host(backend, row, numbers) for row in rows.tolist()])

    def shuffled(self, backend: Backend, row: int, numbers: range) -> list[Array]:
        """Returns the shuffled letters, as one array of [shuffle, position] for each side that is shuffled."""

        def of(side: int) -> Array:
            letters = self.sequences[side][row]
            if self.model.doublets:
                movable = self.movable(side, row)
                return movable.spread(doublet_shuffles(movable.letters, int(self.keys[side][row]), numbers))
            return backend.shuffled(self._work(side, np.array([row]), numbers)).data.reshape(len(numbers), len(letters))

        return [of(side) for side in self.model.sides]

    def score_of(self, backend: Backend, row: int, shuffles: list[Array]) -> Array:
        if self.model.sides == (TARGET,) and self.frames == (FORWARD,):
            query = self.sequences[QUERY].take(slice(row, row + 1))
            scores: Array = score_all(backend, query, Batch.from_rows(shuffles[0]), self.scoring)[0]
            return scores
        queries, targets = (
            Batch.from_rows(shuffles[self.model.sides.index(side)])
            if side in self.model.sides
            else self.sequences[side].take(np.full(len(shuffles[0]), row))
            for side in (QUERY, TARGET)
        )
        return align_frames(backend, queries, targets, self.scoring, self.frames, Detail.SCORE)[0].scores

    def check_enumerable(self, row: int, name: str) -> None:
        longest = max(len(self.sequences[side][row]) for side in self.model.sides)
        if longest > _MAX_ENUMERATED_LENGTH:
            problem = f"has {longest:,} letters to order, and the limit is {_MAX_ENUMERATED_LENGTH}"
        elif (size := sum(orders.log_count() for orders in self._orders(row))) > log(MAX_ORDERS + 0.5):
            problem = f"has about 10^{size / log(10):.1f} distinct orders, and the limit is {MAX_ORDERS:,}"
        else:
            return
        raise InputError(f"--exact: {name} {problem}; use --shuffles N, with --tail for a very small p")

    def every_order(self, row: int) -> Iterator[list[Array]]:
        sides = [self.movable(side, row) for side in self.model.sides]
        for orders in self._every_order_of_movable(row):
            yield [side.spread(own) for side, own in zip(sides, orders, strict=True)]

    @cached_property
    def _frame_by_frame(self) -> list["NullPairs"]:
        """Each frame is shuffled as a protein, so its stops stay. Shuffled bases would put stops into any gene."""
        return [replace(self, readings=((queries,), (targets,))) for queries, targets in product(*self.readings)]

    def _every_order_of_movable(self, row: int) -> Iterator[list[Array]]:
        first, *others = self._orders(row)
        for block in first:
            if not others:
                yield [block]
            for other in others[0] if others else ():
                step = max(1, (1 << 16) // len(other))
                for some in np.split(block, range(step, len(block), step)):
                    yield [np.repeat(some, len(other), axis=0), np.tile(other, (len(some), 1))]

    def _orders(self, row: int) -> list[Orders]:
        model = self.model
        sides = (self.movable(side, row) for side in model.sides)
        return [Orders(side.letters, side.windows(model.window), doublets=model.doublets) for side in sides]

    def _work(self, side: int, rows: Array, numbers: range) -> ShuffleWork:
        sequences = self.sequences[side].take(rows)
        return ShuffleWork(sequences, self.keys[side][rows], numbers, self.model.window, self.fixed)

    def _score_on_host(self, backend: Backend, row: int, numbers: range) -> Array:
        step = max(1, _LETTERS_AT_ONCE // (256 + sum(len(self.sequences[side][row]) for side in self.model.sides)))
        pieces = (numbers[start : start + step] for start in range(0, len(numbers), step))
        return np.concatenate([self.score_of(backend, row, self.shuffled(backend, row, piece)) for piece in pieces])
