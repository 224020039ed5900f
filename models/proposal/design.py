"""Chooses the roster and the posts together: each in turn, given the other."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.types import Bools, Floats
from .demand import PastCalls
from .goals import Goal, fewest_hours
from .homes import fixed_homes, ranking
from .periods import parts_of_day
from .posts import PostLevel, PostSearch
from .rostering import RosterSearch
from .rules import RosterRules
from .trials import Played, Trials
from .week import WeeklyShift

Goals = Callable[[Played], Sequence[Goal]]
"""The goals of the reverse question, given how today's set-up fared."""


@dataclass(frozen=True)
class Design:
    """A proposal. Sites are indices of the stations of the trials' area.

    Each of `posts` has the seconds a call that it adds to those before it. Each of `goals` has the
    figure that the roster reached. `calls_per_h` is the usual week that it was made for.
    `driving_share` is about how far its units drive from fixed homes, as a share of today's.
    """

    shifts: list[WeeklyShift]
    posts: list[tuple[int, float]]
    homes: dict[str, int]
    compliance: list[int]
    goals: list[tuple[Goal, float]]
    calls_per_h: Floats
    driving_share: float


def design(
    trials: Trials,
    past: PastCalls,
    today: Sequence[WeeklyShift],
    existing: Bools,
    pinned: set[str],
    rules: RosterRules | None = None,
    posts: int = 0,
    goals: Goals | None = None,
    step: Callable[[], None] = lambda: None,
) -> Design:
    """With no `rules`, today's shifts stay. The sites that are not `existing` are candidates.

    The `pinned` units keep their stations. `step` is called as the work goes on.
    """
    shifts, sites, chosen = list(today), np.flatnonzero(existing), []
    homes = ranking(trials, past, today, sites)
    before = trials.play(today, homes)
    wanted = goals(before) if goals else []
    search = rules and RosterSearch(trials, rules, today, homes, step)
    if rules and search and posts:
        roughly = search.estimated(rules)
        shifts = roughly.shifts if roughly else shifts if wanted else search.best(rules).shifts
    if posts:
        chosen = _posts(trials, past, shifts, existing, posts, [], step)
        sites = np.append(sites, [site for site, _ in chosen])
    reached = []
    if rules and search:
        search.ranking = ranking(trials, past, shifts, sites)
        roster = fewest_hours(search, rules, wanted) if wanted else search.best(rules)
        shifts, reached = roster.shifts, [(goal, goal.seconds(roster.played)) for goal in wanted]
        if posts and not wanted:  # the goals were met with these very posts
            chosen = _posts(trials, past, shifts, existing, posts, sites[-posts:].tolist(), step)
            sites[-posts:] = [site for site, _ in chosen]
    own = fixed_homes(trials, past, shifts, sites, pinned)
    table = ranking(trials, past, shifts, sites, free=True)
    after = trials.play(shifts, ranking(trials, past, shifts, sites))
    share = trials.distance(after) / max(trials.distance(before), 1e-9)
    return Design(shifts, chosen, own, table, reached, past.calls_per_h, share)


def _posts(
    trials: Trials,
    past: PastCalls,
    shifts: Sequence[WeeklyShift],
    existing: Bools,
    number: int,
    start: Sequence[int],
    step: Callable[[], None],
) -> list[tuple[int, float]]:
    parts = parts_of_day(trials, past, [shift for shift in shifts if trials.transports(shift)])
    levels = [
        PostLevel(period.share / 2, period.demand, period.units, period.busy)
        for part in parts
        for period in (part, part.when_free())
    ]
    area = trials.area
    drive_s = trials.tables.from_origin_s[: area.cells, area.origin_of[area.station_places]]
    return PostSearch(levels, drive_s, area.capacity, existing).best(number, start, step)
