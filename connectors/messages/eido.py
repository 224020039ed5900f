"""NENA's Emergency Incident Data Object: the state of one incident and of the units on it.

Source: NENA-STA-021.1b and its OpenAPI schema. The standard gives the fields and their registries.
Which of our statuses and priorities each value stands for is our own reading.

- An EIDO needs no mapping, and may come alone or in a notification's `event`. With
  `live.status_feed`, its units are followed, unless `live.units.topic` names another topic. Merged
  and linked incidents stay separate calls.
- The id is `internalIncidentId`, else `$id`. If a system adds the first only later, set
  `fields = { id = "$id" }`, since a restart forgets the link. The time is the earliest
  `callStartTimestamp`, else the last update.
- The place is the centre of the incident's PIDF-LO shape, or else the caller's. References are not
  fetched.
- The priority is `incidentPriorityInternalText` if the scenario knows it. Else it is
  `incidentCommonPriorityNumber`: 8 to 10 is priority 1, 4 to 7 is 2, and 0 to 3 is 3.
- A unit is its `emergencyResourceName`, on `activeOnIncidentId` or else this incident. `statuses`
  overrides what follows.
- Its secondary status decides, in this order: `OffDuty` and `OutofService` are `out_of_service`;
  `Meal` and `Break` are `on_break`; `Transporting` or `Hospital` is `transporting` while it moves,
  then `at_hospital`; `OnScene`, `PatientContact` and `Arrived` are `on_scene`; `Dispatched`,
  `EnRoute` and `Staging` are `dispatched`.
- With `Cleared`, `AssignmentCancelled`, `Post`, `Station`, `CoveringAlternateArea` or none of
  those, its primary status decides: `NotAvailable` is `out_of_service`, or `dispatched` on an
  incident, and the others are `available`.

>>> incident = {"internalIncidentId": "24-7", "incidentCommonPriorityNumber": 10}
>>> eido = {"$id": "urn:x", "lastUpdateTimeStamp": "2024-06-01T12:00:00Z"}
>>> payload = Payload(eido | {"incidentComponent": incident}, 0.0)
>>> (call,) = EidoReader().call(payload, RecordReader("live.incidents"))
>>> call.id, call.priority
('24-7', 1)
"""

import re
from collections.abc import Iterator
from typing import Any

from ...models.core.events import CallStatus, Incident, Status, UnitStatus
from ..calls.priorities import read_priority
from ..tables import name_key
from .fields import BadMessage, Fields, as_number, read_id, read_label, refusal
from .mapping import RecordReader
from .payload import Payload, Read
from .places import Pair, degrees_of
from .settings import IGNORE, UNCHANGED
from .times import BadTime

MAX_REMEMBERED = 20_000
_MARKS = ("eidoVersion", "EIDOVersion", "incidentComponent", "emergencyResourceComponent")
_UPDATED = "lastUpdateTimeStamp"
_SCENES = ("currentincident", "initialincident")
_STAND_INS = ("caller", "routinglocation")
_NO_SCENE = ("unitlocation", "towerlocation", "staging", "investigation")
_POSITIONS = re.compile(r"<(?:[\w.-]{1,40}:)?pos(List)?(\s[^<>]*)?>([^<]*)")


def is_eido(payload: Payload) -> bool:
    return any(mark in payload.fields for mark in _MARKS)


