"""Reads an agency's homes or posting table.

Both are a column `station_id`, the most important station first. Homes may have `unit_id`, to give
a unit its own. Either may have `rank`, to give the order, and `free_units`, for a table with its
own row for each number of units.

A station may appear more than once, and a fleet larger than the list goes round it again. A unit
with no home of its own has that of its shift, or else shares the top of the list. A number of
`free_units` that is skipped takes the start of the next one up.

Under `"posts"`, a freed unit takes the first empty post, and a spare unit moves up to an empty one
in the top third, within `allocation.move_ups_per_shift`. With no `current.practice`, it is the one
whose file is named, or else the one that fits the earlier calls best.
"""

from collections import defaultdict
from pathlib import Path

import numpy as np

from ....connectors.calls.priorities import value_key
from ....connectors.tables import Table, read_ids, read_numbers, read_table
from ....connectors.tables.header import without_footnotes
from ....connectors.tables.table import shown, stop_at_malformed
from ....models.allocation.current import PostingTable
from ....models.core.area import Area
from ....models.core.errors import InputError
from ....models.core.limits import MAX_UNITS
from ....models.core.types import Floats

_STATION = "station_id", "station", "post_id", "post", "home", "home_station", "base"
_UNIT = "unit_id", "unit", "vehicle_id", "vehicle", "ambulance", "call_sign"
_LEVEL = "free_units", "units", "level", "available_units", "units_available"
_LAYOUT = "It needs a column station_id, and may have unit_id, rank and free_units."


def read_practice(path: Path, area: Area) -> tuple[PostingTable, dict[str, int]]:
    """The table, and the units that have a home of their own."""
    table = read_table(path)
    stop_at_malformed(table)
    station, (plain, _) = table.require(*_STATION, remedy=_LAYOUT), without_footnotes(table)
    if not table.filled(station)[len(plain) :].any():  # a lone station is no footnote
        table = plain
    stations = _stations(table, station, area)
    if not stations:
        raise InputError(f"{path}: there is no station below the header. {_LAYOUT}")
    order = np.argsort(_whole_numbers(table, "rank", "order", "priority"), kind="stable").tolist()
    levels, rows = _whole_numbers(table, *_LEVEL), defaultdict(list)
    for row in order:
        rows[int(levels[row])].append(stations[row])
    ranking = rows.pop(0, None)
    by_units = {units: tuple(row) for units, row in rows.items()}
    if ranking is None:  # a number that the table skips takes the next row up
        ranking, listed = rows[max(rows)], sorted(rows)
        above = {n: listed[np.searchsorted(listed, n)] for n in range(1, listed[-1] + 1)}
        by_units = {units: by_units[row] for units, row in above.items()}
    return PostingTable(tuple(ranking), by_units), _unit_homes(table, stations)


def _bad(table: Table, row: int, name: str, problem: str) -> InputError:
    return InputError(f"{table.where(row)}: {name} = {shown(table.value(name, row))} {problem}.")


def _stations(table: Table, name: str, area: Area) -> list[int]:
    """A station is known by its id, even if a spreadsheet dropped its zeros, or by its name."""
    loose: dict[str, set[int]] = defaultdict(set)
    for index, station in enumerate(area.stations):
        for word in filter(None, (station.id, station.name)):
            loose[value_key(word)].add(index)
    stations = []
    for row, word in enumerate(read_ids(table, name).to_pylist()):
        found = (
            {area.station_index[word]}
            if word in area.station_index
            else loose[value_key(word or "")]
        )
        if len(found) != 1:
            known = ", ".join(station.id for station in area.stations[:20])
            raise _bad(table, row, name, f"is not in area.stations, which has {known}")
        stations += found
    return stations


def _whole_numbers(table: Table, *names: str) -> Floats:
    """0 in every row if there is no such column."""
    if not (name := table.find(*names)):
        return np.zeros(len(table))
    numbers = read_numbers(table, name)
    for row in np.flatnonzero(~np.isin(numbers, np.arange(1, MAX_UNITS + 1))).tolist():
        raise _bad(table, row, name, f"is not a whole number from 1 to {MAX_UNITS:,}")
    return numbers


def _unit_homes(table: Table, stations: list[int]) -> dict[str, int]:
    homes: dict[str, int] = {}
    if name := table.find(*_UNIT):
        for row, unit in enumerate(read_ids(table, name).to_pylist()):
            if unit and homes.setdefault(unit, stations[row]) != stations[row]:
                raise _bad(table, row, name, "has another home in an earlier row. Keep one")
    return homes
