"""Infers when each unit was on duty, from the jobs that it did and those that it did not get.

Each unit is a hidden Markov chain over quarter hours, on duty or off. It is on duty whenever it is
dispatched. While on duty and free it gets its share of the fleet's jobs, so a long stretch in which
others were sent and it was not is evidence that it was off, and a stretch with no jobs for anyone
is no evidence at all. The chances of coming on and going off at each time of day are learned for
each unit (Baum-Welch), drawn toward the fleet's. A unit whose jobs agree with the same hours on
every day simply gets those hours.

>>> from zoneinfo import ZoneInfo
>>> hours = np.arange(0, 240, 0.5) + 0.1
>>> unit = np.where(hours % 24 // 12 == 0, "early", "late").astype(object)
>>> shifts = inferred_shifts(unit, hours * 3600, hours * 3600 + 600, ZoneInfo("UTC"))
>>> [(s.unit_id, s.start / 3600, s.end / 3600) for s in shifts[2:4]]
[('early', 24.0, 36.0), ('late', 36.0, 48.0)]
"""

from datetime import datetime, tzinfo

import numpy as np
from numba import njit
from scipy.ndimage import uniform_filter1d

from ..core.archive import Shift, Texts
from ..core.types import DAY_S, HOUR_S, Bools, Floats, Ints
from .regular_hours import regular_hours

SLOT_S = 900.0
SHORTEST_REST_S = 3 * HOUR_S
"""A shorter absence is taken for a quiet spell of one shift."""

_SLOTS_A_DAY = int(DAY_S / SLOT_S)
_ROUNDS = 25
_FIRST_CHANCES = SLOT_S / (24 * HOUR_S), SLOT_S / (24 * HOUR_S)
_FLEET_DAYS = 10.0
"""The fleet's habits count for this many days of a unit's own."""
_FLEET_JOBS = 10.0
_LEAST_CHANCE = 1e-5


def inferred_shifts(
    unit_id: Texts, sent_at: Floats, cleared_at: Floats, zone: tzinfo
) -> list[Shift]:
    """In order of start. Every job must have a unit and a time of dispatch."""
    ids, unit = np.unique(unit_id.astype(str), return_inverse=True)
    origin = sent_at.min() // SLOT_S * SLOT_S
    slot = ((sent_at - origin) // SLOT_S).astype(np.int64)
    edges = origin + SLOT_S * np.arange(slot.max() + 2)
    clocks = (datetime.fromtimestamp(time, zone) for time in edges[:-1].tolist())
    clock = np.array([(at.hour * 3600 + at.minute * 60) // SLOT_S for at in clocks], np.int64)
    sent = np.zeros((len(ids), len(clock)), np.float32)
    np.add.at(sent, (unit, slot), 1)
    free = _free_share(unit, sent_at - origin, np.fmax(cleared_at, sent_at) - origin, sent)
    shifts = []
    for id, on_duty in zip(ids.tolist(), _on_duty(sent, free, clock), strict=True):
        changes = edges[np.flatnonzero(np.diff(on_duty, prepend=False, append=False))]
        starts, ends = changes[::2], changes[1::2]
        rested = starts[1:] - ends[:-1] >= SHORTEST_REST_S
        spells = zip(starts[np.append(True, rested)], ends[np.append(rested, True)], strict=True)
        shifts += (Shift(id, float(start), float(end)) for start, end in spells)
    return sorted(shifts, key=lambda shift: (shift.start, shift.unit_id))


@njit(cache=True)
def _free_share(unit: Ints, begins_s: Floats, ends_s: Floats, sent: np.ndarray) -> np.ndarray:
    """The share of each slot in which a unit had no job."""
    free = np.ones_like(sent)
    for job in range(len(unit)):
        first, last = begins_s[job] / SLOT_S, ends_s[job] / SLOT_S
        for slot in range(int(first), min(int(last) + 1, free.shape[1])):
            free[unit[job], slot] -= min(last, slot + 1) - max(first, slot)
    return np.maximum(free, np.float32(0))


def _on_duty(sent: np.ndarray, free: np.ndarray, clock: Ints) -> Bools:
    chances = np.empty((len(sent), 2, _SLOTS_A_DAY))
    chances[:, 0], chances[:, 1] = _FIRST_CHANCES
    near = int(6 * HOUR_S / SLOT_S)
    on = (uniform_filter1d(sent, near, axis=1) > 1e-6).astype(np.float32)
    appetite, jobs = np.ones(len(sent), np.float32), sent.sum(0)
    for _ in range(_ROUNDS):
        waiting = on * free
        rate = (jobs / np.maximum(appetite @ waiting, 1)).astype(np.float32)
        appetite = (sent.sum(1) + _FLEET_JOBS) / (waiting @ rate + _FLEET_JOBS)
        changes, stays = np.zeros_like(chances), np.zeros_like(chances)
        for unit in range(len(sent)):
            passed_over = np.exp(-appetite[unit] * rate * free[unit])
            on[unit] = _smoothed(
                sent[unit], passed_over, clock, chances[unit], changes[unit], stays[unit]
            )
        fleet = changes.sum(0) / np.maximum(stays.sum(0), 1e-9)
        chances = (changes + _FLEET_DAYS * fleet) / (stays + _FLEET_DAYS)
        chances = chances.clip(_LEAST_CHANCE, 1 - _LEAST_CHANCE)
    on_duty = on > 0.5
    for _ in range(2):
        rate = jobs / np.maximum(appetite @ (on_duty * free), 1)
        for unit, hours in regular_hours(sent, rate * free, clock, _SLOTS_A_DAY).items():
            on_duty[unit] = hours
        appetite = (sent.sum(1) + _FLEET_JOBS) / ((on_duty * free) @ rate + _FLEET_JOBS)
    return on_duty


@njit(cache=True)
def _smoothed(
    sent: np.ndarray,
    passed_over: np.ndarray,
    clock: Ints,
    chances: Floats,
    changes: Floats,
    stays: Floats,
) -> Floats:
    """The chance of being on duty in each slot, by the forward-backward algorithm.

    `chances[0]` is that of coming on at each time of day, and `chances[1]` of going off. The
    expected number of each is added to `changes`, and of the occasions for it to `stays`.
    """
    slots = len(sent)
    forward, on = np.empty(slots), 0.5
    for slot in range(slots):
        on = on * (1 - chances[1, clock[slot]]) + (1 - on) * chances[0, clock[slot]]
        seen = on * passed_over[slot]
        forward[slot] = on = 1.0 if sent[slot] else seen / (seen + 1 - on)
    smoothed = forward.copy()
    for slot in range(slots - 1, 0, -1):
        was, now, at = forward[slot - 1], smoothed[slot], clock[slot]
        came, went = (1 - was) * chances[0, at], was * chances[1, at]
        came *= now / (came + was - went)
        went *= (1 - now) / (went + (1 - was) * (1 - chances[0, at]))
        smoothed[slot - 1] = was = min(max(now - came + went, 0.0), 1.0)
        changes[0, at] += came
        changes[1, at] += went
        stays[0, at] += 1 - was
        stays[1, at] += was
    return smoothed
