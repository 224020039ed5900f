"""Finds the stage times that are missing, out of order or absurd, and sets them aside.

- Missing is blank or unreadable, although the job shows that the stage happened.
- Of times out of order, the fewest are dropped that leave the rest in order. Dispatch and clearing
  are trusted most, and setting off least.
- Absurd is too long after the stage before: over 2 hours to set off, 4 to arrive, 8 to leave the
  scene or reach hospital, or 16 to clear; or a day from the call.
"""

from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np

from ...models.core.types import DAY_S, HOUR_S, Bools, Floats
from .settings import STAGES

Stages = dict[str, Floats]
"""An instant in each row for each of `STAGES`; NaN where there is none."""

Fault = Literal["missing", "out of order", "absurd"]

STOOD_DOWN_WITHIN_S = 1_200.0
"""A unit that cleared this soon with no arrival never arrived. After longer, it did not say so."""

_LONGEST_S = {
    "dispatched": DAY_S,
    "en_route": 2 * HOUR_S,
    "on_scene": 4 * HOUR_S,
    "left_scene": 8 * HOUR_S,
    "at_hospital": 8 * HOUR_S,
    "cleared": 16 * HOUR_S,
}
"""The longest time from the stage before. From the call itself, each may be a day."""

_TRUST = np.array([1.4, 1.0, 1.1, 1.2, 1.15, 1.3])
"""For each of `STAGES`. The dispatch system stamps some itself; crews press a button for others."""


@dataclass(frozen=True)
class StageFault:
    """How many ambulances' rows have one fault in one stage. `example` is the first such row."""

    stage: str
    fault: Fault
    count: int
    example: str

    @property
    def explanation(self) -> str:
        return {
            "missing": "blank or unreadable, although the job shows that it happened",
            "out of order": "before the call or an earlier stage, or after a later one",
            "absurd": f"over {_LONGEST_S[self.stage] / HOUR_S:g} h after the stage before",
        }[self.fault]


@dataclass(frozen=True)
class CheckedStages:
    """The stage times that can be used, and the rows that have each fault in each stage."""

    stages: Stages
    stood_down: Bools
    faults: dict[tuple[str, Fault], Bools]


def check_stages(time: Floats, recorded: Stages, cancelled: Bools) -> CheckedStages:
    """Keeps the most times that can be in order, and of those the most trusted.

    >>> row = dict(zip(STAGES, np.array([[60], [500], [400], [np.nan], [np.nan], [9e4]])))
    >>> checked = check_stages(np.zeros(1), row, np.zeros(1, bool))
    >>> [fault for fault, rows in checked.faults.items() if rows.any()]
    [('en_route', 'out of order'), ('cleared', 'absurd')]
    """
    stages = dict(recorded)
    present = [stage for stage in STAGES if not np.isnan(recorded[stage]).all()]
    faults: dict[tuple[str, Fault], Bools] = {}
    disordered, previous = np.zeros(len(time), bool), time
    for stage in present:
        disordered |= recorded[stage] < previous
        previous = np.fmax(previous, recorded[stage])
    rows = np.flatnonzero(disordered)
    kept = _in_order(np.column_stack([recorded[s][rows] - time[rows] for s in STAGES]))

    previous = time
    for stage in present:
        misplaced = np.zeros(len(time), bool)
        misplaced[rows] = ~kept[:, STAGES.index(stage)] & ~np.isnan(recorded[stage][rows])
        longest_s = np.where(previous > time, _LONGEST_S[stage], DAY_S)
        absurd = ~misplaced & (recorded[stage] - previous > longest_s)
        if (faulty := misplaced | absurd).any():
            stages[stage] = np.where(faulty, np.nan, recorded[stage])
        previous = np.fmax(previous, stages[stage])
        faults[stage, "out of order"], faults[stage, "absurd"] = misplaced, absurd

    blank = {stage: np.isnan(recorded[stage]) for stage in STAGES}
    never_there = blank["on_scene"] & blank["left_scene"] & blank["at_hospital"]
    brief = stages["cleared"] - np.fmax(time, stages["dispatched"]) <= STOOD_DOWN_WITHIN_S
    stood_down = never_there & (cancelled | (brief & ("on_scene" in present)))
    expected = {
        "en_route": ~stood_down,
        "on_scene": ~stood_down,
        "left_scene": ~blank["at_hospital"],
        "at_hospital": ~blank["left_scene"],
    }
    faults |= {(s, "missing"): blank[s] & expected.get(s, True) for s in present}
    return CheckedStages(stages, stood_down, faults)


def _in_order(after_call_s: Floats) -> Bools:
    """For each row, which stages to keep: every subset is tried."""
    best, merit = np.zeros(after_call_s.shape, bool), np.zeros(len(after_call_s))
    for subset in map(np.array, product((False, True), repeat=len(STAGES))):
        times = after_call_s[:, subset]
        fits = (np.diff(times, prepend=0.0) >= 0).all(1)
        better = fits & (_TRUST[subset].sum() > merit)
        best[better], merit[better] = subset, _TRUST[subset].sum()
    return best
