"""A permutation test as text for people."""

from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from gpualign.model.alphabet import LETTERS
from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array
from gpualign.model.printable import printable
from gpualign.permutation.statistics import SignificanceColumns

_BAR_WIDTH = 40
_ENOUGH_TO_COUNT = 10  # Shuffles that reach the score. They give p within a factor of two.


class Bars(NamedTuple):
    """A histogram whose bars each cover the same number of possible scores. Scores are in the scaled, integer units."""

    starts: Array
    counts: Array
    width: int
    score_spacing: int


def bars_of(columns: SignificanceColumns, index: int, most: int) -> Bars:
    scores, counts = columns.histograms.of_pair(index)
    score_spacing = max(1, int(np.gcd.reduce(scores - scores[0])))
    width = score_spacing * ceil_div(int(scores[-1] - scores[0]) // score_spacing + 1, most)
    totals = np.bincount((scores - scores[0]) // width, counts).astype(np.int64)
    return Bars(scores[0] + width * np.arange(len(totals)), totals, width, score_spacing)


def report_view(columns: SignificanceColumns, index: int) -> str:
    test, plan = SimpleNamespace(**{name: columns.column(name)[index] for name in columns.names}), columns.plan
    z = "NA" if test.z is None else f"{test.z:.2f}"
    kind = "distinct orders of" if plan.exact else "of"
    interval = "exact" if plan.exact else f"95% interval {test.p_low:.3g} to {test.p_high:.3g}"
    shown_p = f"at most {test.p:.3g}" if columns.decisions else f"{test.p:.3g}"
    stopped = ", and the test stopped there" if columns.stopped[index] else ""
    lines = [
        f"Query:    {test.query}",
        f"Target:   {test.target}",
        f"Scoring:  {columns.scoring.describe()}",
        f"Score:    {test.score}",
        f"Shuffles: {test.shuffles:,} {kind} {plan.model.describe()}; mean {test.mean:.2f}, sd {test.sd:.2f}, z {z}",
        *_fixed_letters(columns, index),
        f"p:        {shown_p} ({interval}); {test.exceed:,} reach the score{stopped}",
    ]
    if columns.decisions:
        sample = columns.histograms.shuffles[index]
        lines.append(f"Sample:   the first {sample:,} shuffles give the mean, the sd, the fit and the histogram")
    if test.qvalue not in (None, test.p, columns.finest_p[index]):
        lines.append(f"q:        {test.qvalue:.3g} allowing for the other tests")
    if test.gumbel_p is None:
        lines.append(f"Gumbel p: NA, as {columns.why_no_fit(index) or 'the scores vary too little to fit'}")
    else:
        shown = f"{test.gumbel_p:.3g}" if test.gumbel_p > 1e-300 else "below 1e-300"
        lines.append(f"Gumbel p: {shown} (lambda {test.gumbel_lambda:.3g}, K {test.gumbel_k:.3g})")
    if test.tail_log10_p is not None and test.tail_log10_se is not None:
        rough = f", which is above the {plan.tail_error:g} aimed for" if test.tail_log10_se > plan.tail_error else ""
        lines.append(f"Tail:     log10 p = {test.tail_log10_p:.2f}, standard error {test.tail_log10_se:.2f}{rough}")
        if test.gumbel_p is not None:
            lines.append(f"Trust:    {_which_to_trust(test)}")
    elif test.tail_log10_bound is not None:
        lines.append(f"Tail:     log10 p is below {test.tail_log10_bound:.1f}, and could not be estimated")
    elif plan.tail:
        lines.append("Tail:     NA, as it needs more than --tail-alignments")
    return printable("\n".join([*lines, "", *_histogram(columns, index), "", _interpretation(test, columns), ""]))


def _fixed_letters(columns: SignificanceColumns, index: int) -> list[str]:
    fixed = columns.null.take(slice(index, index + 1)).fixed
    return [f"In place: every {', '.join(LETTERS[code] for code in fixed)}"] if fixed else []


def _which_to_trust(test: SimpleNamespace) -> str:
    if test.exceed >= _ENOUGH_TO_COUNT:
        return "p, which enough shuffles reached; the Gumbel p and the tail only estimate it"
    return "the tail, which assumes no law; the Gumbel p extends a fit past the shuffles, and can be far off"


def _histogram(columns: SignificanceColumns, index: int) -> list[str]:
    bars, scoring, observed = bars_of(columns, index, 12), columns.scoring, columns.observed[index]
    firsts, lasts = scoring.numbers(bars.starts), scoring.numbers(bars.starts + bars.width - bars.score_spacing)
    rows = [
        (
            f"{first}" if first == last else f"{first} to {last}",
            "#" * int(ceil_div(count * _BAR_WIDTH, bars.counts.max())),
            count,
        )
        for first, last, count in zip(firsts, lasts, bars.counts.tolist(), strict=True)
    ]
    place = int(observed - bars.starts[0]) // bars.width
    if not 0 <= place < len(rows):
        place = 0 if place < 0 else len(rows)
        rows.insert(place, (str(columns.column("score")[index]), "", 0))
    margin = max(len(label) for label, _, _ in rows) + 2
    return [
        f"{label:>{margin}} |{bar} {count:,}" + ("  <- the real score" if number == place else "")
        for number, (label, bar, count) in enumerate(rows)
    ]


def _interpretation(test: SimpleNamespace, columns: SignificanceColumns) -> str:
    plan = columns.plan
    if test.exceed == 0 and test.tail_log10_p is not None:
        return f"Shuffling would reach this score about once in {_tries(-test.tail_log10_p)} tries."
    if columns.decisions:
        return f"The pair passes at a false discovery rate of {columns.decisions.rate:g}, so shuffling ended there."
    if test.exceed == 0:
        may_add_tail = plan.model.moves_single_letters and not plan.tail
        advice = "; --tail estimates how far below" if may_add_tail else ""
        return f"No shuffle reached the score, so p is probably below {test.p_high:.2g}{advice}."
    if test.p > 0.5:
        return "Most shuffles score as well, so the order of the letters gives no sign of a relationship."
    verdict = (
        "chance explains it easily" if test.p > 0.05 else "chance is an unlikely cause, unless many pairs were tried"
    )
    return f"About one shuffle in {1 / test.p:,.0f} scores as well, so {verdict}."


def _tries(log10_tries: float) -> str:
    """A few tries are counted, since the nearest power of ten could be 10^0."""
    return f"10^{log10_tries:.0f}" if log10_tries >= 3 else f"{10**log10_tries:.0f}"
