"""The integer programme: the count of each shift that saves most, by the queueing estimate.

    maximise  Σ_type,slot,k gain[type, slot, k] × y[type, slot, k]
    such that Σ_k y[type, slot, k] ≤ the units on duty,  0 ≤ y ≤ 1,  and the agency's limits

The gains fall with k, so the first units are counted first. HiGHS solves it. It is stopped by a
count of nodes and never by the clock, so that the answer is the same on a slow machine.

Leaving the few starts to the solver gives a weak relaxation and a long search. So they are chosen
first, on the linear relaxation: drop the least used, then try their neighbours.
"""

from collections.abc import Collection, Mapping
from itertools import combinations
from math import comb

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from ..core.limits import MAX_UNITS
from ..core.types import Floats, Ints
from .feasibility import any_roster
from .rules import RosterRules
from .week import WEEK_MIN

Gains = Mapping[str | None, Floats]
"""For each type, what its (n + 1)-th unit saves, as `[hour of the week, n]`."""

LINE_PRICE = 0.01
"""Each line of a roster must earn this share of a unit's shift, so alike days stay alike."""
_MOST_PIECES = 40
_FEW_CHOICES = 12
_OPTIONS = {"node_limit": 60, "mip_rel_gap": 5e-4}


class Programme:
    """One set of rules and gains. `hour_worth` is about what a further unit-hour saves."""

    def __init__(self, rules: RosterRules, gains: Gains, usual: Mapping[str | None, float]) -> None:
        """`usual` is about how many units of each type will be on duty."""
        self._rules = rules
        slots = rules.slots_min
        hours, hour = np.diff(slots, append=WEEK_MIN) / 60, slots // 60
        self._saved = {
            name: np.pad(gains[name].cumsum(1), ((0, 0), (1, 0)))[hour] * hours[:, None]
            for name in rules.types
        }
        self._fixed = {name: rules.fixed_on_duty([name]) for name in rules.types}
        self._own = {name: rules.of_types([name]) for name in rules.types}
        at_usual = [gains[n].take(int(usual[n]), 1, mode="clip") for n in rules.types]
        self.hour_worth = max(float(np.median(at_usual, 1).mean()), 1e-9)
        self.line_price = LINE_PRICE * 12 * self.hour_worth
        slopes, widths, sums = [], [], []
        for name, saved in self._saved.items():
            knots = _knots(usual[name], saved.shape[1] - 1)
            slopes.append((np.diff(saved[:, knots]) / np.diff(knots)).ravel())
            widths.append(np.tile(np.diff(knots), len(slots)))
            sums.append(sparse.kron(sparse.eye(len(slots)), np.ones((1, len(knots) - 1))))
        a, b = rules.inequalities
        cover = np.vstack([-rules.cover * own for own in self._own.values()])
        self._matrix = sparse.csc_array(sparse.bmat([[cover, sparse.block_diag(sums)], [a, None]]))
        self._upper = np.concatenate([*self._fixed.values(), b])
        self._slopes, self._widths = np.concatenate(slopes), np.concatenate(widths)

    def saved(self, count: Ints) -> float:
        """The objective, for any count of each line."""
        used, total = np.flatnonzero(count), -self.line_price * count.sum()
        for name, saved in self._saved.items():
            own = used[self._own[name][used]]
            units = (self._rules.cover[:, own] @ count[own]).astype(np.int64) + self._fixed[name]
            total += saved[np.arange(len(units)), np.minimum(units, saved.shape[1] - 1)].sum()
        return float(total)

    def best(self, near: Collection[int] = ()) -> Ints | None:
        """None if no roster keeps to the rules. `near` are starts to search from."""
        rules = self._rules
        most = min(rules.most_starts, len(rules.starts_min))
        if comb(len(rules.starts_min), most) <= _FEW_CHOICES:
            choices = combinations(rules.starts_min, most)
        else:
            choices = [self._polished(set(near) if len(near) == most else self._thinned(most))]
        found = [count for starts in choices if (count := self.with_starts(starts)) is not None]
        if found:
            return max(found, key=self.saved)
        if (some := any_roster(rules)) is None:
            return None
        count = self.with_starts(set(rules.line_start[some > 0].tolist()))
        return some if count is None else count

    def with_starts(self, starts: Collection[int]) -> Ints | None:
        count, _ = self._solve(starts, whole=True)
        return None if count is None else count.round().astype(np.int64)

    def _thinned(self, most: int) -> set[int]:
        rules, starts = self._rules, set(self._rules.starts_min)
        count, _ = self._solve(starts)
        while count is not None and len(starts) > most:
            hours = {s: (count * rules.line_hours)[rules.line_start == s].sum() for s in starts}
            for start in sorted(sorted(starts), key=hours.__getitem__):
                if (count := self._solve(starts - {start})[0]) is not None:
                    starts.remove(start)
                    break
        return starts if len(starts) == most else set(sorted(starts)[:most])

    def _polished(self, starts: set[int]) -> set[int]:
        allowed, values = self._rules.starts_min, {}

        def value(chosen: set[int]) -> float:
            if (key := frozenset(chosen)) not in values:
                values[key] = self._solve(chosen)[1]
            return values[key]

        before = None
        while starts != before:
            before = starts
            for start in sorted(before):
                at = allowed.index(start)
                near = {allowed[(at + step) % len(allowed)] for step in (-2, -1, 1, 2)} - starts
                tries = [starts - {start} | {other} for other in sorted(near)]
                starts = max([starts, *tries], key=lambda chosen: round(value(chosen), 3))
        return starts

    def _solve(self, starts: Collection[int], whole: bool = False) -> tuple[Floats | None, float]:
        rules = self._rules
        lines = np.flatnonzero(np.isin(rules.line_start, list(starts)) & (whole | rules.finest))
        columns = np.append(lines, len(rules.lines) + np.arange(len(self._slopes)))
        cost = np.append(np.full(len(lines), self.line_price * whole), -self._slopes)
        # The gap is a share of the objective, so count from a roster that has every unit.
        scale = self.hour_worth
        result = milp(
            np.append(cost, self._slopes @ self._widths) / scale,
            constraints=LinearConstraint(
                sparse.hstack([self._matrix[:, columns], np.zeros((len(self._upper), 1))]),
                ub=self._upper,  # pyright: ignore[reportArgumentType]
            ),
            bounds=Bounds(
                np.append(np.zeros(len(cost)), 1),  # pyright: ignore[reportArgumentType]
                np.concatenate([np.full(len(lines), MAX_UNITS), self._widths, [1]]),  # pyright: ignore[reportArgumentType]
            ),
            integrality=(np.arange(len(cost) + 1) < len(lines)) * whole,
            options=dict(_OPTIONS),
        )
        if result.x is None:
            return None, -np.inf
        count = np.zeros(len(rules.lines))
        count[lines] = result.x[: len(lines)]
        return count, -float(result.fun)


def _knots(usual: float, most: int) -> Ints:
    """Each whole number around the usual, or in a large fleet evenly spaced ones."""
    high = min(int(2.2 * usual) + 4, most)
    spaced = np.linspace(min(int(usual / 4), high), high, _MOST_PIECES).round()
    return np.unique([0, *spaced, most]).astype(np.int64)
