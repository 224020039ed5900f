"""Takes a column of written times apart, before any order or zone is applied.

Each value is cut in two at its clock time. Dates and clock times repeat, so each distinct half is
parsed once, and a million rows cost little more than hashing them.
"""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ...models.core.types import DAY_S, Bools, Floats, Ints
from .dates import days_by_order, in_usual_form
from .numbers import matches, plain_numbers
from .table import TEXT, distinct, pc, texts, to_bools

_CLOCK = (
    r"(?i)^(?P<h>\d\d?):(?P<m>\d\d)(?::(?P<s>\d\d(?:[.,:]\d+)?))?[\s\x{a0}\x{202f}]*"
    r"(?:(?P<half>[ap])\.?(?: ?m\.?)?)?\s*"
    r"(?P<zone>z|[a-z]{2,4}t|utc|msk|(?:utc|gmt)? ?[-+]\d\d?(?::?\d\d)?(?: utc)?)?$"
)
# 1.71194E+12 is left unread: a spreadsheet has rounded its hours away.
_NUMERIC = r"^(\d+([.,]\d+)?|\d[.,]\d{6,}[eE]\+?\d+)$"
_YEAR_LAST = (
    r"^([0-2]?\d|3[01])(0[1-9]|[12]\d|3[01])(19[7-9]\d|20\d\d)"
    r"(?:([01]\d|2[0-4])([0-5]\d)([0-5]\d)?)?(?:\.0)?$"
)
_ROWS_WORTH_KEYS = 100_000
_MOST_KEYS = 1 << 21
_SERIAL_1970 = 25_569
_SERIALS = (25_934, 109_574)  # 1971 to 2199
_EPOCH_S = (3e8, 7.2e9)  # 1979 to 2198: smaller numbers are more likely ids or durations


@dataclass(frozen=True)
class Stamps:
    """A column of written times, taken apart.

    Row i has the date `days[date_of[i]]`, a value for each order, and `zones[zone_of[i]]`.

    `clock_s` is NaN where no clock time is written, and -1 where one is unreadable. `dateless` is
    true of each distinct date that is not written at all.
    """

    days: Floats
    dateless: Bools
    date_of: Ints
    clock_s: Floats
    zones: list[str]
    zone_of: Ints


def take_apart(column: pa.Array) -> Stamps:
    column = _year_last_as_text(column)
    colon = _colons(column)
    if (spelled := _numbers_as_text(column, colon)) is not column:
        column, colon = spelled, _colons(spelled)
    stamps = _split(column, colon)
    if not (odd := _odd(stamps)).any():
        return stamps
    values, index = distinct(column.filter(odd))
    rewritten = [in_usual_form(value) for value in values]
    if rewritten == values:
        return stamps
    column = pc.replace_with_mask(column, pa.array(odd), texts(rewritten).take(index))
    return _split(column, _colons(column))


def _colons(column: pa.Array) -> Ints:
    """Where each value's first colon is, or -1."""
    return pc.find_substring(column, ":").fill_null(-1).to_numpy()


def _odd(stamps: Stamps) -> Bools:
    unread = np.isnan(stamps.days).all(1) & ~stamps.dateless
    return unread[stamps.date_of] | (stamps.clock_s < 0)


def _year_last_as_text(column: pa.Array) -> pa.Array:
    """Spell out NFIRS's MMDDYYYYHHMM, and its like with the day first or with no time.

    A spreadsheet may have dropped the leading zero. Some epoch times have this form by chance, so
    most of the column must.
    """
    sample = column.drop_null()[:500]
    if not len(sample) or matches(sample, _YEAR_LAST).mean() < 0.8:
        return column
    spelled = pc.replace_substring_regex(column, _YEAR_LAST, r"\1/\2/\3 \4:\5:\6")
    return pc.replace_substring_regex(spelled, r"( ::|:)$", "")


def _numbers_as_text(column: pa.Array, colon: Ints) -> pa.Array:
    """Spell out epoch times (in UTC) and spreadsheet serials (local)."""
    numeric = colon < 0
    numeric[numeric] = matches(column.filter(numeric), _NUMERIC)
    if not numeric.any():
        return column
    digits = column.filter(numeric)
    value = plain_numbers(pc.replace_substring(digits, ",", "."))
    seconds = np.full(len(value), np.nan)
    for scale in (1, 1e3, 1e6, 1e9):
        fits = (value >= _EPOCH_S[0] * scale) & (value < _EPOCH_S[1] * scale)
        seconds[fits] = value[fits] / scale
    serial = (value >= _SERIALS[0]) & (value < _SERIALS[1])
    seconds[serial] = np.round((value[serial] - _SERIAL_1970) * DAY_S)
    known = ~np.isnan(seconds)
    unit, per_s = ("ms", 1000) if (seconds[known] % 1).any() else ("s", 1)
    stamps = pa.array(np.round(seconds[known] * per_s).astype(np.int64), pa.timestamp(unit))
    marks = texts(["Z", ""]).take(serial[known].astype(np.int64))
    spelled = pc.binary_join_element_wise(stamps.cast(TEXT), marks, pa.scalar("", TEXT))
    numeric[numeric] = known
    return pc.replace_with_mask(column, pa.array(numeric), spelled)


