"""The events that only dispatch takes, and the union of all that it takes.

Each class name is a tag in the journal, so none can be renamed.
"""

from ..core.events import (
    Event,
    Forecast,
    Incident,
    Plan,
    RefreshTables,
    RoadSpeeds,
    Tick,
    UnitStatus,
)
from ..core.records.dispatch import Decision

CLOCK_SKEW_S = 300.0
"""A message dated further ahead than this is taken as dated now, and overtakes no other."""


class Hurry(Event, frozen=True):
    """A warning that the next call is behind its deadline: send the nearest unit, unsearched."""


class Recalled(Event, frozen=True):
    """A decision that was already published. It is repeated as it was when its call comes up."""

    decision: Decision


class CatchingUp(Event, frozen=True):
    """The start of a backlog. Until `CaughtUp`, events are recorded and nothing is advised."""


class CaughtUp(Event, frozen=True):
    """The end of a backlog. Calls still uncovered are advised on, from the fleet as it is now."""


class ExtraUnit(Event, frozen=True):
    """A replayed call's request for a unit beyond its plan, such as a second ambulance.

    `job` is the crews' simulator's own number for the work, which is wanted after `after_s`.
    """

    incident_id: str
    job: int
    after_s: float


class Wake(Event, frozen=True):
    """A moment that the engine asked for in `next_due`. Live, ticks are frequent enough."""


DispatchEvent = (
    Incident
    | UnitStatus
    | Forecast
    | Plan
    | RoadSpeeds
    | RefreshTables
    | Tick
    | Hurry
    | Recalled
    | CatchingUp
    | CaughtUp
)
"""What reaches live dispatch from outside, and so what the journal holds."""
