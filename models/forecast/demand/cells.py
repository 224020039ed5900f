"""Which cells of the grid touch each other."""

import numpy as np

from ...core.geo import Grid
from ...core.types import Floats, Ints

_AROUND = np.array([(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1) if i or j])


def neighbours_of(keys: Ints) -> Ints:
    """The index of each cell's neighbours as `[8, cell]`, or `len(keys)` where there is none."""
    column, row = Grid.columns_and_rows(keys)
    wanted = Grid.key_of(column + _AROUND[:, :1], row + _AROUND[:, 1:])
    order = np.argsort(keys)
    found = order[np.minimum(np.searchsorted(keys, wanted, sorter=order), len(keys) - 1)]
    return np.where(keys[found] == wanted, found, len(keys))


def around(values: Floats, neighbours: Ints) -> Floats:
    """The sum over each cell's neighbours.

    >>> around(np.array([1.0, 2, 4]), neighbours_of(Grid.key_of([0, 1, 2], [0, 0, 0])))
    array([2., 5., 2.])
    """
    return np.concatenate((values, (0.0,))).take(neighbours).sum(0)


def around_few(values: Floats, neighbours: Ints) -> Floats:
    """`around`, for values that are nearly all 0: each is handed to its own neighbours.

    >>> around_few(np.array([1.0, 0, 4]), neighbours_of(Grid.key_of([0, 1, 2], [0, 0, 0])))
    array([0., 5., 0.])
    """
    some = (values != 0.0).nonzero()[0]
    handed = values[some].repeat(len(neighbours))
    return np.bincount(neighbours.take(some, 1).ravel("F"), handed, len(values) + 1)[:-1].astype(
        float
    )


def nearest_of(keys: Ints, key: int) -> int:
    (column, row), (x, y) = Grid.columns_and_rows(keys), Grid.columns_and_rows(key)
    return int(np.argmin((column - x) ** 2 + (row - y) ** 2))
