"""Builds a scenario's training environment, from its history alone."""

import dataclasses
from datetime import datetime

import numpy as np
from msgspec.structs import replace

from ....models.allocation.homes import BestHomes, ReturnHome
from ....models.allocation.training_environment import TrainingEnvironment
from ....models.core.events import Forecast, Tick
from ....models.core.types import Floats
from ....models.dispatch.nearest import NearestUnit
from ....models.dispatch.starting import start_fleet
from ....models.fleet.names import unit_names
from ....models.policy.protocols import Policy
from ..loaded import LoadedScenario
from ..settings.scenario import FleetSettings
from .fleet import unit_types
from .learning import build_forecast_updater
from .machines import build_dispatch_engine
from .travel import build_travel

_PRIOR_CALLS_PER_HOUR = 10
_LATEST_CALLS = 50_000


def build_training_environment(loaded: LoadedScenario) -> TrainingEnvironment:
    """Its fleet is the usual number of ambulances, all alike and always on duty."""
    loaded = _alike(loaded)
    policy = Policy("static", BestHomes(), ReturnHome(), NearestUnit())
    engine = build_dispatch_engine(loaded, policy, build_travel(loaded), live=False)
    outputs = build_forecast_updater(loaded).handle(Tick(), loaded.start)
    engine.handle(next(item for item in outputs if isinstance(item, Forecast)), loaded.start)
    start_fleet(engine.context, dict.fromkeys(unit_names(loaded.scenario.fleet.units or 0)))
    return TrainingEnvironment(engine.context.situation()[0], _by_hour(loaded))


def _alike(loaded: LoadedScenario) -> LoadedScenario:
    scenario, fleet = loaded.scenario, FleetSettings(units=_usual_fleet(loaded))
    dispatch = replace(scenario.dispatch, response_plans=())
    scenario = replace(scenario, fleet=fleet, dispatch=dispatch)
    return dataclasses.replace(loaded, scenario=scenario, roster=())


def _usual_fleet(loaded: LoadedScenario) -> int:
    """The ambulances on duty as a typical shift begins. With no fleet, one for each station."""
    fleet = loaded.scenario.fleet
    shifts = [(s.start, s.end) for s in loaded.roster if fleet.type_of(s.unit_type).transports]
    if not shifts:
        ambulances = sum(fleet.type_of(name).transports for name in unit_types(fleet).values())
        return ambulances or len(loaded.area.stations)
    start, end = np.sort(np.array(shifts).T)
    on_duty = start.searchsorted(start, "right") - end.searchsorted(start, "right")
    return max(int(np.median(on_duty)), 1)


def _by_hour(loaded: LoadedScenario) -> Floats:
    times = loaded.history.time[-_LATEST_CALLS:].tolist()
    hours = np.array([datetime.fromtimestamp(time, loaded.area.zone).hour for time in times], int)
    calls = np.bincount(hours, minlength=24) + _PRIOR_CALLS_PER_HOUR
    return calls / calls.mean()
