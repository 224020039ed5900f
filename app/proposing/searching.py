"""Puts a question to the search, and gives the answer in the agency's terms."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import count

import msgspec
import numpy as np

from ...models.core.area import Area, Site
from ...models.core.errors import InputError
from ...models.core.types import DAY_S, Floats
from ...models.proposal.design import Sketch, design, sketch
from ...models.proposal.results import Fewest, GoalReached, Post
from ...models.proposal.rules import RosterRules
from ...models.proposal.week import WeeklyShift, on_duty_by_minute
from ..scenario.loaded import LoadedScenario
from .candidates import candidates
from .fewest import aiming_at_standards, goals_of
from .past import learn, recent_calls
from .rules import roster_rules, vehicles
from .today import Today, todays_week

SHORT_HISTORY_DAYS = 28


@dataclass(frozen=True)
class Question:
    """What to propose. `fewest` is the least roster that meets a goal, and implies `roster`."""

    roster: bool = False
    posts: int = 0
    fewest: Fewest | None = None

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
    """What is proposed, before any replay. `sites` are today's, and then the new posts."""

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


def search(
    loaded: LoadedScenario, question: Question, step: Callable[[], None] = lambda: None
) -> Answer:
    calls, today, notes = recent_calls(loaded), todays_week(loaded), []
    rules = roster_rules(loaded, today) if question.changes_roster else None
    existing = loaded.area.stations
    if question.fewest == "standards":
        loaded = aiming_at_standards(loaded)
    types = [*(shift.unit_type for shift in today.shifts), *(rules.types if rules else ())]
    types, first = list(dict.fromkeys(types)), Sketch(today.shifts, [])
    if question.posts:
        places = candidates(loaded, calls, question.posts)
        notes.append(f"The posts were chosen from {len(places.every):,} places: {places.source}.")
        whole = _with_sites(loaded, places.spread, loaded.area.grid.cell_m)
        shifts, posts = _sketched(whole, types, today, len(existing), rules, question.posts, step)
        loaded = _with_sites(loaded, places.around(posts), places.cell_m)
        first = Sketch(shifts, [len(existing) + n for n in range(len(posts))])
    learned = learn(loaded, types)
    trials, goals = learned.trials, []
    is_open = np.arange(len(loaded.area.stations)) < len(existing)
    if question.fewest:
        trials, goals = goals_of(loaded, learned, question.fewest, today.shifts, is_open, notes)
    pinned = {shift.unit_id for shift in today.fixed}
    found = design(trials, learned.past, today.shifts, is_open, pinned, first, rules, goals, step)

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
    if not question.fewest and found.roster_saves_s < 0:
        notes.append(
            f"Today's shifts simulate {-found.roster_saves_s:.1f} s sooner on the earlier days "
            "than any found within the rules. Keep them, or allow more in [propose]: hours, "
            "starts or lengths."
        )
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
    )


def _sketched(
    loaded: LoadedScenario,
    types: Sequence[str | None],
    today: Today,
    existing: int,
    rules: RosterRules | None,
    posts: int,
    step: Callable[[], None],
) -> tuple[Sequence[WeeklyShift], list[Site]]:
    learned, sites = learn(loaded, types), loaded.area.stations
    is_open = np.arange(len(sites)) < existing
    found = sketch(learned.trials, learned.past, today.shifts, is_open, rules, posts, step)
    return found.shifts, [sites[at] for at in found.posts]


def _with_sites(loaded: LoadedScenario, more: Sequence[Site], cell_m: float) -> LoadedScenario:
    area, past = loaded.area, loaded.history
    if cell_m < area.grid.cell_m:  # the cells of older calls could be too many
        past = recent_calls(loaded)
    sites = [*area.stations, *more]
    return replace(
        loaded, area=Area(area.id, area.zone.key, sites, area.hospitals, past.lat, past.lon, cell_m)
    )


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
    return notes
