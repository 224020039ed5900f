"""The allocator of `full`. It puts a situation to the compiled `questions`, and words the answer.

>>> from sirenflow.models.policy.example import two_towns
>>> towns = two_towns(0, 0)
>>> points = DemandPoints(towns.area, 1000 * towns.demand.usual_per_h)
>>> FullAllocator(AllocationSettings(), points).place(towns, unit=1).station
2
"""

from functools import lru_cache

import numpy as np

from ...core.limits import MAX_UNITS
from ...core.seeds import chance
from ...core.types import Floats, Ints
from ...policy.objective import Objective
from ...policy.protocols import Placement
from ...policy.situation import Situation
from ...travel.protocol import TravelTables
from ..settings import AllocationSettings
from .constants import TUNED, Constants
from .cover import Covers
from .demand_points import DemandPoints
from .locality import Circles, Part, is_large
from .look import Look, Room, Standing
from .questions import Locality, what_each_is_worth, where_to_wait, who_moves_up

_luck = lru_cache(1)(chance)
"""One event has several looks."""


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
        self._settings, self._points, self._tuned = settings, points, tuned
        self._covers = Covers(points, objective or Objective.mean())
        self._room, self._local_room = lru_cache(1)(Room.empty), lru_cache(1)(self._make_local_room)

    def place(self, situation: Situation, unit: int) -> Placement:
        look, starting = self.look(situation), bool(unit == situation.starting)
        _, station, saved_s, nearest, nearest_saved_s = where_to_wait(
            look.plain(), self._locality(situation, look), situation.capacity, int(unit), starting
        )
        if starting:
            return Placement(unit, station, "Begins where it is needed most.")
        where = "Goes where it is needed most"
        if station == nearest:
            where = "The nearest station with room, as no other is worth the drive"
        elif look.room.sites[station]["wanted"] > 0:
            where = "Fills a post of the plan"
        gain_s = saved_s - nearest_saved_s
        gain = f" It should save {gain_s:.0f} s a call over the nearest station." * (gain_s >= 1)
        return Placement(unit, station, f"{where}.{gain}", gain_s)

    def move_ups(self, situation: Situation) -> list[Placement]:
        look = self.look(situation)
        locality = self._locality(situation, look)
        unit, station, gain_s, tau_s = who_moves_up(look.plain(), locality, situation.capacity)
        if unit < 0:
            return []
        drive_s = situation.tables.relocate_s[station, look.units[unit]["place"]]
        reason = (
            f"Covers a gap {drive_s / 60:.0f} minutes away. It should save "
            f"{gain_s:.0f} s a call for the next {2 * tau_s / 60:.0f} minutes."
        )
        return [Placement(unit, station, reason, gain_s)]

    def worth_s(self, situation: Situation, units: Ints) -> Floats:
        """What the coming calls would lose, in all, if each of these free units were sent away.

        In a large area they must be near each other, as those weighed for one call are.
        """
        look, worth_s = self.look(situation), np.empty(len(units))
        what_each_is_worth(look.plain(), self._locality(situation, look), units.copy(), worth_s)
        return worth_s

    def look(self, situation: Situation) -> Look:
        """The whole area, for the compiled choices."""
        cover, fleet = self._covers.of(situation), Standing.of(situation, self._settings)
        room, units = self._room(len(cover.weight), len(cover.stations)), situation.units.records
        return Look(room, cover, units, fleet, self._tuned, units)

    def _locality(self, situation: Situation, look: Look) -> Locality | None:
        if not is_large(look):
            return None
        cover, units = look.cover, max(len(look.units), MAX_UNITS)
        room = self._local_room(situation.tables, units, cover.slope.shape)
        return *room, _luck(situation.seed, "gap", situation.now)

    def _make_local_room(
        self, tables: TravelTables, units: int, shape: tuple[int, ...]
    ) -> tuple[tuple, tuple]:
        (layers, pieces, _), points = shape, self._points
        part = Part.empty(units, len(tables.origin_of), layers, pieces, len(points.cells))
        return tuple(Circles.empty(points, tables)), tuple(part)
