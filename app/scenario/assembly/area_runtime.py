"""Builds an area's dispatch engine for live use, and compiles its code before any call comes."""

from concurrent.futures import Executor

from ....flows.guard import handle_or_refuse
from ....flows.live.recovery.items import AreaRuntime
from ....models.core.events import Forecast, Incident, Status, Tick, UnitStatus
from ....models.core.machine import Machine
from ....models.core.types import DAY_S
from ....models.dispatch.engine import DispatchEngine
from ....models.policy.protocols import Policy
from ....models.replay.simulated_dispatch import SimulatedDispatch
from ....models.travel.protocol import TravelModel
from ..loaded import LoadedScenario
from .machines import build_dispatch_engine, build_simulated_dispatch
from .policies import build_policy
from .travel import build_travel


def build_live_dispatch(
    loaded: LoadedScenario, policy: Policy, travel: TravelModel
) -> DispatchEngine | SimulatedDispatch:
    build = build_dispatch_engine if loaded.scenario.live.status_feed else build_simulated_dispatch
    return build(loaded, policy, travel)


def build_area_runtime(loaded: LoadedScenario, policy_name: str, executor: Executor) -> AreaRuntime:
    policy, travel = build_policy(policy_name, loaded), build_travel(loaded, executor)

    def first_forecast(now: float) -> Forecast:
        from .learning import build_forecast_updater

        made = build_forecast_updater(loaded).handle(Tick(), now)
        return next(item for item in made if isinstance(item, Forecast))

    def warm_up(forecast: Forecast) -> None:
        _warm_up(build_dispatch_engine(loaded, policy, travel), loaded, forecast)

    engine, live = build_live_dispatch(loaded, policy, travel), loaded.scenario.live
    return AreaRuntime(engine, travel, live.deadline_s, live.status_feed, first_forecast, warm_up)


def _warm_up(engine: Machine, loaded: LoadedScenario, forecast: Forecast) -> None:
    """Take a spare engine through a call, with enough units at one station to need a search."""
    start, station = forecast.window_start, loaded.area.stations[0]
    later = start + DAY_S / 2
    lat, lon = float(loaded.area.place_lat[0]), float(loaded.area.place_lon[0])

    def everyone(now: float) -> list[UnitStatus]:
        return [UnitStatus(id, now, Status.AVAILABLE, *station.point) for id in "abcd"]

    for event in (forecast, *everyone(start)):
        handle_or_refuse(engine, event, start)
    for event in (
        *everyone(later),
        Incident("call", later, lat, lon, 3),
        UnitStatus("a", later, Status.ON_SCENE, lat, lon, "call"),
        UnitStatus("a", later, Status.AVAILABLE, lat, lon),
        Tick(),
    ):
        handle_or_refuse(engine, event, later)
