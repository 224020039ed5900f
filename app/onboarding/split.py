"""Proposes which days of an export to fit on, and which to replay."""

from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from ...models.core.types import DAY_S, Floats
from ..scenario.assembly.period import midnight
from .draft import Draft

REPLAY_SHARE = 0.3
FEWEST_REPLAY_DAYS = 3
"""Validation gives no verdict on fewer."""

MOST_REPLAY_DAYS = 91
MOST_REPLAY_CALLS = 20_000
_STRAY_GAP_S = 60 * DAY_S


def propose_split(draft: Draft, times: Floats) -> tuple[float, float]:
    """Replay the last part of the record, and train on what comes before it."""
    scenario = draft.scenario()
    zone, stated = ZoneInfo(scenario.area.timezone), scenario.replay
    if stated.end and times[0] < stated.end.instant(zone):
        times = times[times < stated.end.instant(zone)]
    if not stated.start:
        times = _without_strays(times)
    first, last = (datetime.fromtimestamp(t, zone).date() for t in (times[0], times[-1]))
    days = (last - first).days + 1
    fewest = FEWEST_REPLAY_DAYS if days > 2 * FEWEST_REPLAY_DAYS else 1
    start = last - timedelta(min(max(round(days * REPLAY_SHARE), fewest), MOST_REPLAY_DAYS) - 1)
    if len(times) > MOST_REPLAY_CALLS:
        start = max(start, datetime.fromtimestamp(times[-MOST_REPLAY_CALLS], zone).date())
    if days > 1:  # a record that stops early in its last day, or after a hole, must leave enough
        latest = datetime.fromtimestamp(times[-min(len(times) // 10 + 1, 1_000)], zone).date()
        start = max(
            min(start, latest), first + timedelta(1), last - timedelta(MOST_REPLAY_DAYS - 1)
        )
    trained = int(np.searchsorted(times, _instant(start, zone)))
    draft.set(
        "replay.start", start, f"The {trained:,} calls before this only fit and train the models."
    )
    why = f"Exclusive. {len(times) - trained:,} calls are replayed."
    draft.set("replay.end", last + timedelta(1), "Exclusive." if stated.start else why)
    return (
        stated.start.instant(zone) if stated.start else _instant(start, zone),
        stated.end.instant(zone) if stated.end else midnight(times[-1], zone, days_on=1),
    )


def _instant(day: date, zone: ZoneInfo) -> float:
    return datetime(day.year, day.month, day.day, tzinfo=zone).timestamp()


def _without_strays(times: Floats) -> Floats:
    """A few calls months away from the rest have mistyped years, and must not set the period."""
    spells = np.split(times, np.flatnonzero(np.diff(times) > _STRAY_GAP_S) + 1)
    largest = max(map(len, spells))
    return np.concatenate([spell for spell in spells if len(spell) * 20 >= largest])
