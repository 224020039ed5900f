"""The compiled loops behind `lookahead`. Each takes the demand points sixteen at a time.

A ranking is flat, as `[lanes of points, rank, lane]`.
"""

import numpy as np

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
    some,
    spread,
    to_double,
    total,
    where,
    whole_part,
)

DEPTH = 6
"""Units kept for each point, in as many variables of `ranking`. The last is always there."""
WIDTH = 384
"""The most points in one look."""
ENTRIES = 1 << 10
CHANCES = DEPTH * WIDTH
"""Where a ranking's chances begin, after its costs."""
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
def squared_s(drive: np.record, cover: Cover, c: int) -> Lanes:
    """The square of a unit's drive at cruising speed, to the points from `c` on."""
    from_origin = load(cover.squared_s, drive.origin_at + c) * (_ONE - drive.share)
    return from_origin + load(cover.squared_s, drive.goal_at + c) * drive.share - drive.bend


@step
def costs_s(
    drive: np.record, cover: Cover, layer: int, c: int, relief: float, gap_s: Lanes
) -> Lanes:
    """What the points from `c` on cost a unit. `relief` of its drive beyond `gap_s` is free."""
    t = on_the_curve(root(most(squared_s(drive, cover, c), 0)), cover.ramp_s)
    response_s = (t - most(t - gap_s, 0) * relief) * drive.factor + drive.later_s
    return cost_of(response_s, cover, layer, c)


@step
def on_the_curve(cruise_s: Lanes, ramp_s: np.float32) -> Lanes:
    if not ramp_s:
        return cruise_s
    return where(cruise_s < ramp_s, root(cruise_s * ramp_s) * 2, cruise_s + ramp_s)


@step
def cost_of(response_s: Lanes, cover: Cover, layer: int, c: int) -> Lanes:
    knots_s, (_, pieces, points), cost_s = cover.knots_s, cover.slope.shape, spread(_ZERO)
    if len(knots_s) == 1:
        return response_s
    for k in range(len(knots_s) - 1):
        within_s = least(most(response_s - knots_s[k], 0), knots_s[k + 1] - knots_s[k])
        cost_s = cost_s + load(cover.slope, (layer * pieces + k) * points + c) * within_s
    return cost_s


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
        last_s = load(ranks, c * DEPTH + (DEPTH - 1) * LANES)
        if not some(own_s < last_s):
            continue
        beyond_s = most(last_s - own_s, 0)
        for k in range(DEPTH - 1):
            at = c * DEPTH + (DEPTH - 2 - k) * LANES
            chance = load(ranks, CHANCES + at)
            if gone >= 0:
                chance = where(load(ranked, at) == gone, spread(_ZERO), chance)
            beyond_s = beyond_s + chance * (most(load(ranks, at) - own_s, 0) - beyond_s)
        weighted_s = load(cover.weight, layer * points + c) * beyond_s
        parts = parts + to_double(whole_part(weighted_s * _PARTS_PER_S))
    return total(parts) / _PARTS_PER_S
