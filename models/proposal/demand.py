"""The usual week's calls, and weeks of generated calls drawn from it.

    rate[day, hour] = profile[hour] × (1 + k × (ratio[day, hour] - 1))

`profile` is the mean of all days. `ratio` is the calls seen over those that the profile expects,
smoothed over neighbouring hours. k is the share of its variance that is not chance, so a short
history gives a week of alike days, and the roster is not fitted to one odd Tuesday.

>>> weekly_rates(np.full(168, 12.0), np.full(168, 4.0))[:2].round(6).tolist()
[3.0, 3.0]
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ..core.types import HOUR_S, Bools, Floats, Ints
from .week import WEEK_H, WEEK_S, smoothed

_REACH_H = 3.0


class DrawnJobs(NamedTuple):
    """A row for each unit that a call asks for. The lead comes first, then a first responder.

    `ready_at` is when it is asked for. Its drive takes `fixed_s` plus `factor` times what the
    dispatcher expects. `busy_s` runs from arrival until the unit is free, at the place `end`.
    `turnout_s` is NaN for the usual one, and `stood_down_s` for a job that reaches its scene.
    `counts` marks those whose response is judged.
    """

    call: Ints
    ready_at: Floats
    cell: Ints
    priority: Ints
    need: Ints
    leads: Bools
    if_first: Bools
    counts: Bools
    turnout_s: Floats
    fixed_s: Floats
    factor: Floats
    busy_s: Floats
    end: Ints
    stood_down_s: Floats

    def take(self, rows: Ints) -> Self:
        return self._make(column[rows] for column in self)


@dataclass(frozen=True)
class PastCalls:
    """The calls to learn from. `jobs` are in order of `call`, with `ready_at` counted from it.

    `hour` is each call's hour of the week, and `recorded_h` how often the record covers each.
    """

    jobs: DrawnJobs
    hour: Ints
    recorded_h: Floats

    @property
    def calls_per_h(self) -> Floats:
        return weekly_rates(
            np.bincount(self.hour, minlength=WEEK_H).astype(np.float64), self.recorded_h
        )


@dataclass(frozen=True)
class SampledWeeks:
    """Generated calls, each a copy of the past call `source`. Time 0 is a Monday's midnight.

    `jobs` are in order of `ready_at`.
    """

    weeks: int
    called_at: Floats
    source: Ints
    jobs: DrawnJobs


def weekly_rates(calls: Floats, recorded_h: Floats) -> Floats:
    """Calls an hour, from the calls seen in each hour of the week and the hours on record."""
    seen, hours = calls.reshape(7, 24).sum(0), recorded_h.reshape(7, 24).sum(0)
    profile = np.tile((seen + 0.5) / (hours + 0.5 * hours.sum() / seen.sum()), 7)
    expected = smoothed(profile * recorded_h, _REACH_H) + 1e-9
    excess = (smoothed(calls, _REACH_H) + 1e-9) / expected - 1
    chance = 1 / (2 * np.sqrt(np.pi) * _REACH_H * expected)
    real = max(float(np.average(excess**2 - chance, weights=expected)), 0.0)
    return profile * (1 + excess * real / (real + chance))


def sample_weeks(
    past: PastCalls, calls: int, random: np.random.Generator, growth: float = 0.0
) -> SampledWeeks:
    """Whole weeks with about that many calls. Each copies one from about the same time of day.

    They come faster than in the past by the share `growth`.
    """
    rates = past.calls_per_h * (1 + growth)
    weeks = int(np.clip(round(calls / rates.sum()), 2, 1_000))
    hour = np.repeat(np.arange(weeks * WEEK_H), random.poisson(np.tile(rates, weeks)))
    called_at = np.sort(hour + random.random(len(hour))) * HOUR_S
    source = np.empty(len(hour), np.int64)
    for of_day in range(24):
        alike = np.flatnonzero((past.hour - of_day + 1) % 24 <= 2)
        rows = hour % 24 == of_day
        source[rows] = random.choice(alike if len(alike) else len(past.hour), rows.sum())
    sizes = np.bincount(past.jobs.call, minlength=len(past.hour))
    first, size = (sizes.cumsum() - sizes)[source], sizes[source]
    call = np.repeat(np.arange(len(hour)), size)
    jobs = past.jobs.take(first[call] + np.arange(len(call)) - (size.cumsum() - size)[call])
    jobs = jobs._replace(call=call, ready_at=jobs.ready_at + called_at[call])
    return SampledWeeks(weeks, called_at, source, jobs.take(jobs.ready_at.argsort(kind="stable")))


def hour_of_week(seconds: Floats) -> Ints:
    return (seconds % WEEK_S // HOUR_S).astype(np.int64)
