"""The compiled rules of a fleet: who may go, where a unit is, and when it clears.

Every search, and training, simulates with these and no others. A new rule is written here and in
the dispatch engine, and `test_fleet_rules` holds the two to the same answers on the same calls.

The tables hold only places. So the drive to a call from a share f of the way between two places
comes from the three sides of the triangle, by Stewart's theorem:

    t² = (1 - f) a² + f b² - f (1 - f) l²

with a and b the drives to the call from the two ends, and l the drive between them. The sides are
taken off the acceleration curve first, to be in proportion to distance, and t is put back on it.
This is exact on a plane, and a fair guess on roads.

>>> part_way_s(300.0, 500.0, 400.0, 0.0), round(part_way_s(500.0, 500.0, 800.0, 0.5))
(300.0, 300)
"""

import math
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from ...travel.curve import cruise_time_s, drive_time_s
from .sample_paths import SamplePaths
from .state import RolloutFleet, RolloutTables

NOBODY_S = 7_200.0
"""The response to a call that no unit in the rollout could ever take."""

# The rules allocate nothing. Without reference counts, passing the tuples costs nothing either.
rule = register_jitable(error_model="numpy", forceinline=True, _nrt=False)


class UnitRequest(NamedTuple):
    """One need of one call. Indices are unsigned here, which spares numba a test of their sign."""

    cell: np.uint64
    priority: int
    need: np.uint64
    row: np.uint64


class RolloutUnit(NamedTuple):
    """One unit of a `RolloutFleet`, read out so that a loop over calls reads it only once."""

    free_at: float
    whole_s: float
    origin: np.uint64
    goal: np.uint64
    type: np.uint64
    urgent_from: float
    urgent_until: float


@rule
def request_of(tables: RolloutTables, futures: SamplePaths, f: int, k: int) -> UnitRequest:
    at = np.uint64(f), np.uint64(k)
    priority = futures.priority[at]
    row = np.uint64(min(priority, len(tables.drive_factor)) - 1)
    return UnitRequest(np.uint64(futures.cell[at]), priority, np.uint64(futures.need[at]), row)


@rule
def crew_of(tables: RolloutTables, fleet: RolloutFleet, unit: int) -> RolloutUnit:
    at = np.uint64(unit)
    origin, station = np.uint64(fleet.origin[at]), np.uint64(fleet.station[at])
    return RolloutUnit(
        fleet.free_at[at],
        np.float64(tables.relocate_s[station, origin]),
        origin,
        np.uint64(tables.first_station) + station,
        np.uint64(0 if tables.plain else fleet.type[at]),
        fleet.urgent_from[at],
        fleet.urgent_until[at],
    )


@rule
def ready_at(tables: RolloutTables, crew: RolloutUnit, request: UnitRequest, now: float) -> float:
    """Who may go: the first moment from `now` when the unit could be sent, or infinity."""
    at = max(crew.free_at, now)
    if tables.plain:
        return at
    if tables.rank[request.need, crew.type] < 0:
        return math.inf
    barred = (request.priority > 1) & (crew.urgent_from <= at) & (at < crew.urgent_until)
    return crew.urgent_until if barred else at


@rule
def part_way_s(a_s: float, b_s: float, side_s: float, share: float) -> float:
    """Stewart's theorem, on times at cruising speed."""
    bend = share * (1 - share) * side_s * side_s
    return math.sqrt(max((1 - share) * a_s * a_s + share * b_s * b_s - bend, 0.0))


@rule
def eta_s(tables: RolloutTables, crew: RolloutUnit, request: UnitRequest, now: float) -> float:
    """Where a unit is: its time to the scene, from wherever its drive has taken it by `now`."""
    respond_s, driven_s = tables.from_origin_s, now - crew.free_at
    drive_s = np.float64(respond_s[request.cell, tables.origin_of[crew.goal]])
    if (driven_s >= 0) & (driven_s < crew.whole_s):
        ramp_s, overhead_s, origin = tables.ramp_s, tables.overhead_s, tables.origin_of[crew.origin]
        a_s = cruise_time_s(np.float64(respond_s[request.cell, origin]), ramp_s, overhead_s)
        b_s = cruise_time_s(drive_s, ramp_s, overhead_s)
        side_s = cruise_time_s(np.float64(respond_s[crew.goal, origin]), ramp_s, overhead_s)
        cruise_s = part_way_s(a_s, b_s, side_s, driven_s / crew.whole_s)
        drive_s = drive_time_s(cruise_s, ramp_s, overhead_s)
    if tables.plain:
        return tables.turnout_s + drive_s
    at = request.row, crew.type
    return tables.turnout_s + tables.later_s[at] + tables.drive_factor[at] * drive_s


