"""Finds the road that a straight leg stands for, when only the leg's two ends lie on it."""

import math

import numpy as np

from ...core.types import Floats, Ints
from ..roads.network import RoadNetwork
from ..roads.snapping import Spots

END_NEAR_M = 60.0
LONGEST_DETOUR = 2.5
_OFF_ROAD_S_PER_M = 0.5
_TURNS = np.radians([0, -45, 45, -90, 90])
"""A curved road leaves its chord at an angle, so each end looks for a road on several headings."""

_TRIES = len(_TURNS)

Way = tuple[Ints, Floats]
"""Edges in driving order, and the metres on each."""


class ChordRouter:
    """A finder of the road between the two ends of a straight leg."""

    def __init__(self, network: RoadNetwork, remoteness: Floats) -> None:
        self._network = network
        self._remoteness = remoteness

    def ways(self, start: Floats, step: Floats) -> list[Way | None]:
        """The quickest way along each chord, if it is a likely one. Rows are x and y in metres."""
        network = self._network
        heading = (np.arctan2(step[:, 1], step[:, 0])[:, None] + _TURNS).ravel()
        firsts, exits, exit_s = self._ends(start, heading, leaving=True)
        lasts, entries, entry_s = self._ends(start + step, heading, leaving=False)
        ways: list[Way | None] = [None] * len(start)
        for i in np.flatnonzero(np.isfinite(exit_s.min(axis=1) + entry_s.min(axis=1))).tolist():
            doors = exits[i], exit_s[i], entries[i], entry_s[i]
            _, left_by, joined_by, edges = network.router.between_nodes(network.free_s, *doors)
            first, last = i * _TRIES + left_by // 2, i * _TRIES + joined_by // 2
            set_off, arrived = firsts.share[first], lasts.share[last]
            if firsts.segment[first] == lasts.segment[last]:
                stretches = [self._stretch(firsts.segment[first], set_off, arrived)]
            else:
                stretches = [
                    self._stretch(firsts.segment[first], set_off, left_by % 2),
                    *zip(edges, network.length_m[network.edge_segment[edges]], strict=True),
                    self._stretch(lasts.segment[last], joined_by % 2, arrived),
                ]
            ways[i] = self._likely(stretches, step[i])
        return ways

    def _ends(self, point: Floats, heading: Floats, leaving: bool) -> tuple[Spots, Ints, Floats]:
        """The roads near the points; and, in a row for each point, their nodes and seconds."""
        network, (x_m, y_m) = self._network, np.repeat(point, _TRIES, axis=0).T
        spots = network.index.heading_along(
            x_m, y_m, heading, self._remoteness, END_NEAR_M, math.radians(40)
        )
        node, door_s = network.router.doors(network.free_s, spots.segment, spots.share, leaving)
        door_s += np.repeat(spots.off_m, 2) * _OFF_ROAD_S_PER_M
        return spots, node.reshape(-1, 2 * _TRIES), door_s.reshape(-1, 2 * _TRIES)

    def _stretch(self, segment: int, start: float, end: float) -> tuple[int, float]:
        edge = segment if end >= start else self._network.back_edge[segment]
        return edge, abs(end - start) * self._network.length_m[segment]

    def _likely(self, stretches: list[tuple[int, float]], step: Floats) -> Way | None:
        """A few metres across the chord, at either end, are only the way onto the road."""
        edges, metres = map(np.array, zip(*stretches, strict=True))
        chord_m = math.hypot(*step)
        along = self._network.edge_direction[edges] @ step > 0.5 * chord_m
        proper = np.flatnonzero((edges >= 0) & (along | (metres > END_NEAR_M)))
        if not len(proper):
            return None
        kept = slice(proper[0], proper[-1] + 1)
        likely = 0.5 <= metres[kept].sum() / chord_m <= LONGEST_DETOUR
        return (edges[kept], metres[kept]) if likely else None
