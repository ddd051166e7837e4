"""Finds the first few shuffles that reach each pair's score, and scores as few others as full lanes allow."""

import numpy as np

from gpualign.backends.protocol import Backend
from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array, Arrays
from gpualign.permutation.nulls import QUERY, TARGET, NullPairs
from gpualign.permutation.sequential import ROUND_STEP
from gpualign.planning.planner import MAX_CALL_SCORES

_GROWTH = 1 / 8  # A step adds this share to a pair's shuffles, so about half of that is scored past its stop.
_LEAST_CALL_SHARE = 1 / 512  # Of the cells of an efficient call. A smaller step would spend its time in Python.


def first_reaching(null: NullPairs, numbers: range, stop_after: int, backend: Backend) -> Arrays:
    """Returns the real scores, and what `further_reaching` gives for them."""
    observed = null.real_scores(backend)
    wanted = np.full(len(null), stop_after)
    return {"observed": observed} | further_reaching(null, numbers, observed, wanted, backend)


def further_reaching(null: NullPairs, numbers: range, observed: Array, wanted: Array, backend: Backend) -> Arrays:
    """Returns the row and the number of the first `wanted[k]` shuffles that reach the score of pair k, in order."""
    wanted = wanted.copy()
    cells = null.cells
    partners = _partners(null)
    rows = np.arange(len(null))
    done = numbers.start
    found_rows = []
    found_numbers = []
    while len(rows) and done < numbers.stop:
        useful = max(int(done * _GROWTH), int(wanted[rows].min()))
        some = range(done, min(done + _step(backend, useful, cells[rows], partners[rows]), numbers.stop))
        reaches = null.scores(backend, rows, some) >= observed[rows, None]
        touched = np.flatnonzero(reaches.any(axis=1))
        is_wanted = reaches[touched] & (np.cumsum(reaches[touched], axis=1) <= wanted[rows[touched], None])
        places, columns = np.nonzero(is_wanted)
        found_rows.append(rows[touched[places]])
        found_numbers.append(done + columns)
        wanted[rows[touched]] -= is_wanted.sum(axis=1)
        rows = rows[wanted[rows] > 0]
        done = some.stop
    all_rows = np.concatenate(found_rows)
    order = np.argsort(all_rows, kind="stable")
    return {"rows": all_rows[order], "numbers": np.concatenate(found_numbers)[order]}


def _partners(null: NullPairs) -> Array:
    """Numbers the sequences that the shuffles are scored against. Pairs with the same one can share a scan."""
    side = TARGET if null.model.sides == (QUERY,) else QUERY
    return null.sequences[side].distinct()[1]


def _step(backend: Backend, useful: int, cells: Array, partners: Array) -> int:
    """Returns how many shuffles of each of these pairs one call should score."""
    sizes = backend.sizes
    call_cells = float(cells.sum())
    scans = int(np.count_nonzero(np.bincount(partners)))
    to_fill_scans = min(ROUND_STEP, ceil_div(2 * ROUND_STEP * scans, len(cells)))
    to_fill_a_call = max(ceil_div(sizes.lanes, len(cells)), int(_LEAST_CALL_SHARE * sizes.call_cells / call_cells))
    most = min(int(sizes.call_cells / call_cells), MAX_CALL_SCORES // len(cells))
    step = max(min(max(useful, to_fill_a_call), most), to_fill_scans)
    return step if step < ROUND_STEP else step - step % ROUND_STEP
