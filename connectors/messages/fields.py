"""The fields of a message from outside: what is forgiven, and what is refused."""

import json
import math
import re
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any
from uuid import UUID

import msgspec

from ...models.core.errors import InputError

MAX_TEXT_CHARS = 256
_FIRST_INSTANT = datetime(1, 1, 2, tzinfo=UTC).timestamp()
_LAST_INSTANT = datetime(9999, 12, 30, tzinfo=UTC).timestamp()

Fields = dict[str, Any]


class BadMessage(InputError):
    """A message that cannot be used. The text names the field, the value and the remedy."""


def iso(instant: float) -> str:
    """
    >>> iso(86_400.25)
    '1970-01-02T00:00:00.250000+00:00'
    """
    return datetime.fromtimestamp(min(max(instant, _FIRST_INSTANT), _LAST_INSTANT), UTC).isoformat()


def parse_object(value: bytes) -> Fields:
    try:
        try:
            fields = msgspec.json.decode(value)
        except ValueError:
            # Slower, but it takes NaN, a byte order mark and stray bytes within text.
            fields = json.loads(value.decode("utf-8-sig", "replace"), strict=False)
    except RecursionError:
        raise BadMessage("the JSON is nested too deeply. Send a flat object.") from None
    except ValueError as error:
        raise BadMessage(f"not valid JSON ({error}). Send one JSON object a message.") from None
    if not isinstance(fields, dict):
        raise BadMessage("the JSON is not an object. Send one object a message.")
    return fields


def refusal(fields: Fields, name: str, remedy: str) -> BadMessage:
    value = fields.get(name)
    if value is None:
        return BadMessage(f"{name} is missing. {remedy}")
    return BadMessage(f"{name} = {shown(value)} cannot be used. {remedy}")


def shown(value: Any) -> str:
    return f"a {type(value).__name__}" if isinstance(value, list | dict) else repr(value)[:60]


def read_time(fields: Fields, name: str = "time") -> float:
    try:
        moment = datetime.fromisoformat(fields[name].strip().upper())
        if moment.tzinfo:
            return moment.timestamp()
    except (KeyError, AttributeError, ValueError, OverflowError):
        pass
    raise refusal(fields, name, "Use ISO 8601 with an offset, such as 2024-06-01T08:30:00-04:00.")


def read_id(fields: Fields, name: str) -> str:
    text = _text(fields.get(name))
    if text is None or len(text) > MAX_TEXT_CHARS:
        raise refusal(fields, name, f"Give text or a number of 1 to {MAX_TEXT_CHARS} characters.")
    return text


def read_number(fields: Fields, name: str, low: float, high: float) -> float | None:
    """A measurement: None if left out, and refused if it is no number or out of range."""
    value = fields.get(name)
    if value in (None, "") or (isinstance(value, float) and math.isnan(value)):
        return None
    number = as_number(value)
    if number is None or not low <= number <= high:
        raise refusal(fields, name, f"Give a number from {low:g} to {high:g}, or leave it out.")
    return number


def valid_unicode(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()


def _text(value: Any) -> str | None:
    if isinstance(value, float | Decimal) and math.isfinite(value):
        return str(int(value) if value == int(value) else value)
    return valid_unicode(str(value)).strip() or None if type(value) in (str, int, UUID) else None


def as_number(value: Any) -> float | None:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        return None
    return number if math.isfinite(number) and not isinstance(value, bool) else None


def read_place(fields: Fields) -> tuple[float, float] | tuple[None, None]:
    lat, lon = as_number(fields.get("lat")), as_number(fields.get("lon"))
    if lat is None or lon is None or abs(lat) > 90 or abs(lon) > 180 or lat == lon == 0:
        return None, None
    return lat, lon


def word_of(status: str) -> str:
    """
    >>> word_of("On-Scene"), word_of("Canceled")
    ('on_scene', 'cancelled')
    """
    word = re.sub(r"[ -]", "_", status.lower())
    return "cancelled" if word == "canceled" else word


def read_label(value: Any) -> str | None:
    text = _text(value)
    return text and text[:MAX_TEXT_CHARS]
