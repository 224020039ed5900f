"""Recognises the columns of a table of calls, by name and by content."""

import re

import numpy as np
from msgspec import structs

from ...models.core.errors import InputError
from ...models.core.types import Point
from ..tables import Table, find_place_columns, name_key, read_numbers, read_places
from ..tables.numbers import matches
from ..tables.table import distinct
from .settings import STAGES, CallColumns
from .statuses import stage_of
from .time_columns import time_columns

SAMPLE_ROWS = 2_000
Roles = dict[str, str]
"""The header for each role that the table has."""

_NUMBERED = r"(id|number|num|nbr|no|nr|nummer|numero|key|ref|reference|uid|uuid|guid)"
_CALL = r"(incident|inc|call|event|cad|case|run|crash|collision|accident|job|report|einsatz|cfs)"
_ID_NAMES = (rf"{_CALL}{_NUMBERED}$|^{_NUMBERED}(de)?{_CALL}$", rf"^{_NUMBERED}$|^{_CALL}$")
_NOT_AN_ID = (
    r"unit|vehicle|station|squad|zip|phone|street|house|caller|patient|person|type|district|zone"
)
_PRIORITY_NAMES = (
    r"^(call|incident|event|dispatch|initial|original|orig)?(priorit|prio$|pri$)",
    r"priorit|^prio|prioridad",
    r"acuity|urgenc|triage|dringlich",
    r"(initial|call|dispatch)severity|^severity|determinant|^(call|response)?(level|grade)$",
)
_TYPE_NAMES = (
    r"^(call|incident|event|initialcall)?(type|nature|problem|complaint)$",
    r"(call|incident|event)(type|category)|nature|problem|complaint|^category$|stichwort",
)


def find_columns(
    table: Table, stated: CallColumns, near: Point | None = None
) -> tuple[Roles, Roles]:
    """The roles to read, and those that were recognised but are left unused.

    Columns that name both the time and the place are taken to be complete. Only what no decision
    depends on is then added.
    """
    given = {role: name for role, name in structs.asdict(stated).items() if name is not None}
    roles = {
        role: table.require(name, remedy=f"Correct incidents.columns.{role}.")
        for role, name in given.items()
        if name
    }
    guessed = recognise(table, roles.get("time"), near)
    has_place = bool(roles.keys() & {"lat", "lon", "point"})
    taken = set(roles.values())
    free = {r: name for r, name in guessed.items() if r not in given and name not in taken}
    if has_place:
        both = "point" not in roles
        free = {r: n for r, n in free.items() if r != "point" and (both or r not in ("lat", "lon"))}
    harmless = {"clock", "lat", "lon", "type", "dispatched", "en_route"}
    complete = has_place and "time" in roles
    roles |= {role: name for role, name in free.items() if role in harmless or not complete}
    if "time" not in roles:
        raise InputError(
            f"{table.source}: no column looks like the time of the call. {table.listing} "
            "Name it in incidents.columns.time."
        )
    if ("lat" in roles) != ("lon" in roles):
        raise InputError("incidents.columns.lat and incidents.columns.lon go together. Name both.")
    return roles, {role: name for role, name in free.items() if role not in roles}


def place_columns(roles: Roles) -> tuple[str, ...]:
    if "lat" in roles:
        return roles["lat"], roles["lon"]
    return (roles["point"],) if "point" in roles else ()


def recognise(table: Table, time: str | None = None, near: Point | None = None) -> Roles:
    """With a point `near` the calls, coordinates are found under any names."""
    sample = table.take(slice(SAMPLE_ROWS))
    place = find_place_columns(sample) or (_columns_near(sample, near) if near else ())
    roles = dict(zip(("lat", "lon") if len(place) == 2 else ("point",), place, strict=False))
    roles |= time_columns(sample.select(n for n in sample.names if n not in place), time)
    for role, finder in (
        ("id", _id),
        ("status", _status),
        ("cancelled", _cancelled),
        ("priority", _priority),
        ("type", _type),
        ("service_s", lambda s, names, _: _duration(s, names, "s|secs?|seconds")),
        ("service_min", lambda s, names, _: _duration(s, names, "m|mins?|minutes")),
    ):
        if name := finder(sample, [n for n in sample.names if n not in roles.values()], place):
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


def _named(names: list[str], patterns: tuple[str, ...]) -> list[str]:
    keys = {name: name_key(name.replace("#", "no")) for name in names}
    return [name for pattern in patterns for name in names if re.search(pattern, keys[name])]


def _id(sample: Table, names: list[str], place: tuple[str, ...]) -> str | None:
    """A wrong id would merge separate calls, so a repeated one must mostly repeat its place."""
    names = [name for name in names if not re.search(_NOT_AN_ID, name_key(name))]
    likely = _named(names, _ID_NAMES)
    for name in likely + _named(names, (rf"{_NUMBERED}$",)):
        filled = sample.filled(name)
        index = distinct(sample.text(name))[1][filled]
        ids, first, of_row = np.unique(index, return_index=True, return_inverse=True)
        if filled.sum() * 2 < len(sample) or len(ids) * 50 < len(index):
            continue
        repeats = first[of_row] != np.arange(len(index))
        if not repeats.any() or (name in likely and repeats.mean() < 0.05):
            return name
        if not place:
            if name in likely:
                return name
            continue
        spot = _spots(sample, place)[filled]
        moved = np.abs(spot - spot[first[of_row]]) > 0.005
        if moved[repeats].mean() < (0.5 if name in likely else 0.05):
            return name
    return None


def _spots(sample: Table, place: tuple[str, ...]) -> np.ndarray:
    """A number for each row that is close for close places; NaN where there is none."""
    try:
        places = read_places(sample, place)
    except InputError:  # projected: equal text will do
        return np.where(sample.filled(place[0]), distinct(sample.text(place[0]))[1], np.nan)
    return np.where(places.lat == 0, np.nan, places.lat + 1j * places.lon)


def _status(sample: Table, names: list[str], _: object) -> str | None:
    """A column in which rows mark several stages of a call."""
    for name in _named(names, ("status|state|event|action|stage|milestone",)):
        stages = {stage_of(value) for value in distinct(sample.text(name))[0]}
        if "on_scene" in stages and len(stages.intersection(STAGES)) > 1:
            return name
    return None


def _cancelled(sample: Table, names: list[str], _: object) -> str | None:
    named = _named(names, ("cancel", "dispo|outcome|result|resolution", "status"))
    saying = [name for name in named if matches(sample.text(name), "(?i)cancel").any()]
    return next(iter(saying + named), None)


def _priority(sample: Table, names: list[str], _: object) -> str | None:
    few = (n for n in _named(names, _PRIORITY_NAMES) if len(distinct(sample.text(n))[0]) <= 40)
    return next(few, None)


def _type(sample: Table, names: list[str], _: object) -> str | None:
    return next(iter(_named(names, _TYPE_NAMES)), None)


def _duration(sample: Table, names: list[str], unit: str) -> str | None:
    """Only with its unit in its name: minutes read as seconds would flatter every result."""
    pattern = rf"^(call|incident)?(service|onscene|scene|duration)(time|duration)?(in)?({unit})$"
    named = [name for name in _named(names, (pattern,)) if not name.lower().endswith("ices")]
    return next((n for n in named if matches(sample.text(n), r"^-?[\d.,]+$").any()), None)
