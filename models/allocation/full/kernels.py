"""The compiled loops behind `lookahead`. Each runs along the demand points, to be vectorised."""

import math

import numpy as np
from numba.extending import register_jitable

from ...core.types import Floats32
from .cover import Cover
from .demand_points import LANES

DEPTH = 5
"""Units kept for each point. The last is taken to be always there."""
NOBODY_S = 4_000.0
"""The response that stands in where there are fewer units than that."""
_ZERO, _ONE, _TWO = np.float32(0), np.float32(1), np.float32(2)

loop = register_jitable(fastmath=True, error_model="numpy", forceinline=True, _nrt=False)
"""For a part of a compiled function that allocates nothing."""


@loop
def drives_s(out: Floats32, cover: Cover, origin: int, station: int, driven_s: float) -> None:
    """The drive to each point, for a unit that left the place `origin` for `station` that long ago.

    With a negative station it stays. This is `fleet_rules.eta_s`, for all points at once.
    """
    goal = cover.first_station + station if station >= 0 else origin
    whole_s = cover.relocate_s[station, origin] if station >= 0 else _ZERO
    a, b = cover.row_of[origin], cover.row_of[goal]
    if driven_s >= whole_s:
        for c in range(len(out)):
            out[c] = cover.reach_s[b, c]
        return
    f, ramp, overhead = np.float32(driven_s / whole_s), cover.ramp_s, cover.overhead_s
    per_ramp = np.float32(0.25 / max(ramp, 1e-9))
    side = cruise_s(cover.from_origin_s[goal, cover.origin_of[origin]] - overhead, ramp, per_ramp)
    bend = f * (_ONE - f) * side * side
    for c in range(len(out)):
        a_s = cruise_s(cover.reach_s[a, c] - overhead, ramp, per_ramp)
        b_s = cruise_s(cover.reach_s[b, c] - overhead, ramp, per_ramp)
        t = math.sqrt(max((_ONE - f) * a_s * a_s + f * b_s * b_s - bend, _ZERO))
        out[c] = overhead + (_TWO * math.sqrt(t * ramp) if t < ramp else t + ramp)


@loop
def cruise_s(moving_s: np.float32, ramp_s: np.float32, per_ramp: np.float32) -> np.float32:
    """`curve.cruise_time_s` in single precision. `per_ramp` is 1 / (4 × `ramp_s`)."""
    return moving_s * moving_s * per_ramp if moving_s < _TWO * ramp_s else moving_s - ramp_s


@loop
def costs_s(
    out: Floats32,
    drive_s: Floats32,
    cover: Cover,
    layer: int,
    kind: int,
    gap_s: Floats32,
    relief: float,
) -> None:
    """What each drive costs, for this type of unit. `relief` of its part beyond `gap_s` is free."""
    later_s, factor, share = cover.later_s[kind], cover.drive_factor[kind], np.float32(relief)
    for c in range(len(out)):
        out[c] = later_s + factor * (drive_s[c] - share * max(drive_s[c] - gap_s[c], _ZERO))
    if len(cover.knots_s) > 1:
        scratch = cover.scratch
        for c in range(len(out)):
            scratch[c], out[c] = out[c], _ZERO
        for k in range(len(cover.knots_s) - 1):
            from_s, width_s = cover.knots_s[k], cover.knots_s[k + 1] - cover.knots_s[k]
            for c in range(len(out)):
                out[c] += cover.slope[layer, k, c] * min(max(scratch[c] - from_s, _ZERO), width_s)


@loop
def insert(
    near_s: Floats32, who: np.ndarray, cost_s: Floats32, mover: np.ndarray, entry: int
) -> None:
    """An insertion sort for every point at once, into `[rank, point]`. It spoils `cost_s`."""
    # The points run from west to east, so those where this unit ranks at all lie in a strip.
    first, last = np.int32(len(cost_s)), np.int32(-1)
    for c in range(len(cost_s)):
        nearer = cost_s[c] < near_s[DEPTH - 1, c]
        first = min(first, np.int32(c) if nearer else np.int32(len(cost_s)))
        last = max(last, np.int32(c) if nearer else np.int32(-1))
    strip = np.uint64(first & -LANES), np.uint64(min((last | (LANES - 1)) + 1, len(cost_s)))
    for c in range(*strip):
        mover[c] = entry
    for k in range(DEPTH):
        for c in range(*strip):
            old_s, old, new_s, new = near_s[k, c], who[k, c], cost_s[c], mover[c]
            nearer = new_s < old_s
            near_s[k, c], who[k, c] = (new_s if nearer else old_s), (new if nearer else old)
            cost_s[c], mover[c] = (old_s if nearer else new_s), (old if nearer else new)


@loop
def share_out(
    answers: Floats32, weight: Floats32, who: np.ndarray, chance: Floats32, without: int
) -> None:
    """For `[rank, point]`: the demand that the unit there answers, if `without` is gone."""
    unit = np.int32(without)
    for c in range(len(weight)):
        answers[DEPTH - 1, c] = weight[c]
    for k in range(DEPTH - 1):
        for c in range(len(weight)):
            answered = _ZERO if who[k, c] == unit else answers[DEPTH - 1, c] * chance[k, c]
            answers[k, c] = answered
            answers[DEPTH - 1, c] -= answered


@loop
def saved_s(cost_s: Floats32, near_s: Floats32, answers: Floats32) -> float:
    """What one more unit, with these costs, saves over those that now answer."""
    total_s = _ZERO
    for c in range(len(cost_s)):
        own_s = cost_s[c]
        total_s += (
            answers[0, c] * max(near_s[0, c] - own_s, _ZERO)
            + answers[1, c] * max(near_s[1, c] - own_s, _ZERO)
            + answers[2, c] * max(near_s[2, c] - own_s, _ZERO)
            + answers[3, c] * max(near_s[3, c] - own_s, _ZERO)
            + answers[4, c] * max(near_s[4, c] - own_s, _ZERO)
        )
    return total_s  # type: ignore
