"""Keeps the fleet to the latest plan."""

import numpy as np

from ..policy.protocols import Placement
from ..policy.situation import NO_STATION, Situation
from .posts import best_move, fill_post


class FollowPlan:
    """An allocator: a freed unit takes any empty post of the plan, and a move-up goes to its own.

    A unit that the plan leaves out has its home for a post.
    """

    def __init__(self, longest_move_s: float) -> None:
        self._longest_move_s = longest_move_s

    def place(self, situation: Situation, unit: int) -> Placement:
        units = situation.units
        post = np.where(units.planned == NO_STATION, units.home, units.planned)
        posts = np.bincount(post[post != NO_STATION], minlength=len(situation.area.stations))
        return fill_post(situation, unit, posts, "the plan")

    def move_ups(self, situation: Situation) -> list[Placement]:
        units, stations = situation.units, np.arange(len(situation.area.stations))
        wanted = (stations == units.planned[:, None]) & (stations != units.station[:, None])
        return best_move(situation, wanted, self._longest_move_s, "the plan")
