"""HMMER's own scores and domains, for the pairs that pass the filter."""

import gc
import io
import threading
from dataclasses import replace
from typing import Any

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.backends.threads import Threads
from gpualign.families.filter import NarrowCandidates
from gpualign.families.selection import Selection
from gpualign.model.alphabet import LETTERS
from gpualign.model.batch import Array, Batch, group_starts, places_in_groups
from gpualign.model.errors import InputError
from gpualign.model.frozen import frozen
from gpualign.searching.scan.block import Block

# How HMMER split the protein: into regions, of which it clustered some, and then into envelopes, of which some overlap.
SPLITTING = ("regions", "clustered_regions", "overlaps", "envelopes")
SPANS = ("query_start", "query_end", "target_start", "target_end", "envelope_start", "envelope_end")
# One domain of a hit, with the values of the whole sequence. It is `eligible` unless it is below a cut-off, or repeats
# the alignment of a better one. Spans are 0-based and half-open.
DOMAIN = np.dtype(
    [
        *((name, "<f8") for name in ("sequence_bits", "sequence_bias", "sequence_p", "expected_domains")),
        *((name, "<i4") for name in SPLITTING),
        *((name, "<f8") for name in ("bits", "bias", "p", "accuracy")),
        *((name, "<i4") for name in SPANS),
        ("is_eligible", bool),
    ]
)

LONGEST_PROTEIN = 100_000  # HMMER takes no more.
_PAIRS_A_CALL = 256  # Each call sets its model up anew, and a large family should still be shared among the threads.
_CYCLES_A_CELL = 5
_NO_LIMIT = 1e300
# The places of fields in HMMER's tables.
_EXPECTED_DOMAINS, _SPLITTING_FIELDS, _ACCURACY = 10, slice(11, 15), 21


@frozen
class FindDomains:
    """The last stage of a block. It leaves only the hits that may be reported, each with its domains."""

    narrow: NarrowCandidates
    selection: Selection

    def __call__(self, block: Block, backend: Backend) -> Block:
        _check_lengths(block)
        scored = self.narrow(block, backend)
        hits = scored.hits
        assert hits is not None
        found = self._domains_of(hits, block, backend.threads)
        rows = sorted(found)
        domains = np.array([domain for row in rows for domain in found[row]], DOMAIN)
        by_hit = Batch.packed(domains, [len(found[row]) for row in rows])
        return replace(scored, hits=hits[np.array(rows, np.int64)], domains=by_hit)

    def _domains_of(self, hits: Array, block: Block, threads: Threads) -> dict[int, list[tuple[Any, ...]]]:
        """Returns the fields of the DOMAIN rows of each hit that HMMER keeps, by the hit's row."""
        found: dict[int, list[tuple[Any, ...]]] = {}
        if not len(hits):
            return found
        proteins = block.targets.sequences.take(hits["target"])
        firsts = group_starts(hits["query"], places_in_groups(hits["query"]) // _PAIRS_A_CALL)
        calls = list(map(slice, firsts.tolist(), [*firsts[1:].tolist(), len(hits)]))
        hmms = [block.hmms[query] for query in hits["query"][firsts].tolist()]
        # The database may yet prove larger, which only raises the E-values.
        (least_size,) = self.selection.least_sizes(np.array([block.first_target + len(block.targets) - 1])).tolist()

        def run(some: slice, stop_flag: Array) -> None:
            searcher = _Searcher.of_this_thread(self.selection)
            for rows, hmm in zip(calls[some], hmms[some], strict=True):
                if stop_flag[0]:
                    return
                found.update(searcher.domains(hmm, proteins.take(rows), rows.start, least_size))

        cells = np.add.reduceat(proteins.lengths, firsts) * np.array([hmm.M for hmm in hmms])
        threads.spread(run, _CYCLES_A_CELL * cells)
        gc.collect(1)  # pyhmmer's hits refer to each other, and hold their models. The command collects only rarely.
        return found


def _check_lengths(block: Block) -> None:
    lengths = block.targets.sequences.lengths
    if lengths.max(initial=0) > LONGEST_PROTEIN:
        row = int(lengths.argmax())
        raise InputError(
            f"{block.targets.id(row)} has {lengths[row]:,} letters, and HMMER takes proteins of at most "
            f"{LONGEST_PROTEIN:,}: remove it, or cut it into parts"
        )


class _Searcher:
    """HMMER's pipeline, for one thread. It seeds itself afresh for each protein, so no result depends on the others."""

    _latest = threading.local()

    @classmethod
    def of_this_thread(cls, selection: Selection) -> "_Searcher":
        """A pipeline refers to itself, so one that is dropped holds its large tables until Python collects cycles."""
        searcher: _Searcher | None = getattr(cls._latest, "searcher", None)
        if searcher is None or searcher._selection != selection:
            searcher = cls._latest.searcher = cls(selection)
        return searcher

    def __init__(self, selection: Selection) -> None:
        from pyhmmer.easel import Alphabet
        from pyhmmer.plan7 import Pipeline

        self._selection = selection
        self._alphabet = Alphabet.amino()
        self._codes = np.array([self._alphabet.symbols.index(letter) for letter in LETTERS], np.uint8)
        evalue = min(selection.evalue, _NO_LIMIT)
        self._pipeline = Pipeline(self._alphabet, E=evalue, domE=_NO_LIMIT, bit_cutoffs=selection.cutoffs)

    def domains(self, hmm: Any, proteins: Batch, first_row: int, size: int) -> dict[int, list[tuple[Any, ...]]]:
        """Returns the fields of the DOMAIN rows of those `proteins` that are hits, numbered from `first_row` on.

        The database has at least this `size`.
        """
        from pyhmmer.easel import DigitalSequence, DigitalSequenceBlock

        letters = Batch.packed(self._codes[proteins.flat()], proteins.lengths)
        sequences = [
            DigitalSequence(self._alphabet, name=str(row), sequence=codes)
            for row, codes in enumerate(letters.pieces(), first_row)
        ]
        self._pipeline.Z = size
        hits = self._pipeline.search_hmm(hmm, DigitalSequenceBlock(self._alphabet, sequences))
        self._pipeline.clear()
        if not hits:
            return {}
        # pyhmmer gives some of HMMER's figures only in its tables.
        accuracies = (float(fields[_ACCURACY]) for fields in _lines_of(hits, "domains"))
        found = {}
        for hit, fields in zip(hits.reported, _lines_of(hits, "targets"), strict=True):
            splitting = map(int, fields[_SPLITTING_FIELDS])
            of_sequence = (hit.score, hit.bias, hit.pvalue, float(fields[_EXPECTED_DOMAINS]), *splitting)
            found[int(hit.name)] = [
                (*of_sequence, *_fields_of(domain, next(accuracies) if domain.reported else np.nan))
                for domain in hit.domains
            ]
        return found


def _lines_of(hits: Any, table: str) -> list[list[bytes]]:
    text = io.BytesIO()
    hits.write(text, format=table, header=False)
    return [line.split() for line in text.getvalue().splitlines()]


def _fields_of(domain: Any, accuracy: float) -> tuple[Any, ...]:
    alignment = domain.alignment
    return (
        *(domain.score, domain.bias, domain.pvalue, accuracy),
        *(alignment.hmm_from - 1, alignment.hmm_to),
        *(alignment.target_from - 1, alignment.target_to),
        *(domain.env_from - 1, domain.env_to),
        domain.reported,
    )
