"""One day's calls.

Each district is a Poisson process with rate

    calls_per_h × share × rhythm(hour of week) × rain factor ^ wetness × the day's luck

where the luck is gamma with mean 1, so that counts vary more than a Poisson process would. The time
from arrival to clearing is lognormal, and longer for more urgent calls.

>>> from .layout import lay_out
>>> calls = calls_on(lay_out(seed=0, size_km=12, stations=5), date(2024, 6, 3), calls_per_h=5)
>>> 80 < len(calls.priority) < 160
True
"""

from datetime import date
from typing import NamedTuple

import numpy as np

from ...core.seeds import generator
from ...core.types import HOUR_S, Floats, Ints
from .layout import Layout
from .rain import wetness

MEAN_SERVICE_S = np.array([4_300.0, 3_800.0, 3_100.0])
SERVICE_SIGMA = 0.45
LONGEST_SERVICE_S = 14_000.0
LUCK_SHAPE = 40.0


class DayOfCalls(NamedTuple):
    """A day's calls as columns, in time order. `clock_s` is the local time of day."""

    clock_s: Floats
    points: Floats
    priority: Ints
    service_s: Floats


def calls_on(layout: Layout, day: date, calls_per_h: float) -> DayOfCalls:
    random = generator(layout.seed, "calls", day)
    hours = 24 * day.weekday() + np.arange(24)
    wet = wetness(layout.seed, day)
    parts = []
    for district in layout.districts:
        rate = calls_per_h * district.share * district.rhythm[hours]
        rate *= district.kind.rain_factor**wet * random.gamma(LUCK_SHAPE, 1 / LUCK_SHAPE)
        hour = np.repeat(np.arange(24), random.poisson(rate))
        parts.append(
            (
                (hour + random.random(len(hour))) * HOUR_S,
                layout.land.scatter(random, len(hour), district.centre, district.axes),
                1 + random.choice(3, len(hour), p=district.kind.priority_share),
            )
        )
    clock_s, points, priority = map(np.concatenate, zip(*parts, strict=True))
    spread = random.lognormal(-(SERVICE_SIGMA**2) / 2, SERVICE_SIGMA, len(priority))
    service_s = np.minimum(MEAN_SERVICE_S[priority - 1] * spread, LONGEST_SERVICE_S)
    order = np.argsort(clock_s)
    return DayOfCalls(clock_s[order], points[order], priority[order], service_s[order])
