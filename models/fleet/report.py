"""The dispatcher's picture of its area at one moment, for the planner and the live board."""

from msgspec import Struct

from ..core.events import Event
from ..core.records.dispatch import UnitState
from ..core.types import Instant, Point


class UnitReport(Struct, frozen=True):
    """One unit, as dispatch sees it. `free_in_s` is an estimate, and 0 for a free unit.

    `off_in_s` is None where the end of its shift is not known. `clears_at` is the likelier of a
    busy unit's scene and hospital. A `doubtful` unit may not answer. An `unconfirmed` one is
    advised for its call, and has not yet said that it is going.
    """

    id: str
    state: UnitState
    lat: float
    lon: float
    station_id: str | None
    home_id: str | None
    incident_id: str | None
    free_in_s: float
    type: str | None = None
    tied: bool = False
    urgent_only: bool = False
    break_left_s: float = 0.0
    off_in_s: float | None = None
    clears_at: Point | None = None
    doubtful: bool = False
    unconfirmed: bool = False


class CallReport(Struct, frozen=True):
    """An open call. It has no unit while it waits.

    `unmet` has the types for each open need. `alarms` is the level of its alarm, while no
    ambulance has confirmed.
    """

    id: str
    time: Instant
    lat: float | None
    lon: float | None
    priority: int
    unit_id: str | None
    also: tuple[str, ...] = ()
    unmet: tuple[tuple[str, ...], ...] = ()
    alarms: int = 0


class FleetReport(Event, frozen=True):
    """An area's units and open calls at one moment.

    `service_s` holds evenly spaced quantiles of the time from arrival to clearing.
    """

    time: Instant
    units: list[UnitReport]
    calls: list[CallReport]
    service_s: list[float]
