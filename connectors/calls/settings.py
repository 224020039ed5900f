"""How to read a table of calls."""

from typing import Annotated, Literal

from msgspec import Meta, field

from ...models.core.limits import MAX_PRIORITY
from ...models.core.settings import Settings

STAGES = ("dispatched", "en_route", "on_scene", "left_scene", "at_hospital", "cleared")
"""The stages of a unit's job, in order."""


class CallColumns(Settings, frozen=True):
    """The `[incidents.columns]` table: the header of the column that has each role.

    None leaves it to be recognised, and "" says there is none.
    """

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
    entered: str | None = None
    left_scene: str | None = None
    at_hospital: str | None = None
    zone: str | None = None
    unit: str | None = None
    unit_type: str | None = None
    station: str | None = None
    hospital: str | None = None
    from_lat: str | None = None
    from_lon: str | None = None
    from_point: str | None = None


class CallFormat(Settings, frozen=True):
    """How to read a table of calls: its columns, its conventions, and which rows count."""

    columns: CallColumns = CallColumns()
    sheet: str | None = None
    encoding: str | None = None
    timezone: str | None = None
    date_order: Literal["mdy", "dmy", "ymd"] | None = None
    crs: str | None = None
    priorities: dict[str, Annotated[int, Meta(ge=1, le=MAX_PRIORITY)]] = field(default_factory=dict)
    filter: dict[str, str | int | bool | tuple[str | int | bool, ...]] = field(default_factory=dict)
    keep_cancelled: bool = False
    ambulance_types: tuple[str, ...] = ()
    merge_within_s: Annotated[float, Meta(ge=0, le=3_600)] = 0.0
    merge_within_m: Annotated[float, Meta(ge=0, le=5_000)] = 150.0
