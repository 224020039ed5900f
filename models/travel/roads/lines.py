"""Roads as a file gives them, before they are joined into a network."""

from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...core.types import Floats, Ints

TAGGED_ENOUGH = 20


class RoadClass(IntEnum):
    """A road's class, from the highest to the lowest."""

    MOTORWAY = 0
    TRUNK = 1
    PRIMARY = 2
    SECONDARY = 3
    TERTIARY = 4
    RAMP = 5
    RESIDENTIAL = 6
    SERVICE = 7


class Level(IntEnum):
    """Whether a road is on the ground, a bridge or a tunnel."""

    GROUND = 0
    BRIDGE = 1
    TUNNEL = 2


DEFAULT_KMH = {
    RoadClass.MOTORWAY: 100.0,
    RoadClass.TRUNK: 80.0,
    RoadClass.PRIMARY: 65.0,
    RoadClass.SECONDARY: 55.0,
    RoadClass.TERTIARY: 50.0,
    RoadClass.RAMP: 50.0,
    RoadClass.RESIDENTIAL: 40.0,
    RoadClass.SERVICE: 20.0,
}


class Line(NamedTuple):
    """One road. `points` has rows of longitude and latitude, and a one-way road runs as drawn.

    Lines meet where they share one of `node_ids`. Without those, they meet by position.
    """

    points: Floats
    road_class: RoadClass = RoadClass.RESIDENTIAL
    one_way: bool = False
    speed_kmh: float | None = None
    lanes: float | None = None
    level: Level = Level.GROUND
    name: str = ""
    node_ids: Ints | None = None


def speeds_kmh(lines: Sequence[Line], chosen: Mapping[RoadClass, float]) -> Floats:
    """Each line's own speed, else its class's: as chosen, as the file mostly has it, or ours."""
    speed = np.array([line.speed_kmh for line in lines], np.float64)
    classes = np.array([line.road_class for line in lines])
    known = ~np.isnan(speed)
    for road_class, default in DEFAULT_KMH.items():
        tagged = speed[known & (classes == road_class)]
        usual = np.median(tagged) if len(tagged) >= TAGGED_ENOUGH else default
        speed[~known & (classes == road_class)] = chosen.get(road_class, usual)
    return speed
