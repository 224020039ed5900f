"""The `[live]` and `[kafka]` tables."""

from typing import Annotated, Any

from msgspec import Meta

from ....connectors.messages.settings import CallTopicFormat, TopicFormat
from ....models.core.settings import Settings
from ....models.core.types import Positive


class LiveSettings(Settings, frozen=True):
    """The `[live]` table: how a running service follows the agency.

    A feed that has spoken, then says nothing for its `quiet_s`, raises a notice.
    """

    status_feed: bool = False
    shadow: bool = False
    takeover_s: Annotated[float, Meta(ge=1, le=600)] = 2.0
    retention_days: Positive | None = None
    deadline_s: Positive = 2.0
    incidents_quiet_s: Positive = 14_400.0
    units_quiet_s: Positive = 900.0
    traffic_quiet_s: Positive = 1_800.0
    weather_quiet_s: Positive = 10_800.0
    incidents: CallTopicFormat = CallTopicFormat()
    units: TopicFormat = TopicFormat()


class KafkaSettings(Settings, frozen=True):
    """The `[kafka]` table. `client` has librdkafka's settings, and `registry` a schema registry's.

    `${NAME}` in one of their values is read from the environment.
    """

    prefix: Annotated[str, Meta(pattern=r"^[A-Za-z0-9._-]{1,200}$")] = "sirenflow"
    timeout_s: Annotated[float, Meta(ge=1, le=3_600)] = 30.0
    replicas: Annotated[int, Meta(ge=1, le=100)] | None = None
    client: dict[str, Any] = {}  # noqa: RUF012 (msgspec copies it)
    registry: dict[str, Any] = {}  # noqa: RUF012
