"""The period to replay, and what is amiss in the record up to its end."""

from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

from ...models.archive import CallArchive
from ...models.errors import InputError
from ...models.limits import MAX_REPLAY_DAYS
from ...models.types import DAY_S
from ..settings.scenario import ReplaySettings, Scenario

IDLE_EDGE_S = 366 * DAY_S
"""A bound farther than this outside the record only means "all of it"."""


def replay_period(
    replay: ReplaySettings, calls: CallArchive, zone: ZoneInfo, warnings: list[str]
) -> tuple[float, float]:
    """By default every call is replayed: a split drawn from the data would move with its end."""
    if not len(calls):
        raise InputError("incidents.path: no call is left to replay. `sirenflow check` says why.")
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


def record_warnings(calls: CallArchive, scenario: Scenario) -> list[str]:
    return []


def midnight(instant: float, zone: ZoneInfo, days_on: int = 0) -> float:
    day = datetime.fromtimestamp(instant, zone).date() + timedelta(days_on)
    return datetime.combine(day, time(), zone).timestamp()


def local(instant: float, zone: ZoneInfo) -> str:
    return f"{datetime.fromtimestamp(instant, zone):%Y-%m-%d %H:%M}"
