"""Type aliases shared by the whole domain."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, NamedTuple

import numpy as np
from msgspec import Meta
from numpy.typing import NDArray

Instant = Annotated[float, Meta(extra={"instant": True})]
"""Seconds since 1970 UTC. Stored as TIMESTAMPTZ, and sent on topics as ISO 8601."""

Positive = Annotated[float, Meta(gt=0, le=1e12)]
NonNegative = Annotated[float, Meta(ge=0, le=1e12)]
Share = Annotated[float, Meta(ge=0, le=1)]

Floats = NDArray[np.float64]
Floats32 = NDArray[np.float32]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

HOUR_S = 3_600.0
DAY_S = 86_400.0


class Point(NamedTuple):
    """A place, in degrees."""

    lat: float
    lon: float


point_of: Callable[[tuple[float, float]], Point] = partial(tuple.__new__, Point)
"""`Point(*pair)` at half the cost, for code that runs many times for each call."""
