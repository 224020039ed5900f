"""The look-ahead value: expected cost over the coming hour or so, with units moving and clearing.

`expected_response` judges a fleet at rest. This judges it at four moments ahead, the means of the
quarters of an exponential with mean τ. At each, a free unit is where its drive will have taken it,
and is still free with a chance that falls as calls come in. A busy unit counts, at a discount, by
the chance that it has cleared, at the hospital or at the scene. A unit whose response to a point
costs d then saves, for each need that it can meet,

    Σ_k  P(the k-th nearest other unit is the one that answers) × max(t_k - d, 0)

A deep gap will not last, as the next units to clear will fill it. So at the later moments only part
of a drive counts, where it is far longer than the drive from the homes. The method is our own.
"""

import math

import numpy as np

from ...core.types import HOUR_S
from ..driving_budget import USUAL_FLEET
from .compiling import loop, once
from .kernels import ENTRIES, on_the_curve, saved_s, set_off
from .lanes import LANES, least, load, root, spread, store, to_double, total
from .look import EXTRA, MOMENTS, Look, Room
from .ranking import LEAST_CHANCE, rank

_TYPICAL = 1
"""The moment by which a trip is judged roughly."""
_RELIEVED = 0.5
"""A crew that has gone off duty counts for this much: another may have come on at its base."""
_FAR_S = np.float32(4_000)
_STAYS = -1


@loop
def look_ahead(look: Look, without: int) -> tuple[float, float]:
    """Rank the units, but for one that has no station yet, or -1.

    It gives τ, and the mean drive from the homes at cruising speed.
    """
    room, cover, units, fleet, tuned, _ = look
    jobs = tuned.moving_jobs if without < 0 else tuned.placing_jobs
    tau_s = (
        jobs
        * fleet.job_s
        / math.sqrt(fleet.busy)
        / fleet.pace**tuned.tau_by_pace
        / fleet.shortage**tuned.tau_by_shortage
    )
    at_once, most = max(1 - tuned.busy_at_once * fleet.busy, 0.05), tuned.busy_later * fleet.busy
    for j in range(len(MOMENTS)):
        moment = room.moments[j]
        moment.ahead_s, moment.without = tau_s * MOMENTS[j], without
        calls = fleet.usual_per_h / HOUR_S * moment.ahead_s
        nearby = calls * USUAL_FLEET / fleet.ambulances
        moment.relief = -min(tuned.most_relief, 1.0) * math.expm1(-nearby / tuned.calls_to_relief)
        each = calls * fleet.pace / fleet.free_ambulances
        moment.log_free = math.log(at_once * max(1 + most * math.expm1(-each / most), 0.05))
        moment.still_free = math.exp(moment.log_free)
        moment.cleared_worth = min(tuned.clearing_worth * MOMENTS[j] ** tuned.clearing_by_time, 1.0)
    all_s, everyone = 0.0, 1e-12
    for layer in range(len(cover.weight)):
        total_s, demand = _find_gaps(look, layer)
        all_s, everyone = all_s + total_s, everyone + demand
        if without < 0 or cover.serves[layer, units[without].type]:
            rank(look, layer, _enter_units(look, layer, without))
    return tau_s, max(all_s / everyone, 1.0)


@loop
def judge(look: Look, first: int, end: int, roughly: bool) -> None:
    """Enter what each of these trips saves a call, over not having its unit at all."""
    room, cover, units, fleet, tuned, _ = look
    drive = room.drives[0]
    for i in range(first, end):
        trip = room.trips[i]
        trip.saved_s, trip.risk = (
            0.0,
            math.exp(tuned.taken_by_load * cover.stations[trip.station].load),
        )
    for layer in range(len(cover.weight)):
        gap_s, urgent_share = room.gap_s[layer], cover.urgent_share[layer]
        for j in range(_TYPICAL, _TYPICAL + 1) if roughly else range(len(MOMENTS)):
            moment, ranks, ranked = room.moments[j], room.ranks[layer, j], room.ranked[layer, j]
            for i in range(first, end):
                trip = room.trips[i]
                kind = units[trip.unit].type if trip.unit >= 0 else EXTRA - trip.unit
                if not cover.serves[layer, kind]:
                    continue
                there = math.exp(moment.log_free * trip.risk)
                if trip.unit >= 0:
                    there *= _on_duty(units[trip.unit], fleet.end_of_shift_s, moment, urgent_share)
                set_off(drive, cover, kind, trip.origin, trip.station, moment.ahead_s)
                drive.entry = -1 if trip.unit == moment.without else trip.unit
                saving_s = saved_s(drive, cover, layer, moment.relief, gap_s, ranks, ranked)
                trip.saved_s += there * saving_s / (1 if roughly else len(MOMENTS))


