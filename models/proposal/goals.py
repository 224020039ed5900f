"""The reverse question: the fewest unit-hours with which a roster still meets some goals.

The hours are halved toward the least that pass in simulation. Each type keeps its share of them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.errors import InputError
from ..core.standards import ANY_UNIT, Standard, clock_text
from ..core.types import Bools
from .demand import DrawnJobs
from .feasibility import refusal
from .rostering import RosterSearch, WeeklyRoster
from .rules import RosterRules
from .simulator import GIVEN_UP_S
from .trials import Played, Trials
from .week import unit_hours

MOST_SCALE = 4.0
"""No more than this many times the budget is tried."""
_PRECISION = 0.004


@dataclass(frozen=True)
class Goal:
    """A figure in seconds, which must not exceed `limit_s`."""

    name: str
    limit_s: float
    seconds: Callable[[Played], float]

    def met(self, played: Played) -> bool:
        return self.seconds(played) <= self.limit_s + 1e-9


def as_today(trials: Trials, usual: Trials, today: Played) -> list[Goal]:
    """Today's mean and 90th percentile, and the mean of the most urgent calls.

    `today` was played in the `usual` weeks. The goals are for those of `trials`.
    """
    ours, theirs = _figures(trials.sample.jobs), _figures(usual.sample.jobs)
    return [Goal(name, theirs[name](today), seconds) for name, seconds in ours.items()]


def _figures(jobs: DrawnJobs) -> dict[str, Callable[[Played], float]]:
    leads = jobs.leads & jobs.counts
    urgent = leads & (jobs.priority == jobs.priority[leads].min())
    return {
        "today's mean response": lambda p: float(p.response_s[leads].mean()),
        "today's 90th percentile": lambda p: float(np.quantile(p.response_s[leads], 0.9)),
        "today's mean for the most urgent calls": lambda p: float(p.response_s[urgent].mean()),
    }


def of_standard(trials: Trials, standard: Standard, in_zone: Bools) -> Goal | None:
    """`in_zone` is by past call. None if the standard counts no call."""
    sample, jobs = trials.sample, trials.sample.jobs
    judged = jobs.counts & in_zone[sample.source[jobs.call]]
    judged &= np.isin(jobs.priority, standard.priorities) | (not standard.priorities)
    if not judged.any():
        return None
    named = standard.stopped_by
    stops = [
        ANY_UNIT in named or name in named if named else trials.fleet.type_of(name).transports
        for name in trials.types
    ]
    rows = np.flatnonzero(judged)
    _, call = np.unique(jobs.call[rows], return_inverse=True)
    handling_s = (jobs.ready_at - sample.called_at[jobs.call])[rows]

    def seconds(played: Played) -> float:
        served = played.served
        clock_s = served.drive_s[rows]
        if standard.clock != "en_route":
            clock_s = clock_s + served.turnout_s[rows]
        if standard.clock == "call":
            clock_s = clock_s + served.wait_s[rows] + handling_s
        first_s = np.full(call.max() + 1, GIVEN_UP_S)
        np.minimum.at(first_s, call, np.where(np.array(stops)[served.type[rows]], clock_s, np.inf))
        share = standard.share
        return float(np.quantile(first_s, share, method="higher") if share else first_s.mean())

    return Goal(f"the standard {standard.name!r}", standard.limit_s, seconds)


def fewest_hours(search: RosterSearch, rules: RosterRules, goals: Sequence[Goal]) -> WeeklyRoster:
    """Raises `InputError` if no roster within the other rules meets the goals."""

    def passes(roster: WeeklyRoster | None) -> bool:
        return roster is not None and all(goal.met(roster.played) for goal in goals)

    low, high = 0.0, 1.0
    while not passes(best := search.estimated(rules.with_hours(high), polish=True)):
        if high >= MOST_SCALE:
            raise _out_of_reach(best, goals, rules) if best else refusal(rules.with_hours(high))
        low, high = high, min(1.5 * high, MOST_SCALE)
    assert best is not None
    tuned = False
    while high - low > _PRECISION * high and high > _PRECISION:
        middle = (low + high) / 2
        scaled = rules.with_hours(middle)
        roster = search.estimated(scaled)
        if roster and not passes(roster) and not tuned and high - low < 0.1 * high:
            roster, tuned = search.best(scaled, roster), True
        if roster and passes(roster):
            high, best = middle, min(roster, best, key=lambda each: unit_hours(each.shifts))
        else:
            low = middle
    return best


def _out_of_reach(best: WeeklyRoster, goals: Sequence[Goal], rules: RosterRules) -> InputError:
    missed = [
        f"{goal.name} would have to allow {clock_text(goal.seconds(best.played))}, not "
        f"{clock_text(goal.limit_s)}"
        for goal in goals
        if not goal.met(best.played)
    ]
    count = best.count
    tight = [
        f"raise {limit.name} from {limit.value:g}"
        for limit in rules.limits
        if limit.on == "most" and ((pair := rules.inequality(limit))[0] @ count >= pair[1]).any()
    ]
    return InputError(
        f"no roster meets the goals. With {unit_hours(best.shifts):,.0f} unit-hours a week, "
        f"{'; and '.join(missed)}. Otherwise {', or '.join([*tight, 'add --posts'])}."
    )
