"""A nested compliance table: for each number of free units, the stations that they should be at.

The table is one list of posts, and n free units should hold its first n. Each post is the one that
lowers expected response most, given those before it. Because the rows are nested, one move restores
compliance after a dispatch. It is the usual practice of system status management.

>>> ComplianceTable(np.array([2, 0, 2]), longest_move_s=1800).posts[:2].tolist()
[2, 0]
"""

from typing import Self

import numpy as np

from ..core.types import Ints
from ..policy.protocols import Placement
from ..policy.situation import Situation
from .expected_response import ExpectedResponse
from .homes import best_addition
from .posts import TAKEN_SOON, best_move, fill_post, staffing


class ComplianceTable:
    """An allocator that keeps to a table. `posts` are stations, in the order of staffing."""

    def __init__(self, posts: Ints, longest_move_s: float) -> None:
        self.posts = posts
        self._longest_move_s = longest_move_s

    @classmethod
    def drawn_up(cls, situation: Situation, longest_move_s: float) -> Self:
        """For the week's mean demand, and up to twice the present fleet."""
        demand, capacity = situation.demand.usual_per_h, situation.capacity
        busy = TAKEN_SOON * situation.usual_utilisation
        measure = ExpectedResponse(situation.station_to_cell_s, demand, busy)
        count, posts = np.zeros(len(capacity), np.int64), []
        for _ in range(2 * len(situation.units)):
            posts.append(best_addition(measure, count, capacity - count)[0])
            count[posts[-1]] += 1
        return cls(np.array(posts), longest_move_s)

    def place(self, situation: Situation, unit: int) -> Placement:
        row = self._row(situation, int(staffing(situation, unit).sum()) + 1)
        return fill_post(situation, unit, row, "the compliance table")

    def move_ups(self, situation: Situation) -> list[Placement]:
        count = staffing(situation)
        spare = count - self._row(situation, int(count.sum()))
        wanted = (spare[situation.units.station] > 0)[:, None] & (spare < 0)
        return best_move(situation, wanted, self._longest_move_s, "the compliance table")

    def _row(self, situation: Situation, free: int) -> Ints:
        return np.bincount(self.posts[:free], minlength=len(situation.area.stations))
