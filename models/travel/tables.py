"""Tables of drive times between an area's places, for policies that look ahead.

A table of every place against every other would grow with the square of the cells. So emergency
drives start from the area's *origins* only: its stations, its hospitals and a limited number of its
cells. Another cell borrows the times of an origin beside it. Drives from a station, and drives to a
station or a hospital, are never borrowed. Nor is the time of a unit that is considered for a call.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ..core.area import Area, Site
from ..core.types import Floats32, Ints, Point
from .curve import Curve
from .style import DrivingStyle

_BLOCK_ROWS = 64


@dataclass(frozen=True, eq=False)
class TravelTables:
    """Finite drive times without turnout, each C-contiguous. New times come as a new object.

    - `from_origin_s[to_place, origin_of[from_place]]` is emergency driving at priority 1. It lies
      on `curve`, overhead included. `to_hospital_s[hospital, from_place]` is the same.
    - `relocate_s[to_station, from_place]` is ordinary driving: a fixed multiple of emergency
      driving without the overhead.
    """

    from_origin_s: Floats32
    origin_of: Ints
    relocate_s: Floats32
    to_hospital_s: Floats32
    curve: Curve

    def between_s(self, to_place: ArrayLike, from_place: ArrayLike) -> Floats32:
        """Emergency drives. The arguments broadcast."""
        return self.from_origin_s[np.asarray(to_place), self.origin_of[np.asarray(from_place)]]

    @property
    def from_stations_s(self) -> Floats32:
        """Emergency drives as `[cell, station]`."""
        stations, sites = len(self.relocate_s), len(self.relocate_s) + len(self.to_hospital_s)
        first = self.from_origin_s.shape[1] - sites
        return self.from_origin_s[:-sites, first : first + stations]

    def nearest_hospital(self, area: Area, point: Point) -> Site:
        return area.hospitals[int(self.to_hospital_s[:, area.place_at(point)].argmin())]


class MovingTimes(NamedTuple):
    """Seconds on the move, as `[place, origin]` and as `[station or hospital, from_place]`."""

    from_origin_s: Floats32
    to_site_s: Floats32

    @classmethod
    def of(cls, area: Area, moving_s: Callable[[Ints, Ints], np.ndarray]) -> Self:
        """`moving_s` gives `[to, from]` for two arrays of places."""

        def table(goals: Ints, origins: Ints) -> Floats32:
            whole_s = np.empty((len(goals), len(origins)), np.float32)
            for first in range(0, len(goals), _BLOCK_ROWS):
                rows = slice(first, first + _BLOCK_ROWS)
                whole_s[rows] = moving_s(goals[rows], origins)
            return whole_s

        places = np.arange(len(area.place_lat))
        from_origin_s = table(places, area.origin_places)
        if len(area.origin_places) == len(places):
            return cls(from_origin_s, from_origin_s[area.cells :])
        return cls(from_origin_s, table(places[area.cells :], places))

    def tables(
        self, area: Area, style: DrivingStyle, urgent: float, ordinary: float, pace: float = 1.0
    ) -> TravelTables:
        """The factors turn these times into emergency and ordinary ones. Both hold `pace`."""

        def emergency_s(times_s: Floats32) -> Floats32:
            return style.tabled(times_s if urgent == 1 else times_s * np.float32(urgent))

        stations = len(area.stations)
        return TravelTables(
            emergency_s(self.from_origin_s),
            area.origin_of,
            self.to_site_s[:stations] * np.float32(ordinary),
            emergency_s(self.to_site_s[stations:]),
            style.table_curve(pace),
        )
