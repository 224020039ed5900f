"""Sets a replay beside the record, call by call, and gives the verdict."""

from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from ...core.archive import Texts
from ...core.types import Bools, Floats, Ints
from ..intervals import FEWEST_CALLS, FEWEST_CALLS_FOR_TAIL, block_days
from .agreement import agreement, curve, districts, means_by
from .results import Agreement, Faults, Figure, Findings, FitLimits, Verdict, VerdictStatus
from .timelines import (
    FIRST_UNIT,
    FROM_CALL,
    FROM_DISPATCH,
    RESPONSES,
    SPANS,
    TRANSPORT_STAGES,
    Timelines,
    absurd,
)
from .workload import Side, Spells, busy, by_free_units

SAMPLE_S = 300.0


@dataclass(frozen=True)
class Replayed:
    """The calls from `start` to `end`, as they went and as simulated. There is at least one.

    The jobs and shifts are those of ambulances. A record with no clearing times has no jobs.
    """

    start: float
    end: float
    zone: ZoneInfo
    priority: Ints
    district: Texts
    recorded: Timelines
    simulated: Timelines
    recorded_jobs: Spells
    simulated_jobs: Spells
    duty: Spells

    @property
    def days(self) -> int:
        return int(np.ptp(_day_and_hour(np.array([self.start, self.end - 1]), self.zone)[0])) + 1

    def block_and_hour(self, times: Floats) -> tuple[Ints, Ints]:
        """The block of days and the local hour of each time."""
        day, hour = _day_and_hour(np.append(times, self.start), self.zone)
        return (day[:-1] - day[-1]) // block_days(self.days), hour[:-1]


class _Pairs:
    """Each span's believable recorded seconds beside the simulated ones."""

    def __init__(self, calls: Replayed, block: Ints) -> None:
        self._block = block
        self.recorded_s = {span: calls.recorded.believed_s(span, calls.priority) for span in SPANS}
        self._simulated_s = {span: calls.simulated.seconds(span) for span in SPANS}
        self.known = {s: np.isfinite(self.recorded_s[s] + self._simulated_s[s]) for s in SPANS}

    def of(self, span: str, among: Bools | bool = True) -> tuple[Floats, Floats, Ints]:
        rows = self.known[span] & among
        return self.recorded_s[span][rows], self._simulated_s[span][rows], self._block[rows]

    def spans(self, among: Bools | bool, limits: FitLimits) -> dict[str, Agreement]:
        return {
            span: agreement(*self.of(span, among), limits if span in _JUDGED else None)
            for span in SPANS
            if (self.known[span] & among).any()
        }


_JUDGED = (*RESPONSES, FIRST_UNIT)


def find(calls: Replayed, limits: FitLimits) -> Findings:
    block, hour = calls.block_and_hour(calls.recorded.called)
    pairs, to_the_minute = _Pairs(calls, block), calls.recorded.to_the_minute
    compared = pairs.known[FROM_CALL]
    clock = FROM_DISPATCH if pairs.known[FROM_DISPATCH].sum() > compared.sum() / 2 else FROM_CALL
    timed = pairs.known[clock]
    levels = {str(p): calls.priority == p for p in np.unique(calls.priority[compared])}
    large = {p: rows for p, rows in levels.items() if (rows & timed).sum() >= FEWEST_CALLS_FOR_TAIL}
    in_a_district = calls.district != ""
    by_district = {
        name: districts(calls.district[timed & rows], *pairs.of(clock, rows), limits)
        for name, among in {"": True, **large}.items()
        if (timed & (rows := in_a_district & among)).any()
    }
    has_jobs = len(calls.recorded_jobs.start) > 0
    samples = np.arange(calls.start + SAMPLE_S / 2, calls.end, SAMPLE_S)
    sample_block, sample_hour = calls.block_and_hour(samples)
    jobs = calls.recorded_jobs, calls.simulated_jobs
    urgent, by_free = next(iter(large), None) if has_jobs else None, []
    if urgent:
        recorded_s, simulated_s, blocks = pairs.of(clock, large[urgent])
        times = calls.recorded.called[timed & large[urgent]]
        free = [np.maximum(calls.duty.open_at(times) - side.open_at(times), 0) for side in jobs]
        by_free = by_free_units(Side(recorded_s, free[0]), Side(simulated_s, free[1]), blocks)
    return Findings(
        days=calls.days,
        block_days=block_days(calls.days),
        calls=len(block),
        compared=int(compared.sum()),
        unreached=int((np.isfinite(pairs.recorded_s[FROM_CALL]) & ~compared).sum()),
        to_the_minute=to_the_minute,
        clock=clock,
        overall=pairs.spans(True, limits),
        by_priority={p: pairs.spans(rows, limits) for p, rows in levels.items()},
        curves={
            p: {
                span: curve(*pairs.of(span, rows), to_the_minute)
                for span in RESPONSES
                if (pairs.known[span] & rows).sum() >= FEWEST_CALLS
            }
            for p, rows in levels.items()
        },
        districts=by_district.pop("", None),
        districts_by_priority=by_district,
        by_hour=means_by(hour[timed], *pairs.of(clock)) if timed.any() else {},
        busy=busy(*jobs, calls.duty, samples, sample_hour, sample_block) if has_jobs else None,
        free_units_priority=int(urgent) if urgent else None,
        by_free_units=by_free,
        faults={span: _faults(calls, span) for span in SPANS if span != FIRST_UNIT},
    )


