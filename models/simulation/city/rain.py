"""Showers, and the warmth of each hour."""

from datetime import date

import numpy as np

from ...core.seeds import generator
from ...core.types import Floats

WET_DAY_CHANCE = 0.35
HEAVY_MM = 3.0


def rain_mm(seed: int, day: date) -> Floats:
    """The rain that falls in each of the day's 24 hours."""
    random = generator(seed, "rain", day)
    rain = np.zeros(24)
    if random.random() < WET_DAY_CHANCE:
        start = random.integers(0, 20)
        shower = rain[start : start + random.integers(4, 12)]
        shower += random.gamma(3, 1.0) * random.uniform(0.5, 1.5, len(shower))
    return rain.round(1)


def wetness(seed: int, day: date) -> Floats:
    """How far rain has its full effect in each hour, from 0 to 1."""
    return np.minimum(rain_mm(seed, day) / HEAVY_MM, 1.0)


def temperature_c(seed: int, day: date) -> Floats:
    season = 14 - 10 * np.cos(2 * np.pi * (day.timetuple().tm_yday - 20) / 365)
    daily = 4 * np.cos(2 * np.pi * (np.arange(24) - 15) / 24)
    spell = generator(seed, "warmth", day).normal(0, 2)
    return (season + daily + spell - 3 * wetness(seed, day)).round(1)
