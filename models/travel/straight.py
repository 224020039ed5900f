"""Travel in a straight line at a constant speed."""

import numpy as np

from ..core.area import Area
from ..core.events import RefreshTables, RoadSpeeds
from ..core.geo import distance_m, metres_between
from ..core.types import Floats, Point
from .protocol import TravelTables, Trip

_BLOCK_ROWS = 256


class StraightTravel:
    """Traffic does not touch it, so it has no state."""

    refreshing = False

    def __init__(
        self, area: Area, speed_kmh: float, ordinary_speed_kmh: float | None = None
    ) -> None:
        self._urgent_m_per_s = speed_kmh / 3.6
        self._ordinary_m_per_s = (ordinary_speed_kmh or speed_kmh) / 3.6
        lat, lon = area.place_lat, area.place_lon
        respond_s = np.empty((len(lat), len(lat)), np.float32)
        for first in range(0, len(lat), _BLOCK_ROWS):
            rows = slice(first, first + _BLOCK_ROWS)
            metres = distance_m(lat[rows, None], lon[rows, None], lat, lon)
            respond_s[rows] = metres / self._urgent_m_per_s
        slower = np.float32(self._urgent_m_per_s / self._ordinary_m_per_s)
        self._tables = TravelTables(respond_s, respond_s[area.station_places] * slower)

    def respond_s(self, lat: Floats, lon: Floats, goal: Point, now: float) -> Floats:
        return distance_m(lat, lon, *goal) / self._urgent_m_per_s

    def trip(self, origin: Point, goal: Point, start: float, urgent: bool) -> Trip:
        length_m = metres_between(origin, goal)
        drive_s = length_m / (self._urgent_m_per_s if urgent else self._ordinary_m_per_s)
        return Trip(start, [origin.lat, goal.lat], [origin.lon, goal.lon], [0.0, drive_s], length_m)

    def tables(self) -> TravelTables:
        return self._tables

    def update(self, event: RoadSpeeds | RefreshTables, now: float) -> None:
        pass

    def snapshot(self) -> bytes:
        return b""

    def restore(self, snapshot: bytes) -> None:
        pass
