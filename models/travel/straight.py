"""Travel in a straight line."""

import numpy as np

from ..core.area import Area
from ..core.events import RefreshTables, RoadSpeeds
from ..core.geo import distance_m, metres_between
from ..core.types import Floats, Point
from .curve import Curve
from .protocol import TravelTables, Trip
from .style import CONSTANT_SPEED, DrivingStyle

_BLOCK_ROWS = 256


class StraightTravel:
    """A travel model with no map. Traffic does not touch it, so it has no state."""

    refreshing = False

    def __init__(
        self,
        area: Area,
        speed_kmh: float,
        ordinary_speed_kmh: float | None = None,
        style: DrivingStyle = CONSTANT_SPEED,
    ) -> None:
        self._style = style
        self._urgent_m_per_s = speed_kmh / 3.6
        self._ordinary_m_per_s = (ordinary_speed_kmh or speed_kmh) / 3.6
        lat, lon = area.place_lat, area.place_lon
        respond_s = np.empty((len(lat), len(lat)), np.float32)
        for first in range(0, len(lat), _BLOCK_ROWS):
            rows = slice(first, first + _BLOCK_ROWS)
            metres = distance_m(lat[rows, None], lon[rows, None], lat, lon)
            respond_s[rows] = Curve(style.ramp_s).moving_s(metres / self._urgent_m_per_s)
        slower = np.float32(self._urgent_m_per_s / self._ordinary_m_per_s)
        relocate_s = respond_s[area.station_places] * slower
        self._tables = TravelTables(style.tabled(respond_s), relocate_s, style.table_curve())

    def respond_s(
        self, lat: Floats, lon: Floats, goal: Point, now: float, priority: int = 1
    ) -> Floats:
        cruise_s = distance_m(lat, lon, *goal) / self._urgent_m_per_s
        return self._style.respond_s(cruise_s, now, priority)

    def trip(
        self, origin: Point, goal: Point, start: float, urgent: bool, priority: int = 1
    ) -> Trip:
        length_m = metres_between(origin, goal)
        m_per_s = self._urgent_m_per_s if urgent else self._ordinary_m_per_s
        lat, lon = [origin.lat, goal.lat], [origin.lon, goal.lon]
        cruising = Trip(start, lat, lon, [0.0, length_m / m_per_s], length_m)
        return self._style.shaped(cruising, urgent, priority, self._urgent_m_per_s / m_per_s)

    def tables(self) -> TravelTables:
        return self._tables

    def update(self, event: RoadSpeeds | RefreshTables, now: float) -> None:
        pass

    def snapshot(self) -> bytes:
        return b""

    def restore(self, snapshot: bytes) -> None:
        pass
