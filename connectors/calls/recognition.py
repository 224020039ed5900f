"""Recognises the columns of a table of calls, by name and by content.

It looks at the first 2,000 rows, and knows English headers, a few from other languages, and NEMSIS
3 codes such as `eTimes.06`. It passes over a publisher's own columns, such as `:created_at`. A
column named as `""` is taken to be absent.

Once a scenario names both the time and the place, nothing more is recognised that would change the
calls or their service times. It must then name `id`, `priority`, `on_scene`, `cleared`,
`service_s`, `service_min`, `status`, `cancelled`, `unit` and `unit_type` itself.
"""

import re

import numpy as np
from msgspec import structs

from ...models.core.errors import InputError
from ...models.core.types import Point
from ..tables import Table, find_place_columns, name_key, read_numbers
from ..tables.numbers import matches
from ..tables.places import is_elsewhere
from ..tables.table import distinct
from .headers import named
from .id_column import id_column
from .joined_columns import parts_of, split_times, with_joined
from .priorities import determinant_priority
from .settings import STAGES, CallColumns
from .statuses import says_cancelled, stage_of
from .time_columns import time_columns
from .unit_columns import unit_columns

SAMPLE_ROWS = 2_000
Roles = dict[str, str]
"""The header for each role that the table has."""

_PRIORITY_NAMES = (
    r"^(call|incident|event|dispatch|initial|original|orig)?(priorit|prio$|pri$)",
    r"priorit|^prio|prioridad",
    r"acuity|urgenc|triage|dringlich",
    r"(initial|call|dispatch)severity|^severity|determinant|^(call|response)?(level|grade)$",
)
_TYPE_NAMES = (
    r"^(call|incident|inc|event|initialcall)?(type|nature|problem|complaint)$",
    r"(call|incident|event)(type|category)|nature|problem|complaint|^category$|stichwort",
    r"^title$",
)
_ZONE_NAMES = (
    r"battalion",
    r"^(response|ems|fire|incident|dispatch)?(zone|district|division|sector)(id|name|no|number)?$",
    r"borough|bezirk|district|^ward|neighbou?rhood",
)
_PICKUP = re.compile(r"(?i)origin|home|^from")
"""Where a row has no other place, these are the patient's."""

_ALWAYS_RECOGNISED = {
    *("clock", "lat", "lon", "type", "zone", "station", "hospital"),
    *("entered", "dispatched", "en_route", "left_scene", "at_hospital"),
    *("from_lat", "from_lon", "from_point"),
}
"""Roles that change neither which calls are replayed nor their service times."""


def find_columns(
    table: Table, stated: CallColumns, near: Point | None = None, crs: str | None = None
) -> tuple[Roles, Roles]:
    """The roles to read, and those that were recognised but are left unused.

    Columns that name both the time and the place are taken to be complete. Only what no decision
    depends on is then added. Pass the table through `with_joined` before reading the roles.
    """
    given = {role: name for role, name in structs.asdict(stated).items() if name is not None}
    roles = {
        role: name
        if role in ("time", "clock") and len(parts_of(table, name)) > 1
        else table.require(name, remedy=f"Correct incidents.columns.{role}.")
        for role, name in given.items()
        if name
    }
    guessed = recognise(with_joined(table, roles), roles.get("time"), near, crs)
    has_place = bool(roles.keys() & {"lat", "lon", "point"})
    taken = set(roles.values())
    free = {r: name for r, name in guessed.items() if r not in given and name not in taken}
    if has_place:
        both = "point" not in roles
        free = {r: n for r, n in free.items() if r != "point" and (both or r not in ("lat", "lon"))}
    if any(role.startswith("from_") for role in given) or not place_columns(free, "from_"):
        free = {role: name for role, name in free.items() if not role.startswith("from_")}
    complete = has_place and "time" in roles
    roles |= {r: name for r, name in free.items() if r in _ALWAYS_RECOGNISED or not complete}
    if "time" not in roles:
        raise InputError(
            f"{table.source}: no column looks like the time of the call. {table.listing} "
            'Name it in incidents.columns.time, or its parts as "Year + Month + Day".'
        )
    for lat, lon in (("lat", "lon"), ("from_lat", "from_lon")):
        if (lat in roles) != (lon in roles):
            raise InputError(
                f"incidents.columns.{lat} and incidents.columns.{lon} go together. Name both."
            )
    return roles, {role: name for role, name in free.items() if role not in roles}


def place_columns(roles: Roles, prefix: str = "") -> tuple[str, ...]:
    """The call's place; with the prefix `from_`, the place from which its unit was sent."""
    if f"{prefix}lat" in roles and f"{prefix}lon" in roles:
        return roles[f"{prefix}lat"], roles[f"{prefix}lon"]
    return (roles[f"{prefix}point"],) if f"{prefix}point" in roles else ()


