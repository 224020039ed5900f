"""A user's own facts about places, such as population or land use, to cluster cells by.

Each row of `forecast.cell_features` has `lat` and `lon`, or a `cell_id` from the view `cells`, and
columns of numbers. Rows in one cell are averaged. Columns of words and ids are ignored, and a blank
is unknown.
"""

from pathlib import Path

import numpy as np

from ...models.core.area import Area
from ...models.core.errors import InputError
from ...models.core.types import Floats, Ints
from ..tables import Table, find_place_columns, name_key, read_numbers, read_places, read_table
from ..tables.table import shown
from .stations import stop_at_malformed, without_footnotes

MAX_FEATURES = 100
_LABELS = {"id", "cellid", "fid", "objectid", "geoid", "index"}


def read_cell_features(path: Path, area: Area) -> tuple[Floats, list[str]]:
    """The mean of each numeric column in each cell, NaN where it has no row; and warnings."""
    table = read_table(path)
    stop_at_malformed(table)
    table, warnings = without_footnotes(table)
    if not len(table):
        raise InputError(f"{path}: there is no row below the header. Add one for each place.")
    cell, place = _cells(table, area)
    inside = cell >= 0
    if not inside.any():
        raise InputError(
            f"{path}: no row lies in a cell of the area. Check {' and '.join(place)}, "
            f"such as {shown(table.value(place[0], 0))}."
        )
    if not inside.all():
        warnings.append(
            f"{path}: {(~inside).sum():,} rows are outside the area's cells, and unused."
        )
    names = [n for n in table.names if n not in place and name_key(n) not in _LABELS]
    columns = [values for name in names if (values := _numbers(table, name)) is not None]
    if not 0 < len(columns) <= MAX_FEATURES:
        raise InputError(
            f"{path}: it needs 1 to {MAX_FEATURES} columns of numbers beside the place, and has "
            f"{len(columns):,}. {table.listing}"
        )
    means = np.full((len(columns), area.cells), np.nan)
    for mean, values in zip(means, columns, strict=True):
        used = inside & np.isfinite(values)
        rows = np.bincount(cell[used], minlength=area.cells)
        np.divide(np.bincount(cell[used], values[used], area.cells), rows, out=mean, where=rows > 0)
    return means.T, [*table.notes, *warnings]


def _cells(table: Table, area: Area) -> tuple[Ints, tuple[str, ...]]:
    """Each row's cell, or -1; and the columns that say so."""
    keys = area.cell_keys.tolist()
    if place := find_place_columns(table):
        places = read_places(table, place)
        for row in np.flatnonzero(
            ~((np.abs(places.lat) <= 90) & (np.abs(places.lon) <= 180))
        ).tolist():
            values = ", ".join(f"{name} = {shown(table.value(name, row))}" for name in place)
            raise InputError(
                f"{table.where(row)}: {values} is not a place. Correct it, or remove the row."
            )
        known, wanted = keys, area.grid.keys(places.lat, places.lon).tolist()
    else:
        place = (table.require("cell_id", remedy="Give each row a cell_id, or lat and lon."),)
        known, wanted = list(map(area.grid.cell_id, keys)), table.values(place[0])
    index: dict[object, int] = {name: cell for cell, name in enumerate(known)}
    return np.array([index.get(name, -1) for name in wanted]), place


def _numbers(table: Table, name: str) -> Floats | None:
    """None for a column of words. A word among numbers stops the reading."""
    values, filled = read_numbers(table, name), table.filled(name)
    readable = np.abs(values) < 1e100
    if readable.sum() * 2 <= filled.sum():
        return None
    for row in np.flatnonzero(filled & ~readable).tolist():
        raise InputError(
            f"{table.where(row)}: {name} = {shown(table.value(name, row))} is not a number. "
            "Correct it, or leave it blank."
        )
    return values
