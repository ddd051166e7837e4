"""The BLAST and FASTA methods up to the segments that earn a pair its exact alignment."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil, log

import numpy as np

from gpualign.backends.cpu.library import as_bytes, required_kernels
from gpualign.backends.threads import Threads
from gpualign.model.batch import Array, Batch, slices_within
from gpualign.model.choices import Method, check_choice, check_count
from gpualign.model.errors import InputError
from gpualign.model.scheme import Scheme
from gpualign.model.scoring import check_value
from gpualign.scan.words import SPACING, spaced, word_table
from gpualign.stats.regime import background, ungapped_rate

SEGMENT = np.dtype(
    [(name, np.int32) for name in ("query", "target", "query_start", "target_start", "length", "score", "initn")]
)
_SHORT_QUERY = {"protein": 30, "dna": 50}
_WORD_SIZES = {
    ("blast", "protein"): (3, 2),
    ("blast", "dna"): (11, 7),
    ("fasta", "protein"): (2, 1),
    ("fasta", "dna"): (6, 3),
}  # Usual, and short.
_LONGEST_WORD = {"protein": 7, "dna": 31}
_LETTERS_A_TABLE = 1 << 14  # So that its diagonals stay in the cache.

# Scores are set in nats, so that they suit any scoring. A cutoff is log(m * n) plus one of these.
_SEGMENT_CUTOFF, _REGION_CUTOFF, _JOINED_CUTOFF, _BANDED_CUTOFF = 0.3, -5.5, -1.1, 1.0
_LEAST_GAIN = 3.0  # From a second hit towards the first, over the threshold.
_XDROPS = {"protein": 5.0, "dna": 14.0}


@dataclass(frozen=True)
class Heuristic:
    """What the user asked for. What is left as None suits the scoring and each query's length."""

    method: Method = "exact"
    word_size: int | None = None
    threshold: float | None = None
    xdrop: float | None = None
    one_hit: bool = False
    ktup: int | None = None

    def __post_init__(self) -> None:
        check_choice("--method", self.method, Method)
        for name, value in vars(self).items():
            option, owner = "--" + name.replace("_", "-"), "fasta" if name == "ktup" else "blast"
            if name == "method" or value is None or (name == "one_hit" and not value):
                continue
            if self.method != owner:
                raise InputError(f"{option} is for --method {owner}: add that, or drop it")
            if name in ("threshold", "xdrop"):
                check_value(option, value)
                if value <= 0:
                    raise InputError(f"{option} is {value:g}: give a score above zero")


@dataclass(frozen=True, eq=False)
class Seeder:
    heuristic: Heuristic
    scheme: Scheme

    def __post_init__(self) -> None:
        heuristic, option = self.heuristic, f"--method {self.heuristic.method}"
        required_kernels(option)
        if not self.scheme.local or self.scheme.general_gaps:
            raise InputError(f"{option} finds local alignments with affine gaps: use --method exact")
        if not self._rate:
            raise InputError(
                f"{option} needs a scoring under which chance pairs lose and some gain: use --method exact"
            )
        for name, size in (("--word-size", heuristic.word_size), ("--ktup", heuristic.ktup)):
            if size is not None:
                check_count(name, size, 1, _LONGEST_WORD[self.scheme.alphabet])

    @cached_property
    def _rate(self) -> float:
        shares = background(self.scheme)
        return ungapped_rate(self.scheme, shares, shares) or 0.0

    def is_short(self, lengths: Array) -> Array:
        return lengths < _SHORT_QUERY[self.scheme.alphabet]

    def word_size(self, short: bool) -> int:
        heuristic = self.heuristic
        return int(heuristic.word_size or heuristic.ktup or _WORD_SIZES[heuristic.method, self.scheme.alphabet][short])

    def threshold(self, short: bool) -> int | None:
        """None for identical words. The default is 11 for BLOSUM62 and three letters."""
        if self.heuristic.threshold is not None:
            return self._scaled(self.heuristic.threshold)
        if self.heuristic.method == "fasta" or self.scheme.alphabet == "dna":
            return None
        return max(1, round((1.2 * self.word_size(short) - 0.1) / self._rate))

    def segments(
        self, threads: Threads, queries: tuple[Batch, Batch], targets: tuple[Batch, Batch], *, every: bool = False
    ) -> Array:
        """Each pair's best SEGMENT, if it is good enough, or `every` one of BLAST's.

        Each side is its letters, and the same spans as they are to seed.
        """
        found = [np.zeros(0, SEGMENT)]
        for short in (False, True):
            members = np.flatnonzero(self.is_short(queries[0].lengths) == short)
            for piece in slices_within(queries[0].lengths[members] + SPACING, _LETTERS_A_TABLE):
                rows = members[piece]
                letters, seeding = (spaced(side.take(rows)) for side in queries)
                table = word_table(seeding, self.word_size(short), self.threshold(short), self.scheme)
                found.append(
                    self._scan(
                        threads, [self._settings(short, every), self.scheme.packed, letters.data, *table], *targets
                    )
                )
                found[-1]["query"] = rows[found[-1]["query"]]
        return np.concatenate(found)

    def banded_scores(self, queries: Batch, targets: Batch, diagonals: Array) -> Array:
        """FASTA's opt."""
        banded, scheme = required_kernels("--method fasta").banded, as_bytes(self.scheme.packed)
        bands = zip(diagonals.tolist(), map(self._half_band, self.is_short(queries.lengths).tolist()), strict=True)
        return np.array([banded(scheme, queries[row], targets[row], *band) for row, band in enumerate(bands)], np.int32)

    def _half_band(self, short: bool) -> int:
        return 32 if self.word_size(short) == 1 else 16

    def _scan(self, threads: Threads, shared: list[Array], targets: Batch, seeding: Batch) -> Array:
        kernel = getattr(required_kernels("this method"), self.heuristic.method)
        arguments, parts = list(map(as_bytes, (*shared, targets.data, seeding.data))), {}

        def run(some: slice, stop_flag: Array) -> None:
            spans = as_bytes(targets.starts[some]), as_bytes(targets.lengths[some])
            part = parts[some.start or 0] = np.frombuffer(kernel(*arguments, *spans, stop_flag), SEGMENT).copy()
            part["target"] += some.start or 0

        threads.spread(run, targets.lengths * (10 + len(shared[2]) / 20))
        return np.concatenate([parts[start] for start in sorted(parts)])

    def _settings(self, short: bool, every: bool) -> Array:
        """BlastSettings or FastaSettings."""
        heuristic, scheme, nat = self.heuristic, self.scheme, 1 / self._rate
        if heuristic.method == "fasta":
            cutoffs = [
                value for cutoff in (_REGION_CUTOFF, _JOINED_CUTOFF, _BANDED_CUTOFF) for value in (cutoff * nat, nat)
            ]
            closest = min(SPACING, 6 * self.word_size(short) + 2)
            return np.array(
                [*cutoffs, max(1, round(0.3 * nat)), closest, scheme.open + log(4) * nat, self._half_band(short)]
            )
        xdrop = round(_XDROPS[scheme.alphabet] * nat) if heuristic.xdrop is None else self._scaled(heuristic.xdrop)
        two_hits = not (heuristic.one_hit or short or scheme.alphabet == "dna")
        leftwards = ((self.threshold(short) or 0) + _LEAST_GAIN * nat) * two_hits
        return np.array(
            [*((1, 0) if every else (_SEGMENT_CUTOFF * nat, nat)), xdrop, two_hits, every, leftwards], float
        )

    def _scaled(self, score: float) -> int:
        return min(2**29, ceil(round(score * self.scheme.scale, 6)))