def require_the_calls_place(table: Table, roles: Roles, stated: CallColumns) -> None:
    if not place_columns(roles):
        raise InputError(
            f"{table.source}: no columns look like the place of the call. {table.listing} Name "
            "them in incidents.columns.lat and .lon, or .point. Addresses must be geocoded first."
        )
    place = place_columns(roles)[0]
    if is_elsewhere(place) and not (stated.lat or stated.point) and not _PICKUP.search(place):
        raise InputError(
            f"{table.source}: the only place is in {place}, which looks like a unit's or a "
            "hospital's and not the call's. If it is the call's, name it in incidents.columns.lat "
            "and .lon, or .point."
        )


def recognise(
    table: Table, time: str | None = None, near: Point | None = None, crs: str | None = None
) -> Roles:
    """With a point `near` the calls, coordinates are found under any names."""
    sample = table.take(slice(SAMPLE_ROWS))
    place = find_place_columns(sample, crs) or (_columns_near(sample, near) if near else ())
    roles: Roles = dict(zip(("lat", "lon") if len(place) == 2 else ("point",), place, strict=False))
    sample = with_joined(sample, split_times(sample))
    roles |= time_columns(sample.select(n for n in sample.names if n not in place), time)

    def free() -> list[str]:
        return [name for name in sample.names if name not in roles.values()]

    roles |= unit_columns(sample, free())
    for role, finder in (
        ("id", lambda s, names, _: id_column(s, names, place, roles.get("time"))),
        ("status", _status),
        ("priority", _priority),
        ("type", _type),
        ("cancelled", _cancelled),
        ("zone", _zone),
        ("service_s", lambda s, names, _: _duration(s, names, "s|secs?|seconds")),
        ("service_min", lambda s, names, _: _duration(s, names, "m|mins?|minutes")),
    ):
        if name := finder(sample, free(), roles):
            roles[role] = name
    if "status" not in roles:
        roles.pop("status_time", None)
    if "on_scene" in roles and "cleared" in roles:
        roles = {role: name for role, name in roles.items() if not role.startswith("service_")}
    return roles


def _columns_near(sample: Table, near: Point) -> tuple[str, ...]:
    typical = {}
    for name in sample.names:
        values = read_numbers(sample, name, below=360)
        if len(fractional := values[values % 1 > 0]) * 2 > len(sample):
            typical[name] = np.median(fractional)
    found = [[name for name, mid in typical.items() if abs(mid - axis) < 1] for axis in near]
    return (found[0][0], found[1][0]) if all(found) and found[0][0] != found[1][0] else ()


def _status(sample: Table, names: list[str], _: Roles) -> str | None:
    """A column in which rows mark several stages of a call."""
    for name in named(names, "status", "status|state|event|action|stage|milestone"):
        stages = {stage_of(value) for value in distinct(sample.text(name))[0]}
        if "on_scene" in stages and len(stages.intersection(STAGES)) > 1:
            return name
    return None


def _cancelled(sample: Table, names: list[str], roles: Roles) -> str | None:
    """A column of outcomes, or one of types in which some type is a cancellation."""
    outcomes = named(names, "cancelled", "cancel", "dispo|outcome|result|resolution", "status")
    kinds = [*names, *([roles["type"]] if "type" in roles else [])]
    kinds = named(kinds, "type", "type.*desc|desc.*type", "type|nature|problem|categ|desc|title")
    saying = (name for name in outcomes + kinds if says_cancelled(sample, name).any())
    return next(saying, outcomes[0] if outcomes else None)


def _priority(sample: Table, names: list[str], _: Roles) -> str | None:
    """A column of few values, or of dispatch codes, of which there are hundreds."""
    for name in named(names, "priority", *_PRIORITY_NAMES):
        if len(distinct(sample.text(name))[0]) <= 40 or _has_determinants(sample, name):
            return name
    coded = named(names, "priority", "mpds|emd|proqa|(dispatch|response)code|type|problem")
    return next((name for name in coded if _has_determinants(sample, name)), None)


def _has_determinants(sample: Table, name: str) -> bool:
    values, index = distinct(sample.text(name))
    return np.array([bool(determinant_priority(value)) for value in values])[index].mean() > 0.5


def _type(sample: Table, names: list[str], _: Roles) -> str | None:
    return next(iter(named(names, "type", *_TYPE_NAMES)), None)


def _zone(sample: Table, names: list[str], _: Roles) -> str | None:
    districts = (n for n in named(names, "zone", *_ZONE_NAMES) if "time" not in name_key(n))
    return next((n for n in districts if 2 < len(distinct(sample.text(n))[0]) <= 100), None)


def _duration(sample: Table, names: list[str], unit: str) -> str | None:
    """Only with its unit in its name: minutes read as seconds would flatter every result."""
    pattern = rf"^(call|incident)?(service|onscene|scene|duration)(time|duration)?(in)?({unit})$"
    found = [name for name in named(names, "service", pattern) if not name.lower().endswith("ices")]
    return next((n for n in found if matches(sample.text(n), r"^-?[\d.,]+$").any()), None)
