"""Puts a question to the search, and gives the answer in the agency's terms."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Literal

import msgspec
import numpy as np

from ...models.core.area import Area, Site
from ...models.core.errors import InputError
from ...models.core.types import DAY_S, Floats
from ...models.proposal.design import Goals, design
from ...models.proposal.goals import as_today, of_standard
from ...models.proposal.results import GoalReached, Post
from ...models.proposal.week import WeeklyShift, on_duty_by_minute
from ..scenario.assembly.standards import checked_standards, in_zone
from ..scenario.loaded import LoadedScenario
from .candidates import candidates
from .past import LearnedDemand, learn, recent_calls
from .rules import roster_rules, vehicles
from .today import Today, todays_week

SHORT_HISTORY_DAYS = 28


@dataclass(frozen=True)
class Question:
    """What to propose. `fewest` is the least roster that meets a goal, and implies `roster`."""

    roster: bool = False
    posts: int = 0
    fewest: Literal["standards", "today"] | None = None

    def __post_init__(self) -> None:
        if self.fewest not in (None, "standards", "today"):
            raise InputError(f"--fewest {self.fewest}: choose standards or today.")
        if not isinstance(self.posts, int) or self.posts < 0:
            raise InputError(f"--posts {self.posts}: give a whole number from 0 up.")

    @property
    def changes_roster(self) -> bool:
        return self.roster or self.fewest is not None


@dataclass(frozen=True)
class Answer:
    """What is proposed, before any replay. `sites` are today's, and then the new posts.

    `extra_driving` is the budget of the proposed scenario, where that is not today's.
    """

    question: Question
    today: Today
    shifts: list[WeeklyShift]
    sites: list[Site]
    posts: list[Post]
    homes: dict[str, Site]
    begins_at: dict[str, Site]
    compliance: list[Site]
    goals: list[GoalReached]
    calls_per_h: Floats
    since: float
    past_calls: int
    notes: list[str]
    extra_driving: float | None = None


def search(
    loaded: LoadedScenario, question: Question, step: Callable[[], None] = lambda: None
) -> Answer:
    calls, today, notes = recent_calls(loaded), todays_week(loaded), []
    rules = roster_rules(loaded, today) if question.changes_roster else None
    existing = loaded.area.stations
    if question.fewest == "standards":
        loaded = _aiming_at_standards(loaded)
    if question.posts:
        offered, source = candidates(loaded, question.posts)
        loaded = replace(loaded, area=_with_sites(loaded, offered))
        notes.append(f"The posts were chosen from {len(offered):,} places: {source}.")
    types = [*(shift.unit_type for shift in today.shifts), *(rules.types if rules else ())]
    learned = learn(loaded, list(dict.fromkeys(types)))
    trials, goals = learned.trials, _goals(loaded, learned, question, notes)
    is_open = np.arange(len(loaded.area.stations)) < len(existing)
    pinned = {shift.unit_id for shift in today.fixed}
    found = design(
        trials, learned.past, today.shifts, is_open, pinned, rules, question.posts, goals, step
    )

    site_at = dict(enumerate(existing))
    taken = {site.id for site in loaded.area.stations}
    free_ids, posts = (id for n in count(1) if (id := f"P{n}") not in taken), []
    for at, saves_s in found.posts:
        site = loaded.area.stations[at]
        site = site_at[at] = msgspec.structs.replace(site, id=site.id or next(free_ids))
        base = existing[trials.base[at]]
        posts.append(Post(site.id, site.name, *site.point, base.name or base.id, round(saves_s, 2)))
    if (days := (loaded.start - calls.time[0]) / DAY_S) < SHORT_HISTORY_DAYS:
        notes.append(f"It learned from only {days:.0f} days, too few to tell weekdays apart well.")
    if rules:
        notes += _about_roster(loaded, today, found.shifts, rules.types)
    return Answer(
        question,
        today,
        found.shifts,
        list(site_at.values()),
        posts,
        {unit: site_at[at] for unit, at in found.homes.items()},
        {unit: site_at[trials.base[at]] for unit, at in found.homes.items()},
        [site_at[at] for at in found.compliance],
        [GoalReached(goal.name, goal.limit_s, reached_s) for goal, reached_s in found.goals],
        found.calls_per_h,
        float(calls.time[0]),
        len(calls),
        notes,
        _driving_budget(loaded, found.driving_share, notes),
    )


def _driving_budget(loaded: LoadedScenario, share: float, notes: list[str]) -> float | None:
    """A budget counts from going home, which is now shorter. This allows the distance of today."""
    today = loaded.scenario.allocation.driving_budget
    alike = min(math.floor(20 * ((1 + today) / max(share, 0.5) - 1)) / 20, 1_000)
    if not today or alike <= today:
        return None
    notes.append(
        f"From fixed homes its crews should drive about {1 - share:.0%} less. So its "
        f"allocation.extra_driving is {alike:g}, which allows as many kilometres as {today:g} does "
        "today."
    )
    return alike


def _with_sites(loaded: LoadedScenario, more: Sequence[Site]) -> Area:
    area, past = loaded.area, loaded.history
    sites, cell_m = [*area.stations, *more], area.grid.cell_m
    return Area(area.id, area.zone.key, sites, area.hospitals, past.lat, past.lon, cell_m)


def _aiming_at_standards(loaded: LoadedScenario) -> LoadedScenario:
    if not any(standard.until == "on_scene" for standard in checked_standards(loaded)):
        raise InputError(
            "--fewest standards needs a standard on arrival. Add one, such as [[standards]] "
            'with preset = "8:59", or use --fewest today.'
        )
    dispatch = msgspec.structs.replace(loaded.scenario.dispatch, objective="standards")
    return replace(loaded, scenario=msgspec.structs.replace(loaded.scenario, dispatch=dispatch))


def _goals(
    loaded: LoadedScenario, learned: LearnedDemand, question: Question, notes: list[str]
) -> Goals | None:
    if question.fewest != "standards":
        return (lambda today: as_today(learned.trials, today)) if question.fewest else None
    goals = []
    for standard in checked_standards(loaded):
        if standard.until != "on_scene":
            notes.append(f"No roster changes turnout, so {standard.name!r} was left out.")
        elif goal := of_standard(learned.trials, standard, in_zone(standard, learned.calls)):
            goals.append(goal)
        else:
            notes.append(f"No past call counts toward {standard.name!r}, so it was left out.")
    if not goals:
        raise InputError(
            "--fewest standards: no call before replay.start counts toward any standard. Check "
            "their priorities and zones."
        )
    return lambda _: goals


def _about_roster(
    loaded: LoadedScenario,
    today: Today,
    shifts: Sequence[WeeklyShift],
    types: tuple[str | None, ...],
) -> list[str]:
    notes, stated = [], loaded.scenario.propose.vehicles
    for name in types:
        before, after = (
            int(on_duty_by_minute(s for s in week if s.unit_type == name).max())
            for week in (today.shifts, shifts)
        )
        limited = isinstance(stated, int) or name in {*(stated or {}), *vehicles(today, types)}
        if after > before and not limited:
            notes.append(
                f"It needs {after} {f'{name} ' if name else ''}vehicles at once, and today's "
                f"{before} work around the clock. If there are not so many, set propose.vehicles."
            )
    if any(shift.station_id for shift in today.shifts if shift not in today.fixed):
        notes.append(
            "Today's roster names stations and the proposed one does not, so part of its gain may "
            "come from better homes."
        )
    return notes
