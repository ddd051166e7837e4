"""The seeding steps of the BLAST and FASTA methods, whose segments decide which pairs are aligned exactly."""

from functools import cached_property, partial
from math import inf, log
from typing import Literal

import numpy as np

from gpualign.backends.cpu.library import as_bytes, required_kernels
from gpualign.backends.threads import Threads
from gpualign.evalues.karlin_altschul import background, ungapped_lambda
from gpualign.model.arithmetic import scaled_threshold
from gpualign.model.batch import Array, Batch, slices_within
from gpualign.model.choices import check_count
from gpualign.model.errors import InputError
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.scoring import check_value
from gpualign.searching.prefilters.words import SPACING, spaced, word_table
from gpualign.searching.queries import Masked

WordMethod = Literal["blast", "fasta"]

SEGMENT = np.dtype(
    [
        (name, np.int32)
        for name in ("query", "target", "query_start", "target_start", "length", "score", "initn", "total")
    ]
)
_SHORT_QUERY = {"protein": 30, "dna": 50}
# The word size for ordinary queries, and for short ones.
_WORD_SIZES = {
    ("blast", "protein"): (3, 2),
    ("blast", "dna"): (11, 7),
    ("fasta", "protein"): (2, 1),
    ("fasta", "dna"): (6, 3),
}
_LONGEST_WORD = {"protein": 7, "dna": 31}
_LETTERS_PER_TABLE = 1 << 14  # With this many query letters, a word table's diagonals stay in the CPU's cache.
_RARE_WORD, _LARGER_FOR_RARE_HITS = 10, 10  # Words of this many bases hit so seldom that a table may be larger.

# Scores are set in nats, so that they suit any scoring. A cutoff is log(m * n) plus one of these.
_SEGMENT_CUTOFF = 0.3
_REGION_CUTOFF = -5.5
_JOINED_CUTOFF = -1.1
_BANDED_CUTOFF = 1.0
_JOINED_CUTOFF_OF_PROTEINS = -2.2  # With that of DNA, one clear relative in a hundred would be missed.
_LEAST_GAIN = 3.0  # Extending a second hit towards the first must score this many nats above the word threshold.
_MOST_UNSEEDED = 100.0
# A segment that would pass in a target of this length counts towards a place in any longer one. For a query of ordinary
# length, that is close to BLAST's gap trigger.
_LONGEST_COUNTED = {"protein": 10_000, "dna": 50_000}
_XDROPS = {"protein": 5.0, "dna": 14.0}


