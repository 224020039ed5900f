"""A road that is closed along only a part of a vendor's segment."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ...models.core.events import Segment
from ...models.core.geo import distance_m
from ...models.travel.traffic.readings import CLOSED_PIECE
from .readings import SpeedReading, segment


class Piece(NamedTuple):
    """A stretch of a segment. Its length is in any unit, and its speed is NaN if unknown."""

    length: float
    speed_kmh: float
    confidence: float
    closed: bool


def partly_closed(whole: SpeedReading, pieces: Sequence[Piece]) -> list[SpeedReading]:
    """A closed reading for each closed stretch, then the whole one, open, at the others' speed.

    A segment with no shape cannot be cut, and stays as the vendor gave it.

    >>> whole = SpeedReading("a", 0.0, math.nan, 50, 1, True, Segment("a", [0, 0.01], [0, 0]))
    >>> shut, rest = partly_closed(whole, [Piece(900, 40, 1, False), Piece(100, math.nan, 1, True)])
    >>> shut.closed, shut.shape.lat, rest.closed, rest.speed_kmh
    (True, [0.009, 0.01], False, 40.0)
    """
    total = sum(piece.length for piece in pieces)
    is_mixed = len({piece.closed for piece in pieces}) == 2
    sound = 0 < total < math.inf and all(piece.length >= 0 for piece in pieces)
    if not (whole.shape and is_mixed and sound):
        return [whole]
    readings, start = [], 0.0
    for closed, run in groupby(pieces, lambda piece: piece.closed):
        end = start + sum(piece.length for piece in run) / total
        if closed:
            shape = _stretch(whole.shape, start, end)
            readings.append(
                whole._replace(segment_id=shape.segment_id, closed=True, shape=shape),
            )
        start = end
    moving = [p for p in pieces if not p.closed and p.speed_kmh >= 0 and p.length > 0]
    hours = sum(piece.length / max(piece.speed_kmh, 0.1) for piece in moving)
    speed_kmh = sum(piece.length for piece in moving) / hours if moving else math.nan
    sureness = min((p.confidence for p in moving if p.confidence >= 0), default=whole.confidence)
    return [*readings, whole._replace(speed_kmh=speed_kmh, confidence=sureness, closed=False)]


def _stretch(shape: Segment, start: float, end: float) -> Segment:
    """From one share of its length to another, and at least 4 m, so that it has a heading."""
    lat, lon = np.array(shape.lat), np.array(shape.lon)
    along_m = np.append(0, np.cumsum(distance_m(lat[:-1], lon[:-1], lat[1:], lon[1:])))
    from_m, to_m = start * along_m[-1], end * along_m[-1]
    short_m = max(4 - (to_m - from_m), 0)
    from_m, to_m = max(from_m - short_m, 0), min(to_m + short_m, along_m[-1])
    at_m = [from_m, *along_m[(along_m > from_m) & (along_m < to_m)], to_m]
    points = zip(*(np.interp(at_m, along_m, axis).tolist() for axis in (lat, lon)), strict=True)
    name = f"{shape.segment_id}{CLOSED_PIECE}{from_m:.0f}-{to_m:.0f}"
    return segment(name, points) or Segment(name, shape.lat, shape.lon)  # type: ignore[arg-type]
