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
    zone: str | None = None


class Alternative(Struct, frozen=True):
    """A unit that was weighed. `gain_s` is its estimated saving over the nearest, in all."""

    unit_id: str
    eta_s: float
    gain_s: float | None = None
    standard_error_s: float | None = None


class Decision(Record, frozen=True):
    """The first advice on a call. `also` names the further units that its response plan sends.

    `method` is `fallback` after a deadline or an error.
    """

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
    also: tuple[str, ...] = ()


class Cause(StrEnum):
    """Why a call's units changed."""

    OVERRIDE = "override"
    DIVERSION = "diversion"
    UNIT_LOST = "unit_lost"
    NO_ANSWER = "no_answer"
    NEED = "need"
    UPGRADE = "upgrade"


class Reassignment(Record, frozen=True):
    """A call's passing from one unit to another."""

    table = "reassignments"
    incident_id: str
    time: Instant
    from_unit_id: str
    unit_id: str
    cause: Cause


class Response(Record, frozen=True):
    """A served call: its first ambulance to arrive, or its first unit if no ambulance came."""

    table = "responses"
    incident_id: str
    unit_id: str
    priority: int
    called_at: Instant
    dispatched_at: Instant
    arrived_at: Instant
    cleared_at: Instant
    response_s: float


class UnitRole(StrEnum):
    """A unit's part in a call. The `lead` meets the first need of the response plan."""

    LEAD = "lead"
    SUPPORT = "support"
    FIRST_RESPONDER = "first_responder"
    STAND_IN = "stand_in"
    EXTRA = "extra"


class UnitResponse(Record, frozen=True):
    """One unit's work on one call, once it has cleared.

    `arrived_at` is None if it was `stood_down`, or never reported its arrival. `eta_s` is what we
    expected from dispatch to arrival, and `free_units` counts the free ambulances just before.
    """

    table = "unit_responses"
    incident_id: str
    unit_id: str
    unit_type: str | None
    transports: bool
    role: UnitRole
    dispatched_at: Instant
    en_route_at: Instant | None
    arrived_at: Instant | None
    left_scene_at: Instant | None
    at_hospital_at: Instant | None
    cleared_at: Instant
    hospital_id: str | None
    stood_down: bool
    eta_s: float | None
    free_units: int | None


class NeedRow(Record, frozen=True):
    """One need of a call that had a response plan, once the call is over.

    `waited_s` is how long it was open before a fitting unit was sent, or the call ended.
    """

    table = "needs"
    incident_id: str
    need: int
    unit_types: tuple[str, ...]
    opened_at: Instant
    waited_s: float
    unit_id: str | None
    met: bool


class ShadowCall(Record, frozen=True):
    """A call of a shadow trial: the unit that we advised, beside the one that was sent.

    Both ETAs run from dispatch to arrival, as `actual_s` does.
    """

    table = "shadow_calls"
    incident_id: str
    priority: int
    called_at: Instant
    advised_unit_id: str | None
    advised_eta_s: float | None
    sent_unit_id: str | None
    sent_eta_s: float | None
    dispatched_at: Instant | None
    arrived_at: Instant | None
    actual_s: float | None


class Break(Record, frozen=True):
    """A meal break, once it has ended. One that is `interrupted` did not run its length."""

    table = "breaks"
    unit_id: str
    started_at: Instant
    ended_at: Instant
    interrupted: bool


class ShiftWorked(Record, frozen=True):
    """A shift, once it has ended. `station_id` is its base.

    `break_due` is whether the whole window for its break fell while we followed it, or it had
    the break. `had_break` is whether it got a whole one.
    """

    table = "shifts"
    unit_id: str
    unit_type: str | None
    station_id: str | None
    started_at: Instant
    due_end_at: Instant | None
    ended_at: Instant
    overtime_s: float
    break_due: bool
    had_break: bool


class MoveKind(StrEnum):
    """Why a unit was given a station."""

    START = "start"
    REDEPLOY = "redeploy"
    MOVE_UP = "move_up"
    REPORTED = "reported"
    TO_BASE = "to_base"
    TO_BREAK = "to_break"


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
    """What a notice is about."""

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
    NEED_OPEN = "need_open"
    FURTHER_UNIT = "further_unit"
    STAND_DOWN = "stand_down"
    BREAK_DUE = "break_due"
    MOVE_NOT_MADE = "move_not_made"
    ASSUMED = "assumed"
    UNKNOWN_PRIORITY = "unknown_priority"
    REGISTRY_DOWN = "registry_down"


class Notice(Record, frozen=True):
    """Something that a dispatcher must see, other than a decision or a move.

    `advised` is true only for new advice to act on: send `unit_id`. `level` rises each time that
    the same alarm is repeated.
    """

    table = "notices"
    time: Instant
    kind: NoticeKind
    message: str
    incident_id: str | None = None
    unit_id: str | None = None
    cause: Cause | None = None
    from_unit_id: str | None = None
    advised: bool = False
    level: int = 1


class UnitState(StrEnum):
    """What dispatch takes a unit to be doing."""

    WAITING = "waiting"
    MOVING = "moving"
    RESPONDING = "responding"
    ON_SCENE = "on_scene"
    TRANSPORTING = "transporting"
    ON_BREAK = "on_break"
    OUT_OF_SERVICE = "out_of_service"


class UnitChange(Record, frozen=True):
    """The start of a unit's state or drive, which lasts until its next row.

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
    unit_type: str | None = None


class PlanRow(Record, frozen=True):
    """One unit's line of a plan."""

    table = "plans"
    time: Instant
    method: str
    unit_id: str
    station_id: str
    model_versions: str
