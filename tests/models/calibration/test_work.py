"""Recorded stages, and how their gaps are filled."""

import numpy as np
import pytest

from sirenflow.models.calibration.stages import measured
from sirenflow.models.calibration.work import completed
from sirenflow.models.core.archive import UnitRecords

STAMPS = (
    "dispatched_at",
    "en_route_at",
    "arrived_at",
    "left_scene_at",
    "at_hospital_at",
    "cleared_at",
)
USUAL = 60, 100, 400, 1400, 2000, 3800
GAP = np.nan


def records(*rows):
    """Each row is a call's id, its time, a unit, and that unit's stamps after the call."""
    id, time, unit, after = zip(*rows, strict=True)
    stamps = dict(zip(STAMPS, np.array(after, float).T + time, strict=True))
    stood_down = np.isnan(np.array(after, float)[:, 2:5]).all(1)
    ambulance = np.array([name.startswith("M") for name in unit])
    return UnitRecords(
        np.array(id, object), np.array(time, float), *np.zeros((2, len(id))),
        np.ones(len(id), np.int64),
        unit_id=np.array(unit, object), ambulance=ambulance, stood_down=stood_down, **stamps,
    )  # fmt: skip


PAST = measured(records(*((f"p{n}", -1e6 + n * 1e4, "M1", USUAL) for n in range(40))), 14_400)


def work_of(*rows):
    return completed(measured(records(*rows), 14_400), PAST, 0, 14_400, seed=0)


def stages(work, row=0):
    columns = work.handling_s, work.turnout_s, work.scene_s, work.transport_s, work.hospital_s
    return pytest.approx([column[row] for column in columns], nan_ok=True, abs=0.01)


def test_a_whole_record_is_its_own_work_whatever_the_drive():
    assert stages(work_of(("a", 0, "M1", (30, 50, 950, 1250, 1750, 2450)))) == [
        30,
        20,
        300,
        500,
        700,
    ]
    assert stages(work_of(("a", 0, "M1", (30, 50, 60, GAP, GAP, 360)))) == [30, 20, 300, GAP, GAP]


@pytest.mark.parametrize(
    ("stamps", "expected"),
    [
        ((30, 50, GAP, 1250, 1750, 2450), [30, 20, 900, 500, 700]),  # after a usual drive of 300 s
        ((30, 50, 350, 650, GAP, 1850), [30, 20, 300, 300, 900]),  # split as 600 s is to 1,800
        ((30, GAP, 350, 650, 1150, GAP), [30, 40, 300, 500, 1800]),
        ((30, 50, 350, GAP, GAP, GAP), [30, 20, 1000, 600, 1800]),
        ((GAP, 50, 350, 650, 1150, 99_000), [60, 40, 300, 500, 1800]),
    ],
)
def test_a_gap_is_drawn_from_the_history_and_fits_between_the_known_times(stamps, expected):
    assert stages(work_of(("a", 0, "M1", stamps), ("b", 2e5, "M2", USUAL))) == expected


def test_handling_holds_no_wait_for_a_unit():
    waits, slow = ("b", 1000, "M1", np.add(USUAL, 2750)), ("c", 9000, "M1", np.add(USUAL, 500))
    assert work_of(("a", 0, "M1", USUAL), waits, slow).handling_s.tolist() == [60, 60, 560]


def test_a_wait_is_found_where_units_have_no_names():
    random, free_at, jobs = np.random.default_rng(0), np.zeros(3), []
    for time in np.cumsum(random.exponential(1500, 3000)):
        unit, sent_at = free_at.argmin(), max(time + 60, free_at.min())
        free_at[unit] = sent_at + 400 + random.exponential(2400)
        jobs.append((time, sent_at, free_at[unit]))
    time, sent_at, cleared_at = np.array(jobs).T
    columns = np.arange(3000).astype(str), time, *np.zeros((2, 3000)), np.ones(3000, np.int64)
    found = measured(UnitRecords(*columns, dispatched_at=sent_at, cleared_at=cleared_at), 14_400)
    assert (sent_at - time).mean() > 400
    assert completed(found, found, 0, 14_400, 0).handling_s.mean() == pytest.approx(60, abs=3)


def test_the_first_ambulance_to_arrive_leads_and_the_others_are_work_too():
    work = work_of(
        ("a", 0, "E1", (50, 120, 200, GAP, GAP, 900)),
        ("a", 0, "M1", (50, 70, GAP, GAP, GAP, 250)),
        ("a", 0, "M2", USUAL),
        ("a", 0, "M3", np.add(USUAL, 500)),
    )
    assert work.leads.tolist() == [False, False, True, False]
    assert (work.stood_down_after_s[1], work.after_s[1:].tolist()) == (200, [0, 0, 500])


def test_every_time_is_accounted_for():
    turnouts = (100, GAP, 2000, 90)
    rows = [
        (f"c{n}", n * 1e4, "M1", (60, at, 2400, GAP, GAP, 3000)) for n, at in enumerate(turnouts)
    ]
    turnout = next(c for c in measured(records(*rows), 14_400).counts if c.stage == "turnout")
    assert (turnout.recorded, turnout.missing, turnout.absurd) == (2, 1, 1)
