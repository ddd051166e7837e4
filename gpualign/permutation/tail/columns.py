"""The tail's columns of a batch of tests, and the warning for an estimate that fell short."""

import numpy as np

from gpualign.jobs.job import Job
from gpualign.model.columns import TAIL_BOUND, TAIL_COLUMNS, defined
from gpualign.model.errors import warn
from gpualign.permutation.statistics import SignificanceColumns
from gpualign.permutation.tail.estimate import estimate_tails
from gpualign.permutation.tail.steps import Tail


def add_tails(job: Job, tests: SignificanceColumns, label: str, share: float = 0.0) -> None:
    """Estimates the tail of each test. `label` says which part of the job they are, and `share` how large a part."""
    plan = tests.plan
    tails = estimate_tails(job, tests.null, tests.observed, plan.tail_error, plan.tail_alignments, label, share)
    values = np.array(tails).reshape(-1, len(Tail._fields)).T
    tests.known.update(zip((*TAIL_COLUMNS, TAIL_BOUND), map(defined, values), strict=True))
    short = [row for row, tail in enumerate(tails) if not tail.error <= plan.tail_error]
    if not short:
        return
    row = short[0]
    tail = tails[row]
    if not np.isnan(tail.error):
        problem = f"has a standard error above {plan.tail_error:g}"
    elif not np.isnan(tail.bound):
        problem = f"has no estimate, beyond that log10 p is below {tail.bound:.1f}"
    else:
        problem = "has no estimate"
    pair = f"{tests.column('query')[row]} against {tests.column('target')[row]}"
    others = f", and {len(short) - 1:,} more fell short too" if len(short) > 1 else ""
    remedy = f"raise --tail-alignments from {plan.tail_alignments:,}"
    if tests.null.is_translated and np.isnan(tail.error):  # Splitting cannot take over, so more work may not help.
        remedy = f"test the best frame as a protein, without --translate, or {remedy}"
    warn(f"the tail of {pair} {problem}{others}: {remedy}")
