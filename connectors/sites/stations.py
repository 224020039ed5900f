"""Stations and hospitals. These lists are short and every row matters, so a bad one stops us.

Only the coordinates are required. With no ids the names serve, or else the rows are numbered from
1. A row with no usable place, or an id used for two places, stops the reading. Closing rows with a
lone remark or a total are skipped, with a warning. Further columns:

- `capacity`: the free units that may wait at a station or be on their way to it. Blank is any
  number.
- `post`: `yes` for a place where units only wait. No shift begins and no break is taken there.
- `handover_s` or `handover_min`: a hospital's usual time from arrival to clearing. Blank is
  `service.handover_s`.
- `weight`: how strongly a hospital draws patients, beside one equally near. Blank is 1, and 0 takes
  nobody.
"""

import re
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from ...models.core.area import Site
from ...models.core.errors import InputError
from ...models.core.geo import distance_m
from ...models.core.limits import MAX_ID_CHARS, MAX_STATIONS, MAX_UNITS
from ...models.core.types import DAY_S, Floats, Point
from ..calls.patterns import value_key
from ..tables import (
    Table,
    find_place_columns,
    name_key,
    read_ids,
    read_numbers,
    read_places,
    read_table,
)
from ..tables.header import without_footnotes
from ..tables.table import shown, stop_at_malformed

_CAPACITY = (
    "capacity",
    "max_units",
    "bays",
    "spaces",
    "slots",
    "kapazität",
    "capacité",
    "capacidad",
)
_YES, _NO = ("yes", "y", "true", "t", "1", "x", "post"), ("no", "n", "false", "f", "0", "station")
_FAR_FROM_ZONE_M = 2_500_000


@dataclass(frozen=True)
class SiteFile:
    """A file of stations or hospitals. `columns` has the header that was used for each role."""

    sites: tuple[Site, ...]
    columns: dict[str, str]
    warnings: tuple[str, ...]


def read_sites(path: Path, kind: str, timezone: str, crs: str | None = None) -> SiteFile:
    """`kind` is `station` or `hospital`. The zone shows whether the coordinates are swapped."""
    table = read_table(path)
    stop_at_malformed(table)
    table, warnings = without_footnotes(table)
    if not len(table):
        raise InputError(f"{path}: there is no {kind} below the header. Add a row for each.")
    if len(table) > MAX_STATIONS:
        raise InputError(f"{path}: over the limit of {MAX_STATIONS:,} {kind}s. Split the area.")
    place = find_place_columns(table, crs)
    if not place:
        raise InputError(
            f"{path}: no columns look like coordinates. {table.listing} Name them lat and lon."
        )
    lat, lon = _points(table, place, crs, timezone, warnings)
    name = table.find(
        "name",
        f"{kind}_name",
        "facility_name",
        "site_name",
        "common_name",
        "label",
        "nom",
        "nombre",
    )
    key = _id_column(table, kind) or (name if name and _identifies(table, name) else None)
    ids = read_ids(table, key).to_pylist() if key else [str(i + 1) for i in range(len(table))]
    names = read_ids(table, name).to_pylist() if name else [None] * len(table)
    capacity = _capacity_column(table) if kind == "station" else None
    capacities = _capacities(table, capacity) if capacity else [None] * len(table)
    extras, more_columns = _hospital_columns(table) if kind == "hospital" else _post_column(table)

    sites: dict[str, Site] = {}
    for row, id in enumerate(ids):
        if not id or len(id) > MAX_ID_CHARS:
            raise InputError(
                f"{table.where(row)}: {key} = {shown(id)}. Give the {kind} an id of 1 to "
                f"{MAX_ID_CHARS} characters."
            )
        point = float(lat[row]), float(lon[row])
        site = Site(id, *point, names[row] or "", capacities[row], **extras[row])
        if id in sites and sites[id] != site:
            raise InputError(
                f"{table.where(row)}: {key} = {shown(id)} is used twice. Give each {kind} its own."
            )
        if id in sites:
            warnings.append(f"{table.where(row)}: {shown(id)} is listed again, and counts once.")
        sites[id] = site
    columns = dict(zip(("lat", "lon") if len(place) == 2 else ("point",), place, strict=True))
    found = {"id": key, "name": name, **columns, "capacity": capacity, **more_columns}
    used = {role: header for role, header in found.items() if header}
    return SiteFile(tuple(sites.values()), used, (*table.notes, *warnings))


def _id_column(table: Table, kind: str) -> str | None:
    owners = (kind, "site", "facility", "depot", "base", "post")
    named = table.find("id", *(f"{owner}_id" for owner in owners))
    weaker = [f"{owner}{word}" for owner in (kind, "") for word in ("code", "number", "no", "nr")]
    others = (table.find(name) for name in (*weaker, "index", *owners, "objectid", "fid"))
    return named or next((name for name in others if name and _identifies(table, name)), None)