class EidoReader:
    """Reads EIDOs, and keeps one id for an incident that gains the agency's number later."""

    def __init__(self) -> None:
        self._ids: dict[str, str] = {}

    def call(self, payload: Payload, reader: RecordReader) -> list[Read]:
        """The incident, or nothing if the message tells only of units."""
        eido = payload.fields
        incident, calls = _first(eido, "incidentComponent"), _parts(eido, "callComponent")
        if not incident and not calls:
            if _parts(eido, "emergencyResourceComponent"):
                return []
            raise BadMessage("the EIDO has no incident, call or unit. Add an incidentComponent.")
        status = _call_status(incident, reader)
        if status is None:
            return []
        id = self._id(payload, reader)
        is_open = status is CallStatus.OPEN
        stamps = ("callStartTimestamp", "answerDate") if is_open else ()
        begun = [_time(payload, reader, [c], name) for c in calls for name in stamps if c.get(name)]
        at = min(begun) if begun else _time(payload, reader, [incident, eido], _UPDATED)
        priority, doubts = _priority(payload, incident, reader, id)
        kind = incident.get("incidentTypeCommonRegistryText")
        kind = reader.value(payload, "type") if reader.is_mapped("type") else kind
        call = Incident(id, at, *_scene(eido, incident, calls), priority, read_label(kind), status)
        return [call, *doubts] if is_open else [call]

    def units(
        self, payload: Payload, reader: RecordReader, calls: RecordReader
    ) -> Iterator[UnitStatus | BadMessage]:
        """Each unit's report, or why it cannot be read. `calls` says how calls are named."""
        eido = payload.fields
        try:
            own_id = self._id(payload, calls)
        except BadMessage:
            own_id = None
        for unit in _parts(eido, "emergencyResourceComponent"):
            try:
                if (word := _unit_word(unit, reader)) == IGNORE:
                    continue
                status = None if word == UNCHANGED else Status(word)
                active = next(map(read_label, _listed(unit.get("activeOnIncidentId"))), None)
                call_id = self._ids.get(active, active) if active else own_id
                is_stacked = not active and unit.get("stackedOnIncidentId")
                kind = unit.get(reader.path("type")) if reader.is_mapped("type") else None
                yield UnitStatus(
                    read_id(unit, reader.path("id") if reader.is_mapped("id") else _NAME),
                    _time(payload, reader, [unit, eido], _UPDATED),
                    status,
                    *_first_point(_referred(eido, unit, "unitLocationReference")),
                    incident_id=call_id if status in _ON_A_CALL and not is_stacked else None,
                    type=read_label(kind),
                )
            except BadMessage as error:
                yield BadMessage(f"in an emergencyResourceComponent, {error}")

    def _id(self, payload: Payload, reader: RecordReader) -> str:
        eido = payload.fields
        incident = _first(eido, "incidentComponent")
        tracking = read_label(eido.get("$id"))
        if reader.is_mapped("id"):
            id = reader.id(payload)
        elif tracking in self._ids:
            return self._ids[tracking]
        elif read_label(incident.get("internalIncidentId")):
            id = read_id(incident, "internalIncidentId")
        else:
            id = read_id(eido, "$id")
        if tracking and (incident or "callComponent" in eido):
            self._ids[tracking] = id
            if len(self._ids) > MAX_REMEMBERED:
                del self._ids[next(iter(self._ids))]
        return id


_NAME = "emergencyResourceName"
_ON_A_CALL = (Status.DISPATCHED, Status.ON_SCENE, Status.TRANSPORTING, Status.AT_HOSPITAL)


def _listed(value: Any) -> list[Any]:
    """Senders differ on which members are arrays."""
    return value if isinstance(value, list) else [] if value is None else [value]


def _parts(eido: Fields, name: str) -> list[Fields]:
    return [part for part in _listed(eido.get(name)) if isinstance(part, dict)]


def _first(eido: Fields, name: str) -> Fields:
    return next(iter(_parts(eido, name)), {})


def _texts(part: Fields, *names: str) -> list[str]:
    labels = (read_label(value) for name in names for value in _listed(part.get(name)))
    return [label for label in labels if label]


def _time(payload: Payload, reader: RecordReader, parts: list[Fields], name: str) -> float:
    """From the first of the parts that has it."""
    part = next((part for part in parts if part.get(name)), {})
    try:
        return reader.times.read(part.get(name), payload.changed_at)
    except BadTime:
        raise refusal(part, name, "Give a date and time, as in RFC 3339.") from None


def _call_status(incident: Fields, reader: RecordReader) -> CallStatus | None:
    said = _texts(incident, "incidentStatusInternalText", "incidentStatusCommonRegistryText")
    if stated := next(filter(None, map(reader.stated_word, said)), None):
        return None if stated == IGNORE else CallStatus(stated)
    words = {name_key(text) for text in _texts(incident, "incidentStatusCommonRegistryText")}
    if "reopened" in words:
        return CallStatus.OPEN
    if words & {"cancelled", "canceled"}:
        return CallStatus.CANCELLED
    return CallStatus.CLOSED if "closed" in words else CallStatus.OPEN


def _priority(
    payload: Payload, incident: Fields, reader: RecordReader, id: str
) -> tuple[int | None, list[Read]]:
    """The agency's own code if the scenario knows it, else the common number: 10 is most urgent."""
    if reader.is_mapped("priority"):
        return reader.priority(reader.value(payload, "priority"), id)
    own = read_label(incident.get("incidentPriorityInternalText"))
    common = incident.get("incidentCommonPriorityNumber")
    number = as_number(common)
    is_known = own and reader.priorities and read_priority(own, reader.priorities)
    if not is_known and number is not None and 0 <= number <= 10:
        return 1 if number >= 8 else 2 if number >= 4 else 3, []
    return reader.priority(own or (None if common is None else f"EIDO's {common}"[:60]), id)


def _referred(eido: Fields, part: Fields, name: str) -> list[Fields]:
    wanted = [reference.get("$ref") for reference in _parts(part, name)]
    return [place for place in _parts(eido, "locationComponent") if place.get("$id") in wanted]


