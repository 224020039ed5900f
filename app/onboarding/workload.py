"""How much work the calls are, and how many units that takes.

The load is a = Σ (travel + service) / time, in units busy on average. A fleet of c units makes a
call wait with the Erlang C probability C(c, a), which we take at the peak load:

    C(c, a) = B / (1 - a/c (1 - B)),  where B = (a^c / c!) / Σ_{k ≤ c} a^k / k!

This is the M/M/c queue of Erlang (1917).

>>> round(wait_chance(2, 1.0), 3)
0.333
"""

from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np

from ...models.allocation.hierarchical.sharing import erlang_c
from ...models.core.archive import CallArchive
from ...models.core.area import Site
from ...models.core.geo import distance_m
from ...models.core.limits import MAX_UNITS
from ...models.core.types import DAY_S, HOUR_S, Floats
from ..scenario.assembly.period import holes
from ..scenario.loaded import LoadedScenario
from ..scenario.settings.scenario import Scenario

WAIT_CHANCE = 0.02
_SAMPLE_CALLS = 2_000
_WEEK_S = 7 * DAY_S
_DETOUR = 1.5
"""The unit at the nearest station is often out, and another comes from farther off."""


@dataclass(frozen=True)
class Workload:
    """The work that some calls make. Loads are in busy units; holes in the record are no time."""

    calls_per_h: float
    busy_s: float
    load: float
    peak_load: float


def workload(
    calls: CallArchive,
    span_s: float,
    stations: tuple[Site, ...],
    hospitals: tuple[Site, ...],
    scenario: Scenario,
) -> Workload:
    service, travel = scenario.service, scenario.travel
    style = travel.style(ZoneInfo(scenario.area.timezone))
    sample = calls.take(slice(None, None, max(len(calls) // _SAMPLE_CALLS, 1)))

    def drive_s(sites: tuple[Site, ...]) -> float:
        lat, lon = np.array([site.point for site in sites]).T
        metres = distance_m(sample.lat[:, None], sample.lon[:, None], lat, lon).min(1)
        return float(style.respond_s(metres / (travel.speed_kmh / 3.6), calls.time[0], 1).mean())

    service_s = np.minimum(np.nan_to_num(calls.service_s, nan=service.default_s), service.max_s)
    recorded = scenario.stages.from_record and np.isnan(calls.service_s).mean() < 0.5
    if recorded:  # a recorded job includes any trip to hospital, and one cancelled has no scene
        service_s = np.where(calls.cancelled, 0.0, service_s)
    busy_s = travel.turnout_s + _DETOUR * drive_s(stations) + float(service_s.mean())
    if hospitals and not recorded:
        busy_s += service.transport_share * (drive_s(hospitals) + service.handover_s)
    recorded_s = max(span_s - sum(until - since for since, until in holes(calls.time)), HOUR_S)
    load = len(calls) * busy_s / recorded_s
    return Workload(
        len(calls) / recorded_s * HOUR_S, busy_s, load, load * _peak(calls.time, recorded_s)
    )


def mean_on_duty(loaded: LoadedScenario) -> float:
    """The units that can transport and are on duty, on average over the replay."""
    fleet = loaded.scenario.fleet
    if not loaded.roster:
        typed = sum(kind.units for kind in fleet.types.values() if kind.transports)
        return float(typed or fleet.units or 0)
    shifts = (shift for shift in loaded.roster if fleet.type_of(shift.unit_type).transports)
    spells = (min(shift.end, loaded.end) - max(shift.start, loaded.start) for shift in shifts)
    return sum(max(spell, 0) for spell in spells) / (loaded.end - loaded.start)


def wait_chance(units: int, load: float) -> float:
    return erlang_c(units, load) if units > load else 1.0


def units_for(load: float) -> int:
    """The fewest units with which at most `WAIT_CHANCE` of calls wait.

    >>> units_for(5.0)
    11
    """
    enough = (n for n in range(int(load) + 1, MAX_UNITS) if wait_chance(n, load) <= WAIT_CHANCE)
    return next(enough, MAX_UNITS)


def _peak(times: Floats, recorded_s: float) -> float:
    """The rate in the busiest six hours of the day in the busiest week, over the mean rate."""
    by_hour = np.bincount((times // HOUR_S % 24).astype(int), minlength=24)
    daily = np.convolve(np.tile(by_hour, 2), np.ones(6)).max() * 4 / len(times)
    by_week = np.bincount(((times - times[0]) // _WEEK_S).astype(int))
    return float(daily * max(by_week.max() / len(times) * recorded_s / _WEEK_S, 1.0))
