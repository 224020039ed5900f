"""NOAA's Integrated Surface Database, as its "global hourly" CSV files hold it. Times are UTC.

A cell packs several values, with commas between: a measurement is a whole number, all nines when
it is missing, and a quality code follows it.
"""

from dataclasses import replace

from ..tables import Table
from ..tables.numbers import matches
from ..tables.table import texts
from .columns import FeedHints
from .observations import FIELDS, TRACE_MM

_ERRONEOUS = ("3", "7")
_TRACE = "2"


def is_isd(table: Table) -> bool:
    packed = [name for name in map(table.find, ("TMP", "WND", "VIS")) if name]
    has_codes = any(matches(table.text(name)[:50], r"^[-+]?\d+,\w(,|$)").any() for name in packed)
    return bool(table.find("DATE") and table.find("STATION", "REPORT_TYPE") and has_codes)


def unpacked(table: Table, hints: FeedHints) -> Table:
    """Its reports, with a column for each of our measurements. Daily summaries are left out."""
    if kind := table.find("REPORT_TYPE"):
        table = table.take(~matches(table.text(kind), "(?i)^SO[DM]$"))

    def parts(name: str) -> list[list[str]]:
        found = table.find(name)
        cells = table.values(found) if found else [None] * len(table)
        return [(cell or "").split(",") for cell in cells]

    gauges = list(zip(*(parts(f"AA{number}") for number in range(1, 5)), strict=True))
    specials = matches(table.text(kind), "(?i)^FM-?16$") if kind else [False] * len(table)
    fallen = [  # a special report's is part of the next routine one's
        None if is_special else next(filter(None, map(_hours_depth, row)), None)
        for row, is_special in zip(gauges, specials, strict=True)
    ]
    if not any(fallen) and any(gauge[0] for row in gauges for gauge in row):
        hints.warn(f"{table.source} has no precipitation by the hour. Longer totals are not read.")
    columns = (
        [_measured(cell, 0, 1, "9999", 0.1) for cell in parts("TMP")],
        fallen,
        [_measured(cell, 3, 4, "9999", 0.36) or _calm(cell) for cell in parts("WND")],
        [_measured(cell, 0, 1, "999999", 0.001) for cell in parts("VIS")],
    )
    ours = {name: texts(values) for name, values in zip(FIELDS, columns, strict=True)}
    return replace(table, columns=table.columns | ours)


def _measured(cell: list[str], value: int, quality: int, missing: str, scale: float) -> str | None:
    """A value that is no number is passed on, to be refused with its row.

    >>> _measured(["-0061", "5"], 0, 1, "9999", 0.1), _measured(["+9999", "9"], 0, 1, "9999", 0.1)
    ('-6.1000', None)
    """
    if len(cell) <= quality:
        return f"packed as {','.join(cell)}" if any(cell) else None
    if cell[value].lstrip("+") == missing or cell[quality] in _ERRONEOUS:
        return None
    try:
        return f"{int(cell[value]) * scale:.4f}"
    except (ValueError, OverflowError):
        return f"packed as {','.join(cell)}"


def _calm(cell: list[str]) -> str | None:
    return "0" if cell[2:3] == ["C"] else None


def _hours_depth(gauge: list[str]) -> str | None:
    """A gauge gives its period in hours, a depth, a condition and a quality."""
    if gauge[0] != "01":
        return None
    return str(TRACE_MM) if gauge[2:3] == [_TRACE] else _measured(gauge, 1, 3, "9999", 0.1)
