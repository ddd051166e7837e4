"""`pairs=` takes the same pairs in several forms."""

import warnings

import numpy as np
import pytest

import gpualign

pandas = pytest.importorskip("pandas")

QUERIES = {"a": "MKTAYIAKQRQISFVK", "7": "HEAGAWGHEELKKAW"}
TARGETS = {"x": "MKTAYLAKQRQLSFVK", "y": "PAWHEAGAWGHEELK"}
PAIRS = [("7", "y"), ("a", "x"), ("7", "x:2-9")]
FRAME = pandas.DataFrame(PAIRS)
FORMS = {
    "list": lambda: PAIRS,
    "generator": lambda: (list(pair) for pair in PAIRS),
    "array": lambda: np.array(PAIRS),
    "numbers": lambda: [(7, "y"), ("a", "x"), (np.int64(7), "x:2-9")],
    "frame": lambda: FRAME,
    "headed frame": lambda: pandas.DataFrame({"note": 1.5, "sseqid": FRAME[1], "qseqid": FRAME[0]}),
    "results": lambda: gpualign.align_many(QUERIES, TARGETS, pairs=PAIRS),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_pairs_of_a_file(tmp_path, form):
    path = tmp_path / "pairs.tsv"
    FRAME.to_csv(path, sep="\t", header=False, index=False)
    for function in (gpualign.align_many, gpualign.distance_many):
        assert list(function(QUERIES, TARGETS, pairs=FORMS[form]())) == list(function(QUERIES, TARGETS, pairs=path))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        tests = gpualign.significance_many(QUERIES, TARGETS, pairs=FORMS[form]())
    assert [(test.query, test.target) for test in tests] == PAIRS


@pytest.mark.filterwarnings("ignore:E-values")
@pytest.mark.parametrize("form", ["hits", "list", "frame", "blast6"])
def test_hits_get_the_warning_about_picked_pairs(tmp_path, form):
    hits = gpualign.search(QUERIES, TARGETS, top=1)
    hits.write(tmp_path / "hits.tsv")
    table = pandas.read_table(tmp_path / "hits.tsv", header=None, keep_default_na=False)
    given = {"hits": hits, "list": list(hits), "frame": hits.to_pandas(), "blast6": table}[form]
    with pytest.warns(gpualign.GpualignWarning, match="picked by their scores"):
        tests = gpualign.significance_many(QUERIES, TARGETS, pairs=given)
    assert tests.column("score").tolist() == hits.scores.tolist()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([], "is empty"),
        (("ax", "ay"), r"pairs\[0\] is 'ax', and not two ids"),
        ([("a", "x"), ("a", "x", "y")], r"pairs\[1\] is .* not two ids"),
        ([{"a", "x"}], "not two ids"),
        ([("a", None)], r"pairs\[0\] holds None"),
        ([("a", "x"), ("a", "z")], r"pairs\[1\]: .* has no record 'z'"),
        (FRAME[[0]], "fewer than two columns"),
    ],
)
def test_bad_pairs_are_refused(given, message):
    with pytest.raises(gpualign.InputError, match=message):
        gpualign.align_many(QUERIES, TARGETS, pairs=given)
