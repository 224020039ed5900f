"""A generated record and a simulation of it, whose differences each test sets."""

from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np

from sirenflow.models.evaluation.validation.findings import Replayed
from sirenflow.models.evaluation.validation.timelines import Timelines
from sirenflow.models.evaluation.validation.workload import Spells

START = 1_717_200_000.0  # midnight, UTC


def replayed(days=14, calls_a_day=200, seed=0, **recorded):
    """Both sides are draws of one service, but for the `recorded` changes to `_side`."""
    random, calls = np.random.default_rng(seed), days * calls_a_day
    time = np.sort(random.uniform(START, START + days * 86_400, calls))
    priority = random.choice([1, 2, 3], calls, p=[0.58, 0.4, 0.02])
    district = random.integers(8, size=calls)
    drive_s = (200 + 25 * district) * np.where(priority == 1, 1, 1.5)
    theirs = _side(random, time, drive_s, priority, district, **recorded)
    ours = _side(random, time, drive_s, priority, district)
    return Replayed(
        START,
        START + days * 86_400,
        ZoneInfo("UTC"),
        priority,
        np.array([f"D{number}" for number in district], object),
        theirs,
        ours,
        Spells(theirs.dispatched, theirs.cleared),
        Spells(ours.dispatched, ours.cleared),
        Spells(np.full(20, -np.inf), np.full(20, np.inf)),
    )


def with_arrivals(calls, arrived):
    return replace(calls, recorded=replace(calls.recorded, arrived=arrived))


def _side(random, time, drive_s, priority, district, handling_s=90, spread=0.35, drive=None):
    drive_s = drive(drive_s, priority, district) if drive else drive_s
    dispatched = time + handling_s
    arrived = dispatched + 30 + drive_s * random.lognormal(-(spread**2) / 2, spread, len(time))
    unknown = np.full(len(time), np.nan)
    stages = dispatched, dispatched + 30, arrived, unknown, unknown, arrived + 3_000
    return Timelines(time, *stages, unknown)
