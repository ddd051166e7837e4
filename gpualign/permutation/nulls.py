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
from gpualign.backends.recipes import Codons, Recipes, Steps, codon_recipes, walk_recipes
from gpualign.backends.work import PairedShuffles, ShuffleWork
from gpualign.model.batch import Array, Batch, Selection
from gpualign.model.choices import Alphabet, NullName, Shuffled, check_choice, check_count
from gpualign.model.errors import InputError, warn
from gpualign.model.frames import FORWARD, Frames, in_frame
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Detail
from gpualign.model.records import MAX_SEQUENCE_LENGTH, Records
from gpualign.options.table import ShuffleOptions
from gpualign.permutation.movable import Movable, non_residues
from gpualign.permutation.orders import SequenceOrders
from gpualign.planning.planner import align_frames, score_all, score_paired_shuffles, score_shuffles

MAX_ORDERS = 10**7
_MAX_ENUMERATED_LENGTH = 256
_DEFAULT_WINDOW = 20
_WORD_LENGTHS = {"doublet": 1, "triplet": 2}  # The letters in a vertex of the graph that such a shuffle walks.
_KEPT = {
    "doublet": "keeping adjacent pairs",
    "triplet": "keeping adjacent triplets",
    "codon": "by whole codons",
    "synonymous": "by synonymous codons",
}
# A target this long, and this many times its query's length, takes far longer to shuffle than to align.
_SLOW_TARGET, _SLOW_RATIO = 100_000, 1000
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
    def of(cls, options: ShuffleOptions, genetic_code: int) -> "NullModel":
        kind = options.null or ("permutation" if options.window is None else "window")
        check_choice("--shuffle", options.shuffle, Shuffled)
        check_choice("--null", kind, NullName)
        check_count("--seed", options.seed, 0, 2**64 - 1)
        check_count("--keep-ends", options.keep_ends, 0, MAX_SEQUENCE_LENGTH)
        if options.window is not None:
            check_count("--window", options.window, 2, MAX_SEQUENCE_LENGTH)
            if kind != "window":
                raise InputError(f"--window is for --null window, not {kind}: drop one of them")
        return cls(
            sides={"query": (QUERY,), "target": (TARGET,), "both": (QUERY, TARGET)}[options.shuffle],
            kind=kind,
            window=int(options.window or _DEFAULT_WINDOW) if kind == "window" else cls.window,
            seed=int(options.seed),
            keep_ends=int(options.keep_ends),
            genetic_code=int(genetic_code),
        )

    @property
    def moves_single_letters(self) -> bool:
        """Whether any two movable letters of a window may change places."""
        return self.kind in ("permutation", "window")

    @property
    def moves_codons(self) -> bool:
        return self.kind in ("codon", "synonymous")

    @property
    def doublets(self) -> bool:
        return self.kind == "doublet"

    def for_checkpoint(self) -> dict[str, Any]:
        """Returns the effects of --shuffle, --null and --window, as the first release recorded them."""
        is_of_first_release = self.moves_single_letters or self.doublets
        return {"shuffle": self.sides, "null": (self.doublets, self.window) if is_of_first_release else self.kind}

    def describe(self) -> str:
        sides = " and ".join(("the query", "the target")[side] for side in self.sides)
        remarks = [sides]
        if self.kind == "window":
            remarks.append(f"within windows of {self.window}")
        if self.kind in _KEPT:
            remarks.append(_KEPT[self.kind])
        if self.keep_ends:
            remarks.append(f"with {self.keep_ends} kept at each end")
        return ", ".join(remarks)

    def check_alphabet(self, alphabet: Alphabet) -> None:
        if self.moves_codons and alphabet != "dna":
            raise InputError(
                f"--null {self.kind} shuffles the codons of DNA, and these sequences are scored as protein: "
                "give the genes with --alphabet dna, or use another null"
            )

    def cuts_a_codon(self, lengths: Array) -> Array:
        cuts: Array = self.moves_codons & (lengths % 3 != 0)
        return cuts

    def is_too_short(self, lengths: Array) -> Array:
        return lengths < 2 * self.keep_ends

    def recipes(self, sequences: Batch, fixed: tuple[int, ...]) -> Recipes | None:
        """Returns the recipes of these sequences, unless the null needs none."""
        if self.moves_single_letters:
            return None
        distinct, inverse = sequences.distinct()
        if self.moves_codons:
            return codon_recipes(self._codons(distinct, fixed), len(distinct)).take(inverse)
        return walk_recipes(self._steps(distinct, fixed), len(distinct)).take(inverse)

    def orders(self, sequence: Array, fixed: tuple[int, ...]) -> SequenceOrders:
        if self.moves_single_letters:
            return SequenceOrders.of_letters(sequence, Movable(sequence, fixed, self.keep_ends).places, self.window)
        alone = Batch.from_rows(sequence[None])
        if self.moves_codons:
            return SequenceOrders.of_codons(sequence, self._codons(alone, fixed))
        return SequenceOrders.of_steps(sequence, self._steps(alone, fixed))

    def _codons(self, sequences: Batch, fixed: tuple[int, ...]) -> Codons:
        return Codons.of(sequences, self.genetic_code if self.kind == "synonymous" else None, fixed, self.keep_ends)

    def _steps(self, sequences: Batch, fixed: tuple[int, ...]) -> Steps:
        return Steps.of(sequences, _WORD_LENGTHS[self.kind], fixed, self.keep_ends)


