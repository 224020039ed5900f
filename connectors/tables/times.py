"""Time columns: the order of day and month, the zone, and changes of the clocks.

A time may be ISO 8601, `4/13/2024 5:45 PM`, `13.04.24 17.45`, `13-APR-24 17:45`,
`13 avril 2024 17:45`, `202404131745` or NFIRS's `041320241745`. A number is epoch seconds or finer
(UTC), or a spreadsheet's serial (local). The time of day may have its own column, as `17:45`,
`1745` or `0.7396`. For calls, `time = "Year + Month + Day"` and `clock = "Hour + Minute"` join
columns.

- The order of day and month is settled from the whole column. If it cannot be, reading stops and
  names `incidents.date_order`. Two-digit years up to 69 are 20xx.
- A time with no offset is in the area's zone, or in UTC if its header says so (`time_utc`). A later
  stage with only a clock time takes its date from the call.
- Years before 1971 and after 2199 are unreadable, since systems write them for "none". Midnight can
  mean that too: if most calls are at midnight, reading stops. A later stage at midnight is missing
  if its column has more midnights than chance allows, or if it has no date and is over 3 hours
  after the stage before.
- A time in the hour that repeats when the clocks go back is its first occurrence, unless it has an
  offset or an abbreviation, or would then precede an earlier stage of its row. A time in the
  skipped hour is read as an hour later. Both give a warning.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo

import numpy as np
import pyarrow as pa

from ...models.core.errors import InputError
from ...models.core.types import DAY_S, Bools, Floats
from .dates import ORDERS, DateOrder
from .numbers import matches
from .stamps import Stamps, take_apart
from .table import Table, distinct, shown, texts
from .zones import to_instants, written_offset_s

_SAYS_UTC = re.compile(r"(?<![a-zA-Z])(?i:utc|gmt)(?![a-z+-])|[a-z](UTC|Utc|GMT)(?![a-z+-])")


class AmbiguousDates(InputError):
    """The error for a column in which nothing shows which number is the day."""


@dataclass(frozen=True)
class Times:
    """A column of times, in seconds since 1970 UTC; NaN where a value is blank or unreadable.

    A local time in the repeated hour is its first occurrence, and `later` has its second; elsewhere
    the two are equal. One in the `skipped` hour is read by the clocks before they changed. `order`
    is None if it made no difference. `clock_s` is the time of day as written: NaN for a bare date,
    which is read as its midnight.
    """

    instant: Floats
    later: Floats
    skipped: Bools
    clock_s: Floats
    order: DateOrder | None

    @property
    def has_clock(self) -> Bools:
        return self.clock_s >= 0

    @property
    def repeated(self) -> Bools:
        return self.later > self.instant


def read_times(
    table: Table,
    name: str,
    zone: tzinfo,
    *,
    clock: str | None = None,
    order: DateOrder | None = None,
    likely_order: DateOrder | None = None,
    setting: str | None = None,
    after: Floats | None = None,
) -> Times:
    """Read a column of times, or one of dates with the column `clock`.

    A time without an offset is in `zone`, or in UTC if its header says so. Without an `order`, the
    column settles it, then `likely_order`; failing both, the error names the `setting`. A clock
    time with no date is the one nearest to 11 hours past `after`.
    """
    stamps = take_apart(table.text(name))
    if order is None:
        order = _order(stamps, table, name, likely_order, setting)
    days = stamps.days[stamps.date_of, ORDERS.index(order or "mdy")]
    if clock is not None:
        clocks = _clock_stamps(table.text(clock))
        clock_s = np.nan_to_num(clocks.clock_s, nan=-1.0)
        stamps = replace(stamps, clock_s=clock_s, zones=clocks.zones, zone_of=clocks.zone_of)
    clock_s = np.where(stamps.clock_s < 0, np.nan, np.nan_to_num(stamps.clock_s))
    if _SAYS_UTC.search(name) or _SAYS_UTC.search(clock or ""):
        zone = UTC
    has_clock = stamps.clock_s >= 0
    if after is not None and (bare := stamps.dateless[stamps.date_of] & has_clock).any():
        aim = 2 * after - to_instants(after, zone)[0] + 11 * 3600
        days = np.where(bare, np.round((aim - clock_s) / DAY_S), days)
    first, second = _instants(days * DAY_S + clock_s, stamps, zone)
    return Times(first, np.maximum(first, second), second < first, stamps.clock_s, order)


def read_clocks(table: Table, name: str) -> Floats:
    """Seconds after midnight, or NaN: `17:45`, `5:45 PM`, `1745`, or a spreadsheet's 0.74."""
    clock_s = _clock_stamps(table.text(name)).clock_s
    return np.where(clock_s < 0, np.nan, clock_s)


