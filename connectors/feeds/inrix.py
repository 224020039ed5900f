"""INRIX segment speeds: the current API's JSON, and the legacy API's JSON and XML.

The dialects differ in letter case and nesting, and any field may be absent, so keys are read in
lower case. Speeds are mph unless the response names another unit.
"""

import math
import re
from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any

import msgspec
import numpy as np
from msgspec import Raw, Struct, field

from ...models.core.events import Traffic
from ...models.core.records.inputs import Reject
from .documents import Document, instant
from .readings import Code, SpeedReading, gathered, speed_kmh
from .units import conversion

_NO_SPEED = 255
_UNIT_CODES = {"0": "mph", "1": "km/h"}


class _Segment(Struct):
    code: Code
    speed: float | None = None
    reference: float | None = None
    score: float | None = None
    c_value: float | None = field(default=None, name="cvalue")
    closed: bool | None = field(default=None, name="segmentclosed")


def confidence(score: Any, c_value: Any) -> Any:
    """INRIX's score (30 live, 20 historical, 10 reference) and c-value (0 to 100) as ours.

    Only a score above 25 counts as measured. A live reading then runs from 0.75 to 1 by c-value.

    >>> confidence(np.array([10, 20, 30, 30, 30]), np.array([np.nan, np.nan, 0, 100, np.nan]))
    array([0.3 , 0.6 , 0.75, 1.  , 0.9 ])
    """
    by_score = np.interp(score, (0, 10, 20, 25, 30), (0, 0.3, 0.6, 0.7, 0.9))
    by_c_value = np.interp(c_value, (0, 100), (0.75, 1.0))
    return np.where(~(by_score <= 0.7) & ~np.isnan(c_value), by_c_value, by_score)


def plain_keys(value: Any) -> Any:
    """Every key in lower case and without hyphens. Empty attributes are left out."""
    if isinstance(value, dict):
        return {k.lower().replace("-", ""): plain_keys(v) for k, v in value.items() if v != ""}
    return [plain_keys(item) for item in value] if isinstance(value, list) else value


def objects(parent: dict[str, Any], *keys: str) -> list[dict[str, Any]]:
    """The objects under any of the keys, whether there is one or a list of them."""
    found = [parent.get(key) for key in keys]
    flat = [item for value in found for item in (value if isinstance(value, list) else [value])]
    return [item for item in flat if isinstance(item, dict)]


def read_speeds(document: Document) -> Iterator[Traffic | Reject]:
    return gathered(_readings(document, plain_keys(document.read(dict))))


def _readings(document: Document, top: dict[str, Any]) -> Iterator[SpeedReading | Reject]:
    results = objects(top, "result", "segmentspeedresultset")
    if "result" in top and not any("segmentspeeds" in result for result in results):
        raise document.refusal("this INRIX response has no result.segmentspeeds")
    for result in results:
        for i, group in enumerate(objects(result, "segmentspeeds", "segmentspeedresults")):
            stated = top | result | group
            unit = str(stated.get("unit", stated.get("units", "mph")))
            kmh_per_unit, _ = conversion(_UNIT_CODES.get(unit, unit), "speed_kmh")
            when = stated.get("time") or stated.get("timestamp") or stated.get("createddate")
            make = partial(_reading, instant(when, "time"), kmh_per_unit)
            items = [Raw(msgspec.json.encode(s)) for s in objects(group, "segments", "segment")]
            yield from document.each(f"segmentspeeds[{i}].segments", items, _Segment, make)


def _reading(time: float, kmh_per_unit: float, item: _Segment) -> SpeedReading:
    speed, reference = (None if v == _NO_SPEED else v for v in (item.speed, item.reference))
    score, c_value = (math.nan if v is None else v for v in (item.score, item.c_value))
    return SpeedReading(
        str(item.code),
        time,
        speed_kmh(speed, kmh_per_unit),
        speed_kmh(reference, kmh_per_unit),
        _confidence_of_one(score, c_value),
        bool(item.closed),
    )


@lru_cache(1024)
def _confidence_of_one(score: float, c_value: float) -> float:
    return float(confidence(np.float64(score), np.float64(c_value)))


def holds_speeds(document: Document) -> bool:
    envelope = {key.lower() for key in document.parts} & {"result", "segmentspeedresultset"}
    return bool(envelope and re.search(rb'(?i)"segmentspeed(s|resultset)"', document.data))
