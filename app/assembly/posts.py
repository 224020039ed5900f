"""Builds an area's desk for live use, and compiles its code before a call can wait on that."""

from concurrent.futures import Executor

from ...flows.live.guard import handle_or_refuse
from ...flows.live.recorder import Post
from ...models.dispatch.desk import Desk
from ...models.events import Forecast, Incident, Status, Tick, UnitStatus
from ...models.machine import Machine
from ...models.policy import Policy
from ...models.simulation.simulated_desk import SimulatedDesk
from ...models.travel.protocol import TravelModel
from ...models.types import DAY_S
from ..world import World
from .machines import build_desk, build_simulated_desk
from .policies import build_policy
from .travel import build_travel


def build_live_desk(world: World, policy: Policy, travel: TravelModel) -> Desk | SimulatedDesk:
    build = build_desk if world.scenario.live.status_feed else build_simulated_desk
    return build(world, policy, travel)


def build_post(world: World, policy_name: str, executor: Executor) -> Post:
    policy, travel = build_policy(policy_name, world), build_travel(world, executor)

    def first_forecast(now: float) -> Forecast:
        from .learning import build_learner

        made = build_learner(world).handle(Tick(), now)
        return next(item for item in made if isinstance(item, Forecast))

    def warm_up(forecast: Forecast) -> None:
        _rehearse(build_desk(world, policy, travel), world, forecast)

    desk = build_live_desk(world, policy, travel)
    return Post(desk, travel, world.scenario.live.deadline_s, first_forecast, warm_up)


def _rehearse(desk: Machine, world: World, forecast: Forecast) -> None:
    """Take a spare desk through a call, with enough units at one station to need a search."""
    start, station = forecast.window_start, world.area.stations[0]
    later = start + DAY_S / 2
    lat, lon = float(world.area.place_lat[0]), float(world.area.place_lon[0])

    def everyone(now: float) -> list[UnitStatus]:
        return [UnitStatus(id, now, Status.AVAILABLE, *station.point) for id in "abcd"]

    for event in (forecast, *everyone(start)):
        handle_or_refuse(desk, event, start)
    for event in (
        *everyone(later),
        Incident("call", later, lat, lon, 3),
        UnitStatus("a", later, Status.ON_SCENE, lat, lon, "call"),
        UnitStatus("a", later, Status.AVAILABLE, lat, lon),
        Tick(),
    ):
        handle_or_refuse(desk, event, later)
