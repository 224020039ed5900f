"""The dispatcher's picture of its area at one moment, for the planner and the live board."""

from msgspec import Struct

from ..core.events import Event
from ..core.records.dispatch import UnitState
from ..core.types import Instant


class UnitReport(Struct, frozen=True):
    """`free_in_s` is an estimate, and 0 for a free unit."""

    id: str
    state: UnitState
    lat: float
    lon: float
    station_id: str | None
    home_id: str | None
    incident_id: str | None
    free_in_s: float


class CallReport(Struct, frozen=True):
    """An open call. It has no unit while it waits."""

    id: str
    time: Instant
    lat: float | None
    lon: float | None
    priority: int
    unit_id: str | None


class FleetReport(Event, frozen=True):
    """`service_s` holds evenly spaced quantiles of the time from arrival to clearing."""

    time: Instant
    units: list[UnitReport]
    calls: list[CallReport]
    service_s: list[float]
