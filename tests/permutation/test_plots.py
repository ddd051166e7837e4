"""The pictures of permutation tests, read back from the figures."""

import numpy as np
import pytest
from scipy import stats

import gpualign
from gpualign.permutation.results import Significances

QUERY, RELATIVE = "MKTAYIAKQRQISF", "MKTAYLAKQRQLSF"


def proteins(count, length=60):
    letters = np.random.default_rng(count).choice(list("ACDEFGHIKLMNPQRSTVWY"), (count, length))
    return ["".join(row) for row in letters]


def line(axes, label):
    (found,) = (line for line in axes.lines if line.get_label().startswith(label))
    return found.get_xydata()


def bin_counts(figure):
    return np.sum([[bar.get_height() for bar in bars] for bars in figure.axes[1].containers], axis=0)


@pytest.fixture(scope="module")
def many():
    """299 unrelated pairs, and one of a sequence with itself."""
    targets = proteins(300)
    with pytest.warns(gpualign.GpualignWarning, match="floor"):
        return gpualign.significance_many(targets[0], targets, shuffles=99, stop_after=2)


def test_up_to_twelve_pairs_get_a_panel_each(many):
    assert [axes.get_ylabel() for axes in gpualign.plot(many[:12]).axes] == ["shuffles"] * 12
    assert [axes.get_ylabel() for axes in gpualign.plot(many[0]).axes] == ["shuffles"]
    assert gpualign.plot(many[:13]).get_suptitle() == "The p-values of 13 pairs"
    with pytest.raises(gpualign.InputError, match="no tests"):
        gpualign.plot(many[:0])


@pytest.mark.parametrize("selection", [slice(None), slice(None, None, 3)])
def test_the_qq_plot_has_each_p_at_its_rank_and_tells_how_its_test_ended(many, selection):
    tests = many[selection]
    p, exceed = tests.column("p"), tests.column("exceed")
    axes = gpualign.plot(tests).axes[0]
    points = [line(axes, label) for label in ("at the floor", "took every shuffle", "stopped early")]
    for count, own in enumerate(points):
        assert 10 ** -own[:, 1] == pytest.approx(np.sort(p[exceed == count]))
    assert 10 ** -np.vstack(points)[:, 0] == pytest.approx(np.arange(1, len(p) + 1) / (len(p) + 1))


def test_the_band_is_that_of_uniform_order_statistics(many):
    corners = gpualign.plot(many[:20]).axes[0].collections[0].get_paths()[0].vertices
    fifth = corners[np.isclose(corners[:, 0], -np.log10(5 / 21)), 1]
    assert np.sort(10**-fifth) == pytest.approx(stats.beta.ppf([0.025, 0.975], 5, 16), rel=1e-3)


def test_early_stops_leave_no_gaps_in_the_histogram_of_unrelated_pairs(many):
    counts = bin_counts(gpualign.plot(many))
    assert np.histogram(many.column("p"), 20, (0, 1))[0].min() == 0
    assert counts.sum() == pytest.approx(300)
    assert stats.chisquare(counts).pvalue > 0.01


def test_an_exact_p_is_never_called_a_floor():
    figure = gpualign.plot(gpualign.significance_many("WCHK", ["WCHK"] * 13, exact=True, alphabet="protein"))
    assert 10 ** -line(figure.axes[0], "took every shuffle")[:, 1] == pytest.approx([1 / 24] * 13)
    assert bin_counts(figure)[0] == pytest.approx(13)


def test_a_million_pairs_make_a_small_picture(many, tmp_path):
    copies = Significances(many._batches * 3400, many._output)
    figure = gpualign.plot(copies, tmp_path / "p.svg")
    assert bin_counts(figure).sum() == pytest.approx(1_020_000)
    assert (tmp_path / "p.svg").stat().st_size < 400_000


@pytest.mark.parametrize("gaps", [{}, {"gap_open": 11.5}])
def test_the_tail_shows_the_counts_the_fit_and_the_estimate(gaps):
    test = gpualign.significance(QUERY, RELATIVE, tail=True, **gaps)
    _, axes = gpualign.plot(test).axes
    scores, counts = test.histogram
    for score, log10_p in line(axes, "counted"):
        assert 10**log10_p == pytest.approx(counts[scores >= score].sum() / 1000)
    assert line(axes, "Gumbel")[-1] == pytest.approx([test.score, np.log10(test.gumbel_p)])
    (error_bar,) = axes.containers[0].lines[2][0].get_segments()
    assert error_bar[:, 1] == pytest.approx(test.tail_log10_p + np.array([-2, 2]) * test.tail_log10_se)


def test_a_tail_that_ran_out_shows_no_estimate_and_a_fit_below_the_smallest_float():
    (protein,) = proteins(1, 900)
    with pytest.warns(gpualign.GpualignWarning, match="tail-alignments"):
        test = gpualign.significance(protein, protein, shuffles=100, tail=True, tail_alignments=1)
    _, axes = gpualign.plot(test).axes
    assert not axes.containers
    assert -1000 < line(axes, "Gumbel")[-1, 1] < -330

    test._columns.known["tail_log10_bound"] = [-12.5]
    _, axes = gpualign.plot(test).axes
    assert line(axes, "upper bound").tolist() == [[test.score, -12.5]]
    assert "at most -12.50" in axes.get_title()


def test_the_pairs_that_pass_are_drawn_at_their_ranks_among_all_the_tests():
    targets = proteins(40)
    tests = gpualign.significance_many(targets[0], targets + [targets[0]] * 14, fdr=0.01, tests=100)
    (axes,) = gpualign.plot(tests).axes
    assert axes.get_title() == "15 of 100 pairs pass at a false discovery rate of 0.01"
    expected, observed = 10 ** -line(axes, "passed").T
    assert expected == pytest.approx(np.arange(1, 16) / 101)
    assert observed == pytest.approx(np.sort(tests.column("p")))
    assert 10 ** -line(axes, "Benjamini")[:, 1] == pytest.approx([0.01 / 100, 0.01])
    assert len(line(gpualign.plot(tests[1:]).axes[0], "passed")) == 14
    assert [axes.get_ylabel() for axes in gpualign.plot(tests[:2]).axes] == ["shuffles"] * 2


@pytest.mark.parametrize(("target", "passing"), [(RELATIVE, 1), ("WWWWPPPLLL", 0)])
def test_a_plot_beside_fdr_changes_no_row(cli, tmp_path, target, passing):
    command = "significance", f"seq:{QUERY}", f"seq:{target}", "--fdr", "0.05"
    assert cli(*command, "--plot", tmp_path / "p.svg").out == cli(*command).out
    assert f"{passing} of 1 pairs pass" in (tmp_path / "p.svg").read_text()
