"""Every kind of results, as a pickle and as another library's table."""

import io
import pickle
import random
from functools import cache

import numpy as np
import pytest

import gpualign
from tests.support import GLOBINS, random_sequence

rng = random.Random(0)
PEPTIDES = [random_sequence(rng, 30) for _ in range(120)]
KINDS = {
    "alignments": lambda: gpualign.align_many(PEPTIDES, PEPTIDES[::-1], gap_open=4, gap_extend=0.5, mode="global"),
    "hits": lambda: gpualign.search(GLOBINS, GLOBINS, shuffles=20),
    "tests": lambda: gpualign.significance_many(PEPTIDES, PEPTIDES[::-1], shuffles=100),
    "discoveries": lambda: gpualign.significance_many(PEPTIDES[:40], PEPTIDES[:40], fdr=0.1),
    "rescorings": lambda: gpualign.rescore(PEPTIDES * 2),
}


@cache
def results_of(kind):
    return KINDS[kind]()


def written(results):
    results.write(text := io.StringIO())
    return text.getvalue()


@pytest.mark.parametrize("kind", KINDS)
def test_a_pickled_selection_holds_only_its_rows(kind):
    results = results_of(kind)
    for selection in (results[:1], results[[7, 3, 7]], results[:0], results[2:][::5]):
        copy = pickle.loads(pickle.dumps(selection))
        assert (copy.columns, written(copy)) == (selection.columns, written(selection))
        assert [row.to_dict() for row in copy] == [row.to_dict() for row in selection]
    row = pickle.loads(pickle.dumps(results[5]))
    assert (row.to_dict(), str(row)) == (results[5].to_dict(), str(results[5]))
    none, whole = (len(pickle.dumps(selection)) for selection in (results[:0], results))
    for one in (results[5], results[5:6]):
        assert len(pickle.dumps(one)) - none < (whole - none) / 8


def test_a_pickled_list_of_rows_holds_their_target_once():
    genome = [random_sequence(rng, 100_000, "ACGT") for _ in range(2)]
    reads = [contig[start : start + 40] for contig in genome for start in range(0, 5000, 1000)]
    assert len(pickle.dumps(list(gpualign.search(reads, genome, top=1, sort="score", evalue=np.inf)))) < 300_000
