"""The compiled loops behind `lookahead`. Each runs along the demand points, so that it vectorises.

`reach_s[row_of[place], point]` is the emergency drive from a place to a demand point.
"""

import math

import numpy as np
from numba import njit

from ..core.types import Floats, Floats32, Ints

DEPTH = 5
"""Units kept for each point. The last is taken to be always there."""
NOBODY_S = 4_000.0
"""The response that stands in where there are fewer units than that."""
_ZERO, _ONE = np.float32(0), np.float32(1)


@njit(cache=True, nogil=True, fastmath=True)
def _on_the_way(
    out: Floats32, a: Floats32, b: Floats32, side_s: float, whole_s: float, driven_s: float
) -> None:
    """Times from part-way along a drive, given those from its ends (see `simulation.rollout`)."""
    f = np.float32(min(driven_s / max(whole_s, 1e-6), 1.0))
    g = _ONE - f
    bend = f * g * np.float32(side_s * side_s)
    for c in range(len(out)):
        out[c] = math.sqrt(max(g * a[c] * a[c] + f * b[c] * b[c] - bend, _ZERO))


@njit(cache=True, nogil=True, fastmath=True)
def _relieve(drive_s: Floats32, gap_s: Floats32, relief: float) -> None:
    """Take the share `relief` off the part of each drive that is beyond `gap_s`."""
    share = np.float32(relief)
    for c in range(len(drive_s)):
        drive_s[c] -= share * max(drive_s[c] - gap_s[c], _ZERO)


@njit(cache=True, nogil=True, fastmath=True, inline="always")
def _span_nearer(drive_s: Floats32, kept_s: Floats32) -> tuple[int, int]:
    """Bounds on the points where the drive is shorter. They run west to east, so it is a strip."""
    first, last = np.int32(len(drive_s)), np.int32(-1)
    for c in range(len(drive_s)):
        nearer = drive_s[c] < kept_s[c]
        first = min(first, np.int32(c) if nearer else np.int32(len(drive_s)))
        last = max(last, np.int32(c) if nearer else np.int32(-1))
    return int(first), int(last) + 1


@njit(cache=True, nogil=True, fastmath=True, inline="always")
def _keep_nearer(kept_s: Floats32, kept: np.ndarray, drive_s: Floats32, mover: np.ndarray) -> None:
    """One step of an insertion sort, for every point at once: the farther unit moves on."""
    for c in range(len(kept_s)):
        old_s, old, new_s, new = kept_s[c], kept[c], drive_s[c], mover[c]
        nearer = new_s < old_s
        kept_s[c], kept[c] = (new_s if nearer else old_s), (new if nearer else old)
        drive_s[c], mover[c] = (old_s if nearer else new_s), (old if nearer else new)


@njit(cache=True, nogil=True, fastmath=True)
def rank_units(
    reach_s: Floats32,
    row_of: Ints,
    respond_s: Floats32,
    relocate_s: Floats32,
    first_station: int,
    ahead_s: Floats,
    gap_s: Floats32,
    relief: Floats,
    place: Ints,
    station: Ints,
    there: Floats,
) -> tuple[Floats32, np.ndarray, Floats32]:
    """For `[moment, rank, point]`: the drive of that nearest unit, who it is, and its chance.

    `there[moment, unit]` is the chance that a unit is free then. One with a negative `station`
    stays at its place.
    """
    moments, points = len(ahead_s), reach_s.shape[1]
    near_s = np.full((moments, DEPTH, points), NOBODY_S, np.float32)
    who = np.full((moments, DEPTH, points), -2, np.int32)
    chance = np.empty((moments, DEPTH, points), np.float32)
    drive_s, mover = np.empty(points, np.float32), np.empty(points, np.int32)
    for j in range(moments):
        for unit in range(len(place)):
            if there[j, unit] <= 0:
                continue
            origin = place[unit]
            goal = first_station + station[unit] if station[unit] >= 0 else origin
            whole_s = float(relocate_s[station[unit], origin]) if station[unit] >= 0 else 0.0
            side_s = float(respond_s[goal, origin])
            from_s, to_s = reach_s[row_of[origin]], reach_s[row_of[goal]]
            _on_the_way(drive_s, from_s, to_s, side_s, whole_s, ahead_s[j])
            _relieve(drive_s, gap_s, relief[j])
            first, end = _span_nearer(drive_s, near_s[j, DEPTH - 1])
            mover[first:end] = unit
            for k in range(DEPTH):
                kept_s, kept = near_s[j, k, first:end], who[j, k, first:end]
                _keep_nearer(kept_s, kept, drive_s[first:end], mover[first:end])
        for k in range(DEPTH):
            for c in range(points):
                chance[j, k, c] = there[j, who[j, k, c]] if who[j, k, c] >= 0 else 1.0
    return near_s, who, chance


@njit(cache=True, nogil=True, fastmath=True)
def savings_s(
    reach_s: Floats32,
    row_of: Ints,
    respond_s: Floats32,
    relocate_s: Floats32,
    first_station: int,
    ahead_s: Floats,
    gap_s: Floats32,
    relief: Floats,
    ranked: tuple[Floats32, np.ndarray, Floats32],
    weight: Floats32,
    worth: Floats,
    units: Ints,
    origins: Ints,
    stations: Ints,
) -> Floats:
    """For each i, what `units[i]` saves a call by driving from `origins[i]` to `stations[i]`.

    The saving is over not having that unit at all; unit -1 is an extra one. Pairs of one unit
    should stand together, as the work on the other units is shared among them.
    """
    near_s, who, chance = ranked
    points = reach_s.shape[1]
    answers, left = np.empty((DEPTH, points), np.float32), np.empty(points, np.float32)
    drive_s, saved_s = np.empty(points, np.float32), np.zeros(len(units))
    for j in range(len(ahead_s)):
        t0, t1, t2, t3, t4 = near_s[j, 0], near_s[j, 1], near_s[j, 2], near_s[j, 3], near_s[j, 4]
        p0, p1, p2, p3, p4 = answers[0], answers[1], answers[2], answers[3], answers[4]
        for i in range(len(units)):
            if i == 0 or units[i] != units[i - 1]:
                unit = np.int32(units[i])
                for c in range(points):
                    left[c] = weight[c]
                for k in range(DEPTH - 1):
                    ids, free, share = who[j, k], chance[j, k], answers[k]
                    for c in range(points):
                        share[c] = _ZERO if ids[c] == unit else left[c] * free[c]
                        left[c] -= share[c]
                for c in range(points):
                    p4[c] = left[c]
            origin, goal = origins[i], first_station + stations[i]
            side_s, whole_s = float(respond_s[goal, origin]), float(relocate_s[stations[i], origin])
            from_s, to_s = reach_s[row_of[origin]], reach_s[row_of[goal]]
            _on_the_way(drive_s, from_s, to_s, side_s, whole_s, ahead_s[j])
            _relieve(drive_s, gap_s, relief[j])
            total_s = _ZERO
            for c in range(points):
                d = drive_s[c]
                total_s += (
                    p0[c] * max(t0[c] - d, _ZERO)
                    + p1[c] * max(t1[c] - d, _ZERO)
                    + p2[c] * max(t2[c] - d, _ZERO)
                    + p3[c] * max(t3[c] - d, _ZERO)
                    + p4[c] * max(t4[c] - d, _ZERO)
                )
            saved_s[i] += worth[j] * total_s
    return saved_s