@frozen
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
        return reduce(np.maximum, (self._scores_in_frame(backend, rows, numbers, frame) for frame in self.frames))

    def shuffled(self, backend: Backend, row: int, numbers: range) -> list[Array]:
        """Returns the shuffled letters, as one array of [shuffle, position] for each side that is shuffled."""
        works = (self._work(side, np.array([row]), numbers) for side in self.model.sides)
        return [backend.shuffled(work).data.reshape(len(numbers), work.sequences.longest) for work in works]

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

    def check(self, queries: Records, targets: Records) -> None:
        """Refuses the sequences that the null cannot shuffle. Row k of each side's records names pair k."""
        model = self.model
        model.check_alphabet(self.scoring.alphabet)
        for side in model.sides:
            names = (queries, targets)[side]
            lengths = np.min([reading.lengths for reading in self.readings[side]], axis=0)
            if len(rows := np.flatnonzero(model.cuts_a_codon(lengths))):
                problem = f"{names.id(rows[0])} has {lengths[rows[0]]:,} letters, which is no multiple of three"
                raise InputError(f"--null {model.kind}: {problem}; give whole codons, or use --null triplet")
            if len(rows := np.flatnonzero(model.is_too_short(lengths))):
                length = lengths[rows[0]]
                problem = f"{names.id(rows[0])} has a length of only {length:,}"
                remedy = f"give at most {length // 2}" if length > 1 else "remove that sequence, or drop the option"
                raise InputError(f"--keep-ends {model.keep_ends}: {problem}; {remedy}")
        heights, widths = (side.lengths for side in self.sequences)
        is_slow = (widths >= _SLOW_TARGET) & (widths >= _SLOW_RATIO * heights)
        # A search's own shuffles, for E-values, move every letter. Its user has no say in them.
        if TARGET in model.sides and model.keeps_non_residues and not self.scoring.position_specific and is_slow.any():
            warn("a target is far longer than its query, so it is slow to shuffle: --shuffle query is much quicker")

    def check_enumerable(self, row: int, name: str) -> None:
        longest = max(len(self.sequences[side][row]) for side in self.model.sides)
        if longest > _MAX_ENUMERATED_LENGTH:
            problem = f"has {longest:,} letters to order, and the limit is {_MAX_ENUMERATED_LENGTH}"
        elif (size := sum(side.orders.log_count() for side in self._orders(row))) > log(MAX_ORDERS + 0.5):
            problem = f"has about 10^{size / log(10):.1f} distinct orders, and the limit is {MAX_ORDERS:,}"
        else:
            return
        raise InputError(f"--exact: {name} {problem}; use --shuffles N, with --tail for a very small p")

    def every_order(self, row: int) -> Iterator[list[Array]]:
        first, *others = self._orders(row)
        for block in first:
            if not others:
                yield [block]
            for other in others[0] if others else ():
                step = max(1, (1 << 16) // len(other))
                for some in np.split(block, range(step, len(block), step)):
                    yield [np.repeat(some, len(other), axis=0), np.tile(other, (len(some), 1))]

    @cached_property
    def _frame_by_frame(self) -> list["NullPairs"]:
        """Each frame is shuffled as a protein, so its stops stay. Shuffled bases would put stops into any gene."""
        return [replace(self, readings=((queries,), (targets,))) for queries, targets in product(*self.readings)]

    @cached_property
    def _recipes(self) -> dict[int, Recipes | None]:
        return {side: self.model.recipes(self.sequences[side], self.fixed) for side in self.model.sides}

    def _orders(self, row: int) -> list[SequenceOrders]:
        return [self.model.orders(self.sequences[side][row], self.fixed) for side in self.model.sides]

    def _work(self, side: int, rows: Array, numbers: range) -> ShuffleWork:
        model = self.model
        sequences, keys = self.sequences[side], self.keys[side]
        work = ShuffleWork(sequences, keys, numbers, model.window, self.fixed, model.keep_ends, self._recipes[side])
        return work.take(rows)

    def _scores_in_frame(self, backend: Backend, rows: Array, numbers: range, frame: int) -> Array:
        queries, targets = (side.take(rows) for side in self.sequences)
        if QUERY not in self.model.sides:
            return score_shuffles(backend, in_frame(queries, frame), self._work(TARGET, rows, numbers), self.scoring)
        query_work = self._work(QUERY, rows, numbers).in_frame(frame)
        if TARGET not in self.model.sides:
            return score_shuffles(backend, targets, query_work, self.scoring.transposed)
        both = PairedShuffles(query_work, self._work(TARGET, rows, numbers))
        return score_paired_shuffles(backend, both, self.scoring)