def _scene(eido: Fields, incident: Fields, calls: list[Fields]) -> Pair:
    """The caller's place stands in only for an incident that names none: they may be far apart."""

    def kind(place: Fields) -> str:
        return name_key(read_label(place.get("locationTypeDescriptionRegistryText")) or "")

    def ranked(places: list[Fields]) -> list[Fields]:
        """Only those of the best kind, the latest listed first."""
        order = (*_SCENES, "", *_STAND_INS)
        usable = [place for place in reversed(places) if kind(place) not in _NO_SCENE]
        ranks = [order.index(kind(place) if kind(place) in order else "") for place in usable]
        stands_in = min(ranks, default=0) > len(_SCENES)
        pairs = sorted(zip(ranks, usable, strict=True), key=lambda pair: pair[0])
        return [place for rank, place in pairs if stands_in or rank == pairs[0][0]]

    everywhere = _parts(eido, "locationComponent")
    return _first_point(
        ranked(_referred(eido, incident, "locationReference"))
        or ranked([place for place in everywhere if kind(place) in _SCENES])
        or ranked([place for call in calls for place in _referred(eido, call, "locationReference")])
    )


def _first_point(places: list[Fields]) -> Pair:
    points = (point_in(place.get("locationByValue")) for place in places)
    return next(filter(None, points), (None, None))


def point_in(pidf: Any) -> tuple[float, float] | None:
    """The centre of a PIDF-LO shape (RFC 5491). An address alone has none.

    Only the positions are needed, so the XML is searched and no entity in it is ever expanded.

    >>> point_in("<gs:Circle><gml:pos>36.85 -76.02</gml:pos><gs:radius>30</gs:radius></gs:Circle>")
    (36.85, -76.02)
    """
    if not isinstance(pidf, str):
        return None
    polygon = re.search(r"Polygon\b.*?(?:</[\w:]*Polygon|$)", pidf, re.DOTALL)
    found = _POSITIONS.findall(polygon[0]) if polygon else _POSITIONS.findall(pidf)[:1]
    corners: list[tuple[float, float] | None] = []
    for is_list, _, text in found:
        numbers = text.replace(",", " ").split()
        step = len(numbers) if not is_list else 3 if "4979" in pidf[: pidf.find(text)] else 2
        corners += [
            degrees_of((numbers[i], numbers[i + 1]), None)
            for i in range(0, len(numbers) - 1, max(step, 1))
        ]
    distinct = [corner for corner in dict.fromkeys(corners) if corner]
    if not distinct or None in corners:
        return None
    lat, lon = (sum(axis) / len(distinct) for axis in zip(*distinct, strict=True))
    return lat, lon


def _unit_word(unit: Fields, reader: RecordReader) -> str:
    """Secondary statuses combine: `EnRoute` with `Post` is a move, with `Hospital` a transport."""
    secondary = _texts(unit, "secondaryUnitStatusRegistryText")
    primary = _texts(unit, "primaryUnitStatusRegistryText")
    said = [*_texts(unit, "unitStatusInternal"), *secondary, *primary]
    if stated := next(filter(None, map(reader.stated_word, said)), None):
        return stated
    words = {name_key(text) for text in secondary}
    state = name_key(primary[0]) if primary else None
    if state not in (None, "available", "conditionallyavailable", "notavailable"):
        remedy = "Use Available, ConditionallyAvailable or NotAvailable."
        raise refusal(unit, "primaryUnitStatusRegistryText", remedy)
    idle = Status.OUT_OF_SERVICE if state == "notavailable" else Status.AVAILABLE
    if words & {"offduty", "outofservice", "unmanned", "roster"}:
        return Status.OUT_OF_SERVICE
    if words & {"meal", "break"}:
        return Status.ON_BREAK
    if words & {"cleared", "assignmentcancelled", "assignmentcanceled"}:
        return idle
    if words & {"transporting", "hospital"} and state != "available":
        is_moving = words & {"transporting", "enroute"} and "arrived" not in words
        return Status.TRANSPORTING if is_moving else Status.AT_HOSPITAL
    if words & {"post", "station", "coveringalternatearea", "hospital"}:
        return idle
    if words & {"onscene", "patientcontact", "arrived"} and "staging" not in words:
        return Status.ON_SCENE
    if words & {"dispatched", "assigned", "enroute", "staging", "transporting"}:
        return Status.DISPATCHED
    if state == "notavailable" and unit.get("activeOnIncidentId"):
        return Status.DISPATCHED if not words or "acknowledged" in "".join(words) else UNCHANGED
    return idle if state or "onduty" in words else UNCHANGED
