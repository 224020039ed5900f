"""The `[service]` and `[stress]` tables: how the simulated field behaves."""

from typing import Annotated

from msgspec import Meta

from ..core.settings import Settings
from ..core.types import NonNegative, Positive, Share


class ServiceSettings(Settings, frozen=True):
    default_s: NonNegative = 1_800.0
    max_s: Positive = 14_400.0
    transport_share: Share = 1.0
    handover_s: NonNegative = 0.0


class StressSettings(Settings, frozen=True):
    """Trouble that no policy is told of. A spike adds generated calls around a random real one."""

    failures_per_unit_day: Annotated[float, Meta(ge=0, le=24)] = 0.0
    failure_s: Positive = 14_400.0
    travel_error: Annotated[float, Meta(ge=0, le=2)] = 0.0
    ignored_moves: Share = 0.0
    move_delay_s: NonNegative = 0.0
    spikes_per_week: Annotated[float, Meta(ge=0, le=168)] = 0.0
    spike_factor: Annotated[float, Meta(ge=1, le=100)] = 3.0
    spike_s: Annotated[float, Meta(gt=0, le=86_400)] = 10_800.0
    spike_radius_m: Positive = 3_000.0
