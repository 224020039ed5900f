"""Travel in a straight line."""

from functools import lru_cache

from ..core.area import Area
from ..core.events import RefreshTables, RoadSpeeds
from ..core.geo import distance_m, metres_between, metres_to
from ..core.types import Floats, Ints, Point
from .curve import Curve
from .protocol import TravelTables, Trip
from .style import CONSTANT_SPEED, DrivingStyle
from .tables import MovingTimes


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

        def moving_s(goals: Ints, origins: Ints) -> Floats:
            metres = distance_m(lat[goals, None], lon[goals, None], lat[origins], lon[origins])
            return Curve(style.ramp_s).moving_s(metres / self._urgent_m_per_s)

        slower = self._urgent_m_per_s / self._ordinary_m_per_s
        self.trip = lru_cache(4)(self.trip)  # dispatch and a simulated crew ask for the same drive
        self._tables = MovingTimes.of(area, moving_s).tables(area, style, 1.0, slower)

    def respond_s(
        self, lat: Floats, lon: Floats, goal: Point, now: float, priority: int = 1
    ) -> Floats:
        cruise_s = metres_to(lat, lon, goal) / self._urgent_m_per_s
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
