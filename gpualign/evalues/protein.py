"""E-values and bit scores for proteins. A pair's P depends on that pair alone, and E also on the database's size."""

from dataclasses import replace
from math import log

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.evalues.chance_law import ChanceLaw, profile_decoy_letters, profile_laws
from gpualign.evalues.constants import shipped_constants
from gpualign.evalues.gumbel import expected_count, p_value
from gpualign.evalues.model import Census, least_passing, ratings_of
from gpualign.model.alphabet import codes_of
from gpualign.model.batch import Array, Arrays, Batch
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import MAX_SCALED_SCORE, IntegerScoring, are_profiles
from gpualign.model.score_histogram import CLASS_LOG_LENGTHS, LENGTH_CLASSES, length_class
from gpualign.model.translation import CODON, Translations

_CLASS_LENGTHS = np.exp(CLASS_LOG_LENGTHS)
_PROTEIN_CLASSES = 100  # Longer targets are rare, and can do with the thresholds of the last of these.
_NO_LAW = ChanceLaw(*[np.nan] * len(ChanceLaw._fields))


@frozen
class ProteinEvalues:
    """The EvalueModel of proteins. A target's length counts by its class, as it does in the scan."""

    laws: Array  # [field of ChanceLaw, query], or NaN for a query that has no E-values.
    query_lengths: Array  # Without X.
    target_count: float
    counts_alignments: bool  # Whether E counts chance alignments, and not the targets that hold one.
    # Against translated DNA, every frame counts as having this length, so E does not depend on which holds the hit.
    frame_length: float | None = None

    @classmethod
    def of(cls, law: ChanceLaw | None, queries: Batch, *, counts_alignments: bool) -> "ProteinEvalues":
        """Returns the model of plain sequences that each meet one target."""
        return cls(_for_each(law, len(queries)), residue_counts(queries), 1, counts_alignments)

    @property
    def unfit(self) -> Array:
        unfit: Array = np.isnan(self.laws[0])
        return unfit

    def rate(self, queries: Array, scores: Array, target_lengths: Array) -> Array:
        """A tie counts half, since the law of a whole number of units lies midway between two scores."""
        law = self._laws_of(queries)
        normalised = law.normalised(scores, self.query_lengths[queries], self._counted_lengths(target_lengths))
        return self._ratings(normalised, (law.lambda_ * scores - law.log_k) / log(2), scores)

    def rate_normalised(self, queries: Array, normalised: Array, target_lengths: Array) -> Array:
        """Returns the RATING of hits, given minus the log of the chance alignments in that one target."""
        law = self._laws_of(queries)
        nats = normalised + np.log(self.query_lengths[queries].clip(1) * self._counted_lengths(target_lengths))
        return self._ratings(normalised, nats / log(2), (nats + law.log_k) / law.lambda_)

    def least_scores(self, evalues: Array) -> Array:
        expected = np.maximum(evalues / self.target_count, 1e-300)[:, None]
        with np.errstate(divide="ignore"):
            if not self.counts_alignments:
                expected = -np.log1p(-np.minimum(expected, 1))
            normalised = -np.log(expected)
        queries = np.arange(len(evalues))[:, None]
        lengths = self._counted_lengths(np.rint(_CLASS_LENGTHS[:_PROTEIN_CLASSES]).astype(np.int64))
        least = self._laws_of(queries).least_scores(normalised, self.query_lengths[queries], lengths)
        least = np.ceil(np.nan_to_num(least).clip(0, MAX_SCALED_SCORE)).astype(np.int32)
        return np.pad(least, ((0, 0), (0, LENGTH_CLASSES - _PROTEIN_CLASSES)), "edge")

    def least_passing(self, queries: Array, target_lengths: Array, evalues: Array | float) -> Array:
        """Returns the lowest score of each pair whose E-value is within the limit."""
        highest = np.full(len(queries), MAX_SCALED_SCORE)
        return least_passing(lambda scores: self.rate(queries, scores, target_lengths)["evalue"], evalues, highest)

    def updated(self, queries: Array, newer: "ProteinEvalues") -> "ProteinEvalues":
        """Returns this model with the laws of `newer` in place of those of these queries."""
        laws = self.laws.copy()
        laws[:, queries] = newer.laws
        return replace(self, laws=laws)

    def _laws_of(self, queries: Array) -> ChanceLaw:
        law = ChanceLaw(*self.laws[:, queries])
        return law._replace(log_k=law.log_k + log(shipped_constants().protein.real_excess))

    def _counted_lengths(self, target_lengths: Array) -> Array:
        if self.frame_length is not None:
            return np.full(len(target_lengths), self.frame_length)
        lengths: Array = _CLASS_LENGTHS[length_class(target_lengths)]
        return lengths

    def _ratings(self, normalised: Array, bits: Array, scores: Array) -> Array:
        in_one_target = expected_count(normalised) if self.counts_alignments else p_value(normalised)
        log_expected = log(self.target_count) - normalised
        return ratings_of(in_one_target * self.target_count, log_expected, bits, scores, tie_breaks=normalised)


