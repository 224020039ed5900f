"""The look-ahead value: expected cost over the coming hour or so, with units moving and clearing.

`expected_response` judges a fleet at rest. This judges it at four moments ahead, the means of the
quarters of an exponential with mean τ. At each, a free unit is where its drive will have taken it,
and is still free with a chance that falls as calls come in. A busy unit counts, at a discount, by
the chance that it has cleared, at the hospital or at the scene. A unit whose response to a point
costs d then saves, for each need that it can meet,

    Σ_k  P(the k-th nearest other unit is the one that answers) × max(t_k - d, 0)

A deep gap will not last, as the next units to clear will fill it. So at the later moments only part
of a drive counts, where it is far longer than the drive from the homes. The method is our own.

>>> MOMENTS.round(2).tolist(), round(float(MOMENTS.mean()), 9)
([0.14, 0.48, 1.0, 2.39], 1.0)
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numba.extending import register_jitable

from ...core.types import HOUR_S, Bools, Floats, Floats32, Ints
from .constants import Constants
from .cover import Cover
from .kernels import DEPTH, NOBODY_S, costs_s, cruise_s, drives_s, insert, loop, saved_s, share_out

_LEFT = np.array([1.0, 0.75, 0.5, 0.25])
MOMENTS = -4 * np.diff(np.append(_LEFT * (1 - np.log(_LEFT)), 0.0))
EXTRA = -1
"""In place of a unit: one more of some type."""
_RELIEVED = 0.5
"""A crew that has gone off duty counts for this much: another may have come on at its base."""
_LEAST_CHANCE = 0.02


class Standing(NamedTuple):
    """How the fleet stands: the arrays of `Units`, and the demand on it.

    Only the units that are `counted` compete. `homes` has a place for each unit. `late_in_s` is the
    time until a unit takes only priority 1 for the rest of its shift. `busy` is ρ.
    """

    counted: Bools
    free: Bools
    place: Ints
    station: Ints
    type: Ints
    homes: Ints
    free_in_s: Floats
    scene: Ints
    transport_chance: Floats
    break_left_s: Floats
    late_in_s: Floats
    off_in_s: Floats
    calls_per_h: float
    usual_per_h: float
    job_s: float
    busy: float


class Lookahead(NamedTuple):
    """One standing, ranked once, for judging many drives.

    For `[layer, moment, rank, point]`, `near_s` is the cost of that nearest unit, `who` it is, and
    `chance` that it is there. `still_free[moment, station]` is that chance for a unit there now.
    `from_homes_s` is the mean drive from the homes, at cruising speed. `strain` rises with the pace
    of calls and as free units become scarce, and is about 1 as a rule.
    """

    near_s: Floats32
    who: np.ndarray
    chance: Floats32
    still_free: Floats
    ahead_s: Floats
    relief: Floats
    gap_s: Floats32
    tau_s: float
    from_homes_s: float
    strain: float


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def look_ahead(
    cover: Cover, fleet: Standing, tuned: Constants, jobs: float, without: int
) -> Lookahead:
    """τ is `jobs` jobs over √ρ. `without` is a unit that has no station yet, or -1."""
    pace = min(max(fleet.calls_per_h / fleet.usual_per_h, 0.25), 4.0)
    tau_s = jobs * fleet.job_s / math.sqrt(fleet.busy) / pace**tuned.tau_by_pace
    ambulances = free = 0
    for unit in range(len(fleet.free)):
        ambulances += cover.ambulance[fleet.type[unit]]
        free += cover.ambulance[fleet.type[unit]] and fleet.free[unit]
    ahead_s, relief = np.empty(len(MOMENTS)), np.empty(len(MOMENTS))
    still_free, most = np.empty((len(MOMENTS), len(cover.load))), tuned.busy_later * fleet.busy
    at_once = max(1 - tuned.busy_at_once * fleet.busy, 0.05)
    for j in range(len(MOMENTS)):
        ahead_s[j] = tau_s * MOMENTS[j]
        calls = fleet.usual_per_h / HOUR_S * ahead_s[j]
        relief[j] = -tuned.most_relief * math.expm1(-calls / tuned.calls_to_relief)
        each = fleet.calls_per_h / HOUR_S * ahead_s[j] / max(free, 1)
        usual = math.log(at_once * max(1 + most * math.expm1(-each / most), 0.05))
        for station in range(len(cover.load)):
            still_free[j, station] = math.exp(usual * cover.load[station])
    gap_s, from_homes_s = _gaps_s(cover, fleet, tuned)
    shape = len(cover.weight), len(MOMENTS), DEPTH, cover.reach_s.shape[1]
    ahead = Lookahead(
        np.empty(shape, np.float32),
        np.empty(shape, np.int32),
        np.empty(shape, np.float32),
        still_free,
        ahead_s,
        relief,
        gap_s,
        tau_s,
        from_homes_s,
        pace * max(ambulances, 1) * (1 - fleet.busy) / max(free, 1),  # type: ignore
    )
    for layer in range(len(cover.weight)):
        if without < 0 or cover.serves[layer, fleet.type[without]]:
            _rank(ahead, cover, fleet, tuned, layer, without)
    return ahead


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def savings_s(
    ahead: Lookahead, cover: Cover, fleet: Standing, units: Ints, origins: Ints, stations: Ints
) -> Floats:
    """For each i, what `units[i]` saves a call by driving from `origins[i]` to `stations[i]`.

    The saving is over not having that unit at all. Unit `EXTRA - t` is one more of type t. Pairs of
    one unit should stand together, as the work on the other units is shared among them.
    """
    points, saved = cover.reach_s.shape[1], np.zeros(len(units))
    drive_s, cost_s = np.empty(points, np.float32), np.empty(points, np.float32)
    answers = np.empty((DEPTH, points), np.float32)
    for layer in range(len(cover.weight)):
        weight, gap_s = cover.weight[layer], ahead.gap_s[layer]
        for j in range(len(MOMENTS)):
            near_s, who, chance = (
                ahead.near_s[layer, j],
                ahead.who[layer, j],
                ahead.chance[layer, j],
            )
            for i, unit in enumerate(units):
                kind = fleet.type[unit] if unit >= 0 else EXTRA - unit
                if not cover.serves[layer, kind]:
                    continue
                if i == 0 or unit != units[i - 1]:
                    share_out(answers, weight, who, chance, max(unit, EXTRA))
                drives_s(drive_s, cover, origins[i], stations[i], ahead.ahead_s[j])
                costs_s(cost_s, drive_s, cover, layer, kind, gap_s, ahead.relief[j])  # type: ignore
                there = ahead.still_free[j, stations[i]] / len(MOMENTS)
                if unit >= 0:
                    there *= _on_duty(fleet, unit, ahead.ahead_s[j], cover.urgent_share[layer])
                saved[i] += there * saved_s(cost_s, near_s, answers)
    return saved


@loop
def _on_duty(fleet: Standing, unit: int, ahead_s: float, urgent_share: float) -> float:
    """The share of a need's calls that the unit's break and shift let it take then."""
    if ahead_s >= fleet.off_in_s[unit]:
        return _RELIEVED
    kept = ahead_s < fleet.break_left_s[unit] or ahead_s >= fleet.late_in_s[unit]
    return urgent_share if kept else 1.0


# Inlined, so that freshly compiled code and cached code add their floats in the same order.
@register_jitable(fastmath=True, error_model="numpy", forceinline=True)
def _gaps_s(cover: Cover, fleet: Standing, tuned: Constants) -> tuple[Floats32, float]:
    """Where a gap begins, as `[layer, point]`, and the mean drive from the homes."""
    gap_s, all_s, everyone = np.empty(cover.weight.shape, np.float32), 0.0, 1e-12
    ramp_s, per_ramp = cover.ramp_s, np.float32(0.25 / max(cover.ramp_s, 1e-9))
    for layer in range(len(gap_s)):
        homes_s, weight = gap_s[layer], cover.weight[layer]
        for c in range(len(homes_s)):
            homes_s[c] = NOBODY_S
        for unit, home in enumerate(fleet.homes):
            if fleet.counted[unit] and cover.serves[layer, fleet.type[unit]]:
                row = cover.row_of[home]
                for c in range(len(homes_s)):
                    homes_s[c] = min(homes_s[c], cover.reach_s[row, c])
        total_s, total = np.float32(0), np.float32(1e-12)
        for c in range(len(homes_s)):
            total_s += weight[c] * cruise_s(homes_s[c] - cover.overhead_s, ramp_s, per_ramp)
            total += weight[c]
        for c in range(len(homes_s)):
            homes_s[c] += np.float32(tuned.gap_means) * total_s / total
        all_s, everyone = all_s + total_s, everyone + total
    return gap_s, max(all_s / everyone, 1.0)  # type: ignore


@register_jitable(fastmath=True, error_model="numpy", forceinline=True)
def _rank(
    ahead: Lookahead, cover: Cover, fleet: Standing, tuned: Constants, layer: int, without: int
) -> None:
    points, units, gap_s = cover.reach_s.shape[1], len(fleet.free), ahead.gap_s[layer]
    drive_s, cost_s = np.empty(points, np.float32), np.empty(points, np.float32)
    mover, there = np.empty(points, np.int32), np.empty(3 * units + 1, np.float32)
    clears_at, kinds = np.empty(2 * units, np.int64), np.empty(2 * units, np.int64)
    there[3 * units] = 1.0  # nobody
    for j, ahead_s in enumerate(ahead.ahead_s):
        near_s, who, chance = ahead.near_s[layer, j], ahead.who[layer, j], ahead.chance[layer, j]
        for c in range(points):
            drive_s[c] = NOBODY_S
        costs_s(cost_s, drive_s, cover, layer, len(cover.later_s) - 1, gap_s, 0.0)
        for k in range(DEPTH):
            for c in range(points):
                near_s[k, c], who[k, c] = cost_s[c], 3 * units
        places = 0
        for unit in range(units):
            kind, station = fleet.type[unit], fleet.station[unit]
            if unit == without or not (fleet.counted[unit] and cover.serves[layer, kind]):
                continue
            share = _on_duty(fleet, unit, ahead_s, cover.urgent_share[layer])
            if fleet.free[unit]:
                there[unit] = share * ahead.still_free[j, max(station, 0)]
                if share > 0:
                    drives_s(drive_s, cover, fleet.place[unit], station, ahead_s)
                    costs_s(cost_s, drive_s, cover, layer, kind, gap_s, ahead.relief[j])
                    insert(near_s, who, cost_s, mover, unit)
                continue
            # A Rayleigh time with the estimate as its mean: unlike an exponential, rarely at once.
            due = ahead_s / max(fleet.free_in_s[unit], 1.0)
            share *= -min(tuned.clearing_worth, 1.0) * math.expm1(-math.pi / 4 * due * due)
            far = fleet.transport_chance[unit]
            for place, part in ((fleet.place[unit], far), (fleet.scene[unit], 1 - far)):
                at = 0  # units that clear at one hospital share an entry, so as to crowd out none
                while at < places and clears_at[at] != place:
                    at += 1
                if at == places:
                    clears_at[at], kinds[at], there[units + at], places = place, kind, 0.0, at + 1
                there[units + at] += (1 - there[units + at]) * share * part
        for at in range(places):
            if there[units + at] >= _LEAST_CHANCE:
                drives_s(drive_s, cover, clears_at[at], -1, 0.0)
                costs_s(cost_s, drive_s, cover, layer, kinds[at], gap_s, ahead.relief[j])
                insert(near_s, who, cost_s, mover, units + at)
        for k in range(DEPTH - 1):
            for c in range(points):
                chance[k, c] = there[np.uint32(who[k, c])]
