"""Shifts inferred from jobs that were dealt at random to the units truly on duty."""

from zoneinfo import ZoneInfo

import numpy as np
import pytest

from sirenflow.models.calibration.shifts import inferred_shifts

HOURS = np.arange(0, 35 * 24, 0.25) + 0.1
ROSTER = {
    "always": lambda h: h >= 0,
    "also always": lambda h: h >= 0,
    "days": lambda h: (h - 7) % 24 < 12,
    "nights": lambda h: (h - 19) % 24 < 12,
    "weekdays": lambda h: ((h - 8) % 24 < 10) & (h // 24 % 7 < 5),
    "four on, four off": lambda h: ((h - 10) % 24 < 12) & (h // 24 % 8 < 4),
    "every other day": lambda h: (h - 8) % 48 < 24,
}


def jobs(seed, hole=(0, 0)):
    random, free_at, done = np.random.default_rng(seed), dict.fromkeys(ROSTER, 0.0), []
    for hour in np.sort(random.uniform(0, HOURS[-1], 2_000)):
        free = [unit for unit, on in ROSTER.items() if on(hour) and free_at[unit] <= hour]
        if free and not hole[0] < hour < hole[1]:
            unit = free[random.integers(len(free))]
            free_at[unit] = hour + random.uniform(0.3, 1.4)
            done.append((unit, hour * 3600, free_at[unit] * 3600))
    unit, sent_at, cleared_at = zip(*done, strict=True)
    return np.array(unit, object), np.array(sent_at), np.array(cleared_at)


def on_duty(shifts, unit, hours):
    spells = [
        (s.start <= hours * 3600) & (hours * 3600 < s.end) for s in shifts if s.unit_id == unit
    ]
    return np.any(spells, 0)


@pytest.mark.parametrize("seed", range(3))
def test_regular_hours_days_off_and_rotations_are_found(seed):
    unit, sent_at, cleared_at = jobs(seed)
    shifts = inferred_shifts(unit, sent_at, cleared_at, ZoneInfo("UTC"))
    for name, on in ROSTER.items():
        assert (on_duty(shifts, name, HOURS) == on(HOURS)).mean() > 0.95, name
        assert on_duty(shifts, name, sent_at[unit == name] / 3600).all()


def test_a_few_days_of_irregular_shifts_are_not_taken_for_regular_hours():
    random, jobs = np.random.default_rng(0), []
    for day in range(6):
        for unit in random.choice(30, 20, replace=False):
            hours = 24 * day + random.uniform(0, 24) + np.sort(random.uniform(0, 10, 8))
            jobs += [(f"M{unit}", hour * 3600) for hour in hours]
    unit, sent_at = np.array([job[0] for job in jobs], object), np.array([job[1] for job in jobs])
    shifts = inferred_shifts(unit, sent_at, sent_at + 1800, ZoneInfo("UTC"))
    share = sum(s.end - s.start for s in shifts) / (6 * 20 * 10 * 3600)
    assert 0.7 < share < 1.1  # the idle ends of an irregular shift cannot be seen


def test_a_hole_in_the_record_sends_nobody_home():
    shifts = inferred_shifts(*jobs(0, hole=(100, 112)), ZoneInfo("UTC"))
    assert on_duty(shifts, "always", np.arange(100, 112.0)).all()