@frozen
class ProteinCalibration:
    """The Calibration of proteins. Plain sequences share the law of their scoring, and only a profile needs a fit."""

    scoring: IntegerScoring  # That of plain letters.
    law: ChanceLaw | None
    size: int | None  # The database's sequences, or its letters if it is translated, if the user gave them.
    counts_alignments: bool
    translations: Translations

    def cells(self, queries: Batch) -> Array:
        cells: Array = np.where(are_profiles(queries), queries.lengths * float(profile_decoy_letters()), 0.0)
        return cells

    def fit(self, queries: Batch, scoring: IntegerScoring, backend: Backend) -> Arrays:
        laws = _for_each(self.law, len(queries))
        rows = np.flatnonzero(are_profiles(queries))
        if len(rows) and self.law:
            profiles = queries.take(rows)
            own = profile_laws(self.law, self.scoring, profiles, residue_counts(profiles), scoring, backend)
            laws[:, rows] = np.array([law or _NO_LAW for law in own]).T
        return {"laws": laws}

    def model(self, fits: Arrays, queries: Batch, census: Census) -> ProteinEvalues:
        histogram = census.histogram
        lengths = residue_counts(queries)
        if self.translations.target is None:
            target_count = self._searches * (self.size or histogram.target_count)
            return ProteinEvalues(fits["laws"], lengths, target_count, self.counts_alignments)
        filled_frames = int(histogram.counts[0, histogram.classes > 0].sum(dtype=np.int64))
        frame_length = census.letters * self.translations.target_frames / CODON / filled_frames
        frame_count = self._searches * filled_frames * (self.size or census.letters) / census.letters
        return ProteinEvalues(fits["laws"], lengths, frame_count, True, frame_length)

    def least_scores(self, evalue: float, queries: Batch, target_count: int) -> Array:
        """Returns thresholds for plain sequences that hold before a scan ends, given that many targets or more."""
        assert self.translations.target is None
        model = ProteinEvalues.of(self.law, queries, counts_alignments=self.counts_alignments)
        model = replace(model, target_count=self._searches * (self.size or target_count))
        return model.least_scores(np.full(len(queries), evalue))

    @property
    def _searches(self) -> float:
        """Each frame of a query is a search of its own."""
        translated_sides = sum(side is not None for side in self.translations)
        searches: float = self.translations.query_frames * shipped_constants().protein.frame_share ** translated_sides
        return searches


def residue_counts(queries: Batch) -> Array:
    """Returns each query's length without X, against which nothing aligns."""
    return queries.sums(queries.flat() != codes_of("X")[0])


def _for_each(law: ChanceLaw | None, query_count: int) -> Array:
    return np.repeat(np.array(law or _NO_LAW, float)[:, None], query_count, axis=1)
