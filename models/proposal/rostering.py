"""The search for a roster: an integer programme, corrected and then improved by simulation.

1. Solve the programme on the queueing estimate.
2. Simulate the answer, and again with a few more units. Scale the estimate, hour by hour, to what
   they really saved, and solve again. Keep whichever roster simulates best.
3. Simulate the exchanges of shifts that the estimate likes most, and keep those that help.

A crew finishes its job after its shift ends. That overtime is charged at what a unit-hour is worth,
or short shifts would win by being paid for less than they work.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import combinations_with_replacement, islice

import numpy as np

from ..core.types import Ints
from .feasibility import refusal
from .programme import Programme
from .rules import RosterRules
from .staffing import corrected, estimate
from .trials import Played, Trials
from .week import WEEK_H, WEEK_MIN, WeeklyShift, on_duty_by_hour, unit_hours

CORRECTIONS = 2
EXCHANGES = 30
_FEW_LINES = 12
"""With no more lines than this, exchanges are wider, and five times as many are tried."""


@dataclass(frozen=True)
class WeeklyRoster:
    """A count of each of the rules' lines, its shifts, and how they fared."""

    count: Ints
    shifts: list[WeeklyShift]
    played: Played


class RosterSearch:
    """Keeps what simulation has taught the estimate, from one question to the next.

    `ranking` is the homes in order, and `today` is how today's shifts fare with it. `step` is
    called after each simulation.
    """

    def __init__(
        self,
        trials: Trials,
        rules: RosterRules,
        today: Sequence[WeeklyShift],
        ranking: Sequence[int],
        step: Callable[[], None] = lambda: None,
    ) -> None:
        self._trials, self._step, self._ranking = trials, step, ranking
        self._today_h = {
            name: max(unit_hours(s for s in today if s.unit_type == name), 1.0)
            for name in rules.types
        }
        new = [name for name in rules.types if all(s.unit_type != name for s in today)]
        played = trials.play([*today, *(WeeklyShift("", 0, WEEK_MIN, n) for n in new)], ranking)
        self.today = trials.play(today, ranking) if new else played
        self._gains = {
            name: estimate(trials, played, trials.type_index[name], ranking, int(8 * units) + 12)
            for name, units in self._usual(rules).items()
        }
        self._starts: set[int] = set()
        self._programme = Programme(rules, self._gains, self._usual(rules))

    def best(self, rules: RosterRules, start: WeeklyRoster | None = None) -> WeeklyRoster:
        """Raises `InputError` if the rules cannot be met. `start` must keep to them."""
        best = self._tried(rules, start.count) if start else self.estimated(rules)
        if best is None:
            raise refusal(rules)
        found = [best]
        for _ in range(CORRECTIONS):
            self._correct(rules, found[-1])
            found.append(self.estimated(rules, polish=True) or best)
        return self._exchanged(rules, min(found, key=self.score))

    def estimated(self, rules: RosterRules, polish: bool = False) -> WeeklyRoster | None:
        """The programme's answer, simulated. It keeps the last answer's starts, unless `polish`."""
        programme = self._programme = Programme(rules, self._gains, self._usual(rules))
        count = programme.with_starts(self._starts) if self._starts and not polish else None
        if (count := programme.best(self._starts) if count is None else count) is None:
            return None
        self._starts = set(rules.line_start[count > 0].tolist())
        return self._tried(rules, count)

    def score(self, roster: WeeklyRoster) -> float:
        """What is minimised: the cost of a week's responses, its overtime and its lines."""
        played, programme = roster.played, self._programme
        extras = programme.hour_worth * played.overtime_h
        return played.cost + extras + programme.line_price * int(roster.count.sum())

    def _usual(self, rules: RosterRules) -> dict[str | None, float]:
        """The mean number on duty that each type's hours pay for."""
        usual = {}
        for limit in (limit for limit in rules.limits if limit.on == "hours"):
            total_h = sum(self._today_h.get(name, 0.0) for name in limit.types)
            for name in set(limit.types) & set(rules.types):
                usual[name] = limit.value * self._today_h[name] / total_h / WEEK_H
        return {name: usual[name] for name in rules.types}

    def _tried(self, rules: RosterRules, count: Ints) -> WeeklyRoster:
        shifts = rules.shifts(count)
        played = self._trials.play(shifts, self._ranking)
        self._step()
        return WeeklyRoster(count, shifts, played)

    def _correct(self, rules: RosterRules, roster: WeeklyRoster) -> None:
        for name in rules.types:
            on_duty = on_duty_by_hour(s for s in roster.shifts if s.unit_type == name)
            more = max(round(on_duty.mean() / 10), 1)
            added = [WeeklyShift("", 0, WEEK_MIN, name)] * more
            played = self._trials.play([*roster.shifts, *added], self._ranking)
            saved = roster.played.cost_by_hour - played.cost_by_hour
            self._gains[name] = corrected(self._gains[name], on_duty, more, saved)

    def _exchanged(self, rules: RosterRules, best: WeeklyRoster) -> WeeklyRoster:
        """Best first: once all around the best roster are tried, it goes on from the next best."""
        tried, unexplored = {best.count.tobytes()}, [(self.score(best), 0, best.count)]
        most = EXCHANGES * (5 if len(rules.lines) <= _FEW_LINES else 1)
        while unexplored and len(tried) <= most:
            near = [c for c in _exchanges(rules, unexplored[0][-1]) if c.tobytes() not in tried]
            if not near:
                heappop(unexplored)
            near.sort(key=self._programme.saved, reverse=True)
            for count in islice(near, most + 1 - len(tried)):
                roster = self._tried(rules, count)
                heappush(unexplored, (self.score(roster), len(tried), count))
                tried.add(count.tobytes())
                if self.score(roster) < self.score(best):
                    best = roster
                    break
        return best


def _exchanges(rules: RosterRules, count: Ints) -> Iterator[Ints]:
    """Rosters within the rules that swap a line for another, or among few lines up to three."""
    few, seen = len(rules.lines) <= _FEW_LINES, set()
    usable = np.isin(rules.line_start, rules.line_start[count > 0]) | few

    def bundles(lines: Ints) -> list[tuple[int, ...]]:
        sizes = range(4 if few else 2)
        return [b for size in sizes for b in combinations_with_replacement(lines.tolist(), size)]

    for name in rules.types:
        own, hours = rules.of_types([name]), rules.line_hours
        coming = bundles(np.flatnonzero(own & usable))
        coming_h = np.array([hours[list(bundle)].sum() for bundle in coming])
        for going in bundles(np.flatnonzero(own & (count > 0))):
            fewer = count - np.bincount(going, minlength=len(count)) if going else count
            more_h = coming_h - hours[list(going)].sum()
            alike = (more_h > -hours.min()) if few else np.abs(more_h) <= 4
            for at in np.flatnonzero(alike & (fewer.min() >= 0)).tolist():
                changed = fewer.copy()
                np.add.at(changed, list(coming[at]), 1)
                if (key := changed.tobytes()) not in seen and rules.allows(changed):
                    seen.add(key)
                    yield changed
