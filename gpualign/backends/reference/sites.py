"""Where whole queries end in targets, a row of the table at a time."""

import numpy as np

from gpualign.backends.sites import SITE_END, SiteRule, in_order
from gpualign.model.batch import Array, Batch, ranges, slices_within

_ROW_CELLS = 1 << 16


def site_ends(queries: Batch, targets: Batch, rule: SiteRule) -> Array:
    """Does `Backend.site_ends`. Targets lie side by side in a row, each after a column that stands for its start."""
    last_row = _fewest_edits if rule.allows_gaps else _mismatches
    found = [np.zeros(0, SITE_END)]
    for some in slices_within(targets.lengths + 1, _ROW_CELLS):
        widths = targets.lengths[some] + 1
        owners = np.repeat(np.arange(some.start, some.stop), widths)
        ends = ranges(np.zeros_like(widths), widths)
        letters = np.zeros(len(ends), np.uint8)
        letters[ends > 0] = targets.take(some).flat()
        for query in np.flatnonzero(queries.lengths).tolist():
            differences = last_row(~rule.identical[queries[query]], letters, ends)
            least_end = 1 if rule.allows_gaps else queries.lengths[query]
            columns = np.flatnonzero((differences <= rule.most) & (ends >= least_end))
            rows = np.empty(len(columns), SITE_END)
            rows["query"] = query
            rows["target"] = owners[columns]
            rows["end"] = ends[columns]
            rows["differences"] = differences[columns]
            found.append(rows)
    return in_order(np.concatenate(found))


def _mismatches(differs: Array, letters: Array, ends: Array) -> Array:
    """`differs` is [position in the query, target code]."""
    row = np.zeros(len(ends), np.int64)
    for own in differs:
        row = np.roll(row, 1) + own[letters]
    return row


def _fewest_edits(differs: Array, letters: Array, ends: Array) -> Array:
    is_start = ends == 0
    # What it costs to delete up to each column. Passing into another target costs more than any alignment.
    deletions = np.cumsum(np.where(is_start, len(differs) + 1, 1))
    row = np.zeros(len(ends), np.int64)
    for position, own in enumerate(differs):
        row = np.minimum(np.roll(row, 1) + own[letters], row + 1)
        row[is_start] = position + 1
        row = np.minimum.accumulate(row - deletions) + deletions
    return row
