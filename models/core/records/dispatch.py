"""The records of dispatch: calls, decisions, moves and what came of them."""

from enum import StrEnum

from msgspec import Struct

from ..types import Instant
from . import Record


class IncidentRow(Record, frozen=True):
    """An accepted call, as first located. The recorded response is the agency's own, if known."""

    table = "incidents"
    incident_id: str
    time: Instant
    lat: float | None
    lon: float | None
    priority: int
    cell_id: str | None
    type: str | None = None
    recorded_response_s: float | None = None


class Alternative(Struct, frozen=True):
    """A unit that was weighed. `gain_s` is its estimated saving over the nearest, in all."""

    unit_id: str
    eta_s: float
    gain_s: float | None = None
    standard_error_s: float | None = None


class Decision(Record, frozen=True):
    """The first unit recommended for a call. `method` is `fallback` after a deadline or error."""

    table = "decisions"
    incident_id: str
    decided_at: Instant
    unit_id: str
    eta_s: float
    nearest_unit_id: str
    nearest_eta_s: float
    method: str
    reason: str
    compute_ms: float
    priority: int
    alternatives: tuple[Alternative, ...] = ()
    model_versions: str = ""


class Reassignment(Record, frozen=True):
    """A call passes to another unit. `cause` is `override`, `diversion` or `unit_lost`."""

    table = "reassignments"
    incident_id: str
    time: Instant
    from_unit_id: str
    unit_id: str
    cause: str


class Response(Record, frozen=True):
    """A served call, once its unit has cleared."""

    table = "responses"
    incident_id: str
    unit_id: str
    priority: int
    called_at: Instant
    dispatched_at: Instant
    arrived_at: Instant
    cleared_at: Instant
    response_s: float


class MoveKind(StrEnum):
    START = "start"
    REDEPLOY = "redeploy"
    MOVE_UP = "move_up"
    REPORTED = "reported"


class Move(Record, frozen=True):
    """A station given to a unit. `gain_s` is the expected saving on the next call."""

    table = "moves"
    unit_id: str
    time: Instant
    station_id: str
    reason: str
    kind: MoveKind
    gain_s: float | None = None


class NoticeKind(StrEnum):
    WAITING = "waiting"
    NO_LOCATION = "no_location"
    POSSIBLE_DUPLICATE = "possible_duplicate"
    CALL_UPDATED = "call_updated"
    CANCELLED = "cancelled"
    TOO_OLD = "too_old"
    FUTURE_TIME = "future_time"
    UNCONFIRMED = "unconfirmed"
    REASSIGNED = "reassigned"
    UNIT_SILENT = "unit_silent"
    FEED_QUIET = "feed_quiet"
    FALLBACK = "fallback"
    REFUSED = "refused"


class Notice(Record, frozen=True):
    """What a dispatcher must see that is no decision."""

    table = "notices"
    time: Instant
    kind: NoticeKind
    message: str
    incident_id: str | None = None
    unit_id: str | None = None


class UnitState(StrEnum):
    WAITING = "waiting"
    MOVING = "moving"
    RESPONDING = "responding"
    ON_SCENE = "on_scene"
    TRANSPORTING = "transporting"
    OUT_OF_SERVICE = "out_of_service"


class UnitChange(Record, frozen=True):
    """A unit starts a state or a drive, which lasts until its next row.

    A drive leads to `to_lat, to_lon` and is due to end at `until`, when a moving unit is waiting.
    `driven_km` is what the unit drove since its previous row. `step` rises with each of a unit's
    rows, and orders those of one instant.
    """

    table = "unit_states"
    unit_id: str
    time: Instant
    state: UnitState
    lat: float
    lon: float
    to_lat: float
    to_lon: float
    until: Instant
    driven_km: float
    incident_id: str | None
    station_id: str | None
    step: int = 0
    previous_state: UnitState | None = None


class PlanRow(Record, frozen=True):
    """One unit's line of a plan."""

    table = "plans"
    time: Instant
    method: str
    unit_id: str
    station_id: str
    model_versions: str