@loop
def _on_duty(unit: np.record, end_of_shift_s: float, moment: np.record, urgent: float) -> float:
    """The share of a need's calls that the unit's break and shift let it take then."""
    if moment.ahead_s >= unit.off_in_s:
        return _RELIEVED
    kept = moment.ahead_s < unit.break_left_s or moment.ahead_s >= unit.off_in_s - end_of_shift_s
    return urgent if kept else 1.0


@once
def _find_gaps(look: Look, layer: int) -> tuple[float, float]:
    """Enter where a gap begins. It gives the demand's drive from the homes, and the demand."""
    room, cover, _, _, tuned, units = look
    gap_s, points, ramp_s = room.gap_s[layer], cover.squared_s.shape[1], cover.ramp_s
    for c in range(0, points, LANES):
        store(gap_s, c, spread(_FAR_S * _FAR_S))
    for u in range(len(units)):
        unit = units[u]
        if cover.serves[layer, unit.type]:
            home = unit.home if unit.home >= 0 else unit.station
            row = cover.row_of[cover.first_station + home if home >= 0 else unit.place]
            for c in range(0, points, LANES):
                store(gap_s, c, least(load(gap_s, c), load(cover.squared_s, row * points + c)))
    drives_s = demands = spread(0.0)
    for c in range(0, points, LANES):
        cruise_s, weight = root(load(gap_s, c)), load(cover.weight, layer * points + c)
        drives_s, demands = drives_s + to_double(weight * cruise_s), demands + to_double(weight)
        store(gap_s, c, on_the_curve(cruise_s, ramp_s))
    total_s, demand = total(drives_s), total(demands) + 1e-12
    for c in range(0, points, LANES):
        store(gap_s, c, load(gap_s, c) + tuned.gap_means * total_s / demand)
    return total_s, demand


@once
def _enter_units(look: Look, layer: int, without: int) -> int:
    """Fill in the entries, with their chances and drives, and give their number.

    A free unit's entry is its index. Those after them are for places where busy units clear.
    """
    room, cover, units, fleet, _, _ = look
    entries, there, end = room.entries, room.there, len(units)
    for u in range(len(units)):
        unit, entry = units[u], entries[u]
        entry.type, entry.origin, entry.station = unit.type, unit.place, unit.station
        for j in range(len(MOMENTS)):
            there[j, u] = 0.0
        if u == without or not cover.serves[layer, unit.type]:
            continue
        at_hospital = at_scene = ENTRIES
        if not unit.free:
            at_hospital = _entry_for(room, len(units), end, unit.type, unit.place)
            end += at_hospital == end
            at_scene = _entry_for(room, len(units), end, unit.type, unit.scene)
            end += at_scene == end
        for j in range(len(MOMENTS)):
            moment = room.moments[j]
            share = _on_duty(unit, fleet.end_of_shift_s, moment, cover.urgent_share[layer])
            if unit.free:
                there[j, u] = share * moment.still_free
                continue
            # A Rayleigh time with the estimate as its mean: unlike an exponential, rarely at once.
            due = moment.ahead_s / max(unit.free_in_s, 1.0)
            share *= -moment.cleared_worth * math.expm1(-math.pi / 4 * due * due)
            goes = unit.transport_chance
            for at, part in ((at_hospital, goes), (at_scene, 1 - goes)):
                if at < end:
                    there[j, at] += (1 - there[j, at]) * share * part
    for at in range(end):
        entry = entries[at]
        entry.moves, entry.anchors = False, True
        for j in range(len(MOMENTS)):
            drive, ahead_s = room.drives[at * len(MOMENTS) + j], room.moments[j].ahead_s
            if there[j, at] >= LEAST_CHANCE:
                set_off(drive, cover, entry.type, entry.origin, entry.station, ahead_s)
                entry.moves |= entry.station >= 0 and drive.share < 1
            entry.anchors &= there[j, at] >= LEAST_CHANCE and not entry.moves
    return end


@loop
def _entry_for(room: Room, first: int, end: int, kind: int, place: int) -> int:
    """Units that clear at one hospital share an entry, to crowd out none. A new one is `end`."""
    for at in range(first, end):
        if room.entries[at].origin == place:
            return at
    if end == ENTRIES - 1:
        return ENTRIES
    entry = room.entries[end]
    entry.type, entry.origin, entry.station = kind, place, _STAYS
    for j in range(len(MOMENTS)):
        room.there[j, end] = 0.0
    return end