def judged_figures(found: Findings, priority: str) -> dict[tuple[str, str], Figure]:
    """The figures of one priority that decide the verdict, by span and by `mean` or `p90`.

    A span that most of its calls lack is shown, but is no evidence either way.
    """
    spans = found.by_priority[priority]
    return {
        (span, name): figure
        for span in RESPONSES
        if span in spans and spans[span].calls >= spans[FROM_CALL].calls / 2
        for name, figure in (("mean", spans[span].mean_s), ("p90", spans[span].p90_s))
    }


def priority_status(found: Findings, priority: str) -> VerdictStatus:
    statuses = {figure.status for figure in judged_figures(found, priority).values()}
    if VerdictStatus.OUTSIDE in statuses:
        return VerdictStatus.OUTSIDE
    return VerdictStatus.WITHIN if statuses == {VerdictStatus.WITHIN} else VerdictStatus.UNCLEAR


def deciding_priorities(found: Findings, limits: FitLimits) -> list[str]:
    """The most urgent priority, and each other that is not minor."""
    least = limits.minor_priority * found.compared
    spans = found.by_priority.items()
    return [p for at, (p, each) in enumerate(spans) if not at or each[FROM_CALL].calls >= least]


def verdict(found: Findings, limits: FitLimits, fitted_days: bool) -> Verdict:
    """A clear misfit is one on any days. A fit needs days that were not fitted, and enough."""
    if not found.compared + found.unreached:
        return Verdict.NO_RECORD
    statuses = {p: priority_status(found, p) for p in found.by_priority}
    if (
        any(statuses[p] == VerdictStatus.OUTSIDE for p in deciding_priorities(found, limits))
        or (found.districts and found.districts.status == VerdictStatus.OUTSIDE)
        or found.unreached > limits.most_unreached * found.compared
    ):
        return Verdict.MISFIT
    if fitted_days:
        return Verdict.FITTED_DAYS
    within = (p for p, status in statuses.items() if status == VerdictStatus.WITHIN)
    covered = sum(found.by_priority[p][FROM_CALL].calls for p in within)
    enough = (
        found.compared >= limits.least_recorded * found.calls
        and covered >= limits.least_covered * found.compared
    )
    return Verdict.FITS if enough else Verdict.TOO_LITTLE_EVIDENCE


def _faults(calls: Replayed, span: str) -> Faults:
    record = calls.recorded
    transported = np.isfinite(record.left_scene) | np.isfinite(record.at_hospital)
    applies = transported if span in TRANSPORT_STAGES else np.ones(len(transported), np.bool_)
    seconds = record.seconds(span)[applies]
    kinds = ~(seconds >= 0), absurd(seconds, span, calls.priority[applies])
    counts = [int(kind.sum()) for kind in kinds]
    return Faults(len(seconds) - sum(counts), *counts)


def _day_and_hour(times: Floats, zone: ZoneInfo) -> tuple[Ints, Ints]:
    quarters, index = np.unique(times // 900, return_inverse=True)
    local = [datetime.fromtimestamp(900 * quarter, zone) for quarter in quarters.tolist()]
    day, hour = np.array([(at.toordinal(), at.hour) for at in local], np.int64).reshape(-1, 2).T
    return day[index], hour[index]
