"""What the tables of traffic and of weather share: their times, and numbers with units."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, timedelta, timezone, tzinfo

import numpy as np

from ...models.core.errors import InputError
from ...models.core.records.inputs import Reject
from ...models.core.types import Bools, Floats, Ints
from ..tables import DateOrder, Table, name_key, read_numbers, read_times, settle_date_order
from ..tables.numbers import matches
from ..tables.table import shown
from .documents import LAST_INSTANT
from .units import conversion

_TIME_NAMES = (
    *("utc_date_time", "time_utc", "timestamp_utc", "datetime_utc", "measurement_tstamp"),
    *("valid", "date_time", "timestamp", "time", "local_time", "time_local", "date"),
)
_ANOTHER_ZONE = timezone(timedelta(hours=1))


@dataclass(frozen=True)
class FeedHints:
    """What a file may leave unsaid. `zone` was given for these files, and `area_zone` was not.

    `prefix` begins the names of the settings in messages: `traffic.`, `weather.` or `--`.
    """

    prefix: str
    zone: tzinfo | None = None
    area_zone: tzinfo | None = None
    date_order: DateOrder | None = None
    on_warning: Callable[[str], None] = lambda message: None
    _warned: set[str] = field(default_factory=set)

    def setting(self, key: str) -> str:
        return self.prefix + (key.replace("_", "-") if self.prefix == "--" else key)

    def warn(self, *messages: str) -> None:
        for message in messages:
            if message not in self._warned:
                self._warned.add(message)
                self.on_warning(message)


def time_name(table: Table) -> str | None:
    return table.find(*_TIME_NAMES)


def condensed(table: Table, names: Sequence[str]) -> tuple[Table, Ints]:
    """These columns with each value once, and every row's place among them.

    Ids, times and speeds repeat so much that hashing them first saves most of the parsing.
    """
    if len(names) > 1:
        return table, np.arange(len(table))
    encoded = table.columns[names[0]].dictionary_encode(null_encoding="encode")
    index = encoded.indices.to_numpy().astype(np.int64)
    first = np.flatnonzero(np.diff(np.maximum.accumulate(index), prepend=-1))
    rows, file_of = table.rows[first], table.file_of[first]
    return replace(table, columns={names[0]: encoded.dictionary}, rows=rows, file_of=file_of), index


def require_zone(table: Table, name: str, clock: str | None, hints: FeedHints) -> None:
    """Stop at a time whose instant depends on the zone that it is read in."""
    here, there = (
        read_times(table, name, zone, clock=clock, order=hints.date_order or "mdy").instant
        for zone in (UTC, _ANOTHER_ZONE)
    )
    if (local := here > there).any():
        row = int(local.argmax())
        raise InputError(
            f"{table.where(row)}: {name} = {shown(table.value(name, row))} has no time zone. "
            f"Name it with {hints.setting('timezone')}."
        )


class TimeColumn:
    """Reads the times of one file, in one chunk or many."""

    def __init__(self, first: Table, chunks: Iterable[Table], hints: FeedHints) -> None:
        """`chunks` is the whole file. It is read only until the order of day and month shows."""
        self._hints = hints
        self.name, self.clock = time_name(first) or first.require("time"), None
        date = first.find("date", "day", f"{self.name} date")
        has_dates = matches(first.text(self.name)[:200], r"\d[-/.]\d+[-/.]\d|\d{5}|[a-zA-Z]{3}")
        if date not in (None, self.name) and not has_dates.any():
            self.name, self.clock = date, self.name
        elif self.name == date:
            self.clock = first.find("hour", "time_of_day")
        setting = hints.setting("date_order")
        order = hints.date_order or settle_date_order(chunks, self.name, setting)
        self._order: DateOrder = order or "mdy"
        self._seen_in_repeated_hour: dict[tuple[str | None, int], int] = {}
        self.has_clock = False

    @property
    def names(self) -> list[str]:
        return [self.name, self.clock] if self.clock else [self.name]

    def read(self, table: Table, zone: tzinfo | None, series: str | None) -> Floats:
        """Instants, or NaN. A time in the repeated hour is the later one when it comes again
        with the same value in the column `series`."""
        stamps, stamp_of = condensed(table, self.names)
        times = read_times(stamps, self.name, zone or UTC, clock=self.clock, order=self._order)
        if zone is None:
            require_zone(stamps, self.name, self.clock, self._hints)
        self.has_clock |= bool(times.has_clock.any())
        if times.skipped.any():
            self._hints.warn(
                f"{table.source} has times in the hour that the clocks of {zone} skip, so it may "
                f"be in another zone, such as UTC. Check {self._hints.setting('timezone')}."
            )
        instants = times.instant[stamp_of]
        rows = np.flatnonzero(times.repeated[stamp_of])
        keys = table.columns[series].take(rows).to_pylist() if series else [None] * len(rows)
        for row, key in zip(rows.tolist(), keys, strict=True):
            if self._came_before(key, instants[row]):
                instants[row] = times.later[stamp_of[row]]
        return np.where((instants >= 0) & (instants < LAST_INSTANT), instants, np.nan)

    def _came_before(self, series: str | None, instant: float) -> bool:
        """A bit for each second keeps this small for a whole state's segments."""
        hour, second = divmod(int(instant), 3600)
        seen = self._seen_in_repeated_hour.get((series, hour), 0)
        self._seen_in_repeated_hour[series, hour] = seen | 1 << second
        return bool(seen >> second & 1)


def find_measure(table: Table, stems: Sequence[str], ours: str) -> tuple[str, str | None] | None:
    """The column named by the first of `stems` that is there, and the unit in its header.

    The unit is in brackets, as in `Speed (miles/hour)`, or ends the name, as in `speed_kmh`.
    """
    for stem in map(name_key, stems):
        bare = None
        for name in table.names:
            bracketed = re.fullmatch(r"(.*?)[(\[](.*)[)\]]\s*", name)
            key = name_key(bracketed[1] if bracketed else name)
            if key == stem and bracketed:
                return name, bracketed[2]
            if key == stem:
                bare = bare or (name, None)
            elif key.startswith(stem) and not bracketed:
                with suppress(ValueError):
                    conversion(key.removeprefix(stem), ours)
                    return name, key.removeprefix(stem)
        if bare:
            return bare
    return None


def checked_unit(table: Table, name: str, unit: str | None, ours: str) -> str:
    with suppress(ValueError):
        conversion(unit or "", ours)
        return unit or ""
    raise InputError(
        f"{table.source}: the unit of the column {name!r} is not {'known' if unit else 'stated'}. "
        f"Convert it if need be, and name it {ours}."
    )


class Screen:
    """Refuses rows of a table, each for the first fault found in it."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.sound = np.ones(len(table), bool)
        self.rejects: list[Reject] = list(table.malformed)

    def refuse(self, rows: Bools, reason: str, *names: str) -> None:
        if (rows := rows & self.sound).any():
            self.rejects += self.table.rejects(rows, reason, *names)
            self.sound &= ~rows

    def numbers(self, name: str | None, below: float | None = 1000) -> Floats:
        """NaN where blank, and throughout if there is no such column."""
        if name is None:
            return np.full(len(self.table), np.nan)
        cells, cell_of = condensed(self.table, [name])
        values = read_numbers(cells, name, below=below)
        self.refuse((np.isnan(values) & cells.filled(name))[cell_of], "not a number", name)
        return values[cell_of]
