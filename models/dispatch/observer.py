"""Makes the records of one moment from the unit table, in compiled code.

It gives the same bits as the arrays of `drawn`, which serve a run that has no use for a compiler.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from ..core.compiled import jitable
from ..core.geo import GridScale, cell_key
from ..core.record_arrays import RecordArray
from ..core.types import Floats, Floats32, Ints
from ..fleet.clearing import free_in_s
from . import unit_table as column
from .unit_table import NO_HOSPITAL, SURE_TO_CLEAR_THERE, WINDING


@cache
def observer() -> Callable[..., int]:
    from numba import njit

    return njit(cache=True, error_model="numpy")(_observe)


def _observe(
    records: RecordArray,
    rows: Floats,
    planned: Ints,
    now: float,
    below_s: Floats,
    transport_share: float,
    has_shift_rules: bool,
    grid: GridScale,
    cell_keys: Ints,
    to_hospital_s: Floats32,
) -> int:
    """It gives the number of units that it could not locate, whose latitude it leaves NaN."""
    hospitals, places = to_hospital_s.shape
    unlocated = 0
    for u in range(len(rows)):
        row, unit = rows[u], records[u]
        unit.free, unit.movable = row[column.SENDS] > 0, row[column.MOVABLE_FROM] <= now
        unit.station, unit.home = row[column.STATION], row[column.HOME]
        unit.planned, unit.type = planned[u], row[column.TYPE]
        ends_at = row[column.BREAK_ENDS_AT]
        unit.break_left_s = max(ends_at - now, 1.0) if ends_at > -math.inf else 0.0
        unit.off_in_s = max(row[column.OFF_AT] - now, 0.0) if has_shift_rules else math.inf
        may = row[column.WITH_PATIENT] if hospitals else SURE_TO_CLEAR_THERE
        unit.transport_chance = 1.0 if may == SURE_TO_CLEAR_THERE else may * transport_share
        _locate(unit, row, now, grid, cell_keys)
        unit.place, unit.free_in_s = unit.scene, 0.0
        unlocated += math.isnan(unit.lat)
        if unit.free:
            continue
        ending = row[column.DRIVING_UNTIL], row[column.SINCE], row[column.USUAL_S]
        unit.free_in_s = free_in_s(*ending, below_s[int(row[column.STAGE])], now)
        if hospitals:
            hospital = int(row[column.HOSPITAL])
            if hospital == NO_HOSPITAL:
                hospital = to_hospital_s[:, unit.scene].argmin()
            unit.place = places - hospitals + hospital
    return unlocated


@jitable
def _locate(unit: np.record, row: Floats, now: float, grid: GridScale, cell_keys: Ints) -> None:
    """As `Trip.position` and `Area.place_at` do, for a straight drive within the area's cells."""
    unit.lat, unit.lon, unit.scene = row[column.LAT], row[column.LON], row[column.PLACE]
    start, drive_s = row[column.START], row[column.DRIVE_S]
    if row[column.FROM_PLACE] == WINDING:
        unit.lat = math.nan if now <= start + drive_s else unit.lat
        return
    elapsed_s = max(now - start, 0.0)
    if elapsed_s >= drive_s or now >= start + drive_s > start:
        return
    share, lat, lon = elapsed_s / drive_s, row[column.FROM_LAT], row[column.FROM_LON]
    unit.lat, unit.lon = lat + share * (unit.lat - lat), lon + share * (unit.lon - lon)
    if unit.free and (unit.lat, unit.lon) == (lat, lon):
        unit.scene = row[column.FROM_PLACE]
    elif unit.free:
        key = cell_key(grid, unit.lat, unit.lon)
        unit.scene = min(np.searchsorted(cell_keys, key), len(cell_keys) - 1)
        unit.lat = unit.lat if cell_keys[unit.scene] == key else math.nan
