"""Builds an area's dispatch engine for live use, and compiles its code before any call comes."""

from concurrent.futures import Executor

from ....flows.live.recovery.items import AreaRuntime
from ....models.core.events import Forecast, Tick
from ....models.dispatch.engine import DispatchEngine
from ....models.policy.protocols import Policy
from ....models.replay.simulated_dispatch import SimulatedDispatch
from ....models.travel.protocol import TravelModel
from ..loaded import LoadedScenario
from .machines import build_dispatch_engine, build_simulated_dispatch
from .policies import build_policy
from .travel import build_travel
from .warm_up import warm_up

WARM_UP_CALLS = 12
_compiled: set[str] = set()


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

    def compile_all(forecast: Forecast) -> None:
        """Areas that are alike share their compiled code, so later ones need only a call or two."""
        scenario = loaded.scenario
        kind = repr((policy_name, type(travel), scenario.dispatch, scenario.fleet.types))
        calls = 2 if kind in _compiled else WARM_UP_CALLS
        warm_up(build_dispatch_engine(loaded, policy, travel), loaded, forecast, calls)
        _compiled.add(kind)

    engine, live = build_live_dispatch(loaded, policy, travel), loaded.scenario.live
    return AreaRuntime(
        engine, travel, live.deadline_s, live.status_feed, first_forecast, compile_all
    )
