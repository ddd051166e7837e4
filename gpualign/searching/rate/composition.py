"""Corrects the E-values of the best hits in DNA for biased composition, by shuffles of each hit's own target."""

from dataclasses import replace

import numpy as np

from gpualign.evalues.dna import DnaEvalues, Shuffled
from gpualign.model.errors import warn
from gpualign.model.score_histogram import length_class
from gpualign.preparing.masking import without_wildcards
from gpualign.searching.rate.rated import Rated
from gpualign.searching.rate.rating import USUAL_EVALUE
from gpualign.searching.shuffler import Shuffler

_SHUFFLES = 256
_LONGEST_SHUFFLED = 5000  # A longer target keeps its E-value.


class AdjustComposition:
    """A Correction."""

    most_gain = 10

    def __init__(self, shuffler: Shuffler) -> None:
        self._shuffler = shuffler
        self._has_warned = False

    def __call__(self, rated: Rated, evalue: float) -> Rated:
        self._warn_if_all_are_long(rated)
        chosen = np.flatnonzero(rated.has_evalue & (rated.hits.targets.sequences.lengths <= _LONGEST_SHUFFLED))
        if not len(chosen):
            return rated
        own = rated.take(chosen)
        rows, lengths = own.hits.rows, own.hits.targets.sequences.lengths
        assert isinstance(own.model, DnaEvalues)
        ratings, carried = rated.ratings.copy(), rated.carried.copy()
        ratings[chosen] = own.model.rate_by_shuffles(rows["query"], rows["score"], lengths, self._shuffled(own, evalue))
        carried[chosen] = ratings["score"][chosen] - rows["score"]  # The bias is the whole pair's.
        return replace(rated, ratings=ratings, carried=carried)

    def _shuffled(self, rated: Rated, evalue: float) -> Shuffled:
        targets = without_wildcards(rated.hits.targets, rated.queries.scoring.alphabet)
        # The units go by the hits' ranks, so each list of hits needs a label of its own.
        is_usual = evalue <= USUAL_EVALUE
        label = f"{rated.queries.label} adjusted" if is_usual else f"{rated.queries.label} adjusted to {evalue:g}"
        histograms = [tests.histograms for tests in self._shuffler.tests(rated, targets, label, _SHUFFLES)]
        means = np.concatenate([part.mean for part in histograms])
        sds = np.concatenate([part.sd for part in histograms])
        return Shuffled(means, sds, targets.sequences.lengths)

    def _warn_if_all_are_long(self, rated: Rated) -> None:
        classes = rated.census.histogram.classes
        if not self._has_warned and classes[classes > 0][0] > length_class(np.array([_LONGEST_SHUFFLED]))[0]:
            self._has_warned = True
            warn(f"--adjust-composition has no effect: every target is over {_LONGEST_SHUFFLED:,} letters")
