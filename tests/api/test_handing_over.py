"""Every kind of results, as a pickle and as another library's table."""

import io
import pickle
import random
from functools import cache

import numpy as np
import pandas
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


@pytest.mark.parametrize("kind", KINDS)
def test_pandas_takes_results(kind):
    for results in (results_of(kind), results_of(kind)[[7, 3]]):
        pandas.testing.assert_frame_equal(pandas.DataFrame(results), results.to_pandas())


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("library", "constructor"), [("polars", "DataFrame"), ("pyarrow", "table")])
def test_polars_and_pyarrow_take_results(kind, library, constructor):
    results = results_of(kind)
    table = getattr(pytest.importorskip(library), constructor)(results)
    columns = table.to_pydict() if library == "pyarrow" else table.to_dict(as_series=False)
    assert tuple(columns) == results.columns
    for name, values in columns.items():
        np.testing.assert_array_equal([np.nan if value is None else value for value in values], results.column(name))


def test_a_column_has_one_type_in_every_row():
    results = results_of("alignments")
    assert {type(row.score) for row in results} == {int, float}
    assert {type(row["score"]) for row in results} == {float}


def test_a_row_stays_one_item_of_an_array_or_a_series():
    results = results_of("hits")[:3]
    assert np.array(results).tolist() == np.array(list(results), object).tolist() == list(results)
    frame = pandas.DataFrame({"letters": PEPTIDES[:2]})
    aligned = frame.apply(lambda row: gpualign.align(row.letters, row.letters), axis=1)
    assert [alignment.cigar for alignment in aligned] == ["30=", "30="]
