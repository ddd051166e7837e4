"""The result of a single call, which makes its arrays only if a column needs them."""

from functools import cached_property
from typing import Any, Final

import numpy as np

from gpualign.model.alignment_columns import AlignmentColumns
from gpualign.model.batch import Array, Batch
from gpualign.model.cigar import Cigar, cigar_string
from gpualign.model.frames import FORWARD, FRAME
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import PAIR_RESULT, Detail, Move, Paths
from gpualign.model.records import Records

KernelResult = tuple[int, int, int, int, int, bytes]  # The first fields of a PAIR_RESULT, and the CIGAR's runs.

_SCORE: Final = 0
_RUNS: Final = 5
_PLACES = {"query_start": 1, "query_end": 2, "target_start": 3, "target_end": 4}


class OnePair:
    """Stands in for the AlignmentColumns of one pair."""

    def __init__(self, query: bytes, target: bytes, scoring: IntegerScoring, result: KernelResult) -> None:
        self._query = query
        self._target = target
        self.scoring = scoring
        self._result = result

    def column(self, name: str) -> list[Any]:
        if name == "cigar":
            return [cigar_string(self._result[_RUNS])]
        if name == "score" and self.scoring.scale == 1:
            return [self._result[_SCORE]]
        if name in _PLACES and self._result[_RUNS]:
            return [self._result[_PLACES[name]]]
        return self._columns.column(name)

    def take(self, rows: Array) -> "OnePair | AlignmentColumns":
        return self if len(rows) == 1 else self._columns.take(rows)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # Unpickling asks for such names before the object has any.
            raise AttributeError(name)
        return getattr(self._columns, name)

    def __len__(self) -> int:
        return 1

    @cached_property
    def _columns(self) -> AlignmentColumns:
        *fields, runs = self._result
        paths = Paths.of_one(np.array([(*fields, Move.STOP, 0)], PAIR_RESULT), Cigar(np.frombuffer(runs, np.uint32)))
        query, target = (
            Records(Batch.of([codes]), Batch.of([name]), places=np.zeros(1, np.int64))
            for codes, name in ((self._query, b"query"), (self._target, b"target"))
        )
        return AlignmentColumns(query, target, self.scoring, np.full(1, FORWARD, FRAME), paths, Detail.CIGAR)
