"""The shuffles that a real score is compared with."""

import hashlib
from dataclasses import dataclass

import numpy as np

from gpualign.backends.jobs import ShuffleWork
from gpualign.backends.protocol import Backend
from gpualign.model.alphabet import reverse_complement
from gpualign.model.batch import Array, Batch
from gpualign.model.choices import Strand
from gpualign.model.scheme import Scheme


def keys_of(sequences: Batch, seed: int, purpose: bytes = b"") -> Array:
    """Generator keys that depend on nothing but the seed and each sequence's residues."""
    distinct, inverse = sequences.distinct()
    salt = seed.to_bytes(16, "little", signed=True)
    digests = [hashlib.blake2b(text, digest_size=8, salt=salt, person=purpose).digest() for text in distinct.pieces()]
    keys: Array = np.frombuffer(b"".join(digests), "<i8")[inverse]
    return keys


@dataclass(frozen=True, eq=False)
class NullPairs:
    """Pairs, with all that is needed to score any of their shuffles."""

    queries: Batch
    targets: Batch
    target_keys: Array
    scheme: Scheme
    strand: Strand

    def scores(self, backend: Backend, rows: Array, numbers: range) -> Array:
        """[row, number]. With both strands a shuffle takes the better one, as the real pair does."""
        queries = self.queries.take(rows)
        work = ShuffleWork(self.targets.take(rows), self.target_keys[rows], numbers)
        strands = [queries] * (self.strand != "minus") + [reverse_complement(queries)] * (self.strand != "plus")
        best: Array = np.maximum.reduce([backend.shuffles(strand, work, self.scheme) for strand in strands])
        return best
