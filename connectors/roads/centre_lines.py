"""Works out what the fields of a centre-line file mean.

Names match in any case, with or without underscores. `[travel.road_file]` can name the first three.

- Class: `highway`, `MTFCC`, `fclass` or `RoadClass`, with OpenStreetMap's values, the US Census's,
  or words such as `Minor Arterial`. An unknown class is residential, with a warning.
- One-way: `oneway`, `DIR_TRAVEL` or `TrafDir`, with OpenStreetMap's values, `Y`/`N`, `FT`/`TF`/`B`,
  `F`/`T`/`B` or `W`/`A`/`T`. An unknown mark is two-way, with a warning.
- Speed: `maxspeed`, `speed_mph`, `SpeedLimit` or `speed`. Where the name gives no unit, it is mph
  if over a quarter of the speeds end in 5, and a warning says so.
- `lanes`, `name`, `bridge`, `tunnel` and `junction` are read too.

Lines meet at any shared vertex, and a loose end joins a line within 2 m. Lines that cross with no
shared vertex are an overpass, unless that is the rule in the file.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ...models.core.errors import InputError
from ...models.travel.roads.lines import Line, RoadClass
from . import tags as read
from .features import Feature
from .osm_rules import level_of, osm_direction

_USUAL_NAMES = {
    "class": "highway mtfcc fclass roadclass roadclas rdclass funcclass functionalclass class "
    "roadtype",
    "oneway": "oneway onewaydir onewayind dirtravel trafdir traveldir",
    "speed": "maxspeed speedkmh speedkph speedmph kmh kph mph speedlimit speedlimi speedlim "
    "spdlimit spdlim postedspeed postedspe postedspd postspd speed",
    "lanes": "lanes numlanes lanecount nlanes",
    "name": "name fullname stname streetname street roadname",
}


class RoadFileHints(NamedTuple):
    """The user's word on the file, as in `[travel.road_file]`."""

    crs: str | None = None
    class_field: str | None = None
    oneway_field: str | None = None
    speed_field: str | None = None
    speed_unit: str | None = None


def as_lines(features: Sequence[Feature], hints: RoadFileHints) -> tuple[list[Line], list[str]]:
    """The lines that a vehicle can use, and a warning for each thing assumed."""
    names = sorted({name for feature in features for name in feature.fields})
    field = {
        role: _field(role, names, getattr(hints, f"{role}_field", None)) for role in _USUAL_NAMES
    }

    def values(role: str) -> Counter[str]:
        return Counter(feature.fields.get(field[role], "") for feature in features)

    warnings: list[str] = []
    classes = _classes(field["class"], values("class"), warnings)
    directions = _directions(field["oneway"], values("oneway"), warnings)
    kmh_per_unit = _kmh_per_unit(field["speed"], values("speed"), hints.speed_unit, warnings)
    if features and not field["class"] and not field["speed"]:
        warnings.append(
            "no field gives a class or a speed, so every road counts as residential. Name one with "
            "travel.road_file.class_field or travel.road_file.speed_field."
        )
    lines = []
    for _, points, fields in features:
        value = {role: fields.get(name, "") for role, name in field.items()}
        road_class, mark = classes[value["class"]], value["oneway"]
        direction = directions[mark] if mark else osm_direction(fields)
        if road_class is not None and direction is not None:
            line = Line(
                points[::-1] if direction == read.BACKWARD else points,
                road_class,
                direction != read.BOTH,
                read.speed_kmh_of(value["speed"], kmh_per_unit),
                read.lanes_of(value["lanes"]),
                level_of(fields),
                value["name"],
            )
            lines.append(line)
    return lines, warnings


def _field(role: str, names: list[str], chosen: str | None) -> str:
    if chosen is None:
        by_letters = {"".join(filter(str.isalnum, name)): name for name in names}
        return next(filter(None, map(by_letters.get, _USUAL_NAMES[role].split())), "")
    if names and chosen.lower() not in names:
        raise InputError(
            f"it has no field {chosen!r}. Set travel.road_file.{role}_field to one of: "
            f"{', '.join(names)}."
        )
    return chosen.lower()


def _some(values: Iterable[str]) -> str:
    return ", ".join(repr(value[:30]) for value in sorted(values)[:5])


def _classes(field: str, values: Counter[str], warnings: list[str]) -> dict[str, RoadClass | None]:
    classes, unknown = {}, []
    for value in values:
        try:
            classes[value] = read.class_of(value)
        except KeyError:
            classes[value] = RoadClass.RESIDENTIAL
            unknown += [value] if value else []
    if unknown:
        warnings.append(
            f"{sum(values[v] for v in unknown):,} roads have a class in {field} that is not known "
            f"({_some(unknown)}), and count as residential. Use OpenStreetMap's names."
        )
    return classes


def _directions(field: str, values: Counter[str], warnings: list[str]) -> dict[str, int | None]:
    """The letters T and F mean different things in different files; the other marks tell which."""
    marks = {value.lower() for value in values}
    letters: dict[str, int | None] = {"reversible": None, "nv": None}
    if marks & {"w", "a"}:  # with, against, two-way, pedestrian
        letters |= {"w": read.FORWARD, "a": read.BACKWARD, "t": read.BOTH, "p": None}
    elif "b" in marks or not field.startswith("one"):  # from, to, both
        letters |= {"f": read.FORWARD, "t": read.BACKWARD}
    elif marks & {"t", "f"}:
        letters |= {"t": read.FORWARD, "f": read.BOTH}
        warnings.append(
            f"T and F in {field} were read as true and false. If they are directions, write them "
            "as TF and FT."
        )
    unknown = [v for v in values if v.lower() not in letters and read.direction_of(v) is None]
    if unknown:
        warnings.append(
            f"{sum(values[v] for v in unknown):,} roads have a mark in {field} that is not known "
            f"({_some(unknown)}), and count as two-way. Use FT, TF or B."
        )
    return {v: letters.get(v.lower(), read.direction_of(v) or read.BOTH) for v in values}


def _kmh_per_unit(field: str, values: Counter[str], unit: str | None, warnings: list[str]) -> float:
    """Limits in miles an hour often end in 5, and limits in km/h seldom do."""
    if unit or "mph" in field:
        return 1.0 if unit == "kmh" else read.KMH_PER_MPH
    bare = [v for v in values if re.fullmatch(r"[1-9]\d{0,2}([.,]\d+)?", v) and v != "999"]
    if not bare or field == "maxspeed" or "km" in field or "kph" in field:
        return 1.0
    in_fives = sum(values[v] for v in bare if re.fullmatch(r"\d*5([.,]0+)?", v))
    in_miles = in_fives > sum(values[v] for v in bare) / 4
    warnings.append(
        f"the speeds in {field} have no unit, and were read as {'mph' if in_miles else 'km/h'}. "
        'Set travel.road_file.speed_unit to "mph" or "kmh".'
    )
    return read.KMH_PER_MPH if in_miles else 1.0