@frozen
class Seeder:
    """Finds seeds and extends them. A setting that is None is chosen to suit the scoring and each query's length."""

    method: WordMethod
    scoring: IntegerScoring
    given_word_size: int | None = None
    given_threshold: float | None = None
    xdrop: float | None = None
    one_hit: bool = False

    def __post_init__(self) -> None:
        for name, score in (("--threshold", self.given_threshold), ("--xdrop", self.xdrop)):
            if score is not None:
                check_value(name, score)
                if score <= 0:
                    raise InputError(f"{name} is {score:g}: give a score above zero")
        required_kernels(f"--method {self.method}")
        if self.given_word_size is not None:
            name = "--ktup" if self.method == "fasta" else "--word-size"
            check_count(name, self.given_word_size, 1, _LONGEST_WORD[self.scoring.alphabet])

    @cached_property
    def _lambda(self) -> float:
        shares = background(self.scoring)
        lambda_ = ungapped_lambda(self.scoring, shares, shares)
        assert lambda_, "the options are checked first"
        return lambda_

    def is_short(self, lengths: Array) -> Array:
        return lengths < _SHORT_QUERY[self.scoring.alphabet]

    def word_size(self, short: bool) -> int:
        return int(self.given_word_size or _WORD_SIZES[self.method, self.scoring.alphabet][short])

    def threshold(self, short: bool) -> int | None:
        """Returns the score that a neighbouring word needs, or None if only identical words are hits.

        The default is 11 for BLOSUM62 and words of three letters.
        """
        if self.given_threshold is not None:
            return self._scaled(self.given_threshold)
        if self.method == "fasta" or self.scoring.alphabet == "dna":
            return None
        return max(1, round((1.2 * self.word_size(short) - 0.1) / self._lambda))

    def has_rare_hits(self, short: bool) -> bool:
        return self.word_size(short) >= _RARE_WORD and self.threshold(short) is None

    def segments(self, threads: Threads, queries: Masked, targets: Masked, *, every: bool = False) -> Array:
        """Returns each pair's best SEGMENT if it is good enough, or `every` segment that BLAST extends.

        A long target gives the best in each band of diagonals, weak ones too, with the band's `total` score.
        """
        lengths = queries.for_scoring.lengths
        tables = [
            (short, members[piece])
            for short in (False, True)
            for members in [np.flatnonzero((self.is_short(lengths) == short) & (lengths > 0))]
            for piece in slices_within(lengths[members] + SPACING, self.table_letters(short, lengths, threads))
        ]
        parts: dict[tuple[int, int], Array] = {}

        def scan(number: int, shared: list[Array], some: slice, stop_flag: Array) -> None:
            part = parts[number, some.start or 0] = self.scan(shared, targets, some, stop_flag)
            part["query"] = tables[number][1][part["query"]]

        def table(number: int) -> list[Array]:
            short, rows = tables[number]
            return self._shared_arguments(queries.take(rows), short, every)

        def scan_tables(some: slice, stop_flag: Array) -> None:
            for number in range(len(tables))[some]:
                scan(number, table(number), slice(None), stop_flag)

        widths = targets.for_scoring.lengths
        cycles_a_letter = np.array([10 + lengths[rows].sum() / 20 for _, rows in tables])
        # Threads share out the targets, unless those are too few, as a genome's are.
        if widths.sum() < widths.max(initial=0) * min(threads.count, len(tables)):
            threads.spread(scan_tables, cycles_a_letter * widths.sum())
        else:
            for number, cycles in enumerate(cycles_a_letter):
                threads.spread(partial(scan, number, table(number)), widths * cycles)
        return np.concatenate([np.zeros(0, SEGMENT), *(parts[key] for key in sorted(parts))])

    def place_cutoffs(self, query_lengths: Array, target_lengths: Array) -> Array:
        """Returns what the segments in one place of a long target must add up to. Chance does so about once a pair."""
        nats = _SEGMENT_CUTOFF if self.method == "blast" else _JOINED_CUTOFF
        cutoffs: Array = (nats + np.log1p(query_lengths * target_lengths)) / self._lambda
        return cutoffs

    @property
    def longest_unseeded_gap(self) -> float:
        """A part of an alignment that pays for a longer gap than this all but surely holds a segment of its own."""
        return _MOST_UNSEEDED / self._lambda / self.scoring.extend if self.scoring.extend else inf

    def banded_scores(self, queries: Batch, targets: Batch, diagonals: Array) -> Array:
        """Returns FASTA's opt score for each pair, which is the best score in a band around its diagonal."""
        banded, scoring = required_kernels("--method fasta").banded, as_bytes(self.scoring.packed)
        bands = zip(diagonals.tolist(), map(self._half_band, self.is_short(queries.lengths).tolist()), strict=True)
        return np.array(
            [banded(scoring, queries[row], targets[row], *band) for row, band in enumerate(bands)], np.int32
        )

    def _half_band(self, short: bool) -> int:
        return 32 if self.word_size(short) == 1 else 16

    def score_of(self, nats: float) -> int:
        return max(1, round(nats / self._lambda))

    def table_of_pieces(self, pieces: Masked) -> list[Array]:
        """Returns what `scan` needs to find every segment of these `pieces` that passes BLAST's cutoff."""
        settings, *others = self._shared_arguments(pieces, short=False, every=True)
        settings[:2] = _SEGMENT_CUTOFF / self._lambda, 1 / self._lambda
        settings[-1] = np.iinfo(np.int32).max
        return [settings, *others]

    def table_letters(self, short: bool, query_lengths: Array, threads: Threads) -> int:
        """With rare hits, reading the targets costs the most, so each thread takes as many queries as it can."""
        if not self.has_rare_hits(short):
            return _LETTERS_PER_TABLE
        share = int((query_lengths + SPACING).sum() // threads.count + query_lengths.max(initial=0) + SPACING)
        return min(max(share, _LETTERS_PER_TABLE), _LETTERS_PER_TABLE * _LARGER_FOR_RARE_HITS)

    def _shared_arguments(self, queries: Masked, short: bool, every: bool) -> list[Array]:
        letters, seeding = map(spaced, queries)
        table = word_table(seeding, self.word_size(short), self.threshold(short), self.scoring)
        return [self._settings(short, every), self.scoring.packed, letters.data, *table]

    def scan(self, shared: list[Array], targets: Masked, some: slice, stop_flag: Array) -> Array:
        """Returns the SEGMENT rows of `some` of the `targets`. `shared` holds the settings and the table of words."""
        kernel, (letters, seeding) = getattr(required_kernels("this method"), self.method), targets
        arguments = (*shared, letters.data, seeding.data, letters.starts[some], letters.lengths[some])
        found = np.frombuffer(kernel(*map(as_bytes, arguments), stop_flag), SEGMENT).copy()
        found["target"] += some.start or 0
        return found

    def _settings(self, short: bool, every: bool) -> Array:
        """Returns the fields of the kernel's BlastSettings or FastaSettings."""
        scoring, nat = self.scoring, 1 / self._lambda
        if self.method == "fasta":
            joined = _JOINED_CUTOFF_OF_PROTEINS if scoring.alphabet == "protein" else _JOINED_CUTOFF
            cutoffs = [value for cutoff in (_REGION_CUTOFF, joined, _BANDED_CUTOFF) for value in (cutoff * nat, nat)]
            closest = min(SPACING, 6 * self.word_size(short) + 2)
            return np.array(
                [*cutoffs, max(1, round(0.3 * nat)), closest, scoring.open + log(4) * nat, self._half_band(short)]
            )
        xdrop = round(_XDROPS[scoring.alphabet] * nat) if self.xdrop is None else self._scaled(self.xdrop)
        two_hits = not (self.one_hit or short or scoring.alphabet == "dna")
        leftwards = ((self.threshold(short) or 0) + _LEAST_GAIN * nat) * two_hits
        cutoff = (1, 0) if every else (_SEGMENT_CUTOFF * nat, nat)
        return np.array([*cutoff, xdrop, two_hits, every, leftwards, _LONGEST_COUNTED[scoring.alphabet]], float)

    def _scaled(self, score: float) -> int:
        return min(2**29, scaled_threshold(score, self.scoring.scale))
