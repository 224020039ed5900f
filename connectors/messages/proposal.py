"""A mapping for an agency's topic, proposed from a sample by what the fields are named and hold.

>>> from datetime import UTC
>>> call = {"EventNo": "E7", "opened": 1.7e12, "geo": {"x": -76.1, "y": 36.9}, "state": "NEW"}
>>> format = propose([Payload(call, 1.7e9)], Topic.INCIDENTS, TopicFormat(), UTC, Point(37, -76))[0]
>>> format.fields
{'id': 'EventNo', 'time': 'opened', 'lat': 'geo.y', 'lon': 'geo.x', 'status': 'state'}
>>> format.statuses
{'NEW': 'open'}
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import tzinfo
from typing import Any, TypeVar

from msgspec.structs import replace

from ...models.core.events import CallStatus, Status
from ...models.core.types import Point
from ..tables import name_key
from .eido import is_eido
from .envelopes import DEBEZIUM
from .fields import as_number, read_label
from .mapping import RecordReader
from .payload import Payload
from .places import pair_in
from .settings import IGNORE, UNCHANGED, TopicFormat
from .times import BadTime, TimeReader
from .topics import Topic

Format = TypeVar("Format", bound=TopicFormat)
NEAR_DEGREES = 2.0

_NO = r"(id|no|nr|nbr|num|number|ref|reference|key)"
_CALL = rf"(master)?(incident|inc|event|call|cad|case|job){_NO}$"
_STATUS = (r"^(unit|call|incident|event|current)?(status|state)(code|name|text)?$", r"status$")
_NAMES = {  # for each field, the patterns of its names, best first
    Topic.INCIDENTS: {
        "id": (_CALL, rf"^{_NO}$", rf"{_NO}$"),
        "time": (r"receiv|call|open|report", r"creat|start|enter", r"^(?!.*(updat|modif|clos))"),
        "lat": (r"lat", r"y$", ""),
        "lon": (r"lon|lng", r"x$", ""),
        "point": ("",),
        "priority": (r"priorit|^(pri|prio)$", r"determinant|mpds|acuity|severity|urgency"),
        "type": (r"^(call|incident|event)?type", r"nature|problem|complaint|category"),
        "status": _STATUS,
    },
    Topic.UNITS: {
        "id": (
            rf"^(unit|vehicle|resource|apparatus|ambulance)({_NO}|name|code)?$|callsign|radioname",
            rf"(unit|vehicle|resource)({_NO}|name)$",
            rf"^{_NO}$",
        ),
        "time": (r"status|report|gps|fix", r"updat|chang|modif", r"^(?!.*(shift|eta$))"),
        "lat": (r"lat", r"y$", ""),
        "lon": (r"lon|lng", r"x$", ""),
        "point": ("",),
        "status": _STATUS,
        "incident_id": (_CALL, r"^(current|active)?(incident|event|call)$"),
        "station_id": (rf"^(current)?(station|post)({_NO}|code)?$",),
        "hospital_id": (rf"(hospital|facility)({_NO}|code)?$",),
        "type": (r"^(unit|vehicle|resource)?type$", r"capabilit"),
        "shift_end": (r"shiftend|endofshift|offduty(at|time)",),
    },
}
_WORDS = {  # in the order in which to try them
    Topic.INCIDENTS: {
        CallStatus.CANCELLED: r"cancel|^(can|canc|cxl)$|void|duplicate",
        CallStatus.CLOSED: r"clos|complet|clear|finish|resolved|done|inactive",
        CallStatus.OPEN: r"new|open|pend|activ|wait|queue|creat|receiv|hold|stack|dispatch|assign"
        r"|route|scene|arriv|transport|progress|updat",
    },
    Topic.UNITS: {
        Status.OUT_OF_SERVICE: r"outof|^oos$|offduty|unavail|notavail|log(ged)?off|mainten",
        Status.ON_BREAK: r"meal|break|^(brk|lunch)$",
        Status.AVAILABLE: r"avail|inservice|clear|quarters|station|post|^(av|avl|aor|aiq|free)$",
        Status.TRANSPORTING: r"transport(?!complete)|tohosp|le(ft|aving)scene|^(tr|trn|trans)$",
        Status.AT_HOSPITAL: r"hosp|destination|^(ah|ath)$",
        Status.DISPATCHED: r"dispatch|assign|enroute|respond|toscene|^(dp|dsp|disp|er|enr|enrt)$",
        Status.ON_SCENE: r"scene|arriv|patient|^(os|ons|onscn|arr)$",
    },
}
_ELSEWHERE = re.compile(r"dest|hosp|station|home|caller|tower|previous")


def propose(
    payloads: Sequence[Payload], kind: Topic, given: Format, zone: tzinfo, near: Point
) -> tuple[Format, list[str]]:
    """`given` with what it lacks filled in, and the statuses that could not be placed.

    A place is known by lying `near` the area. EIDOs need no mapping.
    """
    rows = [payload for payload in payloads if not payload.deleted and not is_eido(payload)]
    times = TimeReader(zone, time_format=given.time_format)
    tests = _tests(times, near)
    paths = _paths(rows)
    fields = dict(given.fields)
    for name, patterns in _NAMES[kind].items():
        if name == "point" and "lat" in fields and "lon" in fields:
            continue
        test = tests.get(name, lambda value, _: read_label(value) is not None)
        free = [path for path in paths if path not in fields.values()]
        if name in ("lat", "lon", "point"):
            free = [path for path in free if not _ELSEWHERE.search(name_key(path))]
        ranked = [name, *(p for one in patterns for p in free if re.search(one, name_key(p)))]
        if not _holds(rows, fields.get(name, ""), lambda *_: True):
            fields.pop(name, None)
            if found := next((path for path in ranked if _holds(rows, path, test)), None):
                fields[name] = found
    format = replace(given, fields={name: path for name, path in fields.items() if path != name})
    statuses, unplaced = _statuses(rows, kind, RecordReader("", format))
    timezone = given.timezone or _zone_shown(rows, RecordReader("", format), times)
    return replace(format, statuses=given.statuses | statuses, timezone=timezone), unplaced


def _paths(rows: Sequence[Payload]) -> list[str]:
    """Those of plain values, and then of the objects that hold them."""
    leaves = [path for row in rows for path, _ in row.leaves()]
    return [p for p in dict.fromkeys([*leaves, *(p.rpartition(".")[0] for p in leaves)]) if p]


def _holds(rows: Sequence[Payload], path: str, test: Callable[[Any, Payload], bool]) -> bool:
    """Whether most of the values at the path pass, and there are some."""
    reader = RecordReader("", TopicFormat(fields={"it": path}))
    values = [(value, row) for row in rows if (value := reader.value(row, "it")) is not None]
    return 2 * sum(test(*pair) for pair in values) > len(values)


def _tests(times: TimeReader, near: Point) -> dict[str, Callable[[Any, Payload], bool]]:
    def is_near(value: Any, degrees: float) -> bool:
        number = as_number(value)
        return number is not None and abs(number - degrees) < NEAR_DEGREES and number % 1 != 0

    def is_time(value: Any, row: Payload) -> bool:
        with suppress(BadTime):  # a long id can pass for a count from 1970, but of another decade
            at = times.read_ahead(value, row.changed_at, None, False)
            return as_number(value) is None or abs(at - row.changed_at) < 1e8
        return False

    return {
        "time": is_time,
        "shift_end": is_time,
        "lat": lambda value, _: is_near(value, near.lat),
        "lon": lambda value, _: is_near(value, near.lon),
        "point": lambda value, _: all(map(is_near, pair_in(value), near)),
    }


def _statuses(
    rows: Sequence[Payload], kind: Topic, reader: RecordReader
) -> tuple[dict[str, str], list[str]]:
    known = (*_WORDS[kind], IGNORE, UNCHANGED)
    values = dict.fromkeys(read_label(reader.value(row, "status")) for row in rows)
    guesses = {
        value: next((w for w, its in _WORDS[kind].items() if re.search(its, name_key(value))), None)
        for value in values
        if value and reader.word_for(value) not in known
    }
    placed = {value: word.value for value, word in guesses.items() if word}
    return placed, [value for value in guesses if value not in placed]


def _zone_shown(rows: Sequence[Payload], reader: RecordReader, times: TimeReader) -> str | None:
    """The zone that most wall times are in, by when their messages were written."""
    zones: Counter[tzinfo] = Counter()
    for row in rows:
        with suppress(BadTime):
            value, captured = reader.value(row, "time"), DEBEZIUM in row.envelopes
            at, zone = times.read_with_zone(value, row.changed_at, captured)
            zones.update([zone] if zone and abs(row.changed_at - at) < 1_500 else [])
    return str(zones.most_common(1)[0][0]) if zones else None
