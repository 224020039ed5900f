"""Builds the dispatch engine, its simulated crews and its planning from a scenario."""

import math

import numpy as np

from ....models.allocation.planning import Planning
from ....models.core.archive import Shift
from ....models.core.types import Floats
from ....models.dispatch.context import DispatchContext
from ....models.dispatch.engine import DispatchEngine
from ....models.dispatch.state import DispatchState
from ....models.fleet.clearing import Clearing
from ....models.fleet.service_times import ServiceTimes
from ....models.fleet.shifts import Roster
from ....models.policy.protocols import Policy
from ....models.replay.simulated_dispatch import SimulatedDispatch
from ....models.simulation.crews.simulator import CrewSimulator
from ....models.simulation.crews.state import CrewSimulatorState
from ....models.travel.protocol import TravelModel
from ..loaded import LoadedScenario
from .fleet import has_shift_rules, unit_types
from .fleet_mix import build_fleet_mix


def build_dispatch_engine(
    loaded: LoadedScenario,
    policy: Policy,
    travel: TravelModel,
    *,
    live: bool = True,
    simulated: bool = False,
) -> DispatchEngine:
    """By default, the engine that follows a real status feed: its units join as they report."""
    scenario = loaded.scenario
    busy_s = _past_service_s(loaded) + _transport_s(loaded, travel)
    service = ServiceTimes.fitted(busy_s, scenario.service.default_s)
    context = DispatchContext(
        loaded.area,
        travel,
        policy,
        DispatchState(service, clearing=_past_clearing(loaded)),
        scenario.dispatch,
        scenario.allocation,
        scenario.travel.turnout_s,
        scenario.seed,
        live,
        simulated,
        scenario.fleet,
        Roster(_shifts(loaded, live and simulated)),
        live and not simulated and scenario.live.shadow,
        build_fleet_mix(loaded),
    )
    return DispatchEngine(context)


def build_simulated_dispatch(
    loaded: LoadedScenario, policy: Policy, travel: TravelModel, *, live: bool = True
) -> SimulatedDispatch:
    scenario, zone = loaded.scenario, loaded.area.zone
    engine = build_dispatch_engine(loaded, policy, travel, live=live, simulated=True)
    crews = CrewSimulator(
        loaded.area,
        engine.context.responding,
        scenario.service,
        scenario.stress,
        ServiceTimes.fitted(_past_scene_s(loaded), scenario.service.default_s),
        scenario.seed,
        CrewSimulatorState(),
        scenario.travel.spread_of,
    )
    outages = [
        Shift(outage.unit, outage.start.instant(zone), outage.end.instant(zone))
        for outage in scenario.fleet.failures
    ]
    return SimulatedDispatch(engine, crews, _shifts(loaded, live), outages)


def build_planning(loaded: LoadedScenario, policy: Policy, travel: TravelModel) -> Planning:
    scenario = loaded.scenario
    every_s = scenario.allocation.plan_every_s or policy.plan_every_s
    turnout_s = scenario.travel.turnout_s
    mix = build_fleet_mix(loaded)
    return Planning(loaded.area, travel, policy.planner, every_s, turnout_s, scenario.seed, mix)


def _shifts(loaded: LoadedScenario, live_simulation: bool) -> list[Shift]:
    """Simulated live, a fleet with no rule that needs its shifts is always on duty."""
    if loaded.roster and (not live_simulation or has_shift_rules(loaded.scenario)):
        return list(loaded.roster)
    units = {shift.unit_id: (shift.station_id, shift.unit_type) for shift in loaded.roster}
    units = units or {id: (None, kind) for id, kind in unit_types(loaded.scenario.fleet).items()}
    return [
        Shift(unit, -math.inf, math.inf, *where_and_what) for unit, where_and_what in units.items()
    ]


def _has_hospital_stages(loaded: LoadedScenario) -> bool:
    """Whether the recorded time from arrival to clearing is known to include any transport."""
    return loaded.scenario.stages.from_record and bool(
        np.isfinite(loaded.history.at_hospital_at).any()
    )


def _past_clearing(loaded: LoadedScenario) -> Clearing:
    history, service = loaded.history, loaded.scenario.service
    if not _has_hospital_stages(loaded):
        return Clearing.expecting(service.handover_s, service.transport_share)
    over = history.cleared_at <= loaded.start
    handover_s = (history.cleared_at - history.at_hospital_at)[over]
    share = np.isfinite(handover_s).sum() / max(np.isfinite(history.arrived_at[over]).sum(), 1)
    handover_s = np.minimum(handover_s[handover_s >= 0], service.max_s)
    return Clearing(ServiceTimes.fitted(handover_s, service.handover_s), min(float(share), 1.0))


def _past_scene_s(loaded: LoadedScenario) -> Floats:
    """The times that simulated crews draw from, for a live call."""
    if not (_has_hospital_stages(loaded) and loaded.area.hospitals):
        return _past_service_s(loaded)
    history = loaded.history
    scene_s = np.fmin(history.left_scene_at, history.cleared_at) - history.arrived_at
    scene_s = scene_s[(scene_s >= 0) & (history.cleared_at <= loaded.start)]
    return np.minimum(scene_s, loaded.scenario.service.max_s)


def _past_service_s(loaded: LoadedScenario) -> Floats:
    """As simulated crews would work them, leaving out calls that were still open at the start."""
    history, service = loaded.history, loaded.scenario.service
    unrecorded_end = history.time + service.max_s
    over = (
        np.where(np.isnan(history.cleared_at), unrecorded_end, history.cleared_at) <= loaded.start
    )
    if loaded.scenario.stages.from_record:  # a call with no arrival then takes no time on scene
        over &= np.isfinite(history.service_s)
    seconds = np.nan_to_num(history.service_s[over], nan=service.default_s)
    return np.minimum(seconds, service.max_s)


def _transport_s(loaded: LoadedScenario, travel: TravelModel) -> float:
    """The mean time that transport adds to a call."""
    area, service = loaded.area, loaded.scenario.service
    if not area.hospitals or _has_hospital_stages(loaded):
        return 0.0
    drive_s = travel.tables().to_hospital_s[:, : area.cells].min(0)
    if len(loaded.history):
        drive_s = drive_s[area.cells_of(area.grid.keys(loaded.history.lat, loaded.history.lon))]
    return service.transport_share * (float(drive_s.mean()) + service.handover_s)
