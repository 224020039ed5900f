"""How to read a table of calls."""

from typing import Annotated, Literal

from msgspec import Meta, field

from ...models.core.limits import MAX_PRIORITY
from ...models.core.settings import Settings

STAGES = ("dispatched", "en_route", "on_scene", "cleared")


class CallColumns(Settings, frozen=True):
    """The header for each role. None leaves it to be recognised, and "" says there is none."""

    id: str | None = None
    time: str | None = None
    clock: str | None = None
    lat: str | None = None
    lon: str | None = None
    point: str | None = None
    priority: str | None = None
    type: str | None = None
    status: str | None = None
    status_time: str | None = None
    cancelled: str | None = None
    dispatched: str | None = None
    en_route: str | None = None
    on_scene: str | None = None
    cleared: str | None = None
    service_s: str | None = None
    service_min: str | None = None


class CallFormat(Settings, frozen=True):
    columns: CallColumns = CallColumns()
    sheet: str | None = None
    encoding: str | None = None
    timezone: str | None = None
    date_order: Literal["mdy", "dmy", "ymd"] | None = None
    crs: str | None = None
    priorities: dict[str, Annotated[int, Meta(ge=1, le=MAX_PRIORITY)]] = field(default_factory=dict)
    filter: dict[str, str | int | bool | tuple[str | int | bool, ...]] = field(default_factory=dict)
    keep_cancelled: bool = False
