"""A drive, and where along it a unit is."""

from bisect import bisect_right
from collections.abc import Iterable
from typing import Self

import numpy as np
from msgspec import Struct

from ..core.types import Floats, Instant, Point, point_of


class Trip(Struct, frozen=True):
    """A drive along straight pieces. `elapsed_s` is the time to each point, from 0."""

    start: Instant
    lat: list[float]
    lon: list[float]
    elapsed_s: list[float]
    length_m: float

    @classmethod
    def standing(cls, point: Point, since: float) -> Self:
        return cls(since, [point[0]], [point[1]], [0.0], 0.0)

    @property
    def end(self) -> float:
        return self.start + self.elapsed_s[-1]

    @property
    def goal(self) -> Point:
        return point_of((self.lat[-1], self.lon[-1]))

    def position(self, now: float) -> Point:
        """
        >>> Trip(100.0, [0.0, 1.0], [0.0, 2.0], [0.0, 40.0], 1.0).position(110.0)
        Point(lat=0.25, lon=0.5)
        """
        start, lat, lon, times_s = self.start, self.lat, self.lon, self.elapsed_s
        elapsed_s = now - start if now > start else 0.0
        if elapsed_s >= times_s[-1] or now >= start + times_s[-1] > start:
            return point_of((lat[-1], lon[-1]))
        to = bisect_right(times_s, elapsed_s)
        at = to - 1
        share = (elapsed_s - times_s[at]) / (times_s[to] - times_s[at])
        north, east = share * (lat[to] - lat[at]), share * (lon[to] - lon[at])
        return point_of((lat[at] + north, lon[at] + east))

    def driven_m(self, now: float) -> float:
        """Metres behind the unit, taking its speed as even."""
        if now >= self.start + self.elapsed_s[-1]:
            return self.length_m
        return self.length_m * max(now - self.start, 0.0) / max(self.elapsed_s[-1], 1e-9)


def positions(trips: Iterable[Trip], now: float) -> tuple[Floats, Floats]:
    """The latitudes and the longitudes. Most units have arrived, and need no working out."""
    lats, lons = [], []
    for trip in trips:
        if now > trip.start + trip.elapsed_s[-1]:
            lat, lon = trip.lat[-1], trip.lon[-1]
        else:
            lat, lon = trip.position(now)
        lats.append(lat)
        lons.append(lon)
    return np.array(lats), np.array(lons)
