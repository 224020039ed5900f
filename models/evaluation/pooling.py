"""A mean for each grid cell, where thin cells share one so that none rests on a few calls.

Thin cells are pooled with each other, in squares of 2, 4, 8 and 16 cells a side. Dropping them
would hide the countryside, and pooling them with busy cells would drown it.
"""

from typing import NamedTuple

import numpy as np

from ..core.geo import Grid
from ..core.types import Floats, Ints

FEWEST_CALLS = 10
SIDES = (1, 2, 4, 8, 16)


class PooledCells(NamedTuple):
    """Cells, with the calls and mean of each one's pool. A cell with no pool is left out."""

    keys: Ints
    calls: Ints
    mean: Floats


def pooled_cells(cell_keys: Ints, values: Floats) -> PooledCells:
    """Both arguments have a row for each call.

    >>> keys = Grid.key_of([0] * 10 + [1] * 6 + [2] * 4 + [99], [0] * 21)
    >>> pooled_cells(keys, np.repeat([-5.0, 10, 20, 7], [10, 6, 4, 1])).mean.tolist()
    [-5.0, 14.0, 14.0]
    """
    keys, cell, own_calls = np.unique(cell_keys, return_inverse=True, return_counts=True)
    own_total, (column, row) = np.bincount(cell, values), Grid.columns_and_rows(keys)
    calls, total = np.zeros_like(own_calls), np.zeros(len(keys))
    for side in SIDES:
        thin = calls < FEWEST_CALLS
        squares = Grid.key_of(column[thin] // side, row[thin] // side)
        square = np.unique(squares, return_inverse=True)[1]
        calls[thin] = np.bincount(square, own_calls[thin])[square]
        total[thin] = np.bincount(square, own_total[thin])[square]
    shown = calls >= FEWEST_CALLS
    return PooledCells(keys[shown], calls[shown], total[shown] / calls[shown])
