"""The agency's rules for a roster, and the shifts that they allow."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count as counting
from typing import Literal, NamedTuple, Self

import numpy as np

from ..core.types import Bools, Floats, Ints
from .week import DAY_MIN, DAY_NAMES, WEEK_MIN, WeeklyShift, clock, covering, unit_hours

Days = Literal["each", "weekends", "alike"]
_ALL, _WEEKDAYS, _WEEKEND = tuple(range(7)), tuple(range(5)), (5, 6)
_DAY_SETS = {
    "alike": [_ALL],
    "weekends": [_ALL, _WEEKDAYS, _WEEKEND],
    "each": [_ALL, _WEEKDAYS, _WEEKEND, *((day,) for day in _ALL)],
}


class Limit(NamedTuple):
    """A rule on these types together, fixed shifts included. `name` is the user's word for it."""

    name: str
    on: Literal["hours", "most", "least"]
    types: tuple[str | None, ...]
    value: float


class RosterLine(NamedTuple):
    """A shift that one unit could work on each of some days."""

    unit_type: str | None
    start_min: int
    length_min: int
    days: tuple[int, ...]


@dataclass(frozen=True)
class RosterRules:
    """What a roster may be. An answer is a count of each of `lines`, beside the `fixed` shifts.

    `most_starts` limits the distinct times of day at which the proposed shifts begin.

    >>> rules = RosterRules((None,), (720,), (420, 1_140), 2, "alike", (), ())
    >>> [shift.unit_id for shift in rules.shifts(np.array([2, 1]))[::7]]
    ['unit-0700-12h-1', 'unit-0700-12h-2', 'unit-1900-12h-1']
    """

    types: tuple[str | None, ...]
    lengths_min: tuple[int, ...]
    starts_min: tuple[int, ...]
    most_starts: int
    days: Days
    limits: tuple[Limit, ...]
    fixed: tuple[WeeklyShift, ...]

    @cached_property
    def lines(self) -> list[RosterLine]:
        return [
            RosterLine(name, start, length, days)
            for name in self.types
            for start in self.starts_min
            for length in self.lengths_min
            for days in _DAY_SETS[self.days]
        ]

    @cached_property
    def slots_min(self) -> Ints:
        """The moments between which nobody comes or goes, and no hour ends."""
        daily = [s + n for s in self.starts_min for n in (0, *self.lengths_min)]
        edges = np.add.outer(np.arange(7) * DAY_MIN, [*daily, *range(0, DAY_MIN, 60)]).ravel()
        fixed = [s.start_min + n for s in self.fixed for n in (0, s.length_min)]
        return np.unique(np.append(edges, fixed).astype(np.int64) % WEEK_MIN)

    @cached_property
    def cover(self) -> Floats:
        """`[slot, line]`: 1 where the line is on duty."""
        spells = (
            [WeeklyShift("", day * DAY_MIN + line.start_min, line.length_min) for day in line.days]
            for line in self.lines
        )
        return np.column_stack([covering(each, self.slots_min).sum(1) for each in spells]) * 1.0

    @cached_property
    def line_hours(self) -> Floats:
        return np.array([line.length_min * len(line.days) / 60 for line in self.lines])

    @cached_property
    def line_start(self) -> Ints:
        return np.array([line.start_min for line in self.lines])

    @cached_property
    def finest(self) -> Bools:
        """The lines that are not sums of others."""
        sizes = {"alike": (7,), "weekends": (5, 2), "each": (1,)}[self.days]
        return np.array([len(line.days) in sizes for line in self.lines])

    def of_types(self, types: Sequence[str | None]) -> Bools:
        return np.array([line.unit_type in types for line in self.lines])

    def fixed_on_duty(self, types: Sequence[str | None]) -> Ints:
        return covering([s for s in self.fixed if s.unit_type in types], self.slots_min).sum(1)

    def inequality(self, limit: Limit) -> tuple[Floats, Floats]:
        """A and b, such that a count x keeps to the limit where A x ≤ b."""
        own = self.of_types(limit.types)
        if limit.on == "hours":
            fixed_h = unit_hours(s for s in self.fixed if s.unit_type in limit.types)
            return (self.line_hours * own)[None], np.array([limit.value - fixed_h])
        sign = 1 if limit.on == "most" else -1
        left = (limit.value - self.fixed_on_duty(limit.types)).astype(np.float64)
        return sign * self.cover * own, sign * left

    @cached_property
    def inequalities(self) -> tuple[Floats, Floats]:
        parts = [self.inequality(limit) for limit in self.limits]
        return np.vstack([a for a, _ in parts]), np.concatenate([b for _, b in parts])

    def allows(self, count: Ints) -> bool:
        (a, b), used = self.inequalities, np.flatnonzero(count)
        few_starts = len(set(self.line_start[used].tolist())) <= self.most_starts
        return few_starts and bool((a[:, used] @ count[used] <= b + 1e-6).all())

    def with_hours(self, scale: float) -> Self:
        limits = (x._replace(value=x.value * scale) if x.on == "hours" else x for x in self.limits)
        return replace(self, limits=tuple(limits))

    def shifts(self, count: Ints) -> list[WeeklyShift]:
        """The whole roster. A unit keeps one start and one length, on as many days as it can.

        No unit has two shifts that touch, since a roster's reader would take them for one.
        """
        by_day: dict[tuple[str | None, int, int], Ints] = defaultdict(lambda: np.zeros(7, np.int64))
        for at in np.flatnonzero(count).tolist():
            name, start, length, days = self.lines[at]
            by_day[name, start, length][list(days)] += count[at]
        shifts, taken = list(self.fixed), {shift.unit_id for shift in self.fixed}
        for (name, start, length), units in by_day.items():
            stem = f"{name or 'unit'}-{clock(start).replace(':', '')}-{length / 60:g}h"
            ids = (id for n in counting(1) if not _clashes(id := f"{stem}-{n}", taken))
            for level, id in zip(range(units.max()), ids, strict=False):
                for day in np.flatnonzero(units > level).tolist():
                    own = f"{id}-{DAY_NAMES[day]}" if length == DAY_MIN else id
                    shifts.append(WeeklyShift(own, day * DAY_MIN + start, length, name))
        return shifts


def _clashes(id: str, taken: set[str]) -> bool:
    return id in taken or any(f"{id}-{day}" in taken for day in DAY_NAMES)
