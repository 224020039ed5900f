"""How long each unit's work on a call really takes. Only the crews' simulator may see it."""

from msgspec import Struct

from ...core.events import Event


class Job(Struct, frozen=True, kw_only=True):
    """One unit's work on a call, whichever unit does it. None leaves a stage to the settings.

    The drive to the scene is not here: it depends on the policy, so it is always simulated.

    - `transported` says whether a patient is taken to hospital. `transport_s` is that drive and
      `hospital_s` the time there. With no hospitals in the area, both are spent at the scene.
    - `stood_down_after_s` runs from dispatch. Such a unit never arrives.
    - `extra_after_s` marks a unit beyond the response plan, asked for this long after the call
      reached dispatch.
    - `unit_type` marks the work of a supporting unit of that type, such as an engine. It is done
      only if the response plan sends one.
    - `drive_luck` is a standard normal draw for the spread of the drive to the scene.
    """

    turnout_s: float | None = None
    scene_s: float | None = None
    transported: bool | None = None
    transport_s: float | None = None
    hospital_s: float | None = None
    hospital_id: str | None = None
    stood_down_after_s: float | None = None
    extra_after_s: float | None = None
    unit_type: str | None = None
    drive_luck: float | None = None


class CallStages(Event, frozen=True):
    """The work on the call that follows it in a replay.

    The first job is that of the unit that leads the call. If it is stood down, the call ends as
    cancelled. Call handling is not here: the replay hands the call to dispatch that much later.
    """

    incident_id: str
    jobs: tuple[Job, ...]
