"""The `[service]` and `[stress]` tables: how the simulated crews behave."""

from typing import Annotated

from msgspec import Meta

from ..core.settings import Settings
from ..core.types import NonNegative, Positive, Share


class ServiceSettings(Settings, frozen=True):
    """The `[service]` table: the stages after arrival, where a call's own record has none.

    A hospital's chance falls by a factor of e with each `hospital_spread_s` of further driving.
    At 0, every patient goes to the nearest.
    """

    default_s: NonNegative = 1_800.0
    max_s: Positive = 14_400.0
    transport_share: Share = 1.0
    handover_s: NonNegative = 0.0
    hospital_spread_s: NonNegative = 0.0


class StressSettings(Settings, frozen=True):
    """The `[stress]` table: trouble that no policy is told of, such as failures and spikes."""

    failures_per_unit_day: Annotated[float, Meta(ge=0, le=24)] = 0.0
    failure_s: Positive = 14_400.0
    travel_error: Annotated[float, Meta(ge=0, le=2)] = 0.0
    ignored_moves: Share = 0.0
    move_delay_s: NonNegative = 0.0
    spikes_per_week: Annotated[float, Meta(ge=0, le=168)] = 0.0
    spike_factor: Annotated[float, Meta(ge=1, le=100)] = 3.0
    spike_s: Annotated[float, Meta(gt=0, le=86_400)] = 10_800.0
    spike_radius_m: Positive = 3_000.0
