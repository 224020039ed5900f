"""The roster: dated shifts, and shifts that repeat by the clock on some days of the week.

- A shift with only clock times repeats every day, or on its `days` (`Mon-Fri`, `Fri Sat`,
  `weekdays`, `weekends`). It belongs to the day on which it starts.
- A dated shift may have its date in a column `date`, or in `start_date` and `end_date`.
- `station_id` is optional, and may be a station's name. `type` is the unit's type, and `yes` under
  `fixed` keeps a shift in a proposal.
- An apostrophe before `=`, `+`, `-` or `@` is dropped. We write one there, so that no spreadsheet
  runs the cell.
- Where two shifts of a unit overlap, the later takes over, with a warning.
- A bad row stops the reading. So do more units at once than the stations hold, and a roster that
  ends before the last call.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, time, timedelta, tzinfo
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from ...models.core.archive import Shift
from ...models.core.area import Site
from ...models.core.errors import InputError
from ...models.core.limits import MAX_ID_CHARS, MAX_SHIFTS, MAX_UNITS
from ...models.core.types import DAY_S, Floats
from ..calls.patterns import value_key
from ..tables import DateOrder, Table, read_clocks, read_ids, read_table, read_times
from ..tables.header import without_footnotes
from ..tables.numbers import matches
from ..tables.table import shown, stop_at_malformed

_UNIT = ("unit_id", "unit", "vehicle_id", "vehicle", "ambulance", "call_sign", "unit_name", "id")
_START = ("start", "start_time", "shift_start", "starts", "start_at", "from", "begin", "on_duty")
_END = ("end", "end_time", "shift_end", "ends", "end_at", "to", "until", "finish", "off_duty")
_STATION = ("station_id", "station", "home_station", "home", "base", "station_name", "post")
_TYPE = ("type", "unit_type", "vehicle_type")
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SPANS = {"daily": "mon-sun", "all": "mon-sun", "weekdays?": "mon-fri", "weekends?": "sat-sun"}
_LAYOUT = "A roster has the columns unit_id, start and end. It may have station_id, type and days."


def read_roster(
    path: Path,
    zone: tzinfo,
    stations: Sequence[Site],
    period: tuple[float, float],
    likely_order: DateOrder | None = None,
    only: Callable[[Table], Sequence[bool]] | None = None,
    keep_handovers: bool = False,
) -> tuple[list[Shift], list[str]]:
    """The shifts in order of start, and warnings. Repeating shifts are laid over the `period`.

    `only` says which rows to read. With `keep_handovers`, a shift that begins as the same unit's
    last one ends stays a shift of its own.
    """
    table = read_table(path)
    stop_at_malformed(table)
    table, warnings = without_footnotes(table)
    if not len(table):
        raise InputError(f"{path}: there is no shift below the header. {_LAYOUT}")
    unit, start, end = (table.require(*names, remedy=_LAYOUT) for names in (_UNIT, _START, _END))
    units, homes = _units(table, unit), _homes(table, stations)
    days = table.find("days", "weekdays", "weekday", "day", "days_of_week", "day_of_week")
    starts, ends = _dated(table, start, end, zone, likely_order)
    start_s, end_s = _bare_clocks(table, start), _bare_clocks(table, end)
    typed = table.find(*_TYPE)
    types = read_ids(table, typed).to_pylist() if typed else [None] * len(table)

    shifts: list[Shift] = []
    wanted = only(table) if only else [True] * len(table)
    for row, (unit_id, home, kind) in enumerate(zip(units, homes, types, strict=True)):
        if not wanted[row]:
            continue
        if not np.isnan(starts[row]):
            if not ends[row] > starts[row]:
                raise _bad(table, row, end, "is not a time after the start")
            shifts.append(Shift(unit_id, float(starts[row]), float(ends[row]), home, kind))
            continue
        for name, clock_s in ((start, start_s), (end, end_s)):
            if np.isnan(clock_s[row]):
                raise _bad(table, row, name, "is not a time such as 07:00 or 2024-06-30 07:00")
        weekdays = _weekdays(table, row, days) if days else set(range(7))
        spells = _repeated(start_s[row], end_s[row], weekdays, zone, period)
        shifts += (Shift(unit_id, begins, ends_at, home, kind) for begins, ends_at in spells)
        if len(shifts) > MAX_SHIFTS:
            raise InputError(f"{path}: over the limit of {MAX_SHIFTS:,} shifts. Replay less time.")
    shifts, overlaps = _without_overlaps(shifts, keep_handovers)
    if overlaps:
        warnings.append(f"{path}: {overlaps:,} shifts overlap another of the same unit; joined.")
    return shifts, [*table.notes, *warnings]


def _bad(table: Table, row: int, name: str, problem: str) -> InputError:
    return InputError(f"{table.where(row)}: {name} = {shown(table.value(name, row))} {problem}.")


def _units(table: Table, name: str) -> list[str]:
    units = read_ids(table, name).to_pylist()
    for row, unit in enumerate(units):
        if not unit or len(unit) > MAX_ID_CHARS:
            raise _bad(table, row, name, f"is not an id of 1 to {MAX_ID_CHARS} characters")
    if len(set(units)) > MAX_UNITS:
        raise InputError(f"{table.source}: over the limit of {MAX_UNITS:,} units. Split the area.")
    return units


def _homes(table: Table, stations: Sequence[Site]) -> list[str | None]:
    """A station is known by its id, even if a spreadsheet dropped its zeros, or by its name."""
    if not (name := table.find(*_STATION)):
        return [None] * len(table)
    exact = {station.id for station in stations}
    loose: dict[str, set[str]] = {}
    for station in stations:
        for key in (station.id, station.name):
            loose.setdefault(value_key(key), set()).add(station.id)
    homes = read_ids(table, name).to_pylist()
    for row, home in enumerate(homes):
        if home is not None and home not in exact:
            if len(ids := loose.get(value_key(home), ())) != 1:
                known = ", ".join(station.id for station in stations[:20])
                raise _bad(table, row, name, f"is not in area.stations, which has {known}")
            (homes[row],) = ids
    return homes


def _bare_clocks(table: Table, name: str) -> Floats:
    """NaN where there is a date too, even an impossible one. Spreadsheets write 1899 for none."""
    dated = matches(table.text(name), r"\d{4}\D.*:|\d[-/.]\w+[-/.]\d+\s")
    undated = matches(table.text(name), r"1899|1900\D")
    return np.where(dated & ~undated, np.nan, read_clocks(table, name))


def _dated(
    table: Table, start: str, end: str, zone: tzinfo, order: DateOrder | None
) -> tuple[Floats, Floats]:
    """NaN for a row with no date. An end with only a clock time is its next occurrence."""

    def instants(name: str, clock: str | None = None) -> Floats:
        return read_times(table, name, zone, clock=clock, likely_order=order).instant

    first_day = table.find("date", "shift_date", "start_date")
    last_day = table.find("end_date")
    starts = instants(start)
    if first_day:
        starts = np.where(np.isnan(starts), instants(first_day, start), starts)
        for row in np.flatnonzero(np.isnan(starts) & table.filled(first_day)).tolist():
            raise _bad(table, row, first_day, f"with {start} is not a date and a time")
    order = order or read_times(table, first_day or start, zone).order
    ends = instants(end)
    if last_day:
        ends = np.where(np.isnan(ends), instants(last_day, end), ends)
    end_s = _bare_clocks(table, end)
    for row in np.flatnonzero(np.isnan(ends) & ~np.isnan(starts + end_s)).tolist():
        day = datetime.combine(datetime.fromtimestamp(starts[row], zone), time(), zone)
        options = ((day + timedelta(days, end_s[row])).timestamp() for days in (0, 1))
        ends[row] = next((option for option in options if option > starts[row]), np.nan)
    return starts, ends


def _weekdays(table: Table, row: int, name: str) -> set[int]:
    """`Mon-Fri`, `Sat Sun`, `weekends`; blank is every day."""
    text = (table.value(name, row) or "daily").lower().replace("every day", "daily")
    for word, span in _SPANS.items():
        text = re.sub(rf"\b{word}\b", span, text)
    days: set[int] = set()
    for part in re.split(r"[\s,;/|&+]+", re.sub(r"\s*([-–]|\bto\b)\s*", "-", text).strip(",; ")):
        ends = [
            [i for i, day in enumerate(_WEEKDAYS) if len(word) > 1 and day.startswith(word)]
            for word in part.replace(".", "").split("-")
        ]
        if len(ends) > 2 or not all(ends):
            raise _bad(table, row, name, "is not a list of days such as Mon-Fri or Sat Sun")
        first, last = ends[0][0], ends[-1][0]
        days.update((first + step) % 7 for step in range((last - first) % 7 + 1))
    return days


def _repeated(
    start_s: float, end_s: float, weekdays: set[int], zone: tzinfo, period: tuple[float, float]
) -> Iterator[tuple[float, float]]:
    """A shift belongs to the day it starts on, and keeps to the wall clock when that changes."""
    length_s = (end_s - start_s) % DAY_S or DAY_S
    day = datetime.combine(datetime.fromtimestamp(period[0], zone), time(), zone) - timedelta(1)
    while day.timestamp() < period[1]:
        begins, ends = ((day + timedelta(0, s)).timestamp() for s in (start_s, start_s + length_s))
        if day.weekday() in weekdays and ends > max(begins, period[0]):
            yield begins, ends
        day += timedelta(1)


def _without_overlaps(shifts: list[Shift], keep_handovers: bool) -> tuple[list[Shift], int]:
    """Shifts that run together at one station become one. Otherwise the later takes over."""
    joined: list[Shift] = []
    overlaps = 0
    for shift in sorted(shifts, key=lambda s: (s.unit_id, s.start, s.end)):
        last = joined[-1] if joined else None
        if last is None or last.unit_id != shift.unit_id or last.end < shift.start:
            joined.append(shift)
            continue
        overlaps += last.end > shift.start
        end = max(last.end, shift.end)
        alike = (last.station_id, last.unit_type) == (shift.station_id, shift.unit_type)
        if keep_handovers and last.end == shift.start:
            joined.append(shift)
        elif alike or last.start == shift.start:
            joined[-1] = replace(last, end=end)
        else:
            joined[-1:] = replace(last, end=shift.start), replace(shift, end=end)
    return sorted(joined, key=lambda s: (s.start, s.unit_id)), overlaps
