"""The protocol of a travel model, and the trips and tables that it gives."""

from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, Self

from msgspec import Struct

from ..core.area import Area, Site
from ..core.events import RefreshTables, RoadSpeeds
from ..core.types import Floats, Floats32, Instant, Point
from .curve import Curve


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


@dataclass(frozen=True, eq=False)
class TravelTables:
    """Finite drive times between an area's places, without turnout. Both are C-contiguous.

    `respond_s[to_place, from_place]` is emergency driving, and `relocate_s[to_station, from_place]`
    is ordinary driving. Tables never change: new times come as a new object.

    `respond_s` is for priority 1, and lies on `curve`, overhead included. `relocate_s` is a fixed
    multiple of it without the overhead.
    """

    respond_s: Floats32
    relocate_s: Floats32
    curve: Curve = Curve()  # noqa: RUF009 (a tuple)

    def nearest_hospital(self, area: Area, point: Point) -> Site:
        drive_s = self.respond_s[area.hospital_places, area.place_at(point)]
        return area.hospitals[int(drive_s.argmin())]


class TravelModel(Protocol):
    """Gives drive times and routes.

    Every time is finite, even across a closure: a call must get a unit.
    """

    def respond_s(
        self, lat: Floats, lon: Floats, goal: Point, now: float, priority: int = 1
    ) -> Floats:
        """Exact drive times to a call of this priority at `goal`, from each of the points."""
        ...

    def trip(
        self, origin: Point, goal: Point, start: float, urgent: bool, priority: int = 1
    ) -> Trip:
        """The drive itself: to a call if `urgent`, taking what `respond_s` says, else to a post."""
        ...

    def tables(self) -> TravelTables:
        """The tables in force. It returns at once."""
        ...

    @property
    def refreshing(self) -> bool:
        """Whether tables are being made in the background, so that `RefreshTables` would wait."""
        ...

    def update(self, event: RoadSpeeds | RefreshTables, now: float) -> None: ...

    def snapshot(self) -> bytes: ...

    def restore(self, snapshot: bytes) -> None: ...
