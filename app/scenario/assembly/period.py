"""The period to replay, and what is amiss in the record up to its end."""

from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from ....models.core.archive import CallArchive
from ....models.core.errors import InputError
from ....models.core.limits import MAX_REPLAY_DAYS
from ....models.core.types import DAY_S, HOUR_S, Floats
from ....models.forecast.demand.holes import recorded_share
from ..settings.scenario import ReplaySettings, Scenario

IDLE_EDGE_S = 366 * DAY_S
"""A bound farther than this outside the record only means "all of it"."""


def replay_period(
    replay: ReplaySettings, calls: CallArchive, zone: ZoneInfo, warnings: list[str]
) -> tuple[float, float]:
    """By default every call is replayed: a split drawn from the data would move with its end."""
    first, last = midnight(calls.time[0], zone), midnight(calls.time[-1], zone, days_on=1)
    start = replay.start.instant(zone) if replay.start else first
    end = replay.end.instant(zone) if replay.end else last
    if replay.start and replay.end and end <= start:
        raise InputError(
            f"replay.end = {replay.end} is not after replay.start = {replay.start}. "
            "The end is exclusive: for one day, give the next."
        )
    if not len(calls.between(start, end)):
        raise InputError(
            f"no call falls between replay.start = {replay.start or 'the first'} and replay.end = "
            f"{replay.end or 'the last'}. The calls run from {local(calls.time[0], zone)} to "
            f"{local(calls.time[-1], zone)}."
        )
    start = first if start < first - IDLE_EDGE_S else start
    end = last if end > last + IDLE_EDGE_S else end
    if end - start > MAX_REPLAY_DAYS * DAY_S:
        raise InputError(
            f"{local(start, zone)} to {local(end, zone)} is over the limit of {MAX_REPLAY_DAYS:,} "
            "days for one replay. Set replay.start and replay.end."
        )
    if calls.time[0] >= start:
        warnings.append(
            "No call is before replay.start, so homes and forecasts begin with no history. "
            "Start a few weeks into the record for a fair result."
        )
    return start, end


def record_warnings(calls: CallArchive, start: float, end: float, scenario: Scenario) -> list[str]:
    """`calls` are those before `end`."""
    zone, source, warnings = ZoneInfo(scenario.area.timezone), scenario.incidents.path, []
    if gaps := holes(calls.time):
        since, until = max(gaps, key=lambda gap: gap[1] - gap[0])
        warnings.append(
            f"{source}: holes in the record: {len(gaps):,}. The longest is from "
            f"{local(since, zone)} to {local(until, zone)}."
        )
    replayed = calls.between(start, end)
    if len(replayed) and (unknown := np.isnan(replayed.service_s)).mean() > 0.5:
        warnings.append(
            f"{source}: {unknown.sum():,} of {len(replayed):,} calls have no service time, and "
            f"take service.default_s = {scenario.service.default_s:g}. Results depend on it."
        )
    return warnings


def holes(times: Floats) -> list[tuple[float, float]]:
    """The silences between calls that are too long for chance, by the test the forecasts use."""
    if len(times) < 2:
        return []
    edges = np.arange(times[0] // HOUR_S, times[-1] // HOUR_S + 2) * HOUR_S
    by_hour = np.bincount((times // HOUR_S % 24).astype(int), minlength=24) + 1.0
    profile = by_hour[(edges[:-1] // HOUR_S % 24).astype(int)] / by_hour.mean()
    missing_s = np.append(0, ((1 - recorded_share(times, edges, profile)) * HOUR_S).cumsum())
    gap_s = np.diff(times)
    found = (np.diff(np.interp(times, edges, missing_s)) > gap_s / 2) & (gap_s >= 2 * HOUR_S)
    return list(zip(times[:-1][found].tolist(), times[1:][found].tolist(), strict=True))


def midnight(instant: float, zone: ZoneInfo, days_on: int = 0) -> float:
    day = datetime.fromtimestamp(instant, zone).date() + timedelta(days_on)
    return datetime.combine(day, time(), zone).timestamp()


def local(instant: float, zone: ZoneInfo) -> str:
    return f"{datetime.fromtimestamp(instant, zone):%Y-%m-%d %H:%M}"