def settle_date_order(
    tables: Iterable[Table], name: str, setting: str | None = None
) -> DateOrder | None:
    """The order for a file that is read in chunks. It reads only as far as it must."""
    doubt = None
    for table in tables:
        try:
            order = _order(take_apart(table.text(name)), table, name, None, setting)
        except AmbiguousDates as error:
            doubt = doubt or error
            continue
        if order or (len(table) and not doubt and matches(table.text(name), r"^\d{4}").all()):
            return order
    if doubt:
        raise doubt
    return None


def _instants(wall_s: Floats, stamps: Stamps, zone: tzinfo) -> tuple[Floats, Floats]:
    marked = np.array([bool(mark) for mark in stamps.zones])[stamps.zone_of]
    first, second = to_instants(np.where(marked, np.nan, wall_s), zone)
    if (marked := marked & ~np.isnan(wall_s)).any():
        year = 1970 + int(wall_s[marked].min() / DAY_S / 365.25)
        offsets_s = np.array([written_offset_s(mark, zone, year) for mark in stamps.zones])
        first[marked] = second[marked] = (wall_s - offsets_s[stamps.zone_of])[marked]
    return first, second


def _clock_stamps(column: pa.Array) -> Stamps:
    values, index = distinct(column)
    whole = [value.removesuffix(".0") for value in values if re.fullmatch(r"\d+(\.0)?", value)]
    long_form = sum(len(value) in (5, 6) for value in whole) * 2 > len(whole)
    width = 6 if long_form else 2 if all(len(v) < 3 and int(v) < 25 for v in whole) else 4
    of_day = not any(re.fullmatch(r"0?[1-9]\d?[.,]\d\d", value) for value in values)
    written = [_with_colons(value, width, of_day) for value in values]
    return take_apart(texts(written).take(index))


def _with_colons(text: str, width: int, of_day: bool) -> str:
    """A time without colons has `width` digits in full. `of_day` makes 0.25 six o'clock."""
    if ":" in text:
        return text
    if number := re.fullmatch(r"([0-9]{1,6})(\.0)?", text):
        digits = number[1].zfill(width).ljust(6, "0")
        return f"{digits[:2]}:{digits[2:4]}:{digits[4:]}"
    if of_day and re.fullmatch(r"0[.,][0-9]+|[0-9][.,][0-9]+[eE]-0?[1-5]", text):
        seconds = round(float(text.replace(",", ".")) * DAY_S)
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if parts := re.fullmatch(r"(?i)(\d\d?)(?:[.h](\d\d)(?:\.(\d\d))?|h)?( ?[ap]\.?m\.?)?", text):
        return f"{parts[1]}:{parts[2] or '00'}:{parts[3] or '00'}{parts[4] or ''}"
    return text and "?:"


def _order(
    stamps: Stamps, table: Table, name: str, likely: DateOrder | None, setting: str | None
) -> DateOrder | None:
    """The order that reads the most rows. A very few that need another are typing mistakes."""
    days, fits = stamps.days, ~np.isnan(stamps.days)
    if not (numeric := fits.any(1) & (np.ptp(days, axis=1) != 0)).any():
        return None
    rows = np.bincount(stamps.date_of, minlength=len(days))
    read = rows @ fits
    best, *others = sorted(range(2 + _may_be_year_first(days[numeric])), key=lambda i: -read[i])
    remedy = "Write the dates as 2024-06-30."
    if setting:
        remedy = f'Set {setting} to "mdy" (month first), "dmy" (day first) or "ymd".'

    def example(dates: Bools) -> str:
        row = int(dates[stamps.date_of].argmax())
        return f"{table.where(row)}: {name} = {shown(table.value(name, row))}"

    for other in others:
        ours, theirs = fits[:, best] & ~fits[:, other], fits[:, other] & ~fits[:, best]
        if rows @ theirs > max(min(2, rows @ ours / 4), rows @ ours / 500):
            raise InputError(
                f"{example(ours)} and {example(theirs)} have day and month in different orders. "
                f"Correct the file, or read it all one way. {remedy}"
            )
        unlike = fits[:, best] & (days[:, best] != days[:, other])
        if read[other] == read[best] and unlike.any():
            if likely and read[ORDERS.index(likely)] == read[best]:
                return likely
            raise AmbiguousDates(
                f"{example(unlike)} can be read as more than one date, and no row settles which "
                f"number is the day. {remedy}"
            )
    alike = best < 2 and np.array_equal(days[:, 0], days[:, 1], equal_nan=True)
    return None if alike else ORDERS[best]


def _may_be_year_first(days: Floats) -> bool:
    """17/01/02 may be; not if that reading scatters the dates over more years than another."""
    known = [column[~np.isnan(column)] for column in days.T]
    spans = [np.ptp(dates) if len(dates) >= len(known[2]) > 0 else np.inf for dates in known]
    return bool(spans[2] < min(spans[:2]))
