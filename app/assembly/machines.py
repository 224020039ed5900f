"""Builds the desk, its simulated crews and its planning from a world."""

import math

import numpy as np

from ...models.archive import Shift
from ...models.dispatch.desk import Desk
from ...models.dispatch.room import DeskState, Room
from ...models.fleet.names import unit_names
from ...models.forecast.service import ServiceTimes
from ...models.planning import Planning
from ...models.policy import Policy
from ...models.simulation.field import Field, FieldState
from ...models.simulation.simulated_desk import SimulatedDesk
from ...models.travel.protocol import TravelModel
from ...models.types import Floats
from ..world import World


def build_desk(
    world: World, policy: Policy, travel: TravelModel, *, live: bool = True, simulated: bool = False
) -> Desk:
    """By default, the desk that follows a real status feed: its units join as they report."""
    scenario = world.scenario
    busy_s = _past_service_s(world) + _transport_s(world, travel)
    room = Room(
        world.area,
        travel,
        policy,
        DeskState(ServiceTimes.fitted(busy_s, scenario.service.default_s)),
        scenario.dispatch,
        scenario.allocation,
        scenario.travel.turnout_s,
        scenario.seed,
        live,
        simulated,
    )
    return Desk(room)


def build_simulated_desk(
    world: World, policy: Policy, travel: TravelModel, *, live: bool = True
) -> SimulatedDesk:
    scenario, zone = world.scenario, world.area.zone
    field = Field(
        world.area,
        travel,
        scenario.service,
        scenario.stress,
        ServiceTimes.fitted(_past_service_s(world), scenario.service.default_s),
        scenario.travel.turnout_s,
        scenario.seed,
        FieldState(),
    )
    outages = [
        Shift(outage.unit, outage.start.instant(zone), outage.end.instant(zone))
        for outage in scenario.fleet.failures
    ]
    desk = build_desk(world, policy, travel, live=live, simulated=True)
    return SimulatedDesk(desk, field, _shifts(world, live), outages)


def build_planning(world: World, policy: Policy, travel: TravelModel) -> Planning:
    scenario = world.scenario
    every_s = scenario.allocation.plan_every_s or policy.plan_every_s
    turnout_s = scenario.travel.turnout_s
    return Planning(world.area, travel, policy.planner, every_s, turnout_s, scenario.seed)


def _shifts(world: World, live: bool) -> list[Shift]:
    """A replay follows the roster. Live, its units are simulated as always on duty."""
    if world.roster and not live:
        return list(world.roster)
    stations = {shift.unit_id: shift.station_id for shift in world.roster}
    stations = stations or dict.fromkeys(unit_names(world.scenario.fleet.units or 0))
    return [Shift(unit, -math.inf, math.inf, station) for unit, station in stations.items()]


def _past_service_s(world: World) -> Floats:
    """As the field would run them, leaving out calls that were still open at the start."""
    history, service = world.history, world.scenario.service
    unrecorded_end = history.time + service.max_s
    over = np.where(np.isnan(history.cleared_at), unrecorded_end, history.cleared_at) <= world.start
    seconds = np.nan_to_num(history.service_s[over], nan=service.default_s)
    return np.minimum(seconds, service.max_s)


def _transport_s(world: World, travel: TravelModel) -> float:
    """The mean time that transport adds to a call."""
    area, service = world.area, world.scenario.service
    if not area.hospitals:
        return 0.0
    drive_s = travel.tables().respond_s[area.hospital_places, : area.cells].min(0)
    if len(world.history):
        drive_s = drive_s[area.cells_of(area.grid.keys(world.history.lat, world.history.lon))]
    return service.transport_share * (float(drive_s.mean()) + service.handover_s)
