"""Expected response over the coming hour or so, with units on the move and about to clear.

`expected_response` judges a fleet at rest. This judges it at four moments ahead, weighted as an
exponential with mean τ. At each, a free unit is where its drive will have taken it, and is still
free with a chance that falls as calls come in; a busy unit counts, at a discount, by the chance
that it has cleared. A unit at drive d from a point then saves

    Σ_k  P(the k-th nearest other unit is the one that answers) × max(t_k - d, 0)

A deep gap will not last, as the next units to clear will fill it. So at the later moments only part
of a drive counts, where it is far longer than the drive from the homes.

Every setting follows from the fleet's utilisation ρ and the length of a job. The constants were
chosen on Virginia Beach's calls before June 2017 and on generated cities.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..core.types import HOUR_S, Floats, Ints
from ..policy.situation import Situation
from .demand_points import DemandPoints
from .locality import Locality, homes_of
from .lookahead_kernels import rank_units, savings_s

_MOMENTS = np.array([0.12, 0.42, 0.95, 2.2])
_MOMENT_SHARES = np.array([0.23, 0.26, 0.28, 0.23])
_TAU_BY_PACE = 0.6
"""τ shortens as calls come faster, by their pace to this power."""
_GAP_MEANS, _MOST_RELIEF, _CALLS_TO_RELIEF = 1.5, 0.35, 3.0
"""A gap begins this many mean drives beyond a point's own from the homes. This share of it is
relieved in the end, and most of that after this many calls."""
_BUSY_AT_ONCE, _BUSY_LATER = 0.35, 0.57
"""A free unit's chance of being taken, as multiples of ρ."""
_CLEARING_DISCOUNT = 0.35
"""A unit that clears will drive off, so it counts for only this much at its scene."""


@dataclass(frozen=True)
class LookaheadValue:
    """One situation, ranked once, for judging many drives.

    `pace` is the rate of calls now over the usual rate, `tau_s` how far it looks ahead, and
    `from_homes_s` the mean drive to a call if every unit were at its home.
    """

    pace: float
    tau_s: float
    from_homes_s: float
    _savings_s: Callable[[Ints, Ints, Ints], Floats]

    @classmethod
    def of(
        cls,
        situation: Situation,
        points: DemandPoints,
        jobs: float,
        locality: Locality | None = None,
        without: int | None = None,
    ) -> "LookaheadValue":
        """τ is `jobs` jobs over the root of ρ. `without` is a unit that has no station yet."""
        units, demand, tables = situation.units, situation.demand, situation.tables
        busy = max(situation.utilisation(demand.usual_per_h), 0.01)
        usual_per_h = float(demand.usual_per_h.sum())
        pace = min(max(demand.calls_per_h / usual_per_h, 0.25), 4.0)
        tau_s = jobs * situation.job_s / math.sqrt(busy) / pace**_TAU_BY_PACE
        ahead_s = tau_s * _MOMENTS
        calls_each = demand.calls_per_h / HOUR_S * ahead_s / max(int(units.free.sum()), 1)
        most = _BUSY_LATER * busy
        free = (1 - _BUSY_AT_ONCE * busy) * (1 + most * np.expm1(-calls_each / most))
        # A Rayleigh time with the estimate as its mean: unlike an exponential, rarely at once.
        due = ahead_s[:, None] / np.maximum(units.free_in_s, 1.0)
        cleared = -_CLEARING_DISCOUNT * np.expm1(-math.pi / 4 * due * due)
        there = free[:, None] * np.where(units.free, 1.0, cleared)
        if without is not None:
            there[:, without] = 0.0
        reach_s, weight, cells = points.reach_s(tables), points.weight(demand), situation.area.cells
        homes_s = reach_s[homes_of(situation)].min(0)
        from_homes_s = float(homes_s @ weight)
        relief = -_MOST_RELIEF * np.expm1(ahead_s * (-usual_per_h / HOUR_S / _CALLS_TO_RELIEF))
        gap_s = homes_s + _GAP_MEANS * from_homes_s
        row_of = np.arange(len(reach_s))
        if locality:
            there *= locality.units
            stations = np.append(units.station[locality.units], np.flatnonzero(locality.stations))
            places = np.union1d(units.place[locality.units], cells + stations)
            row_of[places] = np.arange(len(places))
            reach_s = reach_s[places].take(locality.points, 1)
            weight, gap_s = weight[locality.points], gap_s[locality.points]
        drives = reach_s, row_of, tables.respond_s, tables.relocate_s, cells, ahead_s, gap_s, relief
        ranked = rank_units(*drives, units.place, np.where(units.free, units.station, -1), there)
        judge = partial(savings_s, *drives, ranked, weight, _MOMENT_SHARES * free)
        return cls(pace, tau_s, from_homes_s, judge)

    def savings_s(self, units: Ints, origins: Ints, stations: Ints) -> Floats:
        """What each drive saves a call, over not having that unit. Unit -1 is an extra one.

        With a locality, the units and stations must be its own.
        """
        return self._savings_s(units, origins, stations)
