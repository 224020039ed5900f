"""Recognises which columns of a table hold which times."""

import re
from dataclasses import dataclass

import numpy as np

from ...models.core.types import DAY_S
from ..tables import Table, name_key, read_clocks
from ..tables.numbers import matches
from ..tables.stamps import take_apart

_TIMELY = r"time|date|stamp|dttm|epoch|hour|heure|hora|zeit|datum|fecha|tijd|^data|(ts|dt|ed|_?at)$"
_CLOCKLIKE = r"(time|hour|hr|heure|hora|ora|zeit|tijd|clock|hhmm|ofday|occ)$|^(time|hora|heure)"
_DURATION = r"respons|travel|total|turnout|elapsed|durat|second|minute|delay|wait|zone"
_OTHER = (
    r"hosp|transport|dest|depart|left|leav|updat|modif|edit|load|asof|export|birth|dob|cancel|"
    r"patient|watch"
)
_STAGE_NAMES = {
    "cleared": r"clear|clos|complet|avail|inservice|finish|^end|end(ed|time|date.*)?$|releas|ende$",
    "on_scene": r"scene|arriv|onsite|ankunft|eintreff|llegada",
    "en_route": r"enroute|responding|mobile|activation|ausruck|response",
    "dispatched": r"dispatch|assign|notif|alarmier",
    "status_time": r"status",
}
_CALL_NAMES = (
    r"receiv|call(?!back)|psap|pickup|notruf|appel|llamada",
    r"incident|alarm|creat|crash|collision|accident|report|event|occur|open|start|entry|einsatz",
    r"^(date|time|datetime|timestamp|dateandtime)(utc|local)?$",
    r"",
)


@dataclass(frozen=True)
class _Column:
    name: str
    has_date: bool
    has_clock: bool
    filled: float
    wall_s: float

    @property
    def stage(self) -> str | None:
        key = name_key(self.name)
        return next((stage for stage, words in _STAGE_NAMES.items() if re.search(words, key)), None)

    @property
    def rank(self) -> tuple[bool, int, float]:
        """Lowest for the likeliest time of the call: well filled, well named, and early."""
        key = name_key(self.name)
        named = next(i for i, words in enumerate(_CALL_NAMES) if re.search(words, key))
        return self.filled < 0.5, named, self.wall_s


def time_columns(sample: Table, time: str | None = None) -> dict[str, str]:
    """`time`, with `clock` if that is only a date, and each later stage that is there."""
    timed = [column for name in sample.names if (column := _as_times(sample, name))]
    columns = [c for c in timed if c.name == time or not re.search(_OTHER, name_key(c.name))]
    plain = [column for column in columns if column.stage is None]
    early = [c for c in columns if c.stage in ("dispatched", "en_route", "status_time")]
    if time:
        stated = [column for column in columns if column.name == time]
        found = _call_time(stated + [c for c in plain + early if not c.has_date]) or {"time": time}
    else:
        options = (_call_time(plain), _call_time(plain + early), _call_time(timed[:1]))
        with_clock = {column.name for column in timed if column.has_clock}
        whole = (o for o in options if with_clock.intersection(o.values()))
        found = next(whole, options[1])
    for stage in _STAGE_NAMES:
        staged = [c for c in columns if c.stage == stage and c.has_clock]
        staged = [column for column in staged if column.name not in found.values()]
        if staged:
            found[stage] = min(staged, key=lambda c: (not c.has_date, c.filled < 0.3)).name
    return found


def _call_time(columns: list[_Column]) -> dict[str, str]:
    dated = sorted((c for c in columns if c.has_date and c.filled), key=lambda c: c.rank)
    clocks = sorted((c for c in columns if not c.has_date and c.filled), key=lambda c: c.rank)
    for column in dated:
        if column.has_clock:
            return {"time": column.name}
        if clocks:
            stem = _stem(column.name)
            clock = min(clocks, key=lambda other: _stem(other.name) != stem)
            return {"time": column.name, "clock": clock.name}
    return {"time": dated[0].name} if dated else {}


def _stem(name: str) -> str:
    return re.sub(r"date|time|hour", "", name_key(name))


def _as_times(sample: Table, name: str) -> _Column | None:
    """A column of bare numbers counts only if its name suggests a time."""
    key, values = name_key(name), sample.text(name).drop_null()
    filled = len(values) / max(len(sample), 1)
    if not len(values):
        return _Column(name, True, True, 0.0, np.inf) if re.search("time|dttm", key) else None
    numeric = matches(values, r"^[\d.,]+([eE][-+]?\d+)?$").mean() > 0.5
    staged = any(re.search(words, key) for words in _STAGE_NAMES.values())
    if numeric and (not (staged or re.search(_TIMELY, key)) or re.search("(id|number)$", key)):
        return None
    stamps = take_apart(values)
    days = np.fmin.reduce(stamps.days, axis=1)[stamps.date_of]
    dated = ~np.isnan(days) & ~(stamps.clock_s < 0)
    if dated.mean() > (0.8 if numeric else 0.3):
        clock_s = np.nan_to_num(stamps.clock_s[dated])
        # A bare date that passed through another zone has the same hour or two on every row.
        fixed = not staged and len(clock_s) > 30 and len(set(clock_s)) <= 2
        wall_s = float(np.median(days[dated] * DAY_S + clock_s))
        return _Column(name, True, bool(clock_s.any()) and not fixed, filled, wall_s)
    if re.search(_DURATION, key) or (numeric and (staged or not re.search(_CLOCKLIKE, key))):
        return None
    written = numeric or matches(values, r"(?i)\d[:h]|[ap]\.?m").mean() > 0.5
    if written and np.isfinite(read_clocks(sample, name)).mean() > 0.5 * filled:
        return _Column(name, False, True, filled, float(numeric))
    return None
