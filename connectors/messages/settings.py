"""The `[live.incidents]` and `[live.units]` tables: how to read an agency's topic."""

from typing import Annotated

from msgspec import Meta, field

from ...models.core.limits import MAX_PRIORITY
from ...models.core.settings import Settings

CALL_FIELDS = ("id", "time", "clock", "lat", "lon", "point", "priority", "type", "status")
UNIT_FIELDS = (
    *("id", "time", "clock", "lat", "lon", "point", "status"),
    *("incident_id", "station_id", "hospital_id", "type", "shift_end"),
)
IGNORE = "ignore"
"""As a value of `statuses`: pass the message over."""
UNCHANGED = "unchanged"
"""As a value of a unit's `statuses`: take only the position."""


class TopicFormat(Settings, frozen=True):
    """An agency's topic, and what its messages mean. With no `topic`, it describes our own.

    `fields` gives the path of each of our fields within a payload, `statuses` gives our word for
    each of the agency's, and `filter` keeps only the messages whose paths hold those values.
    """

    topic: Annotated[str, Meta(pattern=r"^[A-Za-z0-9._-]{1,249}$")] | None = None
    fields: dict[str, str] = field(default_factory=dict)
    statuses: dict[str, str] = field(default_factory=dict)
    filter: dict[str, str | int | bool | tuple[str | int | bool, ...]] = field(default_factory=dict)
    timezone: str | None = None
    time_format: str | None = None
    crs: str | None = None
    ignore_deletes: bool = False


class CallTopicFormat(TopicFormat, frozen=True):
    """A topic of calls. `priorities` is for one whose codes differ from the export's."""

    priorities: dict[str, Annotated[int, Meta(ge=1, le=MAX_PRIORITY)]] | None = None