def _split(column: pa.Array, colon: Ints) -> Stamps:
    column = column.fill_null("") if column.null_count else column
    _, offsets, data = column.buffers()
    ends = np.frombuffer(offsets, np.int64, len(column) + 1, column.offset * 8)
    cut = ends[:-1] + colon
    if (colon >= 0).any():
        octets = np.frombuffer(data, np.uint8)
        for _ in range(2):  # back over the hour's digits
            before = octets[np.maximum(cut - 1, 0)]
            cut -= (cut > ends[:-1]) & (before >= ord("0")) & (before <= ord("9"))
    bounds = np.empty(2 * len(column) + 1, np.int64)
    bounds[0::2], bounds[1::2] = ends, np.where(colon < 0, ends[1:], cut)
    halves = pa.Array.from_buffers(TEXT, 2 * len(column), [None, pa.py_buffer(bounds), data])

    dates, date_of = distinct(halves.take(np.arange(0, len(halves), 2)))
    clocks, clock_of = _distinct_clocks(halves.take(np.arange(1, len(halves), 2)))
    clock_s, zones, zone_of = _clocks(clocks)
    days = np.array([days_by_order(text) for text in dates])
    dateless = np.array([not text for text in dates])
    return Stamps(days, dateless, date_of, clock_s[clock_of], zones, zone_of[clock_of])


def _distinct_clocks(written: pa.Array) -> tuple[pa.Array, Ints]:
    """The distinct values, and the index of each row's."""
    if (keys := _small_keys(written)) is None:
        encoded = written.dictionary_encode()
        return encoded.dictionary, encoded.indices.to_numpy()
    row_of = np.full(keys.max() + 1, -1, np.int32)
    row_of[keys] = np.arange(len(keys), dtype=np.int32)
    used = row_of >= 0
    return written.take(row_of[used]), (used.cumsum(dtype=np.int32) - 1)[keys]


def _small_keys(written: pa.Array) -> np.ndarray | None:
    """Many values of one width that vary in few places can be numbered faster than hashed."""
    if len(written) < _ROWS_WORTH_KEYS:
        return None
    _, offsets, data = written.buffers()
    ends = np.frombuffer(offsets, np.int64, len(written) + 1, written.offset * 8)
    if not 0 < (width := ends[1] - ends[0]) <= 32 or (np.diff(ends) != width).any():
        return None
    keys, size = np.zeros(len(written), np.int32), 1
    for place in np.frombuffer(data, np.uint8)[ends[0] : ends[-1]].reshape(-1, width).T:
        octets = place.copy()
        span = int(octets.max() - (least := octets.min())) + 1
        if (size := size * span) > _MOST_KEYS:
            return None
        if span > 1:
            keys *= span
            keys += octets - least
    return keys


def _clocks(written: pa.Array) -> tuple[Floats, list[str], Ints]:
    hour, minute, second, half, zone = pc.extract_regex(written, _CLOCK).flatten()
    hours, minutes = (part.cast(pa.float64()).to_numpy(False) for part in (hour, minute))
    second = second.dictionary_encode("encode")
    seconds = plain_numbers(pc.replace_substring_regex(second.dictionary, "[,:]", "."))
    seconds = np.nan_to_num(seconds)[second.indices.to_numpy()]
    morning, afternoon = (to_bools(pc.equal(pc.ascii_lower(half), letter)) for letter in "ap")
    sound = (minutes < 60) & (seconds < 61) & ~(morning & (hours > 12))
    hours = np.where((morning | afternoon) & (hours <= 12), hours % 12 + 12 * afternoon, hours)
    clock_s = hours * 3600 + minutes * 60 + seconds
    clock_s = np.where(sound & (clock_s <= DAY_S), clock_s, -1.0)
    clock_s[pc.binary_length(written).to_numpy() == 0] = np.nan
    return clock_s, *distinct(zone)
