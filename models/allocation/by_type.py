"""Runs a method that takes units to be alike on a mixed fleet, one type at a time.

Each type is shown as a fleet of its own, with the calls for which it is the first choice, and with
the stations' spaces that the other types leave. Units that are tied to a station are left there.
So no type counts on another's cover: only the best homes and `full` do that.
"""

from dataclasses import fields, replace
from functools import lru_cache

import numpy as np

from ..core.types import Bools, Ints
from ..policy.fleet_mix import ALIKE, FleetMix, by_priority
from ..policy.protocols import Allocator, Placement, Planner
from ..policy.situation import NO_STATION, Demand, Situation, Units


class AllocatorByType:
    """An allocator for a mixed fleet, made from one for alike units."""

    def __init__(self, allocator: Allocator) -> None:
        self._allocator = allocator

    def place(self, situation: Situation, unit: int) -> Placement:
        kin = situation.units.type == situation.units.type[unit]
        index = int(kin[:unit].sum())
        own = _alone(situation, kin, _held_by_others(situation, kin))
        own = replace(own, starting=index if situation.starting == unit else None)
        return self._allocator.place(own, index)._replace(unit=unit)

    def move_ups(self, situation: Situation) -> list[Placement]:
        units, moves = situation.units, []
        for kind in np.unique(units.type[units.movable]):
            kin = units.type == kind
            own = _alone(situation, kin, _held_by_others(situation, kin))
            index = np.flatnonzero(kin).tolist()
            moves += [m._replace(unit=index[m.unit]) for m in self._allocator.move_ups(own)]
        return sorted(moves, key=lambda move: -(move.gain_s or 0.0))


class PlannerByType:
    """A planner for a mixed fleet, made from one for alike units. Ambulances choose first."""

    def __init__(self, planner: Planner) -> None:
        self._planner, self.method = planner, planner.method

    def plan(self, situation: Situation) -> Ints:
        units, stations = situation.units, len(situation.area.stations)
        plan = np.where(units.tied, units.home, NO_STATION)
        for kind in types_to_place(situation):
            kin = (units.type == kind) & (plan == NO_STATION)
            taken = np.bincount(plan[plan != NO_STATION], minlength=stations)
            plan[kin] = self._planner.plan(_alone(situation, kin, taken))
        return plan


def types_to_place(situation: Situation) -> list[int]:
    """The types that have a unit which is not tied to a known home, ambulances first."""
    units = situation.units
    loose = np.unique(units.type[~units.tied | (units.home == NO_STATION)]).tolist()
    return sorted(loose, key=lambda kind: not situation.mix.ambulance[kind])


def _held_by_others(situation: Situation, kin: Bools) -> Ints:
    units = situation.units
    held = units.station[~kin & units.free & (units.station != NO_STATION)]
    return np.bincount(held, minlength=len(situation.area.stations))


def _alone(situation: Situation, kin: Bools, reserved: Ints) -> Situation:
    units, index = situation.units, np.flatnonzero(kin)
    arrays = {f.name: getattr(units, f.name)[index] for f in fields(units)[1:] if f.name != "type"}
    present = frozenset(units.type.tolist())
    return replace(
        situation,
        demand=_demand_for(situation.demand, situation.mix, int(units.type[index[0]]), present),
        units=Units([units.ids[unit] for unit in index.tolist()], **arrays),
        mix=ALIKE,
        reserved=situation.reserved + reserved,
    )


@lru_cache(16)
def _demand_for(demand: Demand, mix: FleetMix, kind: int, present: frozenset[int]) -> Demand:
    """Types that rank alike share a need. A type that is no need's first choice gets a little."""
    rank = np.where(np.isin(np.arange(len(mix.types)), list(present)), mix.rank, -1)
    first = rank == np.where(rank >= 0, rank, len(mix.types)).min(1, keepdims=True)
    share = first[:, kind] / np.maximum(first.sum(1), 1) + 0.01 * (rank[:, kind] >= 0) + 1e-6
    per_call = by_priority(mix.per_call, demand.priority_share) @ share
    now, usual = demand.rate_per_h * per_call, demand.usual_per_h * per_call
    return replace(demand, rate_per_h=now, usual_per_h=usual)
