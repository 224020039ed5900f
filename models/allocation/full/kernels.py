"""The compiled loops behind `lookahead`. Each runs along the demand points, to be vectorised.

A table of `[rank, point]` is one flat array with `WIDTH` to a row, so that the compiler can see
that its rows do not overlap. A unit's *key* at a point has its cost in the high bits and its entry
in the low ones, so that ranking takes only `min` and `max`.
"""

import math

import numpy as np
from numba import njit
from numba.extending import register_jitable

from ...core.types import Floats32
from .cover import Cover

DEPTH = 6
"""Units kept for each point. The last is taken to be always there."""
WIDTH = 384
"""The most points in one look."""
ENTRIES = 1 << 10
_STEPS_PER_S, _MOST_S = np.float32(16), np.float32(100_000)
_S_PER_KEY = np.float32(1 / 16 / ENTRIES)
_PARTS_PER_S = np.float32(1 << 24)
_ZERO, _ONE, _TWO = np.float32(0), np.float32(1), np.float32(2)

compiled = njit(cache=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=False)  # type: ignore
"""For a function that allocates nothing. It keeps Python's lock, as it writes to shared room."""
loop = register_jitable(error_model="numpy", _nrt=False)
"""For a part of one."""


@loop
def costs_s(
    out: Floats32,
    cover: Cover,
    layer: int,
    kind: int,
    origin: int,
    station: int,
    moment: np.record,
    gap_s: Floats32,
) -> None:
    """What each point costs at that moment, for a unit that drives from `origin` to `station`.

    With a negative station it stays. On the way, Stewart's theorem gives its distance from a
    point. The moment's `relief` of the drive beyond `gap_s` is free. `out` has two rows.
    """
    a = b = cover.row_of[origin]
    f, bend, driven_s, relief = _ZERO, _ZERO, moment.ahead_s, np.float32(moment.relief)
    if station >= 0:
        b, whole_s = cover.row_of[cover.first_station + station], cover.relocate_s[station, origin]
        f, side_s = _ONE, whole_s * cover.urgent_pace
        if driven_s < whole_s:
            f, ramp_s = np.float32(driven_s / whole_s), cover.ramp_s
            side_s = side_s * side_s / (4 * ramp_s) if side_s < 2 * ramp_s else side_s - ramp_s
            bend = np.float32(f * (1 - f) * side_s * side_s)
    squared_s, ramp_s, points = cover.squared_s, cover.ramp_s, cover.squared_s.shape[1]
    later_s, factor = cover.types[kind].later_s, cover.types[kind].drive_factor
    for c in range(points):
        t = math.sqrt(max((_ONE - f) * squared_s[a, c] + f * squared_s[b, c] - bend, _ZERO))
        t = _TWO * math.sqrt(t * ramp_s) if t < ramp_s else t + ramp_s
        out[c] = later_s + factor * (t - relief * max(t - gap_s[c], _ZERO))
    if len(cover.knots_s) > 1:
        to_costs(out, cover.knots_s, cover.slope[layer])


@loop
def to_costs(out: Floats32, knots_s: Floats32, slope: Floats32) -> None:
    """Turn the responses in the first of two rows into what they cost."""
    for c in range(slope.shape[1]):
        out[WIDTH + c], out[c] = out[c], _ZERO
    for k in range(len(knots_s) - 1):
        from_s, width_s = knots_s[k], knots_s[k + 1] - knots_s[k]
        for c in range(slope.shape[1]):
            out[c] += slope[k, c] * min(max(out[WIDTH + c] - from_s, _ZERO), width_s)


@loop
def fill(keys: np.ndarray, cost_s: Floats32, points: int) -> None:
    """Put the last entry at every rank."""
    for k in range(DEPTH):
        for c in range(points):
            keys[k * WIDTH + c] = _key(cost_s[c], ENTRIES - 1)


@loop
def _key(cost_s: np.float32, entry: int) -> np.int32:
    return np.int32(np.int32(min(cost_s, _MOST_S) * _STEPS_PER_S) * ENTRIES + entry)


@loop
def insert(keys: np.ndarray, cost_s: Floats32, entry: int, points: int) -> None:
    """A step of an insertion sort, for every point at once."""
    for c in range(points):
        key = _key(cost_s[c], entry)
        row = 0
        while row < DEPTH * WIDTH:  # with `for`, the compiler takes the first point apart
            old = keys[row + c]
            keys[row + c], key, row = min(old, key), max(old, key), row + WIDTH


@loop
def unpack(ranks: Floats32, keys: np.ndarray, there: Floats32, points: int) -> None:
    """Fill the first `DEPTH` rows with each rank's cost, and the next with its chance."""
    for k in range(DEPTH):
        for c in range(points):
            key = keys[k * WIDTH + c]
            ranks[k * WIDTH + c] = np.float32(np.int32(key & -ENTRIES)) * _S_PER_KEY
            ranks[(DEPTH + k) * WIDTH + c] = there[np.uint32(key & (ENTRIES - 1))]


@loop
def saved_s(
    cost_s: Floats32, weight: Floats32, ranks: Floats32, keys: np.ndarray, without: int
) -> float:
    """What one more unit with these costs saves, if the entry `without` is gone.

    It spoils `cost_s`. The sum is in whole numbers, so that no order of adding changes it.
    """
    gone = np.int32(without)
    for c in range(len(weight)):
        own_s, row = cost_s[c], (DEPTH - 1) * WIDTH
        beyond_s = max(ranks[row + c] - own_s, _ZERO)
        while row > 0:
            row -= WIDTH
            at = np.uint64(row + c)
            chance = ranks[at + np.uint64(DEPTH * WIDTH)]
            chance = _ZERO if np.int32(keys[at] & (ENTRIES - 1)) == gone else chance
            beyond_s += chance * (max(ranks[at] - own_s, _ZERO) - beyond_s)
        cost_s[c] = weight[c] * beyond_s
    total = 0
    for c in range(len(weight)):
        total += np.int64(cost_s[c] * _PARTS_PER_S)
    return float(total / _PARTS_PER_S)
