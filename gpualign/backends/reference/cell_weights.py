"""What each cell weighs in a sum over alignments, by the rules of SumWeights and in the order of kernels/cpu/odds.h."""

import numpy as np

from gpualign.backends.forward import TILE_SIDE, SumWeights
from gpualign.model.alphabet import PADDING, TABLE_SIDE
from gpualign.model.arithmetic import ceil_div
from gpualign.model.batch import Array
from gpualign.model.frozen import frozen


@frozen
class CellWeights:
    """Those of one query against some targets. A corner's term is the product of its row's and its column's."""

    rows: Array  # The query's OddsRows.
    letters: Array  # [column, target]
    row_scales: Array  # [row, tile of columns, target]
    column_scales: Array  # [tile of rows, target letter], with the factor.
    row_tapers: Array  # [row, 1], from the first row on.
    first_tapers: Array  # [column, 1]
    last_tapers: Array  # [column, target]
    corner_weights: Array  # [target]

    @classmethod
    def of(cls, weights: SumWeights, query: Array, letters: Array, lengths: Array, dtype: type) -> "CellWeights":
        """Returns the weights in `dtype`, for the `query`'s codes and the padded `letters` of targets of `lengths`."""
        narrow_rows = weights.odds[query]
        rows: Array = narrow_rows.astype(dtype)
        columns = np.arange(len(letters))[:, None]

        def tapers(distances: Array) -> Array:
            tapered: Array = (weights.corner_side - distances).clip(0).astype(dtype)
            return tapered

        # Letters that are not there add nothing to a window, which leaves every scale at 1.
        seen_rows = narrow_rows if weights.corrects_bias else np.zeros_like(narrow_rows)
        seen_letters = letters if weights.corrects_bias else np.full_like(letters, PADDING)
        return cls(
            rows=rows,
            letters=letters.astype(np.intp),
            row_scales=_row_scales(rows, seen_letters),
            column_scales=(np.float32(weights.factor) * _column_scales(seen_rows)).astype(dtype),
            row_tapers=tapers(np.arange(len(rows))[:, None]),
            first_tapers=tapers(columns),
            last_tapers=tapers(lengths - 1 - columns),
            corner_weights=dtype(np.float32(weights.corner_weight)) * dtype(len(rows)) * lengths.astype(dtype),
        )

    def odds(self, rows: Array, columns: Array) -> Array:
        """Returns the corrected odds of the cells (`rows[k]`, `columns[k]`), as [k, target]."""
        letters = self.letters[columns]
        plain = self.rows.take(rows[:, None] * TABLE_SIDE + letters)
        column_scales = self.column_scales.take(rows[:, None] // TILE_SIDE * TABLE_SIDE + letters)
        odds: Array = plain * self.row_scales[rows, columns // TILE_SIDE] * column_scales
        return odds


def _row_scales(rows: Array, letters: Array) -> Array:
    counts = [_window_sums((letters == code).astype(rows.dtype)) for code in range(PADDING)]
    sums = np.zeros((len(rows), *counts[0].shape), rows.dtype)
    for code, of_code in enumerate(counts):
        sums += rows[:, code, None, None] * of_code
    return _scales(sums, np.sum(counts, axis=0).clip(1))


def _column_scales(rows: Array) -> Array:
    return _scales(_window_sums(rows), _window_sums(np.ones_like(rows)))


def _scales(sums: Array, sizes: Array) -> Array:
    scales: Array = np.sqrt(sizes / np.maximum(sums, sizes))
    return scales


def _window_sums(values: Array) -> Array:
    """Sums along the first axis, over each tile and its two neighbours."""
    tile_count = ceil_div(len(values), TILE_SIDE) + 2
    padded = np.zeros((tile_count * TILE_SIDE, values.shape[1]), values.dtype)
    padded[TILE_SIDE : TILE_SIDE + len(values)] = values
    # Unlike a sum, this adds in order.
    tiles = np.add.accumulate(padded.reshape(tile_count, TILE_SIDE, -1), axis=1)[:, -1]
    sums: Array = tiles[:-2] + tiles[1:-1] + tiles[2:]
    return sums
