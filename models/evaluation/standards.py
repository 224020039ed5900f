"""How a set of calls stands to a response standard, alone or beside a baseline's."""

from typing import NamedTuple

import numpy as np
from msgspec import Struct

from ..core.standards import ANY_UNIT, Standard, clock_text
from ..core.types import Bools, Floats, Ints
from .intervals import Change, mean_change, share_change


class Timed(NamedTuple):
    """A row for each call. `seconds` is NaN where the standard does not count the call."""

    seconds: Floats
    late: Bools
    unreached: Bools


class Attainment(Struct, frozen=True):
    """How far a run meets one standard.

    `value` is the share in time, or the mean in seconds; None if no call counts.

    `unreached` calls got no fitting unit. They are among `calls`, and late.
    """

    calls: int
    unreached: int
    value: float | None
    met: bool | None
    change: Change | None = None


class Terms(Struct, frozen=True):
    """A standard as a report states it. `goal` is a share, or a mean in seconds."""

    name: str
    text: str
    is_mean: bool
    goal: float


def terms(standard: Standard, first_responders: bool = True) -> Terms:
    """`first_responders` is whether the simulated fleet has any.

    >>> terms(Standard(name="Urban", priorities=(1,), clock="call", within_s=539, share=0.9)).text
    '90% within 8:59, from the call to an ambulance on scene; priority 1'
    """
    limit, types = clock_text(standard.limit_s), standard.stopped_by
    goal = f"{100 * standard.share:g}% within {limit}" if standard.share else f"A mean of {limit}"
    start = {"dispatch": "dispatch", "en_route": "setting off"}.get(standard.clock or "")
    unit = "any unit" if ANY_UNIT in types else " or ".join(types) or "an ambulance"
    zone = standard.zone_file.name if standard.zone_file else ", ".join(standard.zones)
    parts = [
        f"{goal}, from {start or 'the call'} to {unit} {standard.until.replace('_', ' ')}",
        standard.priorities and f"priority {', '.join(map(str, standard.priorities))}",
        zone and f"in {zone}",
        ANY_UNIT in types and not first_responders and "only ambulances are simulated",
    ]
    text = "; ".join(part for part in parts if part)
    return Terms(standard.name or "", text, not standard.share, standard.share or standard.limit_s)


def attainment(stated: Terms, ours: Timed, block: Ints, baseline: Timed | None) -> Attainment:
    """The change is taken on the calls that count on both sides.

    >>> late = np.array([False, False, False, True, False])
    >>> timed = Timed(np.array([60, 60, 60, 900, np.nan]), late, late)
    >>> attainment(Terms("", "", False, 0.9), timed, np.zeros(5, int), None)
    Attainment(calls=4, unreached=1, value=0.75, met=False, change=None)
    """
    counts = np.isfinite(ours.seconds)
    if not counts.any():
        return Attainment(0, 0, None, None)
    value = float((ours.seconds if stated.is_mean else ~ours.late)[counts].mean())
    met = value <= stated.goal if stated.is_mean else value >= stated.goal
    change = None
    if baseline is not None and (both := counts & np.isfinite(baseline.seconds)).any():
        change = (
            mean_change(ours.seconds[both], baseline.seconds[both], block[both])
            if stated.is_mean
            else share_change(~ours.late[both], ~baseline.late[both], block[both])
        )
    return Attainment(int(counts.sum()), int(ours.unreached[counts].sum()), value, met, change)
