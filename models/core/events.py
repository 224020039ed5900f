"""What the state machines take in. Field names are those of the topics."""

from enum import StrEnum
from typing import Any, NamedTuple

from msgspec import Struct

from .types import Bools, Floats, Instant, Ints, Point, point_of


class Event(Struct, frozen=True, tag_field="kind", tag=True):
    """Something that a state machine takes in. Its class name is its tag in the journal."""


class Stamped(NamedTuple):
    """A stream item. `now` is event time in a replay, and the time of consumption when live."""

    now: float
    item: Any


class CallStatus(StrEnum):
    """Where a call stands: `cancelled` is called off, and `closed` is an ordinary end."""

    OPEN = "open"
    CANCELLED = "cancelled"
    CLOSED = "closed"


class Status(StrEnum):
    """What a unit says that it is doing."""

    AVAILABLE = "available"
    DISPATCHED = "dispatched"
    ON_SCENE = "on_scene"
    TRANSPORTING = "transporting"
    AT_HOSPITAL = "at_hospital"
    ON_BREAK = "on_break"
    OUT_OF_SERVICE = "out_of_service"


class Incident(Event, frozen=True):
    """A call, or an update of one with the same id. Priority 1 is the most urgent."""

    id: str
    time: Instant
    lat: float | None = None
    lon: float | None = None
    priority: int | None = None
    type: str | None = None
    status: CallStatus = CallStatus.OPEN

    @property
    def point(self) -> Point | None:
        return None if self.lat is None or self.lon is None else point_of((self.lat, self.lon))


class UnitStatus(Event, frozen=True):
    """A unit's report. With no `status`, it gives only a position.

    `station_id` is where an available unit waits or is heading, and `hospital_id` is where a
    patient is being taken. `type` and `shift_end` hold until the unit says otherwise.
    """

    id: str
    time: Instant
    status: Status | None
    lat: float | None = None
    lon: float | None = None
    incident_id: str | None = None
    station_id: str | None = None
    type: str | None = None
    shift_end: Instant | None = None
    hospital_id: str | None = None

    @property
    def point(self) -> Point | None:
        return None if self.lat is None or self.lon is None else point_of((self.lat, self.lon))


class Weather(Event, frozen=True):
    """One observation. None is unknown, never dry or calm."""

    time: Instant
    lat: float | None = None
    lon: float | None = None
    temperature_c: float | None = None
    precipitation_mm: float | None = None
    wind_kmh: float | None = None
    visibility_km: float | None = None


class Segment(Event, frozen=True):
    """The shape of a vendor's road segment, in the direction of travel."""

    segment_id: str
    lat: list[float]
    lon: list[float]


class Traffic(Event, frozen=True):
    """Traffic readings as columns; NaN is unknown.

    `confidence` runs from 0 to 1, and above 0.7 means measured just now. `segments` holds the
    shapes that came with these readings, if any did.
    """

    segment_id: list[str]
    time: Floats
    speed_kmh: Floats
    free_flow_kmh: Floats
    confidence: Floats
    closed: Bools
    segments: tuple[Segment, ...] = ()


class RoadSpeeds(Event, frozen=True):
    """Traffic after matching, with one row for each road edge that it bears on.

    It replaces the earlier one from the same `shard`. A ratio is a share of the edge's free speed,
    and 0 is closed. `ratio_ahead` is the forecast for the travel tables. Both hold for the share of
    the edge that is `covered`, or for all of it if that is None. Edge numbers mean nothing on a
    network whose fingerprint is not `network`.
    """

    time: Instant
    shard: int
    edges: Ints
    ratio: Floats
    ratio_ahead: Floats
    measured_at: Floats
    covered: Floats | None = None
    network: str | None = None


class RefreshTables(Event, frozen=True):
    """A signal to adopt the travel tables begun at the last one, and to begin the next."""


class Tick(Event, frozen=True):
    """A signal that time has passed. Schedules and time-outs run on it."""


class Forecast(Event, frozen=True):
    """Demand for the hour from `window_start`, made before that hour.

    The arrays have a row for each of `cell_keys`. `usual_per_h` is a cell's rate averaged over the
    week. `priority_share[cell, p - 1]` is the chance that a call there has priority p.
    `hours_ahead[k]` scales `expected` to k hours later, and starts at 1.
    """

    window_start: Instant
    cell_keys: Ints
    expected: Floats
    usual_per_h: Floats
    priority_share: Floats
    hours_ahead: Floats
    model_versions: str


class Plan(Event, frozen=True):
    """A station for each unit in service, in two parallel lists."""

    time: Instant
    method: str
    unit_ids: list[str]
    station_ids: list[str]
    model_versions: str
