"""What OpenStreetMap's tags mean for an ambulance: where it may drive, and what stops it.

Sources: the wiki's pages Barriers, Tag:barrier=bollard, Tag:emergency=yes, Tag:emergency=designated
and Tag:service=emergency_access.

- Used: motorways down to service roads and tracks, private roads, bus roads, and any way signed for
  emergency vehicles.
- Left out, unless so signed: paths, roads closed to motor vehicles, and tracks for off-road
  vehicles. Always left out: steps, areas, roads that are planned, abandoned or impassable,
  `emergency=no` and `oneway=reversible`.
- Roundabouts and motorways are one-way unless tagged otherwise. The most specific tag wins:
  `oneway:emergency`, then `:motorcar`, `:motor_vehicle` and `:vehicle`.
- A solid barrier cuts the road, unless it is tagged for emergency vehicles or cars. A removable one
  is passed on a way signed for emergency vehicles, and a rising one where buses pass. A gate is
  passed unless it is locked or has `access=no`.
- `maxspeed` is km/h unless it says `mph` or `knots`. It may be a list (the lowest counts), a zone
  such as `DE:urban`, `walk`, or `none` (130). Outside 3 to 145 km/h it counts as missing.
"""

from collections.abc import Mapping

import numpy as np

from ...models.travel.roads.lines import Level, Line, RoadClass
from . import tags as read

Tags = Mapping[str, str]

_ACCESS = ("motorcar", "motor_vehicle", "vehicle", "access")  # the most specific first
_ALLOWED = {"yes", "designated", "official", "permissive", "destination", "private"}
_NO_ROAD = {
    *("proposed", "planned", "construction", "abandoned", "disused", "razed", "demolished", "no"),
    *("steps", "escalator", "elevator", "ladder", "via_ferrata", "corridor", "platform"),
}
_SOLID = {
    *("bollard", "block", "jersey_barrier", "planter", "log", "debris", "tank_trap", "chain"),
    *("bus_trap", "sump_buster", "cycle_barrier", "motorcycle_barrier", "stile", "horse_stile"),
    *("kissing_gate", "turnstile", "full-height_turnstile", "wicket_gate"),
    *("fence", "wall", "retaining_wall", "hedge", "ditch", "guard_rail", "cable_barrier"),
}
_MOVABLE = {"removable", "rising", "foldable", "flexible"}


def road_of(tags: Tags) -> tuple[Line, int] | None:
    """A road without its points, and its direction as drawn. None if no ambulance can use it."""
    road_class, direction = usable_class(tags), osm_direction(tags)
    if road_class is None or direction is None:
        return None
    line = Line(
        np.empty((0, 2)),
        road_class,
        direction != read.BOTH,
        _speed_kmh(tags),
        read.lanes_of(tags.get("lanes", "")),
        level_of(tags),
        tags.get("name") or tags.get("ref", ""),
    )
    return line, direction


def usable_class(tags: Tags) -> RoadClass | None:
    """It may use private roads, bus roads and any way signed for it, if a vehicle can pass there.

    >>> ways = {"highway": "footway"}, {"highway": "steps"}
    >>> [usable_class(tags | {"emergency": "yes"}) for tags in ways]
    [<RoadClass.SERVICE: 7>, None]
    """
    highway, smoothness = tags["highway"], tags.get("smoothness")
    if highway in _NO_ROAD or tags.get("area") == "yes" or tags.get("emergency") == "no":
        return None
    if "impassable" in (smoothness, tags.get("status")) or tags.get("impassable") == "yes":
        return None
    road_class = read.OSM_CLASSES.get(highway)
    if _is_signed_for_it(tags):
        return RoadClass.SERVICE if road_class is None else road_class
    is_derelict = "yes" in (tags.get("abandoned"), tags.get("disused"))
    if is_derelict or smoothness in ("horrible", "very_horrible"):  # for off-road vehicles only
        return None
    return None if _access(tags) == "no" and not _is_for_buses(tags) else road_class


def blocks(node: Tags, way: Tags) -> bool:
    """Whether a barrier stops an ambulance on the way. A gate does only if locked or closed to all.

    >>> nodes = {"barrier": "bollard"}, {"barrier": "bollard", "emergency": "yes"}
    >>> [blocks(tags, {}) for tags in (*nodes, {"barrier": "gate"})]
    [True, False, False]
    """
    if node.get("emergency") == "no":
        return True
    if _is_signed_for_it(node):
        return False
    kinds = _values(node.get("barrier"))
    if not kinds & _SOLID:
        is_shut = node.get("locked") == "yes" or (_access(node) == "no" and not _is_for_buses(node))
        return is_shut and not _is_signed_for_it(way)
    if node.get("bollard") in _MOVABLE or kinds == {"chain"}:
        opens = _is_signed_for_it(way) or (node.get("bollard") == "rising" and _is_for_buses(node))
        if opens:
            return False
    # A bare `access` on a bollard is often meant for walkers, so it takes a word about cars.
    cars = next(filter(None, map(node.get, _ACCESS[:2])), "")
    return cars not in _ALLOWED - {"private"}


def osm_direction(tags: Tags) -> int | None:
    """None for a reversible road, whose direction at any one time is unknown."""
    for key in ("oneway:emergency", *(f"oneway:{mode}" for mode in _ACCESS[:3]), "oneway"):
        if (mark := tags.get(key)) == "reversible":
            return None
        if mark and (direction := read.direction_of(mark)) is not None:
            return direction
    implied = (
        tags.get("junction") in ("roundabout", "circular") or tags.get("highway") == "motorway"
    )
    return read.FORWARD if implied else read.BOTH


def level_of(tags: Tags) -> Level:
    if read.is_set(tags.get("tunnel", "")) and tags["tunnel"] != "building_passage":
        return Level.TUNNEL
    return Level.BRIDGE if read.is_set(tags.get("bridge", "")) else Level.GROUND


def _values(text: str | None) -> set[str]:
    return {value.strip() for value in text.split(";")} if text else set()


def _access(tags: Tags) -> str:
    return next(filter(None, map(tags.get, _ACCESS)), "")


def _is_signed_for_it(tags: Tags) -> bool:
    return (
        tags.get("emergency") in _ALLOWED
        or tags.get("service") == "emergency_access"
        or any("emergency" in _values(tags[key]) for key in _ACCESS if key in tags)
    )


def _is_for_buses(tags: Tags) -> bool:
    return bool({tags.get("bus"), tags.get("psv")} & {"yes", "designated"})


def _speed_kmh(tags: Tags) -> float | None:
    keys = "maxspeed", "maxspeed:forward", "maxspeed:backward", "maxspeed:type", "zone:maxspeed"
    return next(filter(None, (read.speed_kmh_of(tags[key]) for key in keys if key in tags)), None)
