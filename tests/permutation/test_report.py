"""The words of a test's report."""

import re

import pytest

import gpualign

PROTEIN = "MKTAYIAKQRQISFVKSHFSRQLEERLGLIEVQAPILSRVGDGTQDNLSGAEKAVQVKVKAL"


@pytest.mark.filterwarnings("ignore::gpualign.GpualignWarning")
@pytest.mark.parametrize(
    ("options", "is_advised"),
    [({}, True), ({"null": "doublet"}, False), ({"tail": True, "tail_alignments": 1}, False)],
    ids=str,
)
def test_the_tail_is_advised_only_where_it_can_be_added(options, is_advised):
    verdict = str(gpualign.significance(PROTEIN, PROTEIN, shuffles=20, **options)).splitlines()[-1]
    assert verdict.startswith("No shuffle reached")
    assert ("--tail" in verdict) == is_advised


def test_the_p_of_a_pair_that_passed_is_called_a_bound():
    (test,) = gpualign.significance_many(PROTEIN, PROTEIN, fdr=0.05)
    assert f"at most {test.p:.3g} " in str(test)
    assert "passes at a false discovery rate of 0.05" in str(test)


def test_a_large_p_of_the_tail_is_told_as_a_count():
    report = str(gpualign.significance("WCH", "WCH", alphabet="protein", shuffles=1, tail=True, seed=1))
    assert re.search("about once in [567] tries", report)
