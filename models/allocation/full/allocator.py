"""The allocator of `full`. It puts a situation to the compiled `choices`, and words the answer.

>>> from sirenflow.models.policy.example import two_towns
>>> towns = two_towns(0, 0)
>>> points = DemandPoints(towns.area, 1000 * towns.demand.usual_per_h)
>>> FullAllocator(AllocationSettings(), points).place(towns, unit=1).station
2
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...core.types import Bools, Floats, Ints
from ...policy.objective import Objective
from ...policy.protocols import Placement
from ...policy.situation import NO_STATION, Situation
from ..settings import AllocationSettings
from .choices import best_move, best_station, judge_staying
from .constants import TUNED, Constants
from .cover import Covers
from .demand_points import DemandPoints
from .locality import Circles, Localities, cut_down, has_surplus, is_large
from .look import Look, Room, Standing, records_of
from .lookahead import look_ahead

_NONE = np.empty(0, np.int64)


class _Option(NamedTuple):
    """A freed unit's best station in one look, beside the nearest."""

    net_s: float
    station: int
    saved_s: float
    nearest: int
    nearest_saved_s: float


class FullAllocator:
    """An allocator that spends the budgets on moves and on driving where they save most.

    It works in a room of its own, so it serves one thread.
    """

    def __init__(
        self,
        settings: AllocationSettings,
        points: DemandPoints,
        objective: Objective | None = None,
        tuned: Constants = TUNED,
    ) -> None:
        self._settings, self._tuned = settings, tuned
        self._covers = Covers(points, objective or Objective.mean())
        self._localities, self._room = Localities(points), lru_cache(1)(Room.empty)

    def place(self, situation: Situation, unit: int) -> Placement:
        look, starting = self.look(situation), unit == situation.starting
        roomy, planned = _everywhere(len(situation.area.stations)), _empty_in_plan(situation, unit)
        if not situation.has_room_everywhere:
            room = situation.room(unit)
            roomy = room >= min(room.max(), 1)
        if is_large(look):
            best = self._place_locally(situation, look, unit, roomy, planned)
        else:
            best = _option(look, unit, roomy.nonzero()[0], planned, starting)
        if starting:
            return Placement(unit, best.station, "Begins where it is needed most.")
        where = "Goes where it is needed most"
        if best.station == best.nearest:
            where = "The nearest station with room, as no other is worth the drive"
        elif planned[best.station]:
            where = "Fills a post of the plan"
        gain_s = best.saved_s - best.nearest_saved_s
        gain = f" It should save {gain_s:.0f} s a call over the nearest station." * (gain_s >= 1)
        return Placement(unit, best.station, f"{where}.{gain}", gain_s)

    def move_ups(self, situation: Situation) -> list[Placement]:
        kinds = set(situation.units.type[situation.units.movable].tolist())
        if not kinds:
            return []
        look, near, anywhere = self.look(situation), None, _everywhere(len(situation.area.stations))
        roomy = anywhere if situation.has_room_everywhere else situation.room() > 0
        if is_large(look):
            circles = self._localities.around_a_gap(situation, look.cover)
            may_leave, stations = circles.stations, (roomy & circles.stations).nonzero()[0]
            look, near = cut_down(look, circles, stations, _NONE)
        else:
            may_leave, stations = anywhere, roomy.nonzero()[0]
        tau_s, from_homes_s = look_ahead(look, -1)
        _, unit, station, gain_s = max(
            best_move(look, kind, stations, may_leave, tau_s, from_homes_s) for kind in kinds
        )
        if unit < 0:
            return []
        unit = unit if near is None else int(near[unit])
        drive_s = situation.tables.relocate_s[station, situation.units.place[unit]]
        reason = (
            f"Covers a gap {drive_s / 60:.0f} minutes away. It should save "
            f"{gain_s:.0f} s a call for the next {2 * tau_s / 60:.0f} minutes."
        )
        return [Placement(unit, station, reason, gain_s)]

    def worth_s(self, situation: Situation, units: Ints) -> Floats:
        """What the coming calls would lose, in all, if each of these free units were sent away.

        In a large area they must be near each other, as those weighed for one call are.
        """
        look = self.look(situation)
        if is_large(look):
            circles = self._localities.around(situation, situation.units.place.item(units[0]))
            look, units = cut_down(look, circles, _NONE, units)[0], np.arange(len(units))
        worth_s = np.empty(len(units))
        judge_staying(look, units, look_ahead(look, -1)[0], worth_s)
        return worth_s

    def look(self, situation: Situation) -> Look:
        """The whole area, for the compiled choices."""
        cover, fleet = self._covers.of(situation), Standing.of(situation, self._settings)
        room = self._room(len(cover.weight), len(cover.stations))
        units = records_of(situation.units)
        return Look(room, cover, units, fleet, self._tuned, units)

    def _place_locally(
        self, situation: Situation, whole: Look, unit: int, roomy: Bools, planned: Bools
    ) -> _Option:
        """Around the unit. If that part has units to spare, then around a gap as well."""
        place, starting = situation.units.place[unit], unit == situation.starting
        nearest = np.where(roomy, situation.tables.relocate_s[:, place], np.inf).argmin()

        def option(circles: Circles) -> _Option:
            choice = roomy & circles.stations
            choice[nearest] = True
            stations = choice.nonzero()[0]
            look, _ = cut_down(whole, circles, stations, np.array([unit]))
            return _option(look, 0, stations, planned, starting)

        circles = self._localities.around(situation, place)
        here = option(circles)
        if not (starting or has_surplus(situation, circles)):
            return here
        there = option(self._localities.around_a_gap(situation, whole.cover))
        return max(here, there._replace(nearest_saved_s=here.nearest_saved_s))


@lru_cache(2)
def _everywhere(stations: int) -> Bools:
    return np.ones(stations, np.bool_)


def _option(look: Look, unit: int, stations: Ints, planned: Bools, starting: bool) -> _Option:
    look_ahead(look, unit)
    best, nearest, net_s = best_station(look, unit, stations, planned, bool(starting))
    saved_s = look.room.trips["saved_s"].item
    return _Option(
        net_s, stations.item(best), saved_s(best), stations.item(nearest), saved_s(nearest)
    )


def _empty_in_plan(situation: Situation, unit: int) -> Bools:
    """The stations where the plan wants more units of this one's type than the others give it."""
    units, stations = situation.units, len(situation.area.stations) + 1
    kin = units.type == units.type[unit]
    wanted = np.bincount(units.planned[kin] - NO_STATION, minlength=stations)
    kin[unit] = False
    held = np.bincount(units.station[kin & units.free] - NO_STATION, minlength=stations)
    return (wanted > held)[1:]
