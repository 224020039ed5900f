"""The compiled loops behind `lookahead`. Each takes the demand points sixteen at a time.

A ranking is flat, as `[lanes of points, rank, lane]`. A unit's *key* at a point has its cost in the
high bits and its entry in the low ones, so that ranking takes only `least` and `most`.
"""

import numpy as np

from ...core.record_arrays import RecordArray
from ...core.types import Floats32
from .compiling import step
from .cover import Cover
from .lanes import (
    LANES,
    Lanes,
    least,
    load,
    most,
    root,
    spread,
    store,
    to_double,
    to_single,
    to_whole,
    total,
    where,
    whole_part,
)

DEPTH = 6
"""Units kept for each point, in as many variables of `rank`. The last is taken to be there."""
WIDTH = 384
"""The most points in one look."""
ENTRIES = 1 << 10
_CHANCES = DEPTH * WIDTH
"""Where a ranking's chances begin, after its costs."""
_STEPS_PER_S, _MOST_S = 16, 100_000
_S_PER_KEY = 1 / _STEPS_PER_S / ENTRIES
_PARTS_PER_S = 1 << 24
_ZERO, _ONE = np.float32(0), np.float32(1)


@step
def set_off(
    drive: np.record, cover: Cover, kind: int, origin: int, station: int, driven_s: float
) -> None:
    """Enter where a unit is, on its way from `origin` to `station`. With a negative one it stays.

    Stewart's theorem gives its distance from a point, by its `share` of the way and the `bend`.
    """
    a = b = cover.row_of[origin]
    f, bend, points = _ZERO, _ZERO, cover.squared_s.shape[1]
    if station >= 0:
        b, whole_s = cover.row_of[cover.first_station + station], cover.relocate_s[station, origin]
        f, side_s = _ONE, whole_s * cover.urgent_pace
        if driven_s < whole_s:
            f, ramp_s = np.float32(driven_s / whole_s), cover.ramp_s
            side_s = side_s * side_s / (4 * ramp_s) if side_s < 2 * ramp_s else side_s - ramp_s
            bend = np.float32(f * (1 - f) * side_s * side_s)
    drive.origin_at, drive.goal_at, drive.share, drive.bend = a * points, b * points, f, bend
    drive.later_s, drive.factor = cover.types[kind].later_s, cover.types[kind].drive_factor


@step
def costs_s(
    drive: np.record, cover: Cover, layer: int, c: int, relief: float, gap_s: Lanes
) -> Lanes:
    """What the points from `c` on cost a unit. `relief` of its drive beyond `gap_s` is free."""
    squared_s = load(cover.squared_s, drive.origin_at + c) * (_ONE - drive.share)
    squared_s = squared_s + load(cover.squared_s, drive.goal_at + c) * drive.share - drive.bend
    t = on_the_curve(root(most(squared_s, 0)), cover.ramp_s)
    response_s = (t - most(t - gap_s, 0) * relief) * drive.factor + drive.later_s
    return _cost_of(response_s, cover, layer, c)


@step
def on_the_curve(cruise_s: Lanes, ramp_s: np.float32) -> Lanes:
    if not ramp_s:
        return cruise_s
    return where(cruise_s < ramp_s, root(cruise_s * ramp_s) * 2, cruise_s + ramp_s)


@step
def _cost_of(response_s: Lanes, cover: Cover, layer: int, c: int) -> Lanes:
    knots_s, (_, pieces, points), cost_s = cover.knots_s, cover.slope.shape, spread(_ZERO)
    if len(knots_s) == 1:
        return response_s
    for k in range(len(knots_s) - 1):
        within_s = least(most(response_s - knots_s[k], 0), knots_s[k + 1] - knots_s[k])
        cost_s = cost_s + load(cover.slope, (layer * pieces + k) * points + c) * within_s
    return cost_s


@step
def _key(cost_s: Lanes, entry: int) -> Lanes:
    return to_whole(least(cost_s, _MOST_S) * _STEPS_PER_S) * ENTRIES + entry


@step
def rank(
    drives: RecordArray,
    there: Floats32,
    cover: Cover,
    layer: int,
    relief: float,
    gaps_s: Floats32,
    waited_s: float,
    ranks: Floats32,
    ranked: np.ndarray,
) -> None:
    """An insertion sort of the drives, at each point. `there` is each entry's chance.

    Where there are too few, the last entry stands in, at `waited_s` beyond the gap.
    """
    points = cover.squared_s.shape[1]
    for c in range(0, points, LANES):
        gap_s = load(gaps_s, c)
        k0 = k1 = k2 = k3 = k4 = k5 = _key(_cost_of(gap_s + waited_s, cover, layer, c), ENTRIES - 1)
        for d in range(len(drives)):
            key = _key(costs_s(drives[d], cover, layer, c, relief, gap_s), drives[d].entry)
            k0, key = least(k0, key), most(k0, key)
            k1, key = least(k1, key), most(k1, key)
            k2, key = least(k2, key), most(k2, key)
            k3, key = least(k3, key), most(k3, key)
            k4, key = least(k4, key), most(k4, key)
            k5 = least(k5, key)
        at = c * DEPTH
        for key in (k0, k1, k2, k3, k4, k5):
            store(ranked, at, key & (ENTRIES - 1))
            store(ranks, at, to_single(key & -ENTRIES) * _S_PER_KEY)
            at += LANES
    for at in range(points * DEPTH):
        ranks[_CHANCES + at] = there[np.uint32(ranked[at])]


@step
def saved_s(
    drive: np.record,
    cover: Cover,
    layer: int,
    relief: float,
    gaps_s: Floats32,
    ranks: Floats32,
    ranked: np.ndarray,
) -> float:
    """What a unit on this drive saves. If its entry is not negative, that is gone from the ranks.

    The sum is in whole numbers, so that no order of adding changes it.
    """
    points, parts, gone = cover.squared_s.shape[1], spread(0.0), drive.entry
    for c in range(0, points, LANES):
        own_s = costs_s(drive, cover, layer, c, relief, load(gaps_s, c))
        beyond_s = most(load(ranks, c * DEPTH + (DEPTH - 1) * LANES) - own_s, 0)
        for k in range(DEPTH - 1):
            at = c * DEPTH + (DEPTH - 2 - k) * LANES
            chance = load(ranks, _CHANCES + at)
            if gone >= 0:
                chance = where(load(ranked, at) == gone, spread(_ZERO), chance)
            beyond_s = beyond_s + chance * (most(load(ranks, at) - own_s, 0) - beyond_s)
        weighted_s = load(cover.weight, layer * points + c) * beyond_s
        parts = parts + to_double(whole_part(weighted_s * _PARTS_PER_S))
    return total(parts) / _PARTS_PER_S
