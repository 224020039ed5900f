"""Recognises which columns of a table hold which times, by their headers and their values.

Headers propose candidates for each stage. The stages chosen are the best-named set whose values
come in order, so a header that misleads costs a stage and never bends one.
"""

import re
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ...models.core.types import DAY_S, HOUR_S, Floats
from ..tables import Table, name_key, read_clocks
from ..tables.numbers import matches
from ..tables.stamps import take_apart
from .headers import coded_role, is_publishers
from .settings import STAGES
from .time_headers import CALL_NAMES, CLOCKLIKE, DURATION, ENTERED, NO_STAGE, STAGE_NAMES, TIMELY

_WORTH = {"on_scene": 3.0, "cleared": 2.0}
_EXACT_WORDS = ("inservice|avail", "inservice|avail|clear|scene")
"""A unit's own status says more than the closing of the call."""

_MOST_CANDIDATES = 3


@dataclass(frozen=True, eq=False)
class _Column:
    """`days` has a column for each order of day and month. `mark` is its usual written offset."""

    name: str
    has_date: bool
    has_clock: bool
    filled: float
    days: Floats
    clock_s: Floats
    mark: str = ""
    numeric: bool = False

    @cached_property
    def stages(self) -> tuple[str, ...]:
        if coded := coded_role(self.name):
            return (coded,) if coded in STAGES else ()
        key = name_key(self.name)
        return next((stages for words, stages in STAGE_NAMES if re.search(words, key)), ())

    @property
    def is_other(self) -> bool:
        coded = coded_role(self.name)
        if coded is not None:
            return coded not in (*STAGES, "time", "entered")
        return is_publishers(self.name) or bool(re.search(NO_STAGE, name_key(self.name)))

    @property
    def naming(self) -> int:
        """Lowest for the header that is likeliest to be the time of the call."""
        if coded_role(self.name):
            return 0
        return next(i for i, w in enumerate(CALL_NAMES) if re.search(w, name_key(self.name)))

    @property
    def hours_only(self) -> bool:
        return self.numeric and not np.nansum(self.clock_s % HOUR_S)

    def since(self, other: "_Column") -> Floats:
        """Seconds after the other column in each row; NaN where they cannot be compared."""
        apart_s = self.clock_s - other.clock_s
        if self.mark != other.mark:
            return apart_s * np.nan
        if not (self.has_date and other.has_date):
            unset = (self.clock_s == 0) & (not self.has_date)
            return np.where(unset, np.nan, (apart_s + DAY_S / 2) % DAY_S - DAY_S / 2)
        apart_s = (self.days - other.days) * DAY_S + np.nan_to_num(apart_s)[:, None]
        nearest = np.nan_to_num(np.abs(apart_s), nan=np.inf).argmin(1)
        return apart_s[np.arange(len(nearest)), nearest]


def time_columns(sample: Table, time: str | None = None) -> dict[str, str]:
    """`time`, with `clock` if that is only a date, and each later stage that is there."""
    timed = [column for name in sample.names if (column := _as_times(sample, name))]
    columns = [c for c in timed if c.name == time or not c.is_other]
    plain = [column for column in columns if not column.stages]
    early = [
        c for c in columns if c.stages[:1] in [("dispatched",), ("en_route",), ("status_time",)]
    ]
    if time:
        stated = [column for column in columns if column.name == time]
        found = _call_time(stated + [c for c in plain + early if not c.has_date]) or {"time": time}
    else:
        lone = [c for c in timed if not is_publishers(c.name)] or timed
        options = (_call_time(plain), _call_time(plain + early), _call_time(lone[:1]))
        with_clock = {column.name for column in timed if column.has_clock}
        whole = (o for o in options if with_clock.intersection(o.values()))
        found = next(whole, options[1])
    call = next((c for c in timed if c.name == found.get("clock", found.get("time"))), None)
    rest = [c for c in columns if c.has_clock and c.name not in found.values()]
    statuses = [c.name for c in rest if c.stages == ("status_time",)]
    return found | _stages(rest, call) | dict(zip(["status_time"], statuses, strict=False))


def _call_time(columns: list[_Column]) -> dict[str, str]:
    """The likeliest is well filled, well named and early, and is not when the row was stored."""
    dated = [c for c in columns if c.has_date and c.filled]
    clocks = [c for c in columns if not c.has_date and c.filled]
    fullest = max((column.filled for column in dated), default=0)

    def rank(column: _Column) -> tuple[bool, bool, int, float]:
        lag_s = max(_usual(column.since(o)) for o in dated if o.has_clock or o is column)
        stored = re.search("creat|entry|enter|insert", name_key(column.name))
        stored_later = column.naming > 0 and lag_s > (0 if stored else 6 * HOUR_S)
        return column.filled < 0.7 * fullest, stored_later, column.naming, lag_s

    dated = sorted(dated, key=rank)
    clocks.sort(key=lambda c: (c.hours_only, c.filled < 0.5, c.naming, c.numeric))
    if any(column.has_clock for column in dated):
        clocks = [clock for clock in clocks if not clock.hours_only]
    for column in dated:
        if column.has_clock:
            return {"time": column.name}
        if clocks:
            stem = _stem(column.name)
            clock = min(clocks, key=lambda other: (other.hours_only, _stem(other.name) != stem))
            return {"time": column.name, "clock": clock.name}
    return {"time": dated[0].name} if dated else {}


