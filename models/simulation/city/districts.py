"""The kinds of district, and when each calls.

A kind's rhythm is a floor plus bell curves around the clock, one set for working days and one for
weekends. The figures are invented to be plausible, and fitted to no data.
"""

from typing import NamedTuple

import numpy as np

from ...core.types import Floats


class Peak(NamedTuple):
    """A busy time of day: a bell curve around `hour`."""

    hour: float
    width_h: float
    height: float


class DistrictKind(NamedTuple):
    """A kind of district, such as housing or nightlife, and how it calls.

    `spread` is its length and width, as shares of a station's territory.
    """

    name: str
    weight: float
    spread: tuple[float, float]
    weekday: tuple[Peak, ...]
    weekend: tuple[Peak, ...]
    priority_share: tuple[float, float, float]
    rain_factor: float


RUSH_HOURS = (Peak(8, 1.1, 3.0), Peak(17.3, 1.4, 3.6))

CENTRE = DistrictKind(
    "centre", 2.0, (0.35, 0.3),
    (Peak(13, 3.5, 3.0),), (Peak(14, 3, 1.0), Peak(23, 2.5, 1.2)),
    (0.30, 0.45, 0.25), 1.2,
)  # fmt: skip
HOUSING = DistrictKind(
    "housing", 1.2, (0.55, 0.4),
    (Peak(8, 2, 0.8), Peak(19, 3, 1.5)), (Peak(11, 3, 1.2), Peak(19, 3, 1.4)),
    (0.30, 0.42, 0.28), 1.1,
)  # fmt: skip
HIGHWAY = DistrictKind(
    "highway", 0.7, (1.0, 0.08),
    RUSH_HOURS, (Peak(15, 3.5, 1.2),),
    (0.45, 0.40, 0.15), 2.5,
)  # fmt: skip
NIGHTLIFE = DistrictKind(
    "nightlife", 0.7, (0.2, 0.12),
    (Peak(22.5, 2.2, 2.0),), (Peak(0.5, 2.2, 6.0),),
    (0.25, 0.40, 0.35), 1.0,
)  # fmt: skip
INDUSTRY = DistrictKind(
    "industry", 0.5, (0.4, 0.25),
    (Peak(11, 3, 4.0),), (),
    (0.35, 0.45, 0.20), 1.2,
)  # fmt: skip
RETIREMENT = DistrictKind(
    "retirement", 0.8, (0.2, 0.2),
    (Peak(10, 3, 1.5),), (Peak(10.5, 3, 1.4),),
    (0.35, 0.35, 0.30), 1.1,
)  # fmt: skip
PARK = DistrictKind(
    "park", 0.4, (0.4, 0.2),
    (Peak(17, 2.5, 1.0),), (Peak(14.5, 3, 6.0),),
    (0.25, 0.45, 0.30), 0.6,
)  # fmt: skip
OUTSKIRTS = HOUSING._replace(name="outskirts")
OPTIONAL_KINDS = (HOUSING, HOUSING, HIGHWAY, NIGHTLIFE, INDUSTRY, RETIREMENT, PARK)
NIGHT_FLOOR = 0.5


def bells(peaks: tuple[Peak, ...], hour: Floats) -> Floats:
    """The sum of the peaks at each hour of the day, wrapping at midnight.

    >>> bells((Peak(23, 1, 2.0),), np.array([23.0, 0.0])).round(2)
    array([2.  , 1.21])
    """
    total = np.zeros_like(hour)
    for peak in peaks:
        apart_h = (hour - peak.hour + 12) % 24 - 12
        total += peak.height * np.exp(-0.5 * (apart_h / peak.width_h) ** 2)
    return total


def weekly_rhythm(kind: DistrictKind, late_h: float) -> Floats:
    """The rate in each hour from Monday 00:00, with mean 1. Weekends run from Friday evening."""
    hour = np.linspace(0.5, 167.5, 168)
    weekend = (hour > 4 * 24 + 20) & (hour < 6 * 24 + 20)
    weekday_rate, weekend_rate = (bells(p, hour - late_h) for p in (kind.weekday, kind.weekend))
    rate = NIGHT_FLOOR + np.where(weekend, weekend_rate, weekday_rate)
    return rate / rate.mean()
