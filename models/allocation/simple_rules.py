"""The simplest baselines: a freed unit goes to a random, the nearest or the least staffed station.

They are RS, NS and LS in Ji et al. (see `score_network`). None makes a move-up.

>>> from sirenflow.models.policy.example import two_towns
>>> LeastStaffedStation().place(two_towns(0, 0), unit=1).station
1
"""

import numpy as np

from ..core.seeds import chance
from ..core.types import Floats32
from ..policy.protocols import Placement
from ..policy.situation import Situation
from .posts import has_room, staffing


class NoMoveUps:
    """The base of allocators that only place freed units."""

    def move_ups(self, situation: Situation) -> list[Placement]:
        return []


class RandomStation(NoMoveUps):
    """An allocator that draws any station with room."""

    def place(self, situation: Situation, unit: int) -> Placement:
        stations = np.flatnonzero(has_room(situation, unit))
        draw = chance(situation.seed, "station", situation.now, situation.units.ids[unit])
        return Placement(unit, int(stations[int(draw * len(stations))]), "A station at random.")


class NearestStation(NoMoveUps):
    """An allocator that takes the nearest station with room."""

    def place(self, situation: Situation, unit: int) -> Placement:
        drive_s = np.where(has_room(situation, unit), _drive_s(situation, unit), np.inf)
        return Placement(unit, int(drive_s.argmin()), "The nearest station with room.")


class LeastStaffedStation(NoMoveUps):
    """An allocator that takes the nearest of the stations with the fewest free units."""

    def place(self, situation: Situation, unit: int) -> Placement:
        keys = _drive_s(situation, unit), staffing(situation, unit), ~has_room(situation, unit)
        reason = "The nearest of the stations with the fewest free units."
        return Placement(unit, int(np.lexsort(keys)[0]), reason)


def _drive_s(situation: Situation, unit: int) -> Floats32:
    return situation.tables.relocate_s[:, situation.units.place[unit]]
