"""Merges the rows of one incident, whether there is one for each unit or for each status.

- The call has the earliest time, the first usable place and the first priority. With a row for each
  unit, its service time is that of the first ambulance on scene. With a row for each status, it
  runs from the first arrival to the last clearing.
- An id that returns after 7 days, or after 6 hours at another place, is a new call with `#2` added.
  With no id, or one that a spreadsheet has rounded to `2.4E+11`, each row is a call, named for its
  time and place.
- A call is cancelled if no ambulance reached the scene, and every ambulance's row, or any status
  row, says so.
- A unit was stood down if it has no arrival, and its row says "cancelled" or it cleared within 20
  minutes of dispatch.
"""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ...models.core.geo import distance_m
from ...models.core.types import Bools, Floats, Ints
from ..tables.table import TEXT, pc, texts
from .grouping import ELSEWHERE_M, Groups, count_since, group_by_id, picked, regrouped, same_event
from .rows import NO_PRIORITY, CallRows
from .settings import STAGES, CallFormat
from .stage_checks import Stages


@dataclass(frozen=True)
class Grouping:
    """The rows of each call, and which use of its id each call is.

    `joined` counts the calls that became part of another under `incidents.merge_within_s`.
    """

    groups: Groups
    rounds: Ints
    joined: int


@dataclass(frozen=True)
class Calls:
    """The calls of an export, with their rows merged. `row` is its earliest row.

    `stages` are as recorded for its first ambulance, whose row is `unit_row`. `reused` counts calls
    split from an earlier one of the same id, and `twins` calls with no id that repeat another's
    time and place. `strays` counts rows that were merged into a call although they place it
    elsewhere.
    """

    id: pa.Array
    row: Ints
    unit_row: Ints
    time: Floats
    lat: Floats
    lon: Floats
    priority: Ints
    entered: Floats
    first_dispatched: Floats
    set_off: Floats
    stages: Stages
    service_s: Floats
    cancelled: Bools
    reused: int
    twins: int
    strays: int


def group_rows(
    rows: CallRows, lat: Floats, lon: Floats, usable: Bools, format: CallFormat
) -> Grouping:
    """`lat` and `lon` are NaN where a row's place is of no use."""
    groups, rounds = group_by_id(rows, lat, lon, usable)
    if not format.merge_within_s:
        return Grouping(groups, rounds, 0)
    time, located = rows.time[groups.first_rows], groups.first(~np.isnan(lat))
    near = format.merge_within_s, format.merge_within_m
    event = same_event(time, lat[located], lon[located], *near)
    leads = event == np.arange(len(event))
    return Grouping(regrouped(groups, event, rows.time), rounds[leads], int((~leads).sum()))


def merge_rows(
    rows: CallRows,
    lat: Floats,
    lon: Floats,
    grouping: Grouping,
    by_status: bool,
    other_units: Bools | None = None,
) -> Calls:
    """The call has its earliest time, place and priority, and the times of its first ambulance.

    `other_units` marks the rows of units that are no ambulances.
    """
    groups = grouping.groups
    fold, first = groups.fold, groups.first
    own, stated_s, says_cancelled = rows.stages, rows.service_s, rows.cancelled
    if other_units is not None:
        own = {stage: np.where(other_units, np.nan, own[stage]) for stage in STAGES}
        stated_s = np.where(other_units, np.nan, stated_s)
        says_cancelled = np.where(other_units, not by_status, says_cancelled)

    on_scene, sent = fold(np.fmin, own["on_scene"]), fold(np.fmin, own["dispatched"])
    unit = np.where(
        np.isnan(on_scene),
        first(own["dispatched"] == groups.spread(sent)),
        first(own["on_scene"] == groups.spread(on_scene)),
    )
    last_cleared = fold(np.fmax, own["cleared"])
    if by_status:
        stages = {stage: fold(np.fmin, own[stage]) for stage in STAGES} | {"cleared": last_cleared}
    else:
        stages = {stage: picked(own[stage], unit) for stage in STAGES}
        stages["cleared"] = np.where(np.isnan(stages["cleared"]), last_cleared, stages["cleared"])
    service_s = stages["cleared"] - on_scene
    cancelled = fold(np.logical_or if by_status else np.logical_and, says_cancelled)

    row, located = groups.first_rows, first(~np.isnan(lat))
    further = groups.order[groups.order != located[groups.of_row[groups.order]]]
    placed = located[groups.of_row[further]]
    apart_m = distance_m(lat[further], lon[further], lat[placed], lon[placed])
    time, lat, lon = rows.time[row], lat[located], lon[located]
    ids, twins = _ids(rows.id.take(row), grouping.rounds, time, lat, lon)
    return Calls(
        id=ids,
        row=row,
        unit_row=unit,
        time=time,
        lat=lat,
        lon=lon,
        priority=rows.priority[first(rows.priority != NO_PRIORITY)],
        entered=fold(np.fmin, rows.entered),
        first_dispatched=fold(np.fmin, rows.stages["dispatched"]),
        set_off=np.where(np.isnan(stages["en_route"]), stages["dispatched"], stages["en_route"]),
        stages=stages,
        service_s=np.where(np.isnan(service_s), fold(np.fmax, stated_s), service_s),
        cancelled=cancelled & np.isnan(on_scene),
        reused=int((grouping.rounds > 1).sum()),
        twins=twins,
        strays=int((apart_m > ELSEWHERE_M).sum()),
    )


def _ids(
    ids: pa.Array, rounds: Ints, time: Floats, lat: Floats, lon: Floats
) -> tuple[pa.Array, int]:
    """A call with no id is named for its time and place, which no other row can change."""
    missing = ids.is_null().to_numpy(zero_copy_only=False)
    twins = 0
    if missing.any():
        stamp = pa.array(time[missing].astype(np.int64), pa.timestamp("s")).cast(TEXT)
        stamp = pc.replace_substring(stamp, " ", "T")
        place = (pa.array(np.round(axis[missing], 5)).cast(TEXT) for axis in (lat, lon))
        made = pc.binary_join_element_wise(stamp, *place, pa.scalar("_", TEXT))
        code = made.dictionary_encode().indices.to_numpy()
        by_code = np.argsort(code, kind="stable")
        rounds = rounds.copy()
        repeats = count_since(np.diff(code[by_code], prepend=-1) != 0)
        rounds[np.flatnonzero(missing)[by_code]] = repeats
        twins = int((repeats > 1).sum())
        ids = pc.replace_with_mask(ids, pa.array(missing), made)
    if (again := rounds > 1).any():
        pairs = zip(ids.filter(again).to_pylist(), rounds[again].tolist(), strict=True)
        ids = pc.replace_with_mask(ids, pa.array(again), texts([f"{i}#{n}" for i, n in pairs]))
    return ids, twins
