"""Splits the area into regions by k-means on its demand.

The points clustered are the stations' catchments (the cells that each is nearest to), each at the
centre of its demand and weighted by it. The paper clusters single incidents, which can leave a
region with no station.
"""

from typing import NamedTuple

import numpy as np

from ...core.types import Floats, Ints
from ...policy.situation import Situation

_MOST_ROUNDS = 30


class Regions(NamedTuple):
    """A division of the area. Regions are numbered from 0 up to `size`, and each has a station."""

    size: int
    of_station: Ints
    of_cell: Ints


def find_regions(situation: Situation, wanted: int) -> Regions:
    """It uses the week's mean demand, so borders do not move from hour to hour."""
    area, demand = situation.area, situation.demand.usual_per_h
    catchment = np.append(situation.station_to_cell_s.argmin(1), np.arange(len(area.stations)))
    # Each station joins its own catchment with a trace of weight, in case that is empty.
    weight = np.append(demand / demand.sum(), np.full(len(area.stations), 1e-9))
    places = len(weight)
    metres = area.grid.to_metres(area.place_lat[:places], area.place_lon[:places])
    total = np.bincount(catchment, weight).astype(np.float64)
    centres = np.stack([np.bincount(catchment, weight * axis) / total for axis in metres], 1)
    of_station = k_means(centres, total, wanted)
    return Regions(int(of_station.max()) + 1, of_station, of_station[catchment[: area.cells]])


def k_means(points: Floats, weight: Floats, k: int) -> Ints:
    """Lloyd's algorithm, from the likeliest picks of k-means++. Empty clusters are dropped.

    >>> k_means(np.array([[0.0, 0], [1, 0], [9, 0], [8, 0]]), np.ones(4), 2)
    array([0, 0, 1, 1])
    """

    def squared(centres: Floats) -> Floats:
        return ((points[:, None] - centres) ** 2).sum(2)

    picks, gap = [int(weight.argmax())], np.inf
    for _ in range(min(k, len(points)) - 1):
        gap = np.minimum(gap, squared(points[picks[-1:]])[:, 0])
        picks.append(int((weight * gap).argmax()))
    label = squared(points[picks]).argmin(1)
    for _ in range(_MOST_ROUNDS):
        member = (label == np.unique(label)[:, None]) * weight
        label, before = squared(member @ points / member.sum(1, keepdims=True)).argmin(1), label
        if (label == before).all():
            break
    return np.unique(label, return_inverse=True)[1]
