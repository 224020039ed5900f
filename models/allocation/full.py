"""The allocation of the `full` policy: plans propose, and the outlook disposes.

A freed unit goes where the `lookahead` says that it saves most, with a small preference for the
plan's empty stations. A move-up is made when what it saves exceeds a price, which falls as the
budget fills, so that the budget goes to the best moves without being left unused.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.types import Bools, Floats, Ints
from ..policy.protocols import Placement, Planner
from ..policy.situation import NO_STATION, Situation
from .demand_points import DemandPoints
from .homes import best_counts, polish, usual_response
from .locality import LARGE_FLEET, around_a_gap
from .lookahead import LookaheadValue
from .matching import match_units
from .posts import has_room, staffing
from .settings import AllocationSettings, most_saved

_PLACING_JOBS, _MOVING_JOBS = 0.3, 0.4
"""How far the outlook looks for a freed unit, and for a move-up."""
_PLAN_PREFERENCE = 0.05
_STAYING_PREFERENCE = 0.15
"""What a unit saves where it is counts this much more: the gap it leaves would cost a move too."""
_DRIVE_CHARGE = 1 / 12_000
"""Seconds of saving given up for each second that a freed unit drives: enough to settle ties."""
_PRICE = 0.05
"""At half a budget of one move a shift, a move must save this share of the drive from the homes."""
_PRICE_RANGE = 3.0
"""The price falls by e to this power between an empty budget and a full one."""
_PRICE_BY_STRAIN = 0.55
"""It also falls, by this power, with the pace of calls and as free units become scarce."""
_LEAST_GAIN = 0.02
_MOST_PAIRS = 256


class FullPlanner:
    """Takes each proposal, improves it by single moves, and keeps the least expected response."""

    method = "full"

    def __init__(self, proposers: Sequence[Planner], points: DemandPoints) -> None:
        self._proposers = proposers
        self._points = points

    def plan(self, situation: Situation) -> Ints:
        if len(situation.units) > LARGE_FLEET:
            situation = replace(situation, demand=self._points.pooled(situation.demand))
        measure, capacity = usual_response(situation), situation.area.capacity
        counts = [best_counts(measure, len(situation.units), capacity)]
        for proposer in self._proposers:
            proposed = np.bincount(proposer.plan(situation), minlength=len(capacity))
            counts.append(polish(measure, proposed, capacity))
        return match_units(situation, min(counts, key=measure.seconds))


class FullAllocator:
    def __init__(self, settings: AllocationSettings, points: DemandPoints) -> None:
        self._settings = settings
        self._points = points

    def place(self, situation: Situation, unit: int) -> Placement:
        stations, place = np.flatnonzero(has_room(situation, unit)), situation.units.place[unit]
        same = np.ones(len(stations), np.int64)
        lookahead = LookaheadValue.of(situation, self._points, _PLACING_JOBS, without=unit)
        saved_s = lookahead.savings_s(unit * same, place * same, stations)
        planned = _empty_in_plan(situation, unit)[stations]
        drive_s = situation.tables.relocate_s[stations, place]
        best = int((saved_s * (1 + _PLAN_PREFERENCE * planned) - _DRIVE_CHARGE * drive_s).argmax())
        gain_s = float(saved_s[best] - saved_s[drive_s.argmin()])
        where = "Fills a post of the plan" if planned[best] else "Goes where it is needed most"
        gain = f" It should save {gain_s:.0f} s a call over the nearest station." * (gain_s >= 1)
        return Placement(unit, int(stations[best]), f"{where}.{gain}", gain_s)

    def move_ups(self, situation: Situation) -> list[Placement]:
        units = situation.units
        able, roomy = units.movable & (units.station != NO_STATION), situation.room() > 0
        if not able.any():
            return []
        if locality := around_a_gap(situation, self._points):
            able, roomy = able & locality.stations[units.station], roomy & locality.stations
        drive_s = situation.tables.relocate_s[:, units.place].T
        allowed = (drive_s <= self._settings.longest_move_s) & roomy
        # Of the units that share a station only the nearest may go, so that no two cross.
        allowed &= able[:, None]
        for shared in np.flatnonzero(np.bincount(units.station[able]) > 1):
            there = able & (units.station == shared)
            allowed[there] &= drive_s[there] <= drive_s[there].min(0)
        movers = np.flatnonzero(allowed.any(1))
        allowed[movers, units.station[movers]] = False
        if not allowed.any():
            return []
        lookahead = LookaheadValue.of(situation, self._points, _MOVING_JOBS, locality)
        staying_s = np.zeros(len(units))
        staying_s[movers] = lookahead.savings_s(movers, units.place[movers], units.station[movers])
        who, where = _shortlist(situation, lookahead, allowed, staying_s)
        gain_s = lookahead.savings_s(who, units.place[who], where) - staying_s[who]
        net_s = gain_s - _STAYING_PREFERENCE * staying_s[who]
        best = int(net_s.argmax())
        if net_s[best] <= self._price_s(situation, lookahead):
            return []
        unit, station = int(who[best]), int(where[best])
        reason = (
            f"Covers a gap {drive_s[unit, station] / 60:.0f} minutes away. It should save "
            f"{gain_s[best]:.0f} s a call for the next {2 * lookahead.tau_s / 60:.0f} minutes."
        )
        return [Placement(unit, station, reason, float(gain_s[best]))]

    def _price_s(self, situation: Situation, lookahead: LookaheadValue) -> float:
        """What a move-up must save each call."""
        units, per_shift = situation.units, max(self._settings.move_ups_per_shift, 1e-9)
        # A gap touches about the same number of calls in any fleet, so a smaller share of them.
        scale_s = lookahead.from_homes_s * 16 / len(units)
        filled = situation.moves_left / most_saved(per_shift, len(units))
        price = _PRICE / per_shift * math.exp(_PRICE_RANGE * (0.5 - min(filled, 1.0)))
        usually_free = len(units) * (1 - situation.utilisation(situation.demand.usual_per_h))
        strain = lookahead.pace * usually_free / int(units.free.sum())
        return scale_s * max(price / strain**_PRICE_BY_STRAIN, _LEAST_GAIN)


def _empty_in_plan(situation: Situation, unit: int) -> Bools:
    """The stations where the plan wants more units than the other free ones give it."""
    units, stations = situation.units, len(situation.area.stations)
    wanted = np.bincount(units.planned[units.planned != NO_STATION], minlength=stations)
    return wanted > staffing(situation, without=unit)


def _shortlist(
    situation: Situation, lookahead: LookaheadValue, allowed: Bools, staying_s: Floats
) -> tuple[Ints, Ints]:
    """The pairs of unit and station worth judging, in order of unit.

    Where there are many, they are ranked by what an extra unit would save at the station once the
    mover gets there, less what the mover saves by staying.
    """
    who, where = np.nonzero(allowed)
    if len(who) <= _MOST_PAIRS:
        return np.ascontiguousarray(who), np.ascontiguousarray(where)
    stations, extra_s = np.flatnonzero(allowed.any(0)), np.zeros(allowed.shape[1])
    places = situation.area.station_places[stations]
    extra_s[stations] = lookahead.savings_s(np.full(len(stations), -1), places, stations)
    drive_s = situation.tables.relocate_s[where, situation.units.place[who]]
    promise_s = extra_s[where] * np.exp(-drive_s / lookahead.tau_s / 2) - staying_s[who]
    kept = np.sort(promise_s.argsort(kind="stable")[-_MOST_PAIRS // 4 :])
    return who[kept], where[kept]
