"""Where a freed unit goes in the search's simulator, when it stands for a policy that moves units.

    site = argmax  Σ_point weight × Σ_k qᵏ max(t_k - drive(site, point), 0)  -  price × its drive

t_k is the drive of the k-th nearest other free unit, from 0. This is `full` without its look-ahead
and its move-ups: a little worse, and a hundred times as fast. It looks only at the points around
the unit, so it takes as long in any city.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from ..allocation.driving_budget import USUAL_FLEET
from ..core.types import Floats, Ints

_TAKEN_FIRST = 0.3
"""q: the chance that a free unit is taken before a given call."""
_PRICE = 0.011
"""A second of ordinary driving must save each call this many seconds, in the usual fleet."""
_UNITS, _SITES, _POINTS = 3, 24, 160
"""How many of the nearest of each are looked at."""


class Placing(NamedTuple):
    """The open `sites`, and points of demand. Other fields count sites by their place in `sites`.

    `order[point]` are its nearest sites, `drive_s` from it. `around[site]` are its nearest points.
    """

    sites: Ints
    capacity: Ints
    order: Ints
    drive_s: Floats
    weight: Floats
    around: Ints
    price: float
    scratch_s: Floats


def placing(
    drive_s: np.ndarray, demand: Floats, sites: Ints, capacity: Ints, units: float
) -> Placing:
    """`drive_s` is `[cell, site]`. The cells with the same two nearest sites make one point."""
    drive_s, demand = drive_s[demand > 0][:, sites], demand[demand > 0] / demand.sum()
    _, point = np.unique(drive_s.argsort(1)[:, :2], axis=0, return_inverse=True)
    weight = np.bincount(point := point.ravel(), demand).astype(np.float64)
    mean_s = np.column_stack([np.bincount(point, demand * each) / weight for each in drive_s.T])
    order, around = mean_s.argsort(1)[:, :_SITES].copy(), mean_s.T.argsort(1)[:, :_POINTS].copy()
    near_s, price = np.take_along_axis(mean_s, order, 1), _PRICE * USUAL_FLEET / max(units, 1)
    scratch_s = np.empty(len(sites) + _UNITS)
    return Placing(sites, capacity[sites], order, near_s, weight, around, price, scratch_s)


NO_PLACING = Placing(
    np.empty(0, int), np.empty(0, int), np.empty((0, 0), int), np.empty((0, 0)), np.empty(0),
    np.empty((0, 0), int), 0.0, np.empty(0),
)  # fmt: skip


@njit(cache=True, nogil=True, error_model="numpy", _nrt=False)  # pyright: ignore[reportCallIssue]
def best_site(rule: Placing, free: Ints, relocate_s: np.ndarray, place: int, starting: bool) -> int:
    """For a unit at `place`, or one that is `starting` anywhere. `free` counts the others by site.

    >>> apart_s = np.array([[60.0, 900.0], [900.0, 60.0]])
    >>> towns = placing(apart_s, np.ones(2), np.arange(2), np.full(2, 9), 2)
    >>> [best_site(towns, free, apart_s, 0, False) for free in np.array([[0, 1], [1, 0]])]
    [0, 1]
    """
    sites, ranks, nearest = rule.sites, rule.order.shape[1], 0
    saved_s, others_s = rule.scratch_s, rule.scratch_s[len(sites) :]
    for at in range(len(sites)):
        saved_s[at] = 0.0 if starting else -rule.price * relocate_s[sites[at], place]
        nearest = at if saved_s[at] > saved_s[nearest] else nearest
    for n in range(len(rule.weight) if starting else rule.around.shape[1]):
        point, found, rank = n if starting else rule.around[nearest, n], 0, 0
        while found < _UNITS and rank < ranks:
            for _ in range(min(free[sites[rule.order[point, rank]]], _UNITS - found)):
                others_s[found], found = rule.drive_s[point, rank], found + 1
            rank += 1
        for k in range(found, _UNITS):
            others_s[k] = rule.drive_s[point, ranks - 1]
        for nearer in range(rank):
            own_s, share = rule.drive_s[point, nearer], rule.weight[point]
            for k in range(_UNITS):
                saved_s[rule.order[point, nearer]] += share * max(others_s[k] - own_s, 0.0)
                share *= _TAKEN_FIRST
    best = nearest
    for at in range(len(sites)):
        saved_s[at] -= 1e9 * (free[sites[at]] >= rule.capacity[at])
    for at in range(len(sites)):
        best = at if saved_s[at] > saved_s[best] else best
    return int(sites[best])
