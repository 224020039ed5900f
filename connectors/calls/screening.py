"""Decides which rows can be used: the filter, the time, the id and the place."""

from collections.abc import Sequence

import numpy as np

from ...models.core.area import Site
from ...models.core.errors import InputError
from ...models.core.geo import EARTH_RADIUS_M
from ...models.core.limits import AREA_RADIUS_M, MAX_ID_CHARS
from ...models.core.records.inputs import Reject
from ...models.core.types import Bools, Floats
from ..tables import Places, Table
from ..tables.table import distinct, pc, shown, to_bools
from .patterns import Patterns
from .recognition import Roles
from .rows import CallRows
from .settings import CallFormat

FAR = f"over {AREA_RADIUS_M / 1000:g} km from every station"


def passes_filter(table: Table, format: CallFormat) -> Bools:
    passing = np.ones(len(table), bool)
    for column, wanted in format.filter.items():
        values, index = distinct(table.text(table.require(column)))
        patterns = Patterns(wanted if isinstance(wanted, tuple) else [wanted])
        passing &= np.array([patterns.matches(value) for value in values])[index]
    return passing


def filtered(table: Table, format: CallFormat) -> Table:
    """The rows that pass the filter, of which there must be some."""
    if (passing := passes_filter(table, format)).any():
        return table if passing.all() else table.take(passing)
    values = {name: distinct(table.text(table.require(name)))[0][:-1] for name in format.filter}
    held = (f"{name} holds {', '.join(map(shown, some[:12]))}" for name, some in values.items())
    raise InputError(f"{table.source}: incidents.filter leaves no row. {'; '.join(held)}.")


def refuse_unusable(table: Table, roles: Roles, rows: CallRows) -> tuple[Bools, list[Reject]]:
    """The rows that have a time and a sound id, and a reject for each of the others."""
    names = [roles[role] for role in ("time", "clock") if role in roles]
    blank = ~np.logical_and.reduce([table.filled(name) for name in names])
    timed = ~np.isnan(rows.time)
    long = timed & to_bools(pc.greater(pc.utf8_length(rows.id), MAX_ID_CHARS))
    return timed & ~long, [
        *table.rejects(~timed & blank, "no time"),
        *table.rejects(~timed & ~blank, "unreadable time", *names),
        *table.rejects(long, f"id over the limit of {MAX_ID_CHARS} characters"),
    ]


def screen_places(
    places: Places, stations: Sequence[Site] = ()
) -> tuple[Floats, Floats, Bools, dict[str, Bools]]:
    """Latitude and longitude (NaN if of no use), which rows were swapped, and the others by fault.

    Without stations, any point on the globe will do.
    """
    lat, lon = places.lat, places.lon
    unread = np.isnan(lat + lon)
    zero = (np.abs(lat) < 1e-6) & (np.abs(lon) < 1e-6)
    good = ~zero & within_reach(lat, lon, stations)
    swapped = np.zeros(len(lat), bool)
    rest = ~good & ~zero & ~unread
    swapped[rest] = within_reach(lon[rest], lat[rest], stations)
    rest &= ~swapped
    unsigned = np.zeros(len(lat), bool)
    if stations:
        south, west = (within_reach(s * lat[rest], -s * lon[rest], stations) for s in (-1, 1))
        unsigned[rest] = south | west
    faults = {
        "no location": places.blank,
        "unreadable location": unread & ~places.blank,
        "location is 0,0": zero,
        f"{FAR}, perhaps for want of a minus sign": unsigned,
        FAR if stations else "location is not on the globe": rest & ~unsigned,
    }
    lat, lon = (np.select([good, swapped], pair, np.nan) for pair in ((lat, lon), (lon, lat)))
    return lat, lon, swapped, faults


def within_reach(lat: Floats, lon: Floats, stations: Sequence[Site]) -> Bools:
    near = (np.abs(lat) <= 90) & (np.abs(lon) <= 180)
    if stations:
        posts = _directions(*np.array([station.point for station in stations]).T).T
        least, step = np.cos(AREA_RADIUS_M / EARTH_RADIUS_M), 1_000_000 // len(stations)
        central = posts[:, (posts.mean(1) @ posts).argmax()]  # it alone reaches most calls
        for start in range(0, len(lat), step):
            part = slice(start, start + step)
            points = _directions(lat[part], lon[part])
            reached = points @ central >= least
            reached[~reached] = (points[~reached] @ posts >= least).any(1)
            near[part] &= reached
    return near


def _directions(lat: Floats, lon: Floats) -> Floats:
    """Unit vectors, whose dot product is the cosine of the angle between two points."""
    phi, lam = np.radians(lat), np.radians(lon)
    return np.column_stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])
