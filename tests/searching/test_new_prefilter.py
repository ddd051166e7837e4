"""A prefilter is one module, as this one is, and one line that lists it."""

from math import inf

import numpy as np

import gpualign
from gpualign.searching.hits import hit_rows
from gpualign.searching.methods import METHODS, MethodStages
from gpualign.searching.scan.block import Prefilter
from tests.support import GLOBINS, PROTEINS


class SimilarLength(Prefilter):
    def candidates(self, queries, targets, scoring, backend):
        lengths = targets.for_seeding.lengths
        return hit_rows(*np.nonzero(np.abs(queries.for_seeding.lengths[:, None] - lengths) <= 5), lengths)


def test_a_prefilter_of_our_own(monkeypatch, tmp_path):
    monkeypatch.setitem(METHODS, "length", lambda options, scoring: MethodStages(SimilarLength()))
    every, found = (
        gpualign.search(GLOBINS, PROTEINS, method=name, evalue=inf, sort="score") for name in ("exact", "length")
    )
    passing = every[np.abs(every.column("query_length") - every.column("target_length")) <= 5]
    assert [(hit.query, hit.target, hit.cigar) for hit in found] == [
        (hit.query, hit.target, hit.cigar) for hit in passing
    ]
    assert 7 < len(found) < len(every) / 5
    assert found[0].evalue < 1e-50
    for _ in range(2):
        assert (
            gpualign.search(GLOBINS, PROTEINS, method="length", evalue=inf, sort="score", checkpoint=tmp_path / "saved")
            == found
        )
