"""From a payload to a call or a unit's report, by a topic's fields, statuses and forms of time."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, time, tzinfo
from enum import StrEnum
from typing import Any, TypeVar

from ...models.core.events import CallStatus, Incident, Status, UnitStatus
from ...models.core.records.dispatch import NoticeKind
from ..calls.patterns import fits, is_pattern, value_key
from ..calls.priorities import URGENT, read_priority
from .envelopes import CLOUDEVENTS, DEBEZIUM
from .fields import BadMessage, as_number, read_id, read_label, read_time, refusal, shown, word_of
from .logical_types import unscaled
from .payload import ABSENT, Doubt, Payload, Read
from .places import Pair, ToDegrees, degrees_of, pair_in
from .settings import IGNORE, UNCHANGED, TopicFormat
from .times import BadTime, TimeReader

Choice = TypeVar("Choice", bound=StrEnum)
_OTHER_NAMES = {"lat": ("latitude",), "lon": ("longitude", "lng"), "clock": ()}
_BASE64 = re.compile(r"(?:[\w+/]{4})*(?:[\w+/]{4}|[\w+/]{3}=|[\w+/]{2}==)")


@dataclass(frozen=True)
class RecordReader:
    """Reads the records of one topic for one area. `table` names its settings, for remedies.

    Without a `format` the topic is in our own: a bare message's time must have an offset, and a
    priority that is a JSON number is ours, whatever `priorities` makes of the agency's codes.

    >>> format = TopicFormat(fields={"id": "no", "lat": "geo.y"}, statuses={"N*": "open"})
    >>> call = {"no": 7, "time": 1.7e12, "geo": {"y": 37}, "lon": -76, "status": "NEW"}
    >>> RecordReader("live.incidents", format).call(Payload(call | {"priority": "9E1"}, 0.0))
    ... # doctest: +ELLIPSIS
    [Incident(id='7', time=1700000000.0, lat=37.0, lon=-76.0, priority=1, ...)]
    """

    table: str
    format: TopicFormat | None = None
    times: TimeReader = field(default_factory=lambda: TimeReader(UTC))
    priorities: Mapping[str, int] = field(default_factory=dict)
    to_degrees: ToDegrees | None = None

    def call(self, payload: Payload) -> list[Read]:
        """The call and any doubts about it, or `BadMessage`. A deleted call is closed."""
        if payload.deleted:
            if self.format and self.format.ignore_deletes:
                return []
            return [Incident(self.id(payload), payload.changed_at, status=CallStatus.CLOSED)]
        word = self.word_for(self.value(payload, "status"))
        if word == IGNORE:
            return []
        id, (at, _) = self.id(payload), self._time(payload, CLOUDEVENTS in payload.envelopes)
        status = self._status(payload, word, CallStatus) if word else CallStatus.OPEN
        priority, doubts = self.priority(self.value(payload, "priority"), id)
        place, trouble = self._place(payload)
        if trouble:
            doubts.append(Doubt(NoticeKind.NO_LOCATION, f"In call {id}, {trouble}", id))
        call = Incident(id, at, *place, priority, read_label(self.value(payload, "type")), status)
        return [call, *doubts] if status is CallStatus.OPEN else [call]

    def unit(self, payload: Payload) -> list[Read]:
        """The report and any doubts about it, or `BadMessage`. A deleted unit is out of service."""
        if payload.deleted:
            return [] if self.format and self.format.ignore_deletes else [self._gone(payload)]
        word = self.word_for(self.value(payload, "status"))
        if word == IGNORE:
            return []
        dated_outside = CLOUDEVENTS in payload.envelopes or DEBEZIUM in payload.envelopes
        id, (at, zone) = self.id(payload), self._time(payload, dated_outside)
        status = self._status(payload, word, Status) if word and word != UNCHANGED else None
        place, trouble = self._place(payload)
        troubles, shift_end = [trouble] if trouble else [], None
        try:
            shift_end = self._shift_end(payload, at, zone)
        except BadMessage as error:
            troubles.append(str(error))
        incident_id, station_id, type, hospital_id = (
            read_label(self.value(payload, name))
            for name in ("incident_id", "station_id", "type", "hospital_id")
        )
        if not (word or type or shift_end or place[0] is not None):
            raise self._refusal(payload, "status", trouble or "Give a status, or a position.")
        report = UnitStatus(
            id, at, status, *place, incident_id, station_id, type, shift_end, hospital_id
        )
        said = f"Part of a report from {id} was left out: "
        return [report, *(Doubt(NoticeKind.REFUSED, said + why, None, id) for why in troubles)]

    def path(self, name: str) -> str:
        return self.format.fields.get(name, name) if self.format else name

    def is_mapped(self, name: str) -> bool:
        return self.format is not None and name in self.format.fields

    def value(self, payload: Payload, name: str) -> Any:
        """One of our fields; None if it is absent, null or blank."""
        path = self.path(name)
        value = payload.get(path) if path and (name != "clock" or self.is_mapped(name)) else None
        for other in () if self.is_mapped(name) else _OTHER_NAMES.get(name, ()):
            value = payload.get(other) if value is ABSENT else value
        if isinstance(value, dict) and value.keys() == {"scale", "value"}:
            try:  # Debezium's VariableScaleDecimal, which needs no schema
                return unscaled(value["value"], value["scale"])
            except (TypeError, ValueError, OverflowError, ZeroDivisionError):
                return value
        return None if value is ABSENT or (isinstance(value, str) and not value.strip()) else value

    def id(self, payload: Payload) -> str:
        path, value = self.path("id"), self.value(payload, "id")
        if value is None:
            raise self._refusal(payload, "id", "Give text or a number.")
        return read_id({path: value}, path)

    def word_for(self, status: Any) -> str | None:
        """A status in our words, if `statuses` or the status itself has it so."""
        if status is None:
            return None
        text = _as_text(status)
        word = word_of(text)
        return self.stated_word(text) or (repr(word) if word in (IGNORE, UNCHANGED) else word)

    def stated_word(self, text: str) -> str | None:
        """Exact values come before patterns, and patterns in the order written."""
        if not (self.format and self.format.statuses):
            return None
        stated, key = self.format.statuses.items(), value_key(text)
        exact = (ours for its, ours in stated if not is_pattern(its) and value_key(its) == key)
        fitting = (ours for its, ours in stated if is_pattern(its) and fits(its, text))
        return next(exact, None) or next(fitting, None)

    def priority(self, value: Any, call_id: str) -> tuple[int | None, list[Read]]:
        if value is None:
            return None, []
        is_ours = self.format is None and type(value) in (int, float)
        if priority := read_priority(_as_text(value), {} if is_ours else self.priorities):
            return priority, []
        message = (
            f"Call {call_id} has the priority {shown(value)}, which is not known. It is treated as "
            f"priority {URGENT}. Add the value to incidents.priorities."
        )
        return URGENT, [Doubt(NoticeKind.UNKNOWN_PRIORITY, message, call_id)]

    def _refusal(self, payload: Payload, name: str, remedy: str) -> BadMessage:
        path = self.path(name)
        if payload.get(path) is ABSENT:
            remedy += f" If it has another name, set {self.table}.fields.{name}."
        return refusal({path: self.value(payload, name)}, path, remedy)

    def _status(self, payload: Payload, word: str, kind: type[Choice]) -> Choice:
        try:
            return kind(word)
        except ValueError:
            remedy = f"Use one of: {', '.join(kind)}. Or map it in {self.table}.statuses."
            raise self._refusal(payload, "status", remedy) from None

    def _time(self, payload: Payload, dated_outside: bool) -> tuple[float, tzinfo | None]:
        path, value = self.path("time"), self.value(payload, "time")
        if path == "@time" or (value is None and dated_outside and not self.is_mapped("time")):
            return payload.changed_at, None
        if self.format is None and not payload.envelopes:
            try:
                return read_time({path: value}), None
            except BadMessage as error:
                raise BadMessage(f"{error} For other forms, set {self.table}.timezone.") from None
        if (clock := self.value(payload, "clock")) is not None and value is not None:
            day = value.isoformat() if isinstance(value, date) else str(value)
            value = f"{re.split('[T ]00:00', day)[0]} {_as_text(clock)}"
        captured = DEBEZIUM in payload.envelopes
        try:
            return self.times.read_with_zone(value, payload.changed_at, captured)
        except BadTime as error:
            raise self._refusal(payload, "time", self._remedy(error)) from None

    def _shift_end(self, payload: Payload, at: float, zone: tzinfo | None) -> float | None:
        if (value := self.value(payload, "shift_end")) is None:
            return None
        try:
            return self.times.read_ahead(value, at, zone, DEBEZIUM in payload.envelopes)
        except BadTime as error:
            raise self._refusal(payload, "shift_end", self._remedy(error)) from None

    def _remedy(self, error: BadTime) -> str:
        return str(error).replace("time_format", f"{self.table}.time_format")

    def _place(self, payload: Payload) -> tuple[Pair, str | None]:
        """Degrees or Nones, and what is wrong if a setting would mend it."""
        pair = self.value(payload, "lat"), self.value(payload, "lon")
        if pair == (None, None) and (point := self.value(payload, "point")) is not None:
            pair = pair_in(point)
        if place := degrees_of(pair, self.to_degrees):
            return place, None
        trouble, numbers = None, [as_number(value) for value in pair]
        if payload.envelopes and numbers == [None, None] and all(map(_is_encoded, pair)):
            trouble = (
                f"the place {shown(pair[0])} is a decimal whose scale is in no schema. Set "
                "decimal.handling.mode = double on the connector, or send the schema."
            )
        elif self.format and not self.to_degrees and all(n and abs(n) > 1_000 for n in numbers):
            trouble = f"the place {pair[0]}, {pair[1]} is not in degrees. Set {self.table}.crs."
        return (None, None), trouble

    def _gone(self, payload: Payload) -> UnitStatus:
        """It is dated as the row was, so that purging a log of old statuses changes nothing."""
        try:
            at, _ = self._time(payload, False)
        except BadMessage:
            at = payload.changed_at
        return UnitStatus(self.id(payload), at, Status.OUT_OF_SERVICE)


def _is_encoded(value: Any) -> bool:
    return isinstance(value, bytes) or (isinstance(value, str) and bool(_BASE64.fullmatch(value)))


def _as_text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return value.isoformat() if isinstance(value, time) else read_label(value) or shown(value)
