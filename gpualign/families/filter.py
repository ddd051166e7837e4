"""Picks the pairs of a model and a protein that HMMER could report, in three steps that each take longer a pair.

The steps score a pair without gaps, with gaps, and by a sum over its alignments. A model holds the laws of its chance
scores in HMMER's own three steps. Our scores are close to those, so the same laws give the thresholds, and no model
needs a calibration. Whether a pair passes depends on nothing but the pair and its place in the database.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import log
from typing import Any, NamedTuple

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.backends.reduction import GaplessThresholds
from gpualign.families.chains import chain_nats
from gpualign.families.selection import MSV_LAW, VITERBI_LAW, Selection, bits_of_chance
from gpualign.model.batch import Array, Batch, derived
from gpualign.model.frames import FORWARD
from gpualign.model.frozen import frozen
from gpualign.model.scoring import Scoring
from gpualign.searching.prefilters.gapless import passing_or_long
from gpualign.searching.scan.block import Block, Prefilter
from gpualign.searching.scan.score import Score

_NATS_A_BIT = log(2)
_BITS_OF_A_USEFUL_COPY = -1.3  # A further copy adds to a protein's score only if it would score this much alone.


class FilterDesign(NamedTuple):
    """`scripts/accuracy filter` measures the alternatives to these values."""

    # The first step's threshold is the score that has this chance. HMMER's has 0.02, but our kernel sees only the
    # alignments that end in every fourth position, which costs a bit or two.
    gapless_chance: float = 0.1
    gap_open: int = 19  # These two are in thirds of a bit. A usual position of Pfam asks about as much.
    gap_extend: int = 2
    gapped_chance: float = 0.002  # The same for the second step, where HMMER has 0.001.
    repeat_margin: float = 2.0  # In those steps, a copy that is this many bits too weak to be useful still passes.
    sum_margin: float = 2.0  # The sum may be this many bits below the least score that is reported.
    shortest_summed: int = 64  # The sum underrates abutting copies of a shorter model, which HMMER scores quickly.

    @property
    def scoring(self) -> Scoring:
        """Only the unit of its matrix matters, since each position of a model has its own scores."""
        return Scoring(
            mode="local", matrix="BLOSUM45", gap_open=self.gap_open, gap_extend=self.gap_extend, alphabet="protein"
        )


class ModelPrefilter(Prefilter):
    """The first step."""

    speed_up = 3
    gain = 1.0
    works_on_host = False

    def __init__(self, design: FilterDesign, nats_per_unit: float) -> None:
        self._design = design
        self._nats_per_unit = nats_per_unit

    def __call__(self, block: Block, backend: Backend) -> Block:
        queries = block.queries[FORWARD].for_scoring
        scoring = block.scoring.for_gapless(1.0)
        bits = _bits_to_pass(block.hmms, MSV_LAW, self._design.gapless_chance, self._design)
        of_models = self._in_units(bits * _NATS_A_BIT + _entry_nats(block.hmms))

        def passing(proteins: Batch) -> Array:
            thresholds = GaplessThresholds(of_models, self._in_units(_flank_nats(proteins)))
            return backend.gapless_passes(queries, proteins, scoring, thresholds)

        candidates = passing_or_long(len(queries), block.targets.sequences, passing)
        candidates["frame"] = FORWARD
        return replace(block, candidates=candidates)

    def _in_units(self, nats: Array) -> Array:
        return (nats / self._nats_per_unit).astype(np.float32)


@frozen
class NarrowCandidates:
    """The other two steps. The block's hits are then the pairs that HMMER should score."""

    design: FilterDesign
    nats_per_unit: float
    selection: Selection

    def __call__(self, block: Block, backend: Backend) -> Block:
        scored = Score(marks_stretches=False)(block, backend)
        assert scored.hits is not None
        bits = self._as_bits(scored.hits["score"] * self.nats_per_unit, scored.hits, block)
        needed = _bits_to_pass(block.hmms, VITERBI_LAW, self.design.gapped_chance, self.design)
        passes = bits >= needed[scored.hits["query"]]
        hits = scored.hits.compress(passes)
        return replace(scored, hits=hits.compress(self._may_be_reported(hits, bits[passes], block, backend)))

    def _may_be_reported(self, hits: Array, bits: Array, block: Block, backend: Backend) -> Array:
        """A pair needs no sum if its best alignment has enough `bits` alone."""
        places = block.first_target + hits["target"]
        needed = self.selection.least_bits(block.hmms, hits["query"], places) - self.design.sum_margin
        heights = block.queries[FORWARD].for_scoring.lengths[hits["query"]]
        passes: Array = (bits >= needed) | (heights < self.design.shortest_summed)
        doubtful = hits.compress(~passes)
        if len(doubtful):
            proteins = block.targets.sequences.take(doubtful["target"])
            nats = chain_nats(backend, block.hmms, doubtful["query"], proteins, block.scoring)
            passes[~passes] = self._as_bits(nats, doubtful, block) >= needed[~passes]
        return passes

    def _as_bits(self, nats: Array, hits: Array, block: Block) -> Array:
        """Returns the scores of the `hits` as HMMER counts them."""
        charges = _entry_nats(block.hmms)[hits["query"]] + _flank_nats(block.targets.sequences)[hits["target"]]
        bits: Array = (nats - charges) / _NATS_A_BIT
        return bits


def _bits_to_pass(hmms: Sequence[Any], law: slice, chance: float, design: FilterDesign) -> Array:
    """Many weak copies of a repeat can add up to a hit, and the first two steps see only the best of them."""
    unlikely_bits = bits_of_chance(hmms, slice(None), law, chance)
    bits: Array = np.minimum(unlikely_bits, _BITS_OF_A_USEFUL_COPY - design.repeat_margin)
    return bits


def _entry_nats(hmms: Sequence[Any]) -> Array:
    """Returns what HMMER charges for the choice of a stretch of each model."""
    lengths = np.array([hmm.M for hmm in hmms], float)
    nats: Array = np.log(lengths * (lengths + 1) / 2)
    return nats


def _flank_nats(proteins: Batch) -> Array:
    """Returns what HMMER charges for the letters around an alignment, beyond what its null model does."""

    def work_out() -> Array:
        lengths = proteins.lengths.clip(1).astype(float)
        in_model = lengths * np.log1p(3 / lengths) + 2 * np.log1p(lengths / 3) + log(2)
        in_null_model = lengths * np.log1p(1 / lengths) + np.log1p(lengths)
        nats: Array = in_model - in_null_model
        return nats

    return derived(proteins, _flank_nats, work_out)
