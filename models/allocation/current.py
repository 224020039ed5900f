"""The usual practices of ambulance services, of which the policy `current` follows one.

- `homes`: each unit has a station, and goes back to it after every call.
- `posts`: the free units hold the posts that a table gives for their number.
- `nearest`: a unit that comes free waits at the station nearest to it.

>>> table = PostingTable(ranking=(2, 0, 2), rows={2: (0, 1)})
>>> [table.row(units).tolist() for units in (1, 2, 3, 4)]
[[2], [0, 1], [2, 0, 2], [2, 0, 2, 2]]
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ..core.types import Bools, Ints
from ..policy.protocols import Placement
from ..policy.situation import NO_STATION, Situation
from .expected_response import ExpectedResponse
from .homes import RETURN_HOME, best_addition, best_counts
from .posts import has_room

PracticeName = Literal["homes", "posts", "nearest"]
KEY_POSTS = 1 / 3
"""A free unit is moved up only to fill a post in this leading share of its row."""


@dataclass(frozen=True)
class PostingTable:
    """The stations to staff with each number of units, the most important first.

    A number with no row of its own takes the start of `ranking`, going round again if need be.
    """

    ranking: tuple[int, ...]
    rows: Mapping[int, tuple[int, ...]] = field(default_factory=dict)

    def row(self, units: int) -> Ints:
        return np.resize(np.array(self.rows.get(units) or self.ranking, np.int64), units)


def ranked(measure: ExpectedResponse, usual: int, most: int, capacity: Ints) -> tuple[int, ...]:
    """A ranking of `most` stations whose first `usual` are the best for that many units."""
    count = best_counts(measure, usual, capacity)
    fewer, ranking = count.copy(), []
    while fewer.any():
        staffed, one = np.flatnonzero(fewer), np.eye(len(count), dtype=np.int64)
        least_missed = min(staffed.tolist(), key=lambda s: measure.seconds(fewer - one[s]))
        fewer[least_missed] -= 1
        ranking.insert(0, least_missed)
    while len(ranking) < most:
        ranking.append(best_addition(measure, count, capacity - count)[0])
        count[ranking[-1]] += 1
    return tuple(ranking)


@dataclass(frozen=True)
class Practice:
    """A planner and an allocator. Under any practice, `table` says where units begin their shifts.

    Under `homes`, a unit in `unit_homes` has that station, and one in `rostered` has its shift's.
    """

    name: PracticeName
    table: PostingTable
    unit_homes: Mapping[str, int] = field(default_factory=dict)
    rostered: frozenset[str] = frozenset()
    method = "the agency's practice"

    def plan(self, situation: Situation) -> Ints:
        units = situation.units
        own = np.array([self.unit_homes.get(id, NO_STATION) for id in units.ids], np.int64)
        own = np.where(units.tied, units.home, own)
        row, others = self.table.row(int((~units.tied).sum())), own == NO_STATION
        taken = np.bincount(own[~others & ~units.tied], minlength=len(situation.area.stations))
        spare = situation.area.capacity - taken
        for unit in np.flatnonzero(others).tolist():
            fits = [s for s in _vacant(row, taken) if spare[s] > 0]
            own[unit] = fits[0] if fits else spare.argmax()
            taken[own[unit]] += 1
            spare[own[unit]] -= 1
        return own

    def place(self, situation: Situation, unit: int) -> Placement:
        units, allowed = situation.units, has_room(situation, unit)
        drive_s = np.where(allowed, situation.tables.relocate_s[:, units.place[unit]], np.inf)
        starting = situation.starting == unit or units.station[unit] == NO_STATION
        if self.name == "homes":
            id = units.ids[unit]
            home = self.unit_homes.get(id, units.home[unit] if id in self.rostered else NO_STATION)
            if home != NO_STATION and allowed[home]:
                return Placement(unit, int(home), RETURN_HOME)
        counted = ~units.tied if self.name == "homes" else ~units.tied & units.free
        counted[unit] = False
        row = self.table.row(int(counted.sum()) + 1)
        vacant = [s for s in _vacant(row, _staffing(situation, counted)) if allowed[s]]
        if vacant and (starting or self.name == "posts"):
            return Placement(unit, vacant[0], "The first empty place on the agency's list.")
        if vacant and self.name == "homes":
            if units.station[unit] in vacant:
                return Placement(unit, int(units.station[unit]), RETURN_HOME)
            return Placement(unit, min(vacant, key=drive_s.item), "The nearest home with no unit.")
        return Placement(unit, int(drive_s.argmin()), "The nearest station with room.")

    def move_ups(self, situation: Situation) -> list[Placement]:
        if self.name != "posts":
            return []
        units = situation.units
        counted = ~units.tied & units.free & (units.station != NO_STATION)
        row, count = self.table.row(int(counted.sum())), _staffing(situation, counted)
        room = situation.room()
        vacant = [
            s for s in _vacant(row[: int(np.ceil(KEY_POSTS * len(row)))], count) if room[s] > 0
        ]
        surplus = count > np.bincount(row, minlength=len(count))
        spare = np.flatnonzero(counted & units.movable & surplus[units.station])
        if not vacant or not len(spare):
            return []
        unit = spare[situation.tables.relocate_s[vacant[0], units.place[spare]].argmin()]
        return [Placement(int(unit), vacant[0], "Fills a key post of the agency's table.")]


def _staffing(situation: Situation, counted: Bools) -> Ints:
    stations = situation.units.station[counted]
    return np.bincount(stations[stations != NO_STATION], minlength=len(situation.area.stations))


def _vacant(row: Ints, count: Ints) -> list[int]:
    """The entries of a row that are left once `count` units at each station have taken theirs."""
    left, vacant = count.tolist(), []
    for station in row.tolist():
        left[station] -= 1
        if left[station] < 0:
            vacant.append(station)
    return vacant
