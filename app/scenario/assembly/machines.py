"""Builds the desk, its simulated crews and its planning from a world."""

import math

import numpy as np

from ....models.allocation.planning import Planning
from ....models.core.archive import Shift
from ....models.core.types import Floats
from ....models.dispatch.context import DispatchContext, DispatchState
from ....models.dispatch.engine import DispatchEngine
from ....models.fleet.names import unit_names
from ....models.fleet.service_times import ServiceTimes
from ....models.policy.protocols import Policy
from ....models.replay.simulated_dispatch import SimulatedDispatch
from ....models.simulation.crews.simulator import CrewSimulator, CrewSimulatorState
from ....models.travel.protocol import TravelModel
from ..loaded import LoadedScenario


def build_dispatch_engine(
    loaded: LoadedScenario,
    policy: Policy,
    travel: TravelModel,
    *,
    live: bool = True,
    simulated: bool = False,
) -> DispatchEngine:
    """By default, the desk that follows a real status feed: its units join as they report."""
    scenario = loaded.scenario
    busy_s = _past_service_s(loaded) + _transport_s(loaded, travel)
    context = DispatchContext(
        loaded.area,
        travel,
        policy,
        DispatchState(ServiceTimes.fitted(busy_s, scenario.service.default_s)),
        scenario.dispatch,
        scenario.allocation,
        scenario.travel.turnout_s,
        scenario.seed,
        live,
        simulated,
    )
    return DispatchEngine(context)


def build_simulated_dispatch(
    loaded: LoadedScenario, policy: Policy, travel: TravelModel, *, live: bool = True
) -> SimulatedDispatch:
    scenario, zone = loaded.scenario, loaded.area.zone
    crews = CrewSimulator(
        loaded.area,
        travel,
        scenario.service,
        scenario.stress,
        ServiceTimes.fitted(_past_service_s(loaded), scenario.service.default_s),
        scenario.travel.turnout_s,
        scenario.seed,
        CrewSimulatorState(),
    )
    outages = [
        Shift(outage.unit, outage.start.instant(zone), outage.end.instant(zone))
        for outage in scenario.fleet.failures
    ]
    engine = build_dispatch_engine(loaded, policy, travel, live=live, simulated=True)
    return SimulatedDispatch(engine, crews, _shifts(loaded, live), outages)


def build_planning(loaded: LoadedScenario, policy: Policy, travel: TravelModel) -> Planning:
    scenario = loaded.scenario
    every_s = scenario.allocation.plan_every_s or policy.plan_every_s
    turnout_s = scenario.travel.turnout_s
    return Planning(loaded.area, travel, policy.planner, every_s, turnout_s, scenario.seed)


def _shifts(loaded: LoadedScenario, live: bool) -> list[Shift]:
    """A replay follows the roster. Live, its units are simulated as always on duty."""
    if loaded.roster and not live:
        return list(loaded.roster)
    stations = {shift.unit_id: shift.station_id for shift in loaded.roster}
    stations = stations or dict.fromkeys(unit_names(loaded.scenario.fleet.units or 0))
    return [Shift(unit, -math.inf, math.inf, station) for unit, station in stations.items()]


def _past_service_s(loaded: LoadedScenario) -> Floats:
    """As the field would run them, leaving out calls that were still open at the start."""
    history, service = loaded.history, loaded.scenario.service
    unrecorded_end = history.time + service.max_s
    over = (
        np.where(np.isnan(history.cleared_at), unrecorded_end, history.cleared_at) <= loaded.start
    )
    seconds = np.nan_to_num(history.service_s[over], nan=service.default_s)
    return np.minimum(seconds, service.max_s)


def _transport_s(loaded: LoadedScenario, travel: TravelModel) -> float:
    """The mean time that transport adds to a call."""
    area, service = loaded.area, loaded.scenario.service
    if not area.hospitals:
        return 0.0
    drive_s = travel.tables().respond_s[area.hospital_places, : area.cells].min(0)
    if len(loaded.history):
        drive_s = drive_s[area.cells_of(area.grid.keys(loaded.history.lat, loaded.history.lon))]
    return service.transport_share * (float(drive_s.mean()) + service.handover_s)