def _stages(columns: list[_Column], call: _Column | None) -> dict[str, str]:
    @cache
    def in_order(first: _Column, second: _Column) -> bool:
        apart_s = second.since(first)
        apart_s = apart_s[~np.isnan(apart_s)]
        return len(apart_s) < 5 or -60 < _usual(apart_s) < DAY_S / 2

    def best(stages: tuple[str, ...], before: tuple[_Column, ...]) -> tuple[float, dict[str, str]]:
        if not stages:
            return 0.0, {}
        options = []
        for merit, column in candidates[stages[0]]:
            if column not in before and all(in_order(other, column) for other in before):
                more, later = best(stages[1:], (*before, column))
                options.append((merit + more, {stages[0]: column.name} | later))
        return max([*options, best(stages[1:], before)], key=lambda option: option[0])

    candidates = {stage: _candidates(columns, stage) for stage in ("entered", *STAGES)}
    return best(tuple(candidates), (call,) if call else ())[1]


def _candidates(columns: list[_Column], stage: str) -> list[tuple[float, _Column]]:
    """The columns that may hold a stage, each with its merit, the best first."""

    def merit(column: _Column) -> float:
        key = name_key(column.name)
        if stage == "entered":
            entry = coded_role(column.name) == "entered" or re.search(ENTERED, key)
            return float(bool(entry) and not column.stages)
        if stage not in column.stages:
            return 0.0
        worth = _WORTH.get(stage, 1.0) if column.stages[0] == stage else 0.5
        exact = [coded_role(column.name), *(re.search(words, key) for words in _EXACT_WORDS)]
        quality = 0.3 * (column.filled >= 0.3) + 0.1 * column.has_date
        return worth + quality + 0.03 * sum(map(bool, exact))

    merits = [(merit(column), column) for column in columns]
    return sorted((m for m in merits if m[0]), key=lambda m: -m[0])[:_MOST_CANDIDATES]


def _usual(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else 0.0


def _stem(name: str) -> str:
    return re.sub(r"date|time|hour", "", name_key(name))


def _as_times(sample: Table, name: str) -> _Column | None:
    """A column of bare numbers counts only if its name suggests a time."""
    key, values, present = name_key(name), sample.text(name).drop_null(), sample.filled(name)
    filled = len(values) / max(len(sample), 1)
    no_days = np.full((len(sample), 3), np.nan)
    if not len(values):
        empty = _Column(name, True, True, 0.0, no_days, no_days[:, 0])
        return empty if re.search("time|dttm", key) else None
    numeric = matches(values, r"^[\d.,]+([eE][-+]?\d+)?$").mean() > 0.5
    staged = any(re.search(words, key) for words, _ in STAGE_NAMES)
    if numeric and (not (staged or re.search(TIMELY, key)) or re.search("(id|number)$", key)):
        return None
    stamps = take_apart(sample.text(name))
    days = stamps.days[stamps.date_of]
    dated = ~np.isnan(days).all(1) & ~(stamps.clock_s < 0)
    if dated[present].mean() > (0.8 if numeric else 0.3):
        clocks = set(np.nan_to_num(stamps.clock_s[dated]).tolist())
        # A bare date that passed through another zone has the same hour or two on every row.
        fixed = not staged and dated.sum() > 30 and len(clocks) <= 2
        mark = stamps.zones[np.bincount(stamps.zone_of[dated]).argmax()]
        mark = mark or "Z" * bool(re.search("utc|gmt", key))
        clock_s = np.where(dated, stamps.clock_s, np.nan)
        days = np.where(dated[:, None], days, np.nan)
        return _Column(name, True, any(clocks) and not fixed, filled, days, clock_s, mark)
    written = matches(values, r"(?i)\d[:h]|[ap]\.?m").mean() > 0.5
    if re.search(DURATION, key) and " + " not in name:
        return None
    if not (written or (numeric and not staged and re.search(CLOCKLIKE, key))):
        return None
    clock_s = read_clocks(sample, name)
    if np.isfinite(clock_s).mean() > 0.5 * filled:
        return _Column(name, False, True, filled, no_days, clock_s, numeric=bool(numeric))
    return None
