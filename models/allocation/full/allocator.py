"""The allocator of `full`. It puts a situation to the compiled `choices`, and words the answer.

>>> from sirenflow.models.policy.example import two_towns
>>> towns = two_towns(0, 0)
>>> points = DemandPoints(towns.area, 1000 * towns.demand.usual_per_h)
>>> FullAllocator(AllocationSettings(), points).place(towns, unit=1).station
2
"""

import numpy as np

from ...core.types import Bools, Floats, Ints
from ...policy.objective import Objective
from ...policy.protocols import Placement
from ...policy.situation import NO_STATION, Situation
from ..driving_budget import station_km
from ..settings import AllocationSettings, most_saved
from .choices import Budgets, best_move, best_station, calls_missing
from .constants import TUNED, Constants
from .cover import Cover, Covers
from .demand_points import DemandPoints
from .locality import around_a_gap, homes_of
from .lookahead import Standing, look_ahead, savings_s


class FullAllocator:
    """An allocator that spends the budgets on moves and on driving where they save most."""

    def __init__(
        self,
        settings: AllocationSettings,
        points: DemandPoints,
        objective: Objective | None = None,
        tuned: Constants = TUNED,
    ) -> None:
        self._settings, self._points, self._tuned = settings, points, tuned
        self._covers = Covers(points, objective or Objective.mean(), tuned.taken_by_load)

    def place(self, situation: Situation, unit: int) -> Placement:
        km, room = station_km(situation, unit), situation.room(unit)
        roomy = room >= min(room.max(), 1)
        reach_km = km[roomy].min() + max(situation.allowance.driving_km, 0.0)
        stations = np.flatnonzero(roomy & (km <= reach_km))
        origins = np.full(len(stations), situation.units.place[unit])
        if unit == situation.starting:
            origins = situation.area.station_places[stations]
        planned = _empty_in_plan(situation, unit)[stations]
        cover, fleet, tuned = self.cover(situation), standing_of(situation), self._tuned
        ahead = look_ahead(cover, fleet, tuned, tuned.placing_jobs, unit)
        saved_s = savings_s(ahead, cover, fleet, np.full(len(stations), unit), origins, stations)
        km, budgets = km[stations], self._budgets(situation)
        best = best_station(ahead, cover, tuned, budgets, saved_s, km, planned)
        gain_s = float(saved_s[best] - saved_s[km.argmin()])
        if unit == situation.starting:
            return Placement(unit, int(stations[best]), "Begins where it is needed most.")
        where = "Fills a post of the plan" if planned[best] else "Goes where it is needed most"
        if km[best] == km.min():
            where = "The nearest station with room, as no other is worth the drive"
        gain = f" It should save {gain_s:.0f} s a call over the nearest station." * (gain_s >= 1)
        return Placement(unit, int(stations[best]), f"{where}.{gain}", gain_s)

    def move_ups(self, situation: Situation) -> list[Placement]:
        units, area = situation.units, situation.area
        able, roomy = units.movable & (units.station != NO_STATION), situation.room() > 0
        if not able.any():
            return []
        cover, fleet = self._covers.of(situation), standing_of(situation)
        if locality := around_a_gap(situation, self._points, cover.weight.sum(0)):
            able, roomy = able & locality.stations[units.station], roomy & locality.stations
            near = locality.units | able
            stations = np.append(units.station[near], np.flatnonzero(locality.stations))
            places = units.place[near], units.scene[near], fleet.homes[near], area.cells + stations
            cover = cover.within(np.unique(np.concatenate(places)), locality.points)
            fleet = fleet._replace(counted=near)
        extra_km = self._extra_km(situation, np.flatnonzero(able), roomy)
        if extra_km.min() == np.inf:
            return []
        budgets, tuned = self._budgets(situation), self._tuned
        ahead = look_ahead(cover, fleet, tuned, tuned.moving_jobs, -1)
        unit, station, gain_s = best_move(ahead, cover, fleet, tuned, budgets, extra_km)
        if unit < 0:
            return []
        drive_s = situation.tables.relocate_s[station, units.place[unit]]
        reason = (
            f"Covers a gap {drive_s / 60:.0f} minutes away. It should save "
            f"{gain_s:.0f} s a call for the next {2 * ahead.tau_s / 60:.0f} minutes."
        )
        return [Placement(unit, station, reason, gain_s)]

    def worth_s(self, situation: Situation, units: Ints) -> Floats:
        """What the coming calls would lose, in all, if each of these free units were sent away."""
        cover, fleet, tuned = self.cover(situation), standing_of(situation), self._tuned
        ahead = look_ahead(cover, fleet, tuned, tuned.moving_jobs, -1)
        saved_s = savings_s(ahead, cover, fleet, units, fleet.place[units], fleet.station[units])
        return calls_missing(ahead, fleet, tuned) * saved_s

    def cover(self, situation: Situation) -> Cover:
        return self._covers.of(situation)

    def _budgets(self, situation: Situation) -> Budgets:
        per_shift = float(self._settings.move_ups_per_shift)
        saved = min(situation.moves_left / most_saved(per_shift, len(situation.units)), 1.0)
        return Budgets(float(saved), per_shift, float(situation.allowance.saved_share))

    def _extra_km(self, situation: Situation, movers: Ints, roomy: Bools) -> Floats:
        """What each move adds to the unit's drive, or infinity where the rules forbid it."""
        units, rows = situation.units, np.arange(len(movers))
        km = station_km(situation, movers[:, None])
        km -= km[rows, units.station[movers], None]
        drive_s = situation.tables.relocate_s[:, units.place[movers]].T
        allowed = roomy & (drive_s <= self._settings.longest_move_s)
        allowed &= km <= max(situation.allowance.driving_km, 0.0)
        allowed[rows, units.station[movers]] = False
        extra_km = np.full((len(units), len(roomy)), np.inf)
        extra_km[movers] = np.where(allowed, km, np.inf)
        return extra_km


def standing_of(situation: Situation) -> Standing:
    units, demand = situation.units, situation.demand
    late_in_s = units.off_in_s
    if situation.mix.end_of_shift_s:
        late_in_s = late_in_s - situation.mix.end_of_shift_s
    return Standing(
        np.ones(len(units), np.bool_),
        units.free,
        units.place,
        units.station,
        units.type,
        homes_of(situation),
        units.free_in_s,
        units.scene,
        units.transport_chance,
        units.break_left_s,
        late_in_s,
        units.off_in_s,
        demand.calls_per_h,
        float(demand.usual_per_h.sum()),
        situation.job_s,
        max(situation.usual_utilisation, 0.01),
    )


def _empty_in_plan(situation: Situation, unit: int) -> Bools:
    """The stations where the plan wants more units of this one's type than the others give it."""
    units, stations = situation.units, len(situation.area.stations) + 1
    kin = units.type == units.type[unit]
    wanted = np.bincount(units.planned[kin] - NO_STATION, minlength=stations)
    kin[unit] = False
    held = np.bincount(units.station[kin & units.free] - NO_STATION, minlength=stations)
    return (wanted > held)[1:]
