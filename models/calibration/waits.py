"""Finds the calls whose recorded dispatch was held up by a want of units.

Such a wait is the fleet's doing, so a replay must produce it for itself and not copy it as call
handling. A call waited if the unit that it got came free after the call came in, and just before it
was sent. Where units have no names, it waited if the fleet was about as busy as it ever is at that
time of day and any unit had just come free. With the fleet so busy, a delay that is hardly ever
seen at other times counts too.

>>> records = UnitRecords(
...     np.array(["a", "b"]), np.array([0.0, 100.0]), *np.zeros((2, 2)), np.ones(2, np.int64),
...     unit_id=np.array(["M1", "M1"], object),
...     dispatched_at=np.array([60.0, 910.0]), cleared_at=np.array([900.0, 2000.0]),
... )
>>> waited(records, records.dispatched_at).tolist()
[False, True]
"""

import numpy as np

from ..core.archive import UnitRecords
from ..core.types import DAY_S, HOUR_S, Bools, Floats, Ints

JUST_FREED_S = 60.0
JUST_FREED_ITSELF_S = 180.0
CROWDED_QUANTILE = 0.85
RARE_QUANTILE = 0.99
_BLOCK_S = 2 * HOUR_S
_FEWEST_CALLS = 100


def busy_at(starts: Floats, ends: Floats, times: Floats) -> Ints:
    """How many of the jobs are under way just before each time. One with a NaN is left out."""
    known = ends >= starts
    return np.sort(starts[known]).searchsorted(times) - np.sort(ends[known]).searchsorted(times)


def previous_job(records: UnitRecords) -> Ints:
    """For each row, the row of its unit's job before it, or -1."""
    _, unit = np.unique(records.unit_id.astype(str), return_inverse=True)
    named = np.flatnonzero((records.unit_id != "") & ~np.isnan(records.dispatched_at))
    order = named[np.lexsort((records.dispatched_at[named], unit[named]))]
    previous, same = np.full(len(records), -1), unit[order[1:]] == unit[order[:-1]]
    previous[order[1:][same]] = order[:-1][same]
    return previous


def waited(records: UnitRecords, sent_at: Floats) -> Bools:
    """For each row of ambulances, whether it was sent late for want of a unit."""
    delay_s, crowded = sent_at - records.time, _crowded(records, sent_at)
    if records.names_units:
        previous = previous_job(records)
        freed_at = np.where(previous >= 0, records.cleared_at[previous], np.nan)
        held = (freed_at > records.time) & (sent_at - freed_at <= JUST_FREED_ITSELF_S)
    else:
        clearings = np.append(-np.inf, np.sort(records.cleared_at))
        freed_at = clearings[clearings.searchsorted(np.nan_to_num(sent_at), "right") - 1]
        held = crowded & (freed_at > records.time) & (sent_at - freed_at <= JUST_FREED_S)
    calm_s = delay_s[~crowded & ~held & (delay_s >= 0)]
    if len(calm_s) >= _FEWEST_CALLS:
        held |= crowded & (delay_s > np.quantile(calm_s, RARE_QUANTILE))
    return held


def _crowded(records: UnitRecords, sent_at: Floats) -> Bools:
    """Whether the fleet was near its busiest for the time of day, halfway through each delay."""
    crowded = np.zeros(len(records), np.bool_)
    midway = np.nan_to_num((records.time + sent_at) / 2)
    busy, block = busy_at(sent_at, records.cleared_at, midway), records.time % DAY_S // _BLOCK_S
    for each in np.unique(block):
        rows = (block == each) & ~np.isnan(sent_at)
        if rows.any():
            crowded[rows] = busy[rows] >= max(np.quantile(busy[rows], CROWDED_QUANTILE), 1)
    return crowded
