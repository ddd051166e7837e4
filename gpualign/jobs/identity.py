"""What a checkpoint records of its job, so that it is never resumed by another."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from gpualign.model.alphabet import codes_of
from gpualign.model.batch import Array, Batch
from gpualign.model.errors import InputError
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.seqio.indexed.id_pairs import IdPairs
from gpualign.seqio.safe_files.fingerprint import Fingerprint
from gpualign.seqio.source import Limits, Source
from gpualign.seqio.text.file import TextFile

_A, _X = codes_of("AX").tolist()


def identity_of(
    queries: Source, targets: Source, listing: TextFile | IdPairs | None, scoring: IntegerScoring
) -> dict[str, Any]:
    """Returns the part of a job's identity that every command shares. It may take a pass over each input."""
    pairs = listing and _listing_digest(listing)

    def longest_sequence() -> int:
        return max(batch.longest for source in (queries, targets) for batch in _sequences_of(source))

    def holds_x(source: Source) -> bool:
        return any([_X in batch.flat() for batch in _sequences_of(source)])  # noqa: C419 (a pipe must be read whole)

    return {
        # A bare sequence takes its id from its file's name.
        "queries": [queries.digest(), queries.head().id(0)],
        "targets": [targets.digest(), targets.head().id(0)],
        "pairs": pairs,
        "mode": [scoring.local, *(scoring.is_free[::2] if scoring.mode else scoring.is_free)],
        "letter_scores": _letter_scores_digest(scoring),
        "x_in_dna": (not scoring.identical[_X, _X] and holds_x(queries) and holds_x(targets)) or None,
        "gap_costs": _digest(*scoring.gaps.defining_values(longest_sequence)),
        "no_adjacent_gaps": not scoring.gaps.adjacent,
        "alphabet": scoring.alphabet,
        **({"iupac": True} if scoring.iupac else {}),
        **({"gap_placement": "right"} if scoring.gaps_go_right else {}),
    }


def _listing_digest(listing: TextFile | IdPairs) -> str:
    if isinstance(listing, IdPairs):
        return hashlib.sha256(json.dumps(listing.pairs).encode()).hexdigest()
    if not listing.watched:
        raise InputError(f"--checkpoint needs --pairs to be a file that can be read twice, and {listing.name} is not")
    return Fingerprint.of(listing.watched).sha256


def _sequences_of(source: Source) -> Iterator[Batch]:
    return (records.sequences for records, _ in source.batches(Limits(), again=True))


def _letter_scores_digest(scoring: IntegerScoring) -> str:
    """Returns a digest of the letter scores, with X against X counted as a match in DNA.

    Checkpoints of version 1 count it so. The jobs that this affects are told apart by `x_in_dna`.
    """
    if not scoring.identical[_X, _X]:
        table, identical = scoring.table.copy(), scoring.identical.copy()
        table[_X, _X], identical[_X, _X] = table[_A, _A], True
        scoring = replace(scoring, table=table, identical=identical)
    return _digest(scoring.substitutions / scoring.scale, scoring.identical, *scoring.unscorable)


def _digest(*arrays: Array) -> str:
    pieces = (np.append(array.size, array).astype("<f8").tobytes() for array in arrays)
    return hashlib.sha256(b"".join(pieces)).hexdigest()
