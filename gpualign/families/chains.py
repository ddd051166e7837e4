"""The last step of the filter: a sum over all chains of alignments, which is close to HMMER's Forward score.

HMMER works out the domains of every pair that is unlikely by chance, and that takes most of its time. The sum spares it
the pairs that cannot reach what is reported.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpualign.backends.forward import SumWeights, odds_rows
from gpualign.backends.protocol import Backend
from gpualign.backends.scan_groups import ScanGroups
from gpualign.model.alphabet import LETTERS, PADDING, STANDS_FOR, TABLE_SIDE
from gpualign.model.batch import Array, Batch
from gpualign.model.integer_scoring import IntegerScoring

_LEAST_CHANCE = 1e-4  # Of a move. One that the model forbids would leave nothing to divide by.
_OPEN_DELETE, _END_DELETE = 2, 5  # Their columns among a position's moves.


def chain_nats(backend: Backend, hmms: Sequence[Any], owners: Array, proteins: Batch, scoring: IntegerScoring) -> Array:
    """Returns the log of the sum for protein k and model `owners[k]`. It is inf where the sum is very large.

    Like the score of one alignment, it is not yet charged for the choice of a start and an end. `scoring` is the job's.
    """
    if not scoring.position_specific:  # Only with a profile does the kernel read codes beyond a byte.
        scoring, _ = scoring.with_profile(scoring.table[:1, : len(LETTERS)], np.zeros(1, int))
    used, owners = np.unique(owners, return_inverse=True)
    tables = [_odds_of(hmms[model]) for model in used.tolist()]
    odds = np.concatenate([np.ones((TABLE_SIDE, TABLE_SIDE), np.float32), *tables])
    models = Batch.packed(np.arange(TABLE_SIDE, len(odds), dtype=np.uint32), [len(table) for table in tables])
    weights = SumWeights(odds, factor=1, corner_weight=0, corner_side=0, corrects_bias=False, restarts=True)
    groups, places = ScanGroups.of_pairs(models, owners, proteins)
    allowances = np.array([_entry_allowance(hmms[model]) for model in used.tolist()])
    nats: Array = backend.log_sums(groups, scoring, weights)[places] + allowances[owners]
    return nats


def _entry_allowance(hmm: Any) -> float:
    """Returns the most nats that the sum lacks. It weighs all starts alike, and HMMER favours the positions in use."""
    moves = np.asarray(hmm.transition_probabilities)[:-1]
    shares_in_use = []  # pyhmmer's own match_occupancy writes past the end of its array.
    share = 1.0
    for to_delete, from_delete in moves[:, [_OPEN_DELETE, _END_DELETE]].tolist():
        share = share * (1 - to_delete) + (1 - share) * from_delete
        shares_in_use.append(share)
    return -float(np.log(np.average(shares_in_use, weights=np.arange(hmm.M, 0, -1))))


def _odds_of(hmm: Any) -> Array:
    """Returns a row of odds and gap weights for each position, under which a path weighs what it does in the model.

    The sum charges nothing for a move into a match. So each match pays for the move from the match before it, and a
    gap pays the difference for its own way back.
    """
    from pyhmmer.plan7 import Background

    moves = np.asarray(hmm.transition_probabilities).clip(_LEAST_CHANCE).T
    stay, open_insert, open_delete, end_insert, extend_insert, end_delete, extend_delete = moves
    odds = np.asarray(hmm.match_emissions)[1:] / np.asarray(Background(hmm.alphabet).residue_frequencies)
    rows = odds_rows(_for_every_letter(odds, hmm.alphabet.symbols) * stay[:-1, None], 1, 1)

    back_from_delete = (end_delete / stay)[1:]
    back_from_next_delete = np.append(back_from_delete[1:], _LEAST_CHANCE)
    # What HMMER calls a deletion skips positions of the query, and so is an insertion here.
    rows[:, PADDING + 1] = open_delete[1:] * back_from_next_delete
    rows[:, PADDING + 2] = extend_delete[1:] * back_from_next_delete / back_from_delete
    rows[:, PADDING + 3] = (open_insert * end_insert / stay)[1:]
    rows[:, PADDING + 4] = extend_insert[1:]
    return rows


def _for_every_letter(odds: Array, amino_acids: str) -> Array:
    """Returns odds as [position, code]. Those of an ambiguous letter are at least HMMER's."""
    every = np.ones((len(odds), PADDING), np.float32)
    for code, letter in enumerate(LETTERS):
        if letter not in "X*":
            every[:, code] = odds[:, [amino_acids.index(own) for own in STANDS_FOR.get(letter, letter)]].max(axis=1)
    return every
