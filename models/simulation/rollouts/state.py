"""A situation as the flat arrays that `fleet_rules` work on."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...core.area import Area
from ...core.types import Bools, Floats, Floats32, Ints
from ...policy.situation import NO_STATION, Situation
from ...travel.protocol import TravelTables


class RolloutTables(NamedTuple):
    """What stays fixed in a rollout.

    Station s is place `first_station + s`. A job of `transports_from_s` or longer ends at the place
    `hospital_of[cell]`. The fields from `rank` on are those of `FleetMix`. `plain` says
    that none of them matters, and that no unit is ever kept for priority 1.
    """

    from_origin_s: Floats32
    origin_of: Ints
    relocate_s: Floats32
    first_station: int
    ramp_s: float
    overhead_s: float
    hospital_of: Ints
    transports_from_s: float
    turnout_s: float
    rank: Ints
    ambulance: Bools
    later_s: Floats
    drive_factor: Floats
    second_best_s: Floats
    interrupt_gain_s: float
    plain: bool


class RolloutFleet(NamedTuple):
    """The units of a rollout. Times count from now.

    At `free_at` a unit stands at the place `origin`, and drives from there to `station`. Between
    `urgent_from` and `urgent_until` it takes only priority 1. For a break, the first is negative.
    """

    free_at: Floats
    origin: Ints
    station: Ints
    type: Ints
    urgent_from: Floats
    urgent_until: Floats

    def take(self, units: Ints) -> "RolloutFleet":
        return RolloutFleet._make(array[units] for array in self)


def rollout_tables(situation: Situation) -> RolloutTables:
    area, tables, mix = situation.area, situation.tables, situation.mix
    stay = round((1 - mix.transport_share) * len(situation.service_s))
    quantiles_s = situation.service_s
    return RolloutTables(
        tables.from_origin_s,
        tables.origin_of,
        tables.relocate_s,
        area.cells,
        float(tables.curve.ramp_s),
        float(tables.curve.overhead_s),
        _nearest_hospitals(area, tables),
        0.0 if not stay else float(quantiles_s[stay]) if stay < len(quantiles_s) else np.inf,
        float(situation.turnout_s),
        mix.rank,
        mix.ambulance,
        mix.later_s,
        mix.drive_factor,
        mix.second_best_s,
        float(mix.interrupt_gain_s),
        mix.plain and not situation.units.urgent_only.any(),
    )


def fleet_of(situation: Situation) -> RolloutFleet:
    """A unit with no station gets its nearest, and one whose shift ends is taken to be relieved."""
    units = situation.units
    station = units.station.copy()
    for unit in (station == NO_STATION).nonzero()[0]:
        station[unit] = situation.tables.relocate_s[:, units.place[unit]].argmin()
    urgent_from = urgent_until = units.off_in_s
    if situation.mix.end_of_shift_s or units.urgent_only.any():
        resting, late_s = units.break_left_s > 0, units.off_in_s - situation.mix.end_of_shift_s
        urgent_from = np.where(resting, -1.0, np.where(units.urgent_only, 0.0, late_s.clip(0)))
        urgent_until = np.where(resting, units.break_left_s, units.off_in_s)
    return RolloutFleet(
        units.free_in_s.copy(),
        np.where(units.transport_chance < 0.5, units.scene, units.place),
        station,
        units.type,
        urgent_from,
        urgent_until,
    )


@lru_cache(2)
def _nearest_hospitals(area: Area, tables: TravelTables) -> Ints:
    """With no hospitals, each cell's own place."""
    if not area.hospitals:
        return np.arange(area.cells)
    first = area.hospital_places[0]
    return first + tables.to_hospital_s[:, : area.cells].argmin(0)
