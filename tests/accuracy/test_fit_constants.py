"""scripts/fit-constants, on data whose law is known."""

from dataclasses import replace
from math import log

import numpy as np
import pytest

from gpualign.evalues.constants import TABLE, Constants, shipped_constants
from scripts.tools.accuracy.scop import Scop
from scripts.tools.fit_constants.candidates import CandidateFinder
from scripts.tools.fit_constants.command import main
from scripts.tools.fit_constants.edge import fitted_edge
from scripts.tools.fit_constants.fitting import climbed, fitted_tail
from scripts.tools.fit_constants.table import changed, table_text


def test_the_shipped_table_is_what_the_script_writes():
    assert table_text(shipped_constants()) == TABLE.read_text()


def test_the_tail_of_a_known_law_is_found_despite_outliers():
    merits = 1 + np.random.default_rng(1).exponential(2, 200_000)
    merits[:10] = 1000
    tail = fitted_tail(merits[merits > 7], len(merits), threshold=7, ceiling=15)
    assert tail == pytest.approx((3, 0.5), rel=0.03)


def test_a_known_edge_is_found():
    lengths = np.array([10, 30, 100, 300, 1000])
    assert fitted_edge(lengths, 7 - 2.5 * np.log(1 + 150 / lengths)) == pytest.approx((2.5, 150))


def test_the_search_climbs_to_a_known_peak():
    def worth_of(constants):
        return 10 - abs(constants.shared.open_surcharge - 0.4) - abs(constants.shared.corner_side - 28) / 10

    start = changed(shipped_constants(), "shared", open_surcharge=1, corner_side=16)
    peak = replace(start, shared=replace(start.shared, open_surcharge=0.4, corner_side=28))
    assert climbed(start, "shared", worth_of, passes=2) == peak


def test_a_spoilt_tail_is_mended_and_written_only_on_request(scop_arguments, tmp_path, capsys):
    table = tmp_path / "constants.toml"
    spoilt = table_text(
        changed(shipped_constants(), "sequence", tail_offset=shipped_constants().sequence.tail_offset - 2.5)
    )
    table.write_text(spoilt)
    arguments = [*scop_arguments, "--queries", "20", "--kinds", "sequence", "--passes", "0", "--table", str(table)]
    main(arguments)
    assert table.read_text() == spoilt
    main([*arguments, "--write"])
    assert Constants.parse(table.read_text()).sequence != Constants.parse(spoilt).sequence
    old, new = (float(line.split("|")[-2]) for line in capsys.readouterr().out.splitlines()[-2:])
    assert 0.4 < new < 2 < old


def test_a_profile_is_rated_with_its_own_constants(scop_arguments, tmp_path):
    scop = Scop.read(tmp_path / "domains.fa", tmp_path / "classes.tsv")
    candidates = CandidateFinder(scop, 1, tmp_path).of_profiles(["d0_0", "d1_0"])
    shipped = shipped_constants()
    merits = candidates.merits(shipped)
    assert np.count_nonzero(merits[candidates.is_true] > log(1e6)) == 6
    assert np.array_equal(candidates.merits(changed(shipped, "sequence", tail_offset=9)), merits)
    lowered = candidates.merits(changed(shipped, "profile", tail_offset=shipped.profile.tail_offset + 1))
    assert np.median(merits - lowered) == pytest.approx(1)
