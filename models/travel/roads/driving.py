"""Drives between any two points, on the roads as they are at one moment.

A point joins the nearest open road by a straight leg at `OFF_ROAD_KMH`. Two points that are nearer
to each other than to their roads are joined directly. Where every route is closed, the one through
the fewest closed edges is taken, and costs a penalty once.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...core.geo import distance_m, metres_between
from ...core.types import Bools, Floats, Ints, Point
from .building import strong_parts
from .following import Drive, follow
from .network import RoadNetwork
from .router import Router
from .search import CLOSED_COST
from .snapping import Spots

OFF_ROAD_KMH = 30.0
_OFF_ROAD_S_PER_M = 3.6 / OFF_ROAD_KMH


def remoteness_under(network: RoadNetwork, closed: Bools) -> Floats:
    """Bars closed roads from snapping, and one-way roads that now lead only into or out of one."""
    if not closed.any():
        return network.remoteness
    tail, head = network.edge_tail, network.edge_head
    part = strong_parts(tail[~closed], head[~closed], network.nodes)
    remoteness = network.remoteness.copy()
    remoteness[network.edge_segment[closed | (part[tail] != part[head])]] = np.inf
    return remoteness if np.isfinite(remoteness).any() else network.remoteness


@dataclass(frozen=True)
class Driving:
    """The drives that are possible on a network at one moment.

    `cost` is each edge's seconds, plus `CLOSED_COST` if it is closed.
    """

    router: Router
    cost: Floats
    remoteness: Floats
    penalty_s: float

    def times_s(self, lat: Floats, lon: Floats, goal: Point) -> Floats:
        spots = self._snap(np.append(lat, goal.lat), np.append(lon, goal.lon))
        direct_m = distance_m(lat, lon, *goal)
        return self._times_s(spots.take(slice(-1)), spots.take(slice(-1, None)), direct_m)[0]

    def between(self, lat: Floats, lon: Floats) -> Callable[[Ints, Ints], Floats]:
        """A function that gives `[to, from]` for two arrays of indices into these points."""
        spots = self._snap(lat, lon)

        def times_s(goals: Ints, origins: Ints) -> Floats:
            direct_m = distance_m(lat[goals, None], lon[goals, None], lat[origins], lon[origins])
            return self._times_s(spots.take(origins), spots.take(goals), direct_m)

        return times_s

    def soonest_s(
        self, lat: Floats, lon: Floats, goal_lat: Floats, goal_lon: Floats, most: int
    ) -> Floats:
        """As `[rank, goal]`, from up to `most` of the points, nearest first. For open roads."""
        origins, goals = self._snap(lat, lon), self._snap(goal_lat, goal_lon)
        least_s = np.empty((0, len(goal_lat)))
        for i in range(len(lat)):
            origin = origins.take(slice(i, i + 1))
            from_it_s = self.router.soonest(
                self.cost, origin, origin.off_m * _OFF_ROAD_S_PER_M, goals
            )
            least_s = np.sort(np.vstack([least_s, from_it_s]), axis=0)[:most]
        return least_s + goals.off_m * _OFF_ROAD_S_PER_M

    def _snap(self, lat: Floats, lon: Floats) -> Spots:
        return self.router.network.index.nearest(lat, lon, self.remoteness)

    def _times_s(self, origins: Spots, goals: Spots, direct_m: Floats) -> Floats:
        cost = self.router.times_to(self.cost, origins, goals)
        if cost.max(initial=0) >= CLOSED_COST:
            cost = np.where(cost < CLOSED_COST, cost, cost % CLOSED_COST + self.penalty_s)
        off_m = origins.off_m + goals.off_m[:, None]
        by_road_s = cost + off_m * _OFF_ROAD_S_PER_M
        return np.where(direct_m <= off_m, direct_m * _OFF_ROAD_S_PER_M, by_road_s)

    def drive(self, origin: Point, goal: Point) -> Drive:
        lat, lon = np.array([origin.lat, goal.lat]), np.array([origin.lon, goal.lon])
        ends, direct_m = self._snap(lat, lon), metres_between(origin, goal)
        before_m, after_m = ends.off_m.tolist()
        if direct_m <= before_m + after_m:
            return Drive(lat, lon, np.array([0, direct_m * _OFF_ROAD_S_PER_M]), direct_m)
        route = self.router.route(self.cost, ends)
        road = follow(self.router.network, self.cost, route, ends, self.penalty_s)
        on_road_s = road.elapsed_s + before_m * _OFF_ROAD_S_PER_M
        return Drive(
            np.concatenate([lat[:1], road.lat, lat[1:]]),
            np.concatenate([lon[:1], road.lon, lon[1:]]),
            np.concatenate([[0], on_road_s, on_road_s[-1:] + after_m * _OFF_ROAD_S_PER_M]),
            before_m + road.length_m + after_m,
        )
