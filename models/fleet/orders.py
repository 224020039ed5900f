"""What dispatch tells simulated crews. Real crews hear it from their dispatcher."""

from ..core.events import Event
from ..core.records.dispatch import UnitRole


class Briefing(Event, frozen=True):
    """A unit's part in a call. `job` is set where it answers an `ExtraUnit`."""

    unit_id: str
    incident_id: str
    priority: int
    role: UnitRole
    job: int | None = None


class StandDown(Event, frozen=True):
    """An order to leave a call at once."""

    unit_id: str
    time: float
