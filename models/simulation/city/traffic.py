"""Speeds on the main roads: rush hours, rain, noise, and one bridge that closes for a while.

    speed = free speed × noise / (1 + jam × rush(hour)) / (1 + 0.15 × wetness)

A stretch jams more near the centre, on a bridge, and toward the centre in the morning or away from
it in the evening.
"""

from datetime import date
from typing import NamedTuple

import numpy as np

from ...core.seeds import generator
from ...core.types import DAY_S, HOUR_S, Bools, Floats
from .districts import HIGHWAY, RUSH_HOURS, bells
from .layout import Layout
from .rain import wetness
from .streets import SPEED_KMH, Street

STEP_S = 900.0
CLOCK_S = np.arange(0, DAY_S, STEP_S)
FREE_KMH = float(SPEED_KMH["primary"])
CLOSED_HOURS = (10, 16)


class Watched(NamedTuple):
    """The roads that report speeds: each direction of each stretch of main road.

    `closes` marks the bridge nearest the centre.
    """

    shapes: list[Floats]
    jam: Floats
    inbound: Bools
    closes: Bools


def watched_roads(layout: Layout, streets: list[Street]) -> Watched:
    main = [street for street in streets if street.road_class == "primary"]
    shapes = [street.points[::way] for street in main for way in (1, -1)]
    ends_m = np.linalg.norm(np.array([shape[[0, -1]] for shape in shapes]) - layout.centre, axis=2)
    out_m = ends_m.mean(1)
    bridge = np.repeat([street.bridge for street in main], 2)
    jam = 0.05 + 0.3 * np.exp(-2 * out_m / layout.land.radius_m) + 0.15 * bridge
    jam *= generator(layout.seed, "jams").lognormal(0, 0.3, len(jam))
    closes = bridge & (out_m == out_m[bridge].min(initial=np.inf))
    return Watched(shapes, jam, ends_m[:, 1] < ends_m[:, 0], closes)


def speeds_kmh(layout: Layout, roads: Watched, day: date, closure: bool) -> Floats:
    """One day's speeds as `[step, stretch]`, NaN where closed."""
    hour = CLOCK_S / HOUR_S
    rush = bells(RUSH_HOURS if day.weekday() < 5 else HIGHWAY.weekend, hour)
    with_the_tide = (hour < 12)[:, None] == roads.inbound
    slowing = 1 + roads.jam * rush[:, None] * np.where(with_the_tide, 1.0, 0.4)
    slowing *= 1 + 0.15 * wetness(layout.seed, day)[hour.astype(int), None]
    noise = generator(layout.seed, "traffic", day).lognormal(0, 0.03, slowing.shape)
    speed = FREE_KMH * noise / slowing
    if closure:
        speed[np.ix_((hour >= CLOSED_HOURS[0]) & (hour < CLOSED_HOURS[1]), roads.closes)] = np.nan
    return speed
