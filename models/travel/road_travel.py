"""Travel on a road network, under the traffic last reported."""

from concurrent.futures import Executor
from functools import lru_cache

from msgspec import Struct

from ..core.area import Area
from ..core.errors import InputError
from ..core.events import RefreshTables, RoadSpeeds
from ..core.machine import pack, unpack
from ..core.types import Floats, Point
from .protocol import TravelTables, Trip
from .road_load import ShardLoad, TrafficLoad
from .road_pace import Pace
from .road_tables import RoadTables, TableMaker, TablesState
from .roads.driving import Driving, remoteness_under
from .roads.network import RoadNetwork
from .style import CONSTANT_SPEED, DrivingStyle

FORMAT = 1
REPORT_LASTS_S = 3_600.0
"""A shard that is silent for this long has stopped, and its roads go back to their free speed."""

LONGEST_REFRESH_S = 1_800.0
_KEPT_DRIVES = 64


class _RoadTravelSnapshot(Struct):
    network: str
    reports: dict[int, tuple[float, bytes]]
    tables: TablesState
    refreshed_at: float | None


def _is_current(reported_at: float, now: float) -> bool:
    return now - reported_at <= REPORT_LASTS_S


class RoadTravel:
    """A travel model on a road network.

    Traffic bears on exact times at once, and on the tables at the second `RefreshTables` after.
    The two shares are how fast a unit drives against each road's own speed.
    """

    def __init__(
        self,
        area: Area,
        network: RoadNetwork,
        emergency_share: float = 1.0,
        ordinary_share: float = 0.8,
        closure_penalty_s: float = 3_600.0,
        pace: Pace | None = None,
        executor: Executor | None = None,
        style: DrivingStyle = CONSTANT_SPEED,
    ) -> None:
        self._style = style
        self._network = network
        self._pace = pace or Pace(area.zone)
        self._urgent_scale, self._ordinary_scale = 1 / emergency_share, 1 / ordinary_share
        self._penalty_s = closure_penalty_s * emergency_share / self._pace.mean
        scales = self._pace.mean / emergency_share, self._pace.mean / ordinary_share
        maker = TableMaker(network, area, self._penalty_s, *scales, style, self._pace.mean)
        self._tables = RoadTables(maker, executor)
        self._refreshed_at: float | None = None
        self._load = TrafficLoad(network)
        # Dispatch and a simulated crew ask for the same drive, and many drives start at a station.
        self._drive = lru_cache(_KEPT_DRIVES)(lambda *ends: self._driving().drive(*ends))
        self._known_driving: Driving | None = None

    def respond_s(
        self, lat: Floats, lon: Floats, goal: Point, now: float, priority: int = 1
    ) -> Floats:
        road_s, pace = self._driving().times_s(lat, lon, goal), self._pace.at(now)
        if self._style is CONSTANT_SPEED:
            return road_s * (self._urgent_scale * pace)
        return self._style.respond_s(road_s * self._urgent_scale, now, priority, pace)

    def trip(
        self, origin: Point, goal: Point, start: float, urgent: bool, priority: int = 1
    ) -> Trip:
        lat, lon, elapsed_s, length_m = self._drive(origin, goal)
        scale = (self._urgent_scale if urgent else self._ordinary_scale) * self._pace.at(start)
        cruising = Trip(start, lat.tolist(), lon.tolist(), (elapsed_s * scale).tolist(), length_m)
        return self._style.shaped(cruising, urgent, priority, scale / self._urgent_scale)

    def tables(self) -> TravelTables:
        return self._tables.in_force

    @property
    def refreshing(self) -> bool:
        return self._tables.refreshing

    def update(self, event: RoadSpeeds | RefreshTables, now: float) -> None:
        if isinstance(event, RefreshTables):
            self._refresh(now)
        elif event.network in (None, self._network.fingerprint) and _is_current(event.time, now):
            self._replace({event.shard: ShardLoad.of(event, len(self._load.cost))})

    def _refresh(self, now: float) -> None:
        reports = self._load.reports.items()
        self._replace({shard: None for shard, r in reports if not _is_current(r.time, now)})
        # The tables begun now serve from the next refresh to the one after.
        since_s = LONGEST_REFRESH_S if self._refreshed_at is None else now - self._refreshed_at
        serving_at = now + 1.5 * min(since_s, LONGEST_REFRESH_S)
        self._tables.refresh(self._load.cost_ahead(), self._pace.at(serving_at) / self._pace.mean)
        self._refreshed_at = now

    def _replace(self, reports: dict[int, ShardLoad | None]) -> None:
        for shard, report in reports.items():
            if self._load.replace(shard, report):
                self._known_driving = None
            self._drive.cache_clear()

    def _driving(self) -> Driving:
        """Closures come in bursts, so what follows from them is worked out when it is needed."""
        if self._known_driving is None:
            network, load = self._network, self._load
            remoteness = remoteness_under(network, load.closed)
            self._known_driving = Driving(network.router, load.cost, remoteness, self._penalty_s)
        return self._known_driving

    def snapshot(self) -> bytes:
        reports = {shard: report.packed for shard, report in self._load.reports.items()}
        state = reports, self._tables.state, self._refreshed_at
        return bytes([FORMAT]) + pack(_RoadTravelSnapshot(self._network.fingerprint, *state))

    def restore(self, snapshot: bytes) -> None:
        """What was saved on another map, or with no map, is dropped: traffic reports again."""
        if not snapshot:
            return
        if snapshot[0] != FORMAT:
            raise InputError(
                f"the saved road speeds have format {snapshot[0]}, and this version reads format "
                f"{FORMAT}. Upgrade Sirenflow."
            )
        saved = unpack(snapshot[1:], _RoadTravelSnapshot)
        if saved.network == self._network.fingerprint:
            self._replace(dict.fromkeys(self._load.reports))
            self._replace({shard: ShardLoad.unpacked(*r) for shard, r in saved.reports.items()})
            self._tables.restore(saved.tables)
            self._refreshed_at = saved.refreshed_at
