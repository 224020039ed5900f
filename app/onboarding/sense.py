"""Checks a proposed scenario for sense: what a misread export would look like."""

from collections.abc import Iterator
from zoneinfo import ZoneInfo

import numpy as np

from ...connectors.calls.archive import CallFile
from ...connectors.tables.zones import to_instants
from ...models.core.archive import CallArchive
from ...models.core.errors import InputError
from ...models.core.geo import distance_m
from ...models.core.types import DAY_S, HOUR_S, Floats
from ..scenario.loaded import LoadedScenario
from .draft import Concern
from .workload import mean_on_duty, workload

Doubts = Iterator[tuple[Concern, str]]
_ENOUGH_CALLS = 200


def stop_at_one_time_of_day(file: CallFile, zone: ZoneInfo) -> None:
    """Bare dates that passed through another zone, or were given noon, all show one hour."""
    times = file.calls.time
    clocks = np.unique(_time_of_day_s(times, zone))
    if len(times) >= 12 and len(clocks) <= 2 and 3 <= len(np.unique(times)) <= len(times) / 2:
        hour, minute = divmod(int(clocks[0]) // 60, 60)
        raise InputError(
            f"{file.import_report.columns['time']} has dates with no time of day: the calls all "
            f"come at {hour:02}:{minute:02} or one other time. A replay needs the time of each. If "
            "that is in another column, name it in incidents.columns.clock."
        )


def doubts(loaded: LoadedScenario) -> Doubts:
    calls = CallArchive.joined([loaded.history, loaded.calls])
    yield from _rows(loaded)
    yield from _durations(calls)
    yield from _fleet(loaded)
    if len(calls) >= _ENOUGH_CALLS:
        yield from _times_of_day(_time_of_day_s(calls.time, loaded.area.zone))
        yield from _places(calls, loaded)


def _rows(loaded: LoadedScenario) -> Doubts:
    report = loaded.import_report
    if report.refused > 0.05 * (report.read - report.filtered):
        reason, count = next(iter(report.refused_by_reason.items()))
        text = f"{report.refused:,} of {report.read:,} rows were refused ({count:,}: {reason})."
        yield Concern.ROWS, f"{text} Without them the fleet looks less busy than it is."
    if unknown := [value for value, priority in report.priorities.items() if priority is None]:
        text = f"Priorities such as {unknown[0][:40]!r} are unknown, and taken as the most urgent."
        yield Concern.PRIORITIES, f"{text} Add them to incidents.priorities."
    if len(loaded.calls) < _ENOUGH_CALLS:
        text = f"Only {len(loaded.calls):,} calls are replayed, so results will be rough."
        yield Concern.DETAIL, f"{text} Export more days, or move replay.start."


def _durations(calls: CallArchive) -> Doubts:
    for what, seconds, (least_s, most_s), roles in (
        ("response", calls.recorded_response_s, (120, 2 * HOUR_S), "time and .on_scene"),
        ("job, from arrival,", calls.service_s, (300, 4 * HOUR_S), "on_scene and .cleared"),
    ):
        known = seconds[~np.isnan(seconds)]
        if len(known) >= 5 and not least_s <= (median_s := np.median(known)) <= most_s:
            text = (
                f"The median recorded {what} takes {median_s / 60:,.1f} minutes, which is unlikely."
            )
            yield Concern.MISREAD, f"{text} Check incidents.columns.{roles}."


def _fleet(loaded: LoadedScenario) -> Doubts:
    area, span_s = loaded.area, loaded.end - loaded.start
    work = workload(loaded.calls, span_s, area.stations, area.hospitals, loaded.scenario)
    units = mean_on_duty(loaded)
    text = f"{work.calls_per_h:.1f} calls an hour keep {work.load:.1f} of {units:.0f} units busy"
    if work.load > 0.9 * units:
        yield Concern.MISREAD, f"{text}, so queues will be long. Check the fleet and the job times."
    elif units > 10 and work.load < 0.1 * units:
        yield Concern.MISREAD, f"{text}, which is very few. Check the fleet and the calls' times."


def _times_of_day(clock_s: Floats) -> Doubts:
    by_hour = np.bincount((clock_s // HOUR_S).astype(int), minlength=24)
    spells = np.convolve(np.tile(by_hour, 2), np.ones(4), "valid")[:24]
    lull, small_hours = int(spells.argmin()), spells[:5].min()
    if not by_hour[13:].any():
        text = "No call comes after 12:59: the times may have lost their AM and PM."
        yield Concern.MISREAD, f"{text} Check incidents.columns.time."
    elif spells[lull] < min(0.7 * small_hours, small_hours - 4 * np.sqrt(small_hours)):
        text = f"Calls are fewest from {lull:02}:00 to {(lull + 4) % 24:02}:00, not before dawn."
        yield Concern.MISREAD, f'{text} If the export is in UTC, set incidents.timezone = "UTC".'
    if (clock_s % HOUR_S == 0).mean() > 0.9:
        text = "Calls are timed only to the hour, so they come in bunches and queue too much."
        yield Concern.MISREAD, f"{text} Name a finer column in incidents.columns.clock."


def _places(calls: CallArchive, loaded: LoadedScenario) -> Doubts:
    points, count = np.unique(calls.lat + 1j * calls.lon, return_counts=True)
    if count.max() > 0.1 * len(calls):
        point = points[count.argmax()]
        text = f"{count.max():,} of {len(calls):,} calls are at {point.real:.5f}, {point.imag:.5f}."
        yield Concern.MISREAD, f"{text} That may be what the export writes for an unknown place."
    sample = calls.take(slice(None, None, len(calls) // _ENOUGH_CALLS))
    lat, lon = np.array([station.point for station in loaded.area.stations]).T
    apart_m = np.median(distance_m(sample.lat[:, None], sample.lon[:, None], lat, lon).min(1))
    if apart_m > 15_000:
        text = f"Half of the calls are over {apart_m / 1000:.0f} km from the nearest station."
        yield Concern.MISREAD, f"{text} Check that area.stations is complete."


def _time_of_day_s(times: Floats, zone: ZoneInfo) -> Floats:
    """The offset is that of the wall time with the same digits, and then of the true wall time."""
    wall_s = 2 * times - to_instants(times, zone)[0]
    return (times + wall_s - to_instants(wall_s, zone)[0]) % DAY_S
