"""The length of each stage of each unit's job, as recorded.

call ─ handling ─ dispatch ─ turnout ─ en route ─ drive ─ arrival ─ scene ─ transport ─ hospital

A length is NaN where it was not recorded or is absurd, and every such row is counted.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..core.archive import UnitRecords
from ..core.types import Bools, Floats, Ints
from .waits import waited

LONGEST_RESPONSE_S = 10_800.0
LONGEST_S = {"handling": 3_600.0, "turnout": 900.0, "drive": LONGEST_RESPONSE_S}
"""Anything longer is absurd. The stages after arrival have the scenario's own limit."""

FAR_OUT = 8
_NEVER_FAR_OUT_S = 1_800.0
_NEARLY_ALL, _FEW_JOBS = 0.9, 20
_NAMES = {
    "handling": "Call handling",
    "turnout": "Turnout",
    "drive": "The drive to the scene",
    "scene": "Time on scene",
    "transport": "The drive to hospital",
    "hospital": "Time at hospital",
    "stood_down": "Time until stood down",
}


class StageCount(NamedTuple):
    """What became of one stage's times. `missing` includes those that were out of order."""

    stage: str
    recorded: int
    missing: int
    absurd: int
    waited: int
    limit_s: float

    def in_words(self) -> str:
        """
        >>> print(StageCount("turnout", 970, 28, 2, 0, 900.0).in_words())
        Turnout: 970 as recorded; 28 missing or out of order and 2 over 15 min are drawn from the history.
        """  # noqa: E501
        name = _NAMES[self.stage]
        if not self.recorded + self.absurd + self.waited:
            return f"{name}: never recorded."
        faults = {
            "missing or out of order": self.missing,
            f"over {self.limit_s / 60:g} min": self.absurd,
            "with a wait for a unit": self.waited,
        }
        listed = " and ".join(f"{count:,} {fault}" for fault, count in faults.items() if count)
        fate = "left out of the fit" if self.stage == "drive" else "drawn from the history"
        return f"{name}: {self.recorded:,} as recorded{listed and f'; {listed} are {fate}'}."


@dataclass(frozen=True)
class Stages:
    """The measured length of each stage of each job.

    `seconds[stage]` has a value for each row of `records`, and `applies[stage]` says which of the
    rows had that stage. `leads` marks the ambulance that stands for its call, and `sent_at` is each
    unit's dispatch, or its going en route in an export with no dispatch times.
    """

    records: UnitRecords
    leads: Bools
    sent_at: Floats
    seconds: dict[str, Floats]
    applies: dict[str, Bools]
    counts: list[StageCount]


def with_dispatch_times(records: UnitRecords) -> UnitRecords:
    """In an export with no times of dispatch, going en route stands for it."""
    if np.isnan(records.dispatched_at).all():
        return replace(records, dispatched_at=records.en_route_at)
    return records


def leading(records: UnitRecords) -> Bools:
    """The first ambulance to arrive at each call, or else the first that was not stood down."""
    _, call = np.unique(records.id.astype(str), return_inverse=True)
    arrival = np.nan_to_num(records.arrived_at, nan=np.inf)
    order = np.lexsort((records.stood_down, arrival, ~records.ambulance, call))
    leads = np.zeros(len(records), np.bool_)
    leads[order[np.diff(call[order], prepend=-1) != 0]] = True
    return leads & records.ambulance


def _transported(records: UnitRecords) -> Bools:
    """Leaving the scene means a transport, except in an export that stamps it on every job."""
    left = ~np.isnan(records.left_scene_at)
    arrivals = records.ambulance & ~np.isnan(records.arrived_at)
    habit = left[arrivals].sum() > max(_NEARLY_ALL * arrivals.sum(), _FEW_JOBS)
    return ~np.isnan(records.at_hospital_at) | (records.hospital != "") | (left & ~habit)


def far_out(response_s: Floats, priority: Ints) -> Bools:
    """The responses that are many times the median of their priority, and no drive.

    >>> far_out(np.array([300.0, 400, 500, 2_500, 6_000]), np.ones(5, np.int64)).tolist()
    [False, False, False, False, True]
    """
    far = np.zeros(len(priority), np.bool_)
    for each in np.unique(priority[~np.isnan(response_s)]):
        rows = (priority == each) & ~np.isnan(response_s)
        far[rows] = response_s[rows] > max(FAR_OUT * np.median(response_s[rows]), _NEVER_FAR_OUT_S)
    return far


def measured(records: UnitRecords, longest_s: float) -> Stages:
    """`longest_s` is the limit on each stage after arrival. Only ambulances are counted."""
    records = with_dispatch_times(records)
    leads, arrives, ambulance = leading(records), ~records.stood_down, records.ambulance
    sent_at = records.dispatched_at
    moved_at = sent_at if np.isnan(records.en_route_at).all() else records.en_route_at
    transports = arrives & _transported(records)
    ended_at = np.fmax(records.left_scene_at, records.cleared_at)
    left_at = np.where(transports, records.left_scene_at, ended_at)
    spans = {
        "handling": (leads, sent_at - records.time),
        "turnout": (arrives, records.en_route_at - sent_at),
        "drive": (arrives, records.arrived_at - moved_at),
        "scene": (arrives, left_at - records.arrived_at),
        "transport": (transports, records.at_hospital_at - records.left_scene_at),
        "hospital": (transports, records.cleared_at - records.at_hospital_at),
        "stood_down": (~arrives, records.cleared_at - sent_at),
    }
    held = np.zeros(len(records), np.bool_)
    held[ambulance] = waited(records.take(ambulance), sent_at[ambulance])
    seconds, counts = {}, []
    for stage, (applies, span_s) in spans.items():
        limit_s, waits = LONGEST_S.get(stage, longest_s), held & (stage == "handling")
        missing, absurd = ~(span_s >= 0), (span_s > limit_s) & ~waits
        good = applies & ~(missing | absurd | waits)
        seconds[stage] = np.where(good, span_s, np.nan)
        kinds = good, missing, absurd, waits & ~missing
        tally = [int((kind & applies & ambulance).sum()) for kind in kinds]
        if any(tally):
            counts.append(StageCount(stage, tally[0], tally[1], tally[2], tally[3], limit_s))
    applies = {stage: rows for stage, (rows, _) in spans.items()}
    return Stages(records, leads, sent_at, seconds, applies, counts)
