"""A drive, and where along it a unit is."""

from bisect import bisect_right
from functools import cached_property
from typing import Self

from msgspec import Struct

from ..core.types import Instant, Point


class Trip(Struct, frozen=True, dict=True):
    """A drive along straight pieces. `elapsed_s` is the time to each point, from 0."""

    start: Instant
    lat: list[float]
    lon: list[float]
    elapsed_s: list[float]
    length_m: float

    @classmethod
    def standing(cls, point: Point, since: float) -> Self:
        return cls(since, [point.lat], [point.lon], [0.0], 0.0)

    @property
    def end(self) -> float:
        return self.start + self.elapsed_s[-1]

    @cached_property
    def goal(self) -> Point:
        return Point(self.lat[-1], self.lon[-1])

    def position(self, now: float) -> Point:
        """
        >>> Trip(100.0, [0.0, 1.0], [0.0, 2.0], [0.0, 40.0], 1.0).position(110.0)
        Point(lat=0.25, lon=0.5)
        """
        elapsed_s = now - self.start if now > self.start else 0.0
        if elapsed_s >= self.elapsed_s[-1] or now >= self.start + self.elapsed_s[-1] > self.start:
            return self.goal
        ahead = bisect_right(self.elapsed_s, elapsed_s)
        passed = ahead - 1
        piece_s = self.elapsed_s[ahead] - self.elapsed_s[passed]
        share = (elapsed_s - self.elapsed_s[passed]) / piece_s
        return Point(
            self.lat[passed] + share * (self.lat[ahead] - self.lat[passed]),
            self.lon[passed] + share * (self.lon[ahead] - self.lon[passed]),
        )

    def driven_m(self, now: float) -> float:
        """Metres behind the unit, taking its speed as even."""
        if now >= self.end:
            return self.length_m
        return self.length_m * max(now - self.start, 0.0) / max(self.elapsed_s[-1], 1e-9)