@rule
def bid(tables: RolloutTables, crew: RolloutUnit, request: UnitRequest, now: float) -> float:
    """The unit with the least bid goes. It is infinite for one that may not go now.

    It is the unit's ETA, with a handicap for a second-best type and for breaking a meal.
    """
    offer = eta_s(tables, crew, request, now)
    if not tables.plain:
        offer += tables.second_best_s[request.row] * (tables.rank[request.need, crew.type] > 0)
        offer += tables.interrupt_gain_s * ((crew.urgent_from < 0) & (now < crew.urgent_until))
    return offer if ready_at(tables, crew, request, now) <= now else math.inf


@rule
def nearest(
    tables: RolloutTables, fleet: RolloutFleet, request: UnitRequest, now: float
) -> tuple[int, float]:
    """The unit that goes now, and its time to the scene. The unit is -1 if none may."""
    best, least = -1, math.inf
    for unit in range(len(fleet.free_at)):
        if fleet.free_at[unit] <= now:
            offer = bid(tables, crew_of(tables, fleet, unit), request, now)
            best, least = unit if offer < least else best, min(offer, least)
    if best < 0 or tables.plain:
        return best, least
    return best, eta_s(tables, crew_of(tables, fleet, best), request, now)


@rule
def first_ready(
    tables: RolloutTables, fleet: RolloutFleet, request: UnitRequest, now: float
) -> tuple[int, float]:
    """For a call that must wait: the first unit that could go, or -1, and its wait plus ETA."""
    best, first = -1, math.inf
    for unit in range(len(fleet.free_at)):
        at = ready_at(tables, crew_of(tables, fleet, unit), request, now)
        best, first = unit if at < first else best, min(at, first)
    if best < 0:
        return best, NOBODY_S
    return best, first - now + eta_s(tables, crew_of(tables, fleet, best), request, first)


@rule
def send(
    tables: RolloutTables,
    fleet: RolloutFleet,
    unit: int,
    arrives_at: float,
    cell: int,
    service_s: float,
) -> None:
    """When and where a unit clears. The longest jobs are those that end at a hospital."""
    fleet.free_at[unit] = arrives_at + service_s
    transports = service_s >= tables.transports_from_s
    fleet.origin[unit] = tables.hospital_of[cell] if transports else cell


@rule
def serve(
    tables: RolloutTables, fleet: RolloutFleet, futures: SamplePaths, f: int, k: int
) -> tuple[int, float]:
    """The unit for call k of future f, the nearest or else the first free, and its response."""
    now, request = futures.time_s[f, k], request_of(tables, futures, f, k)
    unit, response_s = nearest(tables, fleet, request, now)
    if unit < 0:
        unit, response_s = first_ready(tables, fleet, request, now)
    if unit >= 0:
        send(tables, fleet, unit, now + response_s, futures.cell[f, k], futures.service_s[f, k])
    return unit, response_s


@rule
def take_nearest_post(tables: RolloutTables, fleet: RolloutFleet, unit: int, now: float) -> None:
    """Redeploy a unit that was just sent: it swaps stations with a busy one, if that is nearer."""
    origin = fleet.origin[unit]
    for other in range(len(fleet.free_at)):
        own, theirs = fleet.station[unit], fleet.station[other]
        vacated = fleet.free_at[other] > now and fleet.type[other] == fleet.type[unit]
        if vacated and tables.relocate_s[theirs, origin] < tables.relocate_s[own, origin]:
            fleet.station[unit], fleet.station[other] = theirs, own


@rule
def reset(fleet: RolloutFleet, start: RolloutFleet) -> None:
    """Put a fleet back as it began."""
    for unit in range(len(fleet.free_at)):
        fleet.free_at[unit], fleet.origin[unit] = start.free_at[unit], start.origin[unit]
        fleet.station[unit] = start.station[unit]


@register_jitable
def working_copy(start: RolloutFleet) -> RolloutFleet:
    """A fleet that a rollout may change."""
    free_at, origin, station = start.free_at.copy(), start.origin.copy(), start.station.copy()
    return RolloutFleet(free_at, origin, station, start.type, start.urgent_from, start.urgent_until)
