"""What people write in a road's fields: classes, one-way marks, speeds and lanes."""

import re
from functools import lru_cache

from ...models.travel.roads.lines import RoadClass

KMH_PER_MPH = 1.609344
SLOWEST_KMH, FASTEST_KMH = 3.0, 145.0
WALK_KMH, NO_LIMIT_KMH = 7.0, 130.0
FORWARD, BOTH, BACKWARD = 1, 0, -1


def _words(meanings: dict) -> dict:
    return {word: meaning for meaning, words in meanings.items() for word in words.split()}


OSM_CLASSES: dict[str, RoadClass] = _words(
    {
        RoadClass.MOTORWAY: "motorway",
        RoadClass.TRUNK: "trunk trunk_link",
        RoadClass.PRIMARY: "primary primary_link",
        RoadClass.SECONDARY: "secondary secondary_link",
        RoadClass.TERTIARY: "tertiary tertiary_link busway",
        RoadClass.RAMP: "motorway_link",
        RoadClass.RESIDENTIAL: "residential unclassified road",
        RoadClass.SERVICE: "service living_street track",
    }
)

# The US Census's MTFCC codes, and the words of agencies' own files. None is not for vehicles.
_OTHER_CLASSES: dict[str, RoadClass | None] = _words(
    {
        RoadClass.MOTORWAY: "s1100 interstate freeway expressway",
        RoadClass.TRUNK: "highway",
        RoadClass.PRIMARY: "s1200 principal major",
        RoadClass.SECONDARY: "arterial",
        RoadClass.TERTIARY: "collector",
        RoadClass.RAMP: "s1630 ramp",
        RoadClass.RESIDENTIAL: "s1400 s1640 local street minor",
        RoadClass.SERVICE: "s1500 s1730 s1740 s1750 s1780 alley private driveway parking",
        None: "s1710 s1720 s1810 s1820 s1830 footway path steps cycleway bridleway pedestrian "
        "walkway stairway sidewalk trail corridor platform proposed construction abandoned ferry",
    }
)

_DIRECTIONS: dict[str, int] = _words(
    {
        FORWARD: "yes y true 1 +1 + ft fromto forward with oneway positive",
        BACKWARD: "-1 - tf tofrom reverse reversed backward against opposite negative",
        BOTH: "no n false 0 b both bi bidirectional tw twoway none null alternating",
    }
) | {"": BOTH}

_ZONE_KMH = {"urban": 50.0, "rural": 90.0, "trunk": 100.0, "motorway": 120.0}
_ZONE_KMH |= {"living_street": WALK_KMH, "walk": WALK_KMH, "bicycle_road": 30.0}
_ZONE_KMH |= {"nsl_single": 96.6, "nsl_dual": 112.7, "national": 96.6, "none": NO_LIMIT_KMH}
_NUMBER = re.compile(r"(?<![\d.,-])\d+(?:[.,]\d+)?")


def class_of(text: str) -> RoadClass | None:
    """Raises KeyError for a class that we do not know.

    >>> class_of("Minor Arterial").name, class_of("S1710")
    ('SECONDARY', None)
    """
    known = OSM_CLASSES | _OTHER_CLASSES
    text = text.lower()
    if text in known:
        return known[text]
    words = re.findall(r"[a-z0-9]+", text)
    if "ramp" in words:
        return RoadClass.RAMP
    if "arterial" in words and {"principal", "major", "primary"} & set(words):
        return RoadClass.PRIMARY
    for word in sorted(words, key=lambda word: word in ("major", "minor", "street", "road")):
        if word in known:
            return known[word]
    raise KeyError(text)


@lru_cache(1024)
def direction_of(text: str) -> int | None:
    """None for a mark that we do not know.

    >>> [direction_of(mark) for mark in ("Yes", "-1", "To-From", "two way", "sometimes")]
    [1, -1, -1, 0, None]
    """
    return _DIRECTIONS.get(re.sub(r"(?<=[a-z])[\s_-]+", "", text.strip().lower()))


@lru_cache(1024)
def speed_kmh_of(text: str, kmh_per_unit: float = 1.0) -> float | None:
    """The lowest, where several are given. None if it is missing or beyond belief.

    >>> [speed_kmh_of(tag) for tag in ("50", "25 mph", "60;40", "DE:zone30", "FR:urban", "signals")]
    [50.0, 40.2336, 40.0, 30.0, 50.0, None]
    """
    text = text.lower().partition("@")[0].strip()
    if "mph" in text or "mi/h" in text:
        kmh_per_unit = KMH_PER_MPH
    elif "knot" in text:
        kmh_per_unit = 1.852
    elif "km" in text or "kph" in text:
        kmh_per_unit = 1.0
    speeds = [float(number.replace(",", ".")) * kmh_per_unit for number in _NUMBER.findall(text)]
    speeds = [speed for speed in speeds if SLOWEST_KMH <= speed <= FASTEST_KMH]
    return min(speeds) if speeds else _ZONE_KMH.get(text.rpartition(":")[2])


@lru_cache(1024)
def lanes_of(text: str) -> float | None:
    number = _NUMBER.search(text)
    lanes = float(number[0].replace(",", ".")) if number else 0
    return lanes if 0 < lanes <= 30 else None


def is_set(text: str) -> bool:
    """For flags such as `bridge`, where any word but a no is a yes."""
    return text.strip().lower() not in ("", "no", "n", "f", "false", "0", "none", "null")
