"""The balanced p-median problem.

Place p units so as to minimise

    Z = Σ_i a_i d_i,j(i) b_j(i)        b_j = (share of all demand that site j serves / n_j)^α

where a_i is the weight of demand point i, j(i) its nearest open site (the first, on a tie), n_j the
units at site j, and α the balance. With α = 0 this is the plain p-median.

Vazirizade et al., "Learning Incident Prediction Models Over Large Geographical Areas for Emergency
Response Systems" (2021), equation 1. There a site holds one unit. Here it holds up to its capacity,
and its units split its share.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numba import njit

from ...core.types import Floats, Ints


@dataclass(frozen=True, eq=False)
class Problem:
    """A p-median problem. An answer is a count of units at each site, from `fixed` to `capacity`.

    >>> problem = Problem.of([[1, 5], [4, 2]], units=1, weight=[3, 1])
    >>> problem.cost(np.array([1, 0])), problem.costs_with_one_more(np.array([1, 0]))
    (7.0, array([7., 5.]))
    """

    costs: Floats
    weight: Floats
    units: int
    balance: float
    fixed: Ints
    capacity: Ints

    @classmethod
    def of(
        cls,
        costs: object,
        units: int,
        weight: object = 1.0,
        balance: float = 0.0,
        fixed: object = 0,
        capacity: object = 1,
    ) -> Self:
        """`costs` is `[demand point, site]`. A single number stands for every point or site."""
        matrix = np.require(np.asarray(costs), np.float64, ["C", "W"])
        points, sites = matrix.shape
        return cls(
            matrix,
            np.full(points, weight, np.float64),
            units,
            float(balance),
            np.full(sites, fixed, np.int64),
            np.full(sites, capacity, np.int64),
        )

    def served(self, count: Ints) -> tuple[Floats, Floats]:
        """For each site, the weight that it serves and the weighted cost of serving it."""
        site, cost = _nearest_open(self.costs, np.flatnonzero(count))
        return (
            np.bincount(site, self.weight, len(count)).astype(np.float64),
            np.bincount(site, self.weight * cost, len(count)).astype(np.float64),
        )

    def cost(self, count: Ints) -> float:
        weight, cost = self.served(count)
        return float(cost @ (weight / self.weight.sum() / np.maximum(count, 1)) ** self.balance)

    def costs_with_one_more(self, count: Ints) -> Floats:
        """Z after adding a unit, for each site that it could be added to."""
        if not count.any():
            return self.weight @ self.costs
        site, cost = _nearest_open(self.costs, np.flatnonzero(count))
        by_site = np.argsort(site, kind="stable")
        share = self.weight / self.weight.sum()
        z = _additions(self.costs, share, self.balance, count, by_site, site, cost)
        return z * self.weight.sum()


@njit(cache=True, nogil=True)
def _nearest_open(costs: Floats, open_sites: Ints) -> tuple[Ints, Floats]:
    site, cost = np.empty(len(costs), np.int64), np.empty(len(costs))
    for i in range(len(costs)):
        best = open_sites[0]
        for j in open_sites:
            if costs[i, j] < costs[i, best]:
                best = j
        site[i], cost[i] = best, costs[i, best]
    return site, cost


@njit(cache=True, nogil=True)
def _additions(
    costs: Floats,
    share: Floats,
    balance: float,
    count: Ints,
    by_site: Ints,
    site: Ints,
    cost: Floats,
) -> Floats:
    """Takes each open site's points in turn, and sums what every candidate would take from it."""
    sites = costs.shape[1]
    z, won_share, won_cost = np.zeros(sites), np.zeros(sites), np.zeros(sites)
    at = 0
    while at < len(by_site):
        owner, own_share, own_cost = site[by_site[at]], 0.0, 0.0
        lost_share, lost_cost = np.zeros(sites), np.zeros(sites)
        while at < len(by_site) and site[by_site[at]] == owner:
            i = by_site[at]
            row, a, d = costs[i], share[i], cost[i]
            own_share, own_cost, at = own_share + a, own_cost + a * d, at + 1
            for j in range(sites):  # free of branches, so that it is vectorised
                taken = a * ((row[j] < d) | ((row[j] == d) & (j < owner)))
                lost_share[j] += taken
                lost_cost[j] += taken * d
                won_cost[j] += taken * row[j]
        untouched = own_cost * (own_share / count[owner]) ** balance
        for j in range(sites):
            won_share[j] += lost_share[j]
            if lost_share[j] > 0 or j == owner:
                each = max(own_share - lost_share[j], 0.0) / (count[owner] + (j == owner))
                z[j] += (own_cost - lost_cost[j]) * each**balance
            else:
                z[j] += untouched
    for j in range(sites):
        z[j] += won_cost[j] * won_share[j] ** balance
    return z
