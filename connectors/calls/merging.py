"""Merges the rows of one incident, whether there is one for each unit or for each status."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ...models.core.geo import distance_m
from ...models.core.types import DAY_S, HOUR_S, Bools, Floats, Ints
from ..tables.table import TEXT, pc, texts
from .rows import NO_PRIORITY, CallRows

REUSED_AFTER_S = 7 * DAY_S
REUSED_ELSEWHERE_AFTER_S = 6 * HOUR_S
ELSEWHERE_M = 500.0


@dataclass(frozen=True)
class Calls:
    """One entry for each incident. `row` is its earliest row, and `call_of` maps rows to entries.

    `call_of` is -1 for a row with no time. `reused` counts calls split from an earlier one of the
    same id, and `twins` calls with no id that repeat another's time and place. `strays` counts
    rows that were merged into a call although they place it elsewhere.
    """

    id: pa.Array
    row: Ints
    call_of: Ints
    time: Floats
    lat: Floats
    lon: Floats
    priority: Ints
    set_off: Floats
    on_scene: Floats
    cleared: Floats
    service_s: Floats
    cancelled: Bools
    reused: int
    twins: int
    strays: int

    def rows_of(self, chosen: Bools) -> Bools:
        return np.append(chosen, False)[self.call_of]


def merge_rows(rows: CallRows, lat: Floats, lon: Floats, usable: Bools, by_status: bool) -> Calls:
    """The call has its earliest time, place and priority, and the times of the first unit on scene.

    `lat` and `lon` are NaN where a row's place is of no use.
    """
    order, starts, rounds = _groups(rows, lat, lon, usable)
    group = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(order)))
    call_of = np.full(len(usable), -1)
    call_of[order] = group

    def fold(function: np.ufunc, values: np.ndarray) -> np.ndarray:
        return function.reduceat(values[order], starts) if len(starts) else values[:0]

    def first(wanted: Bools) -> Ints:
        """Each call's earliest wanted row, else its earliest row."""
        rank = np.zeros(len(usable), np.int64)
        rank[order] = np.arange(len(order)) + len(order) * ~wanted[order]
        return order[fold(np.minimum, rank) % max(len(order), 1)]

    stages = rows.stages
    on_scene = fold(np.fmin, stages["on_scene"])
    unit = first(stages["on_scene"] == np.append(on_scene, np.nan)[call_of])
    set_off = np.where(np.isnan(stages["en_route"]), stages["dispatched"], stages["en_route"])
    if by_status:
        left, told = fold(np.fmin, stages["en_route"]), fold(np.fmin, stages["dispatched"])
        set_off, cleared = np.where(np.isnan(left), told, left), fold(np.fmax, stages["cleared"])
    else:
        own = stages["cleared"][unit]
        set_off = set_off[unit]
        cleared = np.where(np.isnan(own), fold(np.fmax, stages["cleared"]), own)
    stated_s = fold(np.fmax, rows.service_s)
    service_s = np.where(np.isnan(cleared - on_scene), stated_s, cleared - on_scene)
    cancelled = fold(np.logical_or if by_status else np.logical_and, rows.cancelled)

    row, located = order[starts], first(~np.isnan(lat))
    further = order[order != located[group]]
    own = located[call_of[further]]
    apart_m = distance_m(lat[further], lon[further], lat[own], lon[own])
    time, lat, lon = rows.time[row], lat[located], lon[located]
    ids, twins = _ids(rows.id.take(row), rounds, time, lat, lon)
    return Calls(
        ids,
        row,
        call_of,
        time,
        lat,
        lon,
        rows.priority[first(rows.priority != NO_PRIORITY)],
        set_off,
        on_scene,
        cleared,
        service_s,
        cancelled & np.isnan(on_scene),
        int((rounds > 1).sum()),
        twins,
        int((apart_m > ELSEWHERE_M).sum()),
    )


def _groups(rows: CallRows, lat: Floats, lon: Floats, usable: Bools) -> tuple[Ints, Ints, Ints]:
    """The rows by call and time, where each call starts, and which use of its id each call is."""
    code = rows.id.dictionary_encode().indices.fill_null(-1).to_numpy().astype(np.int64)
    code = np.where(code < 0, len(code) + np.arange(len(code)), code)
    order = np.flatnonzero(usable)
    if np.bincount(code[order], minlength=1).max() <= 1:
        return order, np.arange(len(order)), np.ones(len(order), np.int64)
    order = order[np.lexsort((rows.time[order], code[order]))]
    new_id = np.diff(code[order], prepend=-1) != 0
    gap_s = np.diff(rows.time[order], prepend=-np.inf)
    new_call = new_id | (gap_s > REUSED_AFTER_S)
    late = np.flatnonzero(~new_call & (gap_s > REUSED_ELSEWHERE_AFTER_S))
    here, before = order[late], order[late - 1]
    new_call[late] = distance_m(lat[here], lon[here], lat[before], lon[before]) > ELSEWHERE_M
    starts = np.flatnonzero(new_call)
    return order, starts, _count_since(new_id[starts])


def _count_since(restart: Bools) -> Ints:
    """1 at each restart, then 2, 3, ..."""
    index = np.arange(len(restart))
    return index - np.maximum.accumulate(np.where(restart, index, 0)) + 1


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
        repeats = _count_since(np.diff(code[by_code], prepend=-1) != 0)
        rounds[np.flatnonzero(missing)[by_code]] = repeats
        twins = int((repeats > 1).sum())
        ids = pc.replace_with_mask(ids, pa.array(missing), made)
    if (again := rounds > 1).any():
        pairs = zip(ids.filter(again).to_pylist(), rounds[again].tolist(), strict=True)
        ids = pc.replace_with_mask(ids, pa.array(again), texts([f"{i}#{n}" for i, n in pairs]))
    return ids, twins
