"""Chooses the roster and the posts together: each in turn, given the other.

`sketch` finds about where the posts belong, for a first roster. `design` settles them, on a map
that may be finer, and then makes the roster for them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from ..core.types import Bools, Floats
from .demand import PastCalls
from .goals import Goal, fewest_hours
from .homes import fixed_homes, ranking
from .periods import parts_of_day
from .posts import PostLevel, PostSearch
from .rostering import RosterSearch
from .rules import RosterRules
from .settling import settled
from .trials import Trials
from .week import WeeklyShift


@dataclass(frozen=True)
class Design:
    """A proposal. Sites are indices of the stations of the trials' area.

    Each of `posts` has the seconds a call that it adds to those before it. Each of `goals` has the
    figure that the roster reached. `calls_per_h` is the usual week that it was made for.
    `roster_saves_s` is what a call gains by the shifts, over today's on the same sites.
    """

    shifts: list[WeeklyShift]
    posts: list[tuple[int, float]]
    homes: dict[str, int]
    compliance: list[int]
    goals: list[tuple[Goal, float]]
    calls_per_h: Floats
    roster_saves_s: float


class Sketch(NamedTuple):
    """A first roster, and the posts for it."""

    shifts: Sequence[WeeklyShift]
    posts: list[int]


def sketch(
    trials: Trials,
    past: PastCalls,
    today: Sequence[WeeklyShift],
    existing: Bools,
    rules: RosterRules | None,
    posts: int,
    step: Callable[[], None] = lambda: None,
) -> Sketch:
    """The sites that are not `existing` are candidates. If `rules` allow none, it is today's."""
    shifts = today
    if rules:
        homes = ranking(trials, past, today, np.flatnonzero(existing))
        roughly = RosterSearch(trials, rules, today, homes, step).estimated(rules)
        shifts = roughly.shifts if roughly else today
    return Sketch(shifts, _post_search(trials, past, shifts, existing).best(posts, step))


def design(
    trials: Trials,
    past: PastCalls,
    today: Sequence[WeeklyShift],
    existing: Bools,
    pinned: set[str],
    first: Sketch,
    rules: RosterRules | None = None,
    goals: Sequence[Goal] = (),
    step: Callable[[], None] = lambda: None,
) -> Design:
    """With no `rules`, today's shifts stay. The sites that are not `existing` are candidates.

    The `pinned` units keep their stations. `step` is called as the work goes on.
    """
    (shifts, posts), reached, saves_s = first, [], 0.0
    posts = posts and settled(trials, shifts, existing, posts, step)
    sites = np.append(np.flatnonzero(existing), np.array(posts, np.int64))
    if rules:
        loose = [s if s.unit_id in pinned else replace(s, station_id=None) for s in today]
        search = RosterSearch(trials, rules, loose, ranking(trials, past, shifts, sites), step)
        roster = fewest_hours(search, rules, goals) if goals else search.best(rules)
        shifts, reached = roster.shifts, [(goal, goal.seconds(roster.played)) for goal in goals]
        saves_s = (search.today.cost - roster.played.cost) / past.calls_per_h.sum()
    return Design(
        list(shifts),
        _post_search(trials, past, shifts, existing).in_order(posts) if posts else [],
        fixed_homes(trials, past, shifts, sites, pinned),
        ranking(trials, past, shifts, sites, free=True),
        reached,
        past.calls_per_h,
        saves_s,
    )


def _post_search(
    trials: Trials, past: PastCalls, shifts: Sequence[WeeklyShift], existing: Bools
) -> PostSearch:
    parts = parts_of_day(trials, past, [shift for shift in shifts if trials.transports(shift)])
    levels = [
        PostLevel(period.share / 2, period.demand, period.units, period.busy)
        for part in parts
        for period in (part, part.when_free())
    ]
    return PostSearch(levels, trials.from_sites_s, trials.area.capacity, existing)
