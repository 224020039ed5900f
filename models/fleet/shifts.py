"""Shifts: the roster, and the shift that a unit is working."""

import math
from bisect import bisect_right
from collections.abc import Iterable

from msgspec import Struct

from ..core.archive import Shift
from ..core.records.dispatch import UnitState
from ..core.types import HOUR_S
from .settings import BreakRules

SHIFT_S = 12 * HOUR_S
"""The length of a shift whose end nobody has given."""


class Duty(Struct):
    """The shift that a unit is working. `end` is only assumed unless it is `known`.

    We have followed it from `seen_from`. `last_state` is the unit's after its last report, and
    `worked_until` is when it last cleared a job or went out of service. A `homeward` unit is in
    the last stretch. With `break_pending`, it is kept for its break.
    """

    start: float
    end: float
    known: bool
    station_id: str | None
    seen_from: float
    last_state: UnitState = UnitState.WAITING
    worked_until: float = -math.inf
    homeward: bool = False
    break_pending: bool = False
    break_advised_at: float = -math.inf
    had_break: bool = False
    moved_for_break: bool = False

    def break_window(self, rules: BreakRules) -> tuple[float, float]:
        """The first and last moments for a break to begin. It must also end within the shift.

        >>> Duty(0, 20_000, True, None, 0).break_window(BreakRules())
        (14400.0, 18200.0)
        """
        opens_s, closes_s = rules.window_s
        return self.start + opens_s, min(self.start + closes_s, self.end - rules.length_s)


class Roster:
    """Looks up a unit's shifts and type.

    >>> roster = Roster([Shift("M1", 0, 100, unit_type="als"), Shift("M1", 200, 300)])
    >>> roster.shift_at("M1", 150), roster.shift_at("M1", 190, early_s=30).end, roster.type_of("M1")
    (None, 300, 'als')
    """

    def __init__(self, shifts: Iterable[Shift] = ()) -> None:
        self._shifts: dict[str, list[Shift]] = {}
        self._types: dict[str, str] = {}
        for shift in sorted(shifts, key=lambda shift: shift.start):
            if shift.unit_type:
                self._types.setdefault(shift.unit_id, shift.unit_type)
            if math.isfinite(shift.start) or math.isfinite(shift.end):
                self._shifts.setdefault(shift.unit_id, []).append(shift)

    def shift_at(self, unit_id: str, now: float, early_s: float = 0.0) -> Shift | None:
        """The shift that is on now, or else one that begins within `early_s`."""
        shifts = self._shifts.get(unit_id, [])
        begun = bisect_right(shifts, now, key=lambda shift: shift.start)
        near = shifts[max(begun - 1, 0) : begun + 1]
        return next((shift for shift in near if shift.start - early_s <= now < shift.end), None)

    def type_of(self, unit_id: str) -> str | None:
        return self._types.get(unit_id)
