"""The `[live]` and `[kafka]` tables."""

from typing import Annotated, Any

from msgspec import Meta

from ....models.core.settings import Settings
from ....models.core.types import Positive


class LiveSettings(Settings, frozen=True):
    """A feed that has spoken, then says nothing for its `quiet_s`, raises a notice."""

    status_feed: bool = False
    shadow: bool = False
    deadline_s: Positive = 2.0
    incidents_quiet_s: Positive = 14_400.0
    units_quiet_s: Positive = 900.0
    traffic_quiet_s: Positive = 1_800.0
    weather_quiet_s: Positive = 10_800.0


class KafkaSettings(Settings, frozen=True):
    """`client` holds librdkafka's settings. `${NAME}` in a value is read from the environment."""

    prefix: Annotated[str, Meta(pattern=r"^[A-Za-z0-9._-]{1,200}$")] = "sirenflow"
    timeout_s: Annotated[float, Meta(ge=1, le=3_600)] = 30.0
    client: dict[str, Any] = {}  # noqa: RUF012 (msgspec copies it)