def _identifies(table: Table, name: str) -> bool:
    values = table.values(name)
    return None not in values and len(set(values)) == len(values)


def _capacity_column(table: Table) -> str | None:
    return table.find(*_CAPACITY) or next(
        (n for n in table.names if "capacity" in name_key(n)), None
    )


def _capacities(table: Table, name: str) -> list[int | None]:
    numbers = read_numbers(table, name)
    for row in np.flatnonzero(table.filled(name) & ~((numbers >= 0) & (numbers % 1 == 0))).tolist():
        raise InputError(
            f"{table.where(row)}: {name} = {shown(table.value(name, row))} is not a whole number "
            "of units. Leave it blank for no limit."
        )
    return [None if np.isnan(number) else int(min(number, MAX_UNITS)) for number in numbers]


def _hospital_columns(table: Table) -> tuple[list[dict[str, Any]], dict[str, str | None]]:
    """Each row's `handover_s` and `weight`, where it has them, and the headers used."""
    minutes = table.find("handover_min", "handover_minutes")
    headers = {"handover_s": table.find("handover_s", "handover_seconds") or minutes}
    headers["weight"] = table.find("weight")
    extras: list[dict[str, Any]] = [{} for _ in range(len(table))]
    for role, name in headers.items():
        if name is None:
            continue
        numbers = read_numbers(table, name) * (60 if name == minutes else 1)
        most, what = (DAY_S, "a time of up to a day") if role == "handover_s" else (1e9, "a weight")
        for row in np.flatnonzero(table.filled(name)).tolist():
            thousands = re.fullmatch(r"[1-9]\.\d{3}", table.value(name, row) or "")
            if (thousands and role == "handover_s") or not 0 <= numbers[row] <= most:
                raise InputError(
                    f"{table.where(row)}: {name} = {shown(table.value(name, row))} is not {what}. "
                    "Give a number from 0 up with no thousands mark, or leave it blank."
                )
            extras[row][role] = float(numbers[row])
    return extras, headers


def _post_column(table: Table) -> tuple[list[dict[str, Any]], dict[str, str | None]]:
    """Which stations are only posts: a yes under `post`, or the word under `kind`.

    A column `post` that holds no yes or no is the sites' own names or numbers.
    """
    for name in filter(None, (table.find("is_post", "post"), table.find("kind"))):
        words = [value_key(value or "no") for value in table.values(name)]
        if name_key(name) == "kind":
            return [{"post": word == "post"} for word in words], {"post": name}
        odd = [row for row, word in enumerate(words) if word not in _YES + _NO]
        if not odd and words != ["1"]:
            return [{"post": word in _YES} for word in words], {"post": name}
        if any(word in _YES and word != "1" for word in words):
            raise InputError(
                f"{table.where(odd[0])}: {name} = {shown(table.value(name, odd[0]))} is not yes or "
                "no. Correct it, or leave it blank for a station."
            )
    return [{}] * len(table), {}


def _points(
    table: Table, names: tuple[str, ...], crs: str | None, timezone: str, warnings: list[str]
) -> tuple[Floats, Floats]:
    places = read_places(table, names, crs=crs, setting="incidents.crs")
    lat, lon = places.lat, places.lon
    swapped = _swapped(lat, lon, _zone_point(timezone))
    lat, lon = np.where(swapped, lon, lat), np.where(swapped, lat, lon)
    sound = (np.abs(lat) <= 90) & (np.abs(lon) <= 180) & ((lat != 0) | (lon != 0))
    for row in np.flatnonzero(~sound).tolist():
        values = ", ".join(f"{name} = {shown(table.value(name, row))}" for name in names)
        raise InputError(
            f"{table.where(row)}: {values} is not a place. Give its latitude and longitude in "
            "degrees, or remove the row."
        )
    if swapped.any():
        warnings.append(
            f"{table.where(int(swapped.argmax()))}: latitude and longitude are swapped, and were "
            f"put right in {swapped.sum():,} of {len(table):,} rows."
        )
    return lat, lon


def _swapped(lat: Floats, lon: Floats, zone: Point | None) -> np.ndarray:
    swapped = (np.abs(lat) > 90) | ((lat < -60) & (np.abs(lon) < 60))
    if zone:
        as_written_m, turned_m = distance_m(lat, lon, *zone), distance_m(lon, lat, *zone)
        swapped |= (
            (as_written_m > _FAR_FROM_ZONE_M)
            & (turned_m < as_written_m / 2)
            & (turned_m < _FAR_FROM_ZONE_M)
        )
    return swapped & (np.abs(lon) <= 90)


def _zone_point(timezone: str) -> Point | None:
    """The city that a zone is named for, to the degree."""
    listing = resources.files("tzdata").joinpath("zoneinfo/zone.tab").read_text("utf-8")
    found = re.search(rf"\t([-+]\d\d)\d+([-+]\d\d\d)\d+\t{re.escape(timezone)}\s", listing)
    return Point(float(found[1]), float(found[2])) if found else None
