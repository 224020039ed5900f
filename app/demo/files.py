"""Puts the generated city on the globe and the calendar, and writes its tables."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, time, timedelta
from itertools import cycle
from pathlib import Path
from zoneinfo import ZoneInfo

from ...models.core.geo import Grid
from ...models.core.types import Floats, Point
from ...models.simulation.city.calls import calls_on
from ...models.simulation.city.layout import Layout

# Open sea, so that nobody takes it for a real place.
GLOBE = Grid(Point(35.0, -70.0), 1000.0)
ZONE = ZoneInfo("America/New_York")

# The simple city has no recorded responses: only the time from on-scene to cleared is used.
NOMINAL_RESPONSE_S = 420

_TREES = [
    "Alder", "Birch", "Cedar", "Elm", "Fern", "Hazel", "Larch", "Maple", "Oak", "Rowan", "Yew",
]  # fmt: skip
_PLACES = ["Hill", "Cross", "Green", "Gate", "Field", "Park", "Row", "Heath", "Vale", "End"]


def degrees(points: Floats) -> list[tuple[float, float]]:
    """Latitude and longitude, to a tenth of a metre."""
    lat, lon = GLOBE.to_degrees(points[:, 0], points[:, 1])
    return list(zip(lat.round(6).tolist(), lon.round(6).tolist(), strict=True))


def instant(day: date, clock_s: float) -> int:
    return int((datetime.combine(day, time(), ZONE) + timedelta(seconds=clock_s)).timestamp())


def local_text(at: int) -> str:
    return datetime.fromtimestamp(at, ZONE).strftime("%Y-%m-%dT%H:%M:%S")


def write_csv(path: Path, header: str, rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        file.write(header + "\n")
        csv.writer(file, lineterminator="\n").writerows(rows)


def call_id(day: date, number: int) -> str:
    return f"G{day:%y%m%d}-{number + 1:04}"


def north_to_south(points: Floats) -> Floats:
    """The order in which sites are numbered."""
    return points[points[:, 1].argsort()[::-1]]


def site_ids(letter: str, count: int) -> list[str]:
    return [f"{letter}{i + 1:0{max(2, len(str(count)))}}" for i in range(count)]


def write_stations(path: Path, points: Floats) -> None:
    places = enumerate(_sites("S", points))
    rows = ((id, f"{_TREES[i % 11]} {_PLACES[i % 10]}", *at) for i, (id, at) in places)
    write_csv(path, "id,name,lat,lon", rows)


def write_hospitals(path: Path, points: Floats, handover_s: Sequence[float]) -> None:
    """Any `handover_s` are dealt out to them in turn."""
    rows = [[id, f"Hospital {i}", *at] for i, (id, at) in enumerate(_sites("H", points), 1)]
    for row, seconds in zip(rows, cycle(handover_s)):
        row.append(round(seconds))
    write_csv(path, "id,name,lat,lon" + ",handover_s" * bool(handover_s), rows)


def _sites(letter: str, points: Floats) -> Iterator[tuple[str, tuple[float, float]]]:
    return zip(site_ids(letter, len(points)), degrees(north_to_south(points)), strict=True)


def write_calls(path: Path, layout: Layout, days: Sequence[date], calls_per_h: float) -> None:
    rows = (row for day in days for row in _call_rows(layout, day, calls_per_h))
    write_csv(path, "id,time,lat,lon,priority,on_scene,cleared", rows)


def _call_rows(layout: Layout, day: date, calls_per_h: float) -> Iterator[tuple[object, ...]]:
    calls = calls_on(layout, day, calls_per_h)
    for i, (lat, lon) in enumerate(degrees(calls.points)):
        called = instant(day, calls.clock_s[i])
        on_scene = called + NOMINAL_RESPONSE_S
        yield (
            call_id(day, i),
            local_text(called),
            lat,
            lon,
            calls.priority[i],
            local_text(on_scene),
            local_text(on_scene + int(calls.service_s[i])),
        )
