"""Zhang's move-up programme: free units take the stations' slots that are worth most.

    maximise   Σ worth of the filled slots  -  Σ price of each unit's drive to its slot

Every free unit takes a slot. A unit at a hospital may take one too, which only keeps others from
filling it. Worths fall from slot to slot, so this is an assignment problem, which SciPy solves.

This follows `zhang_ip.jl` in JEMSS, as a summary of that file describes it. There the worths and
the price are inputs. Here a slot is worth what it takes off the expected response when the slots
are filled best first, and the prices follow the budgets on moves and driving. JEMSS discounts
small detours; here only the drive that a unit is already on is discounted, by half.

>>> worth_s, cost_s = np.array([100.0, 30.0, 5.0]), np.array([[0.0, 20, 9], [3, 20, 0]])
>>> assign(worth_s, cost_s, optional=0).tolist()
[0, 1]
"""

from typing import NamedTuple, Self

import numpy as np

from ..core.types import Floats, Ints
from ..policy.protocols import Placement
from ..policy.situation import NO_STATION, Situation
from .driving_budget import km_price_s, station_km
from .expected_response import ExpectedResponse
from .homes import best_addition
from .posts import has_room, move_price_s
from .settings import AllocationSettings

_FORBIDDEN_S = 1e7
_LEAST_SLOTS = 2


class ZhangTuning(NamedTuple):
    """Factors on the usual prices, and the share of the utilisation by which slots are valued.

    `python -m benchmarks policies_tuning` tries others.
    """

    km_price: float = 0.6
    move_price: float = 1.7
    taken_soon: float = 0.6


TUNED = ZhangTuning()


def assign(worth_s: Floats, cost_s: Floats, optional: int) -> Ints:
    """The slot of each row of `cost_s`. The last `optional` rows may get one past the end."""
    from scipy.optimize import linear_sum_assignment  # half a second, which `static` never needs

    units = len(cost_s)
    none = np.full((units, units), _FORBIDDEN_S / 2)
    none[units - optional :] = 0.0
    return linear_sum_assignment(np.hstack([cost_s - worth_s, none]))[1]


class Zhang:
    """An allocator. Slot i is at the station `slots[i]`, and is the `depth[i]`-th there, from 0."""

    def __init__(
        self,
        slots: Ints,
        worth_s: Floats,
        mean_s: float,
        settings: AllocationSettings,
        tuned: ZhangTuning,
    ) -> None:
        self._slots, self._worth_s, self._mean_s, self._settings = slots, worth_s, mean_s, settings
        self._tuned = tuned
        self._depth = np.array([(slots[:i] == s).sum() for i, s in enumerate(slots)])

    @classmethod
    def drawn_up(
        cls, situation: Situation, settings: AllocationSettings, tuned: ZhangTuning = TUNED
    ) -> Self:
        """For the week's mean demand, with slots for twice the fleet and some at every station."""
        demand, capacity = situation.demand.usual_per_h, situation.capacity
        busy = min(tuned.taken_soon * situation.usual_utilisation, 0.9)
        measure = ExpectedResponse(situation.station_to_cell_s, demand, busy)
        farthest_s = float(situation.station_to_cell_s.max())
        count, slots, means_s = np.zeros(len(capacity), np.int64), [], [2 * farthest_s]
        for units in range(1, 2 * len(situation.units) + 1):
            station, seconds = best_addition(measure, count, capacity - count)
            count[station] += 1
            slots.append(station)
            means_s.append(seconds + busy**units * farthest_s)
        worth_s = np.minimum.accumulate(np.maximum(-np.diff(means_s), 0.0))
        spare = np.repeat(np.arange(len(count)), np.maximum(_LEAST_SLOTS - count, 0))
        worth_s = np.append(worth_s, np.zeros(len(spare)))
        return cls(np.append(slots, spare), worth_s, means_s[len(situation.units)], settings, tuned)

    def place(self, situation: Situation, unit: int) -> Placement:
        allowed = has_room(situation, unit)
        station = self._solve(situation, unit)[unit]
        if station == NO_STATION or not allowed[station]:
            station = np.where(allowed, station_km(situation, unit), np.inf).argmin()
        return Placement(unit, int(station), "Takes the slot that is worth most for the drive.")

    def move_ups(self, situation: Situation) -> list[Placement]:
        units = situation.units
        if not units.movable.any():
            return []
        stations = self._solve(situation, None)
        moved = units.movable & (stations != units.station) & (stations != NO_STATION)
        before_s = self._filled_s(units.station[units.free])
        moves = []
        for unit in np.flatnonzero(moved).tolist():
            after = np.where(np.arange(len(units)) == unit, stations, units.station)[units.free]
            gain_s = self._filled_s(after) - before_s
            moves.append(Placement(unit, int(stations[unit]), "Fills a better slot.", gain_s))
        return sorted(moves, key=lambda move: -(move.gain_s or 0.0))

    def _filled_s(self, stations: Ints) -> float:
        count = np.bincount(stations - NO_STATION, minlength=self._slots.max() + 2)[1:]
        return float(self._worth_s @ (self._depth < count[self._slots]))

    def _solve(self, situation: Situation, freed: int | None) -> Ints:
        """A station for each free unit. While a freed unit is placed, the others stay."""
        units, area = situation.units, situation.area
        free = np.flatnonzero(units.free)
        first_hospital = area.cells + len(area.stations)
        handing_over = np.flatnonzero(~units.free & (units.scene >= first_hospital))
        rows = np.append(free, handing_over)
        price_s = self._tuned.km_price * km_price_s(situation)
        km = station_km(situation, rows[:, None])[:, self._slots]
        drive_s = situation.tables.relocate_s[self._slots, units.place[rows, None]]
        cost_s = price_s * km * (1 + units.free_in_s[rows, None] / np.maximum(drive_s, 60.0))
        stays = self._slots == units.station[free, None]
        may_move = units.movable[free, None] & (
            drive_s[: len(free)] <= self._settings.longest_move_s
        )
        may_move &= (situation.room()[self._slots] > 0) & (freed is None)
        move_s = self._tuned.move_price * move_price_s(situation, self._settings, self._mean_s)
        moving_s = cost_s[: len(free)] + move_s
        cost_s[: len(free)] = np.where(
            stays, cost_s[: len(free)] / 2, np.where(may_move, moving_s, _FORBIDDEN_S)
        )
        if freed is not None:
            own_s = price_s * station_km(situation, freed)
            own_s = np.where(has_room(situation, freed), own_s, _FORBIDDEN_S)
            cost_s[free.searchsorted(freed)] = own_s[self._slots]
        taken = assign(self._worth_s, cost_s, len(handing_over))[: len(free)]
        stations = np.full(len(units), NO_STATION)
        stations[free] = np.append(self._slots, NO_STATION).take(taken, mode="clip")
        return stations
