"""Traffic readings, one at a time as parsers find them, and gathered into a batch.

- HERE v7 gives m/s, capped at the speed limit. Its id is `here:` and a hash of the location. OpenLR
  and TMC locations are not decoded, so ask for shapes.
- HERE v6, as JSON or XML, states its `UNITS`. Its id is `here:` and the TMC table, direction and
  code.
- A HERE segment that is closed in part stays open. Each closed stretch gets a reading of its own,
  such as `here:…#closed:120-180` (metres), until the segment is reported without it. With no shape
  to cut, the whole segment is closed.
- INRIX gives mph unless it names a unit, and no shapes. Its scores 10, 20 and 30 become the
  confidences 0.3, 0.6 and 0.9. Above a score of 25, a c-value of 0 to 100 becomes 0.75 to 1.
- A confidence above 0.7, or none, counts in full. Above 0.5 it moves the speed a quarter of the way
  from the usual. At 0.5 or less the speed is ignored.
- After 15 minutes a reading fades to the segment's usual speed, by half every 10 minutes. A closure
  holds whatever its confidence, until a later reading or an hour with none.
- Traffic never makes a road faster, nor over 50 times slower. A speed over 400 km/h is refused, and
  so is XML with a DOCTYPE.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Annotated, NamedTuple

import numpy as np
from msgspec import Meta

from ...models.core.events import Segment, Traffic
from ...models.core.records.inputs import Reject
from ...models.forecast.speeds.history import MAX_SPEED_KMH

Code = Annotated[int, Meta(ge=0, lt=1 << 62)] | Annotated[str, Meta(pattern=r"^\S.{0,63}$")]


class SpeedReading(NamedTuple):
    """One segment's traffic at one time. NaN is unknown."""

    segment_id: str
    time: float
    speed_kmh: float
    free_flow_kmh: float
    confidence: float
    closed: bool
    shape: Segment | None = None


def speed_kmh(value: float | None, kmh_per_unit: float) -> float:
    """NaN for what vendors write when they do not know: nothing, or -1."""
    if value is None or value < 0:
        return math.nan
    if value * kmh_per_unit > MAX_SPEED_KMH:
        raise ValueError(f"a speed of {value:g} is over the limit of {MAX_SPEED_KMH:g} km/h")
    return value * kmh_per_unit


def confidence(value: float | None) -> float:
    return value if value is not None and 0 <= value <= 1 else math.nan


def segment(segment_id: str, points: Iterable[tuple[float, float]]) -> Segment | None:
    """The line through `(lat, lon)` points, or None if they are fewer than two."""
    lats: list[float] = []
    lons: list[float] = []
    for (lat, lon), _ in groupby(points):  # a link begins where the last one ended
        if not (-90 <= lat <= 90 and -180 <= lon <= 180):
            raise ValueError(f"{lat:g}, {lon:g} is not a latitude and a longitude")
        if round(lat * 1e5) / 1e5 != lat or round(lon * 1e5) / 1e5 != lon:  # a quicker test
            lat, lon = round(lat, 5), round(lon, 5)
        if not lats or lat != lats[-1] or lon != lons[-1]:
            lats.append(lat)
            lons.append(lon)
    return Segment(segment_id, lats, lons) if len(lats) > 1 else None


def gathered(found: Iterable[SpeedReading | Reject]) -> Iterator[Traffic | Reject]:
    readings: list[SpeedReading] = []
    for item in found:
        if isinstance(item, SpeedReading):
            readings.append(item)
        else:
            yield item
    if readings:
        ids, time, *measures, closed, shapes = zip(*readings, strict=True)
        speed, free_flow, sureness = np.array(measures).round(3)
        closed = np.array(closed)
        speed[closed] = np.nan
        segments = tuple(filter(None, shapes))
        yield Traffic(list(ids), np.array(time), speed, free_flow, sureness, closed, segments)


def selected(traffic: Traffic, keep: np.ndarray) -> Traffic:
    """The readings that a mask or a list of indexes picks, with their shapes."""
    ids = np.array(traffic.segment_id, object)[keep].tolist()
    wanted = set(ids)
    return Traffic(
        ids,
        traffic.time[keep],
        traffic.speed_kmh[keep],
        traffic.free_flow_kmh[keep],
        traffic.confidence[keep],
        traffic.closed[keep],
        tuple(shape for shape in traffic.segments if shape.segment_id in wanted),
    )
