"""Each unit's work on a call, whole: its own stages, with the gaps filled from the history.

A gap is filled by a past job of the same priority, picked by a seed that depends only on the call.
Where later times were recorded, what is drawn is made to fit between them, so a job with a lost
arrival still ends when it really did. The drive to the scene is no part of the work.
"""

from dataclasses import dataclass

import numpy as np

from ..core.archive import UnitRecords
from ..core.seeds import chance
from ..core.types import Bools, Floats
from .stages import Stages

FEWEST_ALIKE = 30
"""With fewer past jobs of a priority, those of all priorities are drawn from."""


@dataclass(frozen=True)
class Work:
    """A row for each of `records`. NaN is a stage that does not apply or was never recorded.

    `handling_s` is the call's, in each of its rows. `after_s` is how long after that a further
    unit was sent. `transports` means nothing unless `knows_transport`.
    """

    records: UnitRecords
    leads: Bools
    handling_s: Floats
    after_s: Floats
    turnout_s: Floats
    scene_s: Floats
    transports: Bools
    transport_s: Floats
    hospital_s: Floats
    stood_down_after_s: Floats
    knows_transport: bool


class _Draws:
    """Draws for the rows of `records` from the ambulances' jobs in `past`."""

    def __init__(self, records: UnitRecords, past: Stages, seed: int) -> None:
        self._records, self._past, self._seed = records, past, seed

    def of(self, stage: str, rows: Bools, at_most_s: Floats | None = None) -> Floats:
        return self.among(self._past.seconds[stage], stage, rows, at_most_s)

    def among(self, past: Floats, name: str, rows: Bools, at_most: Floats | None = None) -> Floats:
        """NaN outside `rows`, and everywhere if `past` has no values."""
        records, drawn = self._records, np.full(len(rows), np.nan)
        known = ~np.isnan(past) & self._past.records.ambulance
        rows = rows & records.ambulance
        for priority in np.unique(records.priority[rows]) if known.any() else ():
            alike = known & (self._past.records.priority == priority)
            pool = np.sort(past[alike if alike.sum() >= FEWEST_ALIKE else known])
            at = np.flatnonzero(rows & (records.priority == priority))
            luck = [chance(self._seed, name, records.id[i], records.unit_id[i]) for i in at]
            size = len(pool) if at_most is None else pool.searchsorted(at_most[at], "right")
            drawn[at] = pool[(np.array(luck) * size).astype(np.int64)]
        return drawn if at_most is None else np.minimum(drawn, at_most)

    def filled(self, stages: Stages, stage: str) -> Floats:
        own_s = stages.seconds[stage]
        return np.where(
            np.isnan(own_s), self.of(stage, stages.applies[stage] & np.isnan(own_s)), own_s
        )


def completed(stages: Stages, past: Stages, handling_s: float, longest_s: float, seed: int) -> Work:
    """`handling_s` serves where none is recorded, and `longest_s` limits a stage after arrival."""
    records, draws = stages.records, _Draws(stages.records, past, seed)
    ready_s = _handling_s(stages, draws, handling_s)
    turnout_s = draws.filled(stages, "turnout")
    knows_transport = bool(stages.applies["transport"].any() or past.applies["transport"].any())
    transports = stages.applies["transport"].copy()
    if knows_transport:  # a job with no end on record may have gone to hospital too
        ended = past.applies["scene"] & ~np.isnan(past.records.cleared_at)
        unknown = stages.applies["scene"] & ~transports & np.isnan(records.cleared_at)
        habit = np.where(ended, past.applies["transport"], np.nan)
        transports |= draws.among(habit, "transports", unknown) == 1
    moved_at = stages.sent_at + np.nan_to_num(turnout_s)
    scene_s, transport_s, hospital_s = _after_arrival_s(
        stages, past, draws, transports, moved_at, longest_s
    )
    lead_sent_at = _of_lead(
        stages, np.where(np.isnan(stages.sent_at), records.time + ready_s, stages.sent_at)
    )
    after_s = np.nan_to_num(stages.sent_at - lead_sent_at).clip(0, longest_s)
    stood_down_s = draws.filled(stages, "stood_down")
    stood_down_s = np.where(records.stood_down, np.nan_to_num(stood_down_s), np.nan)
    return Work(
        records, stages.leads, ready_s, after_s, turnout_s, scene_s, transports, transport_s,
        hospital_s, stood_down_s, knows_transport,
    )  # fmt: skip


def _handling_s(stages: Stages, draws: _Draws, default_s: float) -> Floats:
    """A call that waited for a unit was ready sooner than it was dispatched, and never later."""
    own_s, delay_s = stages.seconds["handling"], stages.sent_at - stages.records.time
    at_most_s = np.where(delay_s >= 0, delay_s, np.inf)
    drawn_s = draws.of("handling", stages.leads & np.isnan(own_s), at_most_s)
    drawn_s = np.where(np.isnan(drawn_s), np.minimum(default_s, at_most_s), drawn_s)
    return np.nan_to_num(_of_lead(stages, np.where(np.isnan(own_s), drawn_s, own_s)))


def _of_lead(stages: Stages, values: Floats) -> Floats:
    """For each row, the value in the row that leads its call."""
    ids, call = np.unique(stages.records.id.astype(str), return_inverse=True)
    by_call = np.full(len(ids), np.nan)
    by_call[call[stages.leads]] = values[stages.leads]
    return by_call[call]


def _after_arrival_s(
    stages: Stages,
    past: Stages,
    draws: _Draws,
    transports: Bools,
    moved_at: Floats,
    longest_s: float,
) -> Floats:
    """Scene, transport and hospital, as `[stage, row]`."""
    records, arrives = stages.records, stages.applies["scene"]
    own_s = np.array([stages.seconds[stage] for stage in ("scene", "transport", "hospital")])
    gaps = np.isnan(own_s) & np.array([arrives, transports, transports])
    carried, past_s = past.applies["transport"], past.seconds["scene"]
    before_transport_s = draws.among(
        np.where(carried, past_s, np.nan), "scene", gaps[0] & transports
    )
    whole_s = draws.among(np.where(carried, np.nan, past_s), "scene", gaps[0] & ~transports)
    drawn_s = np.array(
        [
            np.fmin(before_transport_s, whole_s),
            draws.of("transport", gaps[1]),
            draws.of("hospital", gaps[2]),
        ]
    )
    unarrived = arrives & np.isnan(records.arrived_at)
    arrived_at = np.where(unarrived, moved_at + draws.of("drive", unarrived), records.arrived_at)
    left_s = np.maximum(records.cleared_at - arrived_at - np.nansum(own_s, 0), 0)
    # A stage that the export never has takes an even share of what is left.
    shares = np.where(gaps, np.nan_to_num(drawn_s, nan=1.0) + 1e-6, 0.0)
    fitted_s = left_s * shares / np.maximum(shares.sum(0), 1e-9)
    return np.where(gaps, np.where(left_s <= longest_s, fitted_s, drawn_s), own_s)
