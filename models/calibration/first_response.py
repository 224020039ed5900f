"""Which calls get a first responder, and how fast it drives.

A response plan sends one to every call of a kind or to none, and only if it would be first. A real
service is less regular. So each type's factor is first the ratio of its recorded drives to an
ambulance's over the same distance, and then all are stretched together, until the first arrival of
any kind at the planned calls has its recorded mean.
"""

from collections import Counter
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..core.archive import Texts
from ..core.types import Bools, Floats, Ints
from .driving import FittedDriving
from .stages import LONGEST_RESPONSE_S, Stages

FEWEST_OF_A_KIND = 20
_STRETCHES = np.geomspace(0.7, 1.5, 41)


@dataclass(frozen=True)
class TypeAttendance:
    """By row: its call's number, whether it was first on scene, and when the first unit was.

    `first_s` runs from the call's first dispatch.
    """

    call: Ints
    first: Bools
    first_s: Floats

    @classmethod
    def of(cls, stages: Stages) -> Self:
        ids, call = np.unique(stages.records.id.astype(str), return_inverse=True)
        sent_at, arrived_at = np.full((2, len(ids)), np.nan)
        np.fmin.at(sent_at, call, stages.sent_at)
        np.fmin.at(arrived_at, call, stages.records.arrived_at)
        return cls(
            call, stages.records.arrived_at == arrived_at[call], (arrived_at - sent_at)[call]
        )


def usually_attended(
    stages: Stages, kinds: list[str], call_type: Texts
) -> list[tuple[int, list[str]]]:
    """The priorities to which one of `kinds` mostly goes, each with its call types if not all."""
    records, leads = stages.records, stages.leads
    attended = np.isin(
        records.id.astype(str), records.id[np.isin(records.unit_type, kinds)].astype(str)
    )
    plans = []
    for priority in np.unique(records.priority[leads]).tolist():
        rows = leads & (records.priority == priority)
        calls, went = (Counter(call_type[among].tolist()) for among in (rows, rows & attended))
        common = [kind for kind, count in calls.most_common() if kind and count >= FEWEST_OF_A_KIND]
        usual = [kind for kind in common if 2 * went[kind] > calls[kind]]
        if 2 * went.total() > calls.total() >= FEWEST_OF_A_KIND and usual == common:
            plans.append((priority, []))
        elif usual:
            plans.append((priority, usual))
    return plans


def drive_factors(
    stages: Stages,
    attendance: TypeAttendance,
    driving: FittedDriving,
    kinds: list[str],
    metres: Floats,
    planned: Bools,
) -> dict[str, float]:
    """`metres` is each responder's drive from its station, and `planned` marks the plans' calls."""
    records, drive_s = stages.records, stages.seconds["drive"]
    rank = np.minimum(records.priority, len(driving.factors)) - 1
    modelled_s = driving.changed(hours=(1.0,) * 24).mean_s(metres, rank, np.zeros_like(rank))
    timed = planned & (drive_s >= 0) & (modelled_s > 0)
    factors, factor = {}, np.full(len(records), np.nan)
    for kind in kinds:
        rows = timed & (records.unit_type == kind)
        factors[kind] = float(drive_s[rows].sum() / modelled_s[rows].sum()) if rows.any() else 1.0
        factor[rows] = factors[kind]

    ambulance_s = np.full(attendance.call.max() + 1, np.nan)
    ambulance_s[attendance.call[stages.leads]] = (records.arrived_at - stages.sent_at)[stages.leads]
    rows = np.flatnonzero(
        ~np.isnan(factor + ambulance_s[attendance.call] + stages.seconds["turnout"])
    )
    rows = rows[
        np.unique(attendance.call[rows], return_index=True)[1]
    ]  # the first sent to each call
    recorded_s = attendance.first_s[
        stages.leads & planned & (attendance.first_s <= LONGEST_RESPONSE_S)
    ]
    stretch = 1.0
    if len(rows) >= FEWEST_OF_A_KIND:
        random, spread = np.random.default_rng(0), np.array(driving.spread)[rank[rows]]
        luck = np.exp(spread * random.standard_normal((8, len(rows))) - spread**2 / 2)
        drawn_s = _STRETCHES[:, None, None] * (factor * modelled_s)[rows] * luck
        first_s = np.minimum(
            stages.seconds["turnout"][rows] + drawn_s, ambulance_s[attendance.call[rows]]
        )
        stretch = _STRETCHES[np.abs(first_s.mean((1, 2)) - recorded_s.mean()).argmin()]
    return {kind: float(np.clip(each * stretch, 0.1, 10)) for kind, each in factors.items()}
