"""Expected response time: the measure that homes and plans are judged by.

For each cell, walk the units from nearest to farthest. Each is busy with chance q, so the k-th
(from 0) answers with chance (1 - q) qᵏ:

    R = Σ_cell w_cell Σ_k (1 - q) qᵏ t_cell,k

The weights w add up to 1. The chance that every unit is busy does not depend on where they wait,
so it is left out.
"""

import sys
from collections.abc import Callable
from functools import cache
from typing import Protocol

import numpy as np

from ..core.types import Floats, Ints

_NEGLIGIBLE = 1e-7
_MOST_KNOWN = 512
_ENTRIES_WORTH_NUMBA = 20_000_000
"""Plain arrays walk about this many entries in the time that numba takes to load."""
_entries_walked = 0


def with_demand(by_cell: np.ndarray, demand: Floats) -> tuple[np.ndarray, Floats]:
    """Both without the cells that expect next to nothing."""
    kept = demand >= _NEGLIGIBLE * demand.mean()
    return by_cell[kept], demand[kept]


class Measure(Protocol):
    """Scores a count of units at each station. Less is better."""

    def seconds(self, count: Ints) -> float: ...

    def seconds_with_one_more(self, count: Ints) -> Floats: ...


class ExpectedResponse:
    """Scores allocations, given as a count of units at each station.

    >>> measure = ExpectedResponse(np.array([[100.0, 300.0]]), np.array([1.0]), busy=0.5)
    >>> measure.seconds(np.array([1, 1]))
    125.0
    >>> measure.seconds_with_one_more(np.array([1, 0]))
    array([ 75., 125.])
    """

    def __init__(self, cell_from_station_s: np.ndarray, demand: Floats, busy: float) -> None:
        cell_from_station_s, demand = with_demand(cell_from_station_s, demand)
        self._order = _stable_order(cell_from_station_s)
        self._sorted_s = np.take_along_axis(cell_from_station_s, self._order, 1).astype(np.float64)
        self._weight = demand / demand.sum()
        self._busy = float(busy)
        self._known: dict[bytes, tuple[float, Floats]] = {}

    def seconds(self, count: Ints) -> float:
        return self._walked(count)[0]

    def seconds_with_one_more(self, count: Ints) -> Floats:
        """The measure after adding a unit, for each station that it could be added to."""
        return self._walked(count)[1].copy()

    def _walked(self, count: Ints) -> tuple[float, Floats]:
        """A search comes back to many of the counts that it has tried."""
        if (key := count.tobytes()) not in self._known:
            if len(self._known) >= _MOST_KNOWN:
                self._known.clear()
            self._known[key] = self._walk_anew(count)
        return self._known[key]

    def _walk_anew(self, count: Ints) -> tuple[float, Floats]:
        """Both walks give the same bits, so a run that only places homes need not load numba."""
        global _entries_walked
        _entries_walked += self._order.size
        plain = _entries_walked < _ENTRIES_WORTH_NUMBA and "numba" not in sys.modules
        walk = _walk_in_arrays if plain else _compiled_walk()
        return walk(self._order, self._sorted_s, self._weight, self._busy, count)


def _stable_order(drive_s: np.ndarray) -> Ints:
    """Of each row. A drive's bits keep its order, and NumPy sorts whole numbers much faster.

    >>> _stable_order(np.array([[3.5, 0.0, 3.5, 2.0]], np.float32)).tolist()
    [[1, 3, 0, 2]]
    """
    if drive_s.dtype != np.float32:
        return drive_s.argsort(1, kind="stable")
    keys = (drive_s.view(np.int32).astype(np.int64, order="C") << 32) + np.arange(drive_s.shape[1])
    keys.sort(1)
    return keys & 0xFFFF_FFFF


def _walk_in_arrays(
    order: Ints, sorted_s: Floats, weight: Floats, busy: float, count: Ints
) -> tuple[float, Floats]:
    """`_walk`, with every sum and product taken in the same order."""
    all_busy = np.append(1.0, np.full(count.max(), busy)).cumprod()[count]
    before = np.hstack(((weight * (1 - busy))[:, None], all_busy[order])).cumprod(1)
    reached = before[:, :-1] > (_NEGLIGIBLE * weight)[:, None]
    own_s = np.where(reached, (before[:, :-1] - before[:, 1:]) * sorted_s, 0.0)
    beyond_s = own_s[:, ::-1].cumsum(1)[:, ::-1]
    change_s = np.where(reached, before[:, :-1] * sorted_s - beyond_s, 0.0)
    total_s = float((beyond_s[:, 0] / (1 - busy)).cumsum()[-1])
    by_station_s = np.bincount(order.ravel(), change_s.ravel(), order.shape[1])
    return total_s, np.asarray(by_station_s + total_s, np.float64)


@cache
def _compiled_walk() -> Callable[..., tuple[float, Floats]]:
    from numba import njit

    return njit(cache=True, nogil=True)(_walk)


def _walk(
    order: Ints, sorted_s: Floats, weight: Floats, busy: float, count: Ints
) -> tuple[float, Floats]:
    stations = order.shape[1]
    all_busy = np.ones(stations)
    for s in range(stations):
        for _ in range(count[s]):
            all_busy[s] *= busy
    total_s, change_s, before = 0.0, np.zeros(stations), np.empty(stations + 1)
    for cell in range(len(weight)):
        before[0], reached = weight[cell] * (1 - busy), 0
        while reached < stations and before[reached] > _NEGLIGIBLE * weight[cell]:
            before[reached + 1] = before[reached] * all_busy[order[cell, reached]]
            reached += 1
        # A new unit at some rank takes its share from everything at that rank and beyond.
        beyond_s = 0.0
        for rank in range(reached - 1, -1, -1):
            beyond_s += (before[rank] - before[rank + 1]) * sorted_s[cell, rank]
            change_s[order[cell, rank]] += before[rank] * sorted_s[cell, rank] - beyond_s
        total_s += beyond_s / (1 - busy)
    for s in range(stations):
        change_s[s] += total_s
    return total_s, change_s
