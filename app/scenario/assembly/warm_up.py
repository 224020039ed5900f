"""Takes a spare dispatch engine through a busy spell, so that no real call waits for a compiler.

Which compiled functions a call runs depends on the moment: some run only when units are nearly
tied, and others only when calls queue. So the spell has a quiet start, a burst and a clearing.
"""

import random
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ....flows.guard import handle_or_refuse
from ....models.core.events import Event, Forecast, Incident, Status, Tick, UnitStatus
from ....models.core.records.dispatch import Decision
from ....models.core.types import HOUR_S, Point
from ....models.dispatch.engine import DispatchEngine
from ....models.dispatch.events import CatchingUp, CaughtUp
from ....models.policy.calls import Call
from ....models.policy.triage import Diversion, WaitingCall
from ..loaded import LoadedScenario

UNITS = 8
STEP_S = 20.0


def warm_up(
    engine: DispatchEngine, loaded: LoadedScenario, forecast: Forecast, calls: int, seed: int = 0
) -> None:
    """Feed the engine a generated spell with this many calls, in which all advice is followed."""
    luck, area, now = random.Random(seed), loaded.area, forecast.window_start
    types = list(loaded.scenario.fleet.types) or [None]
    busy: list[tuple[str, str]] = []

    def handle(event: Event) -> None:
        for made in handle_or_refuse(engine, event, now):
            if isinstance(made, Decision):
                busy.append((made.unit_id, made.incident_id))
                handle(UnitStatus(made.unit_id, now, Status.DISPATCHED, None, None, busy[-1][1]))

    def place() -> tuple[float, float]:
        at = luck.randrange(len(area.place_lat))
        return float(area.place_lat[at]), float(area.place_lon[at])

    def fleet() -> Iterator[UnitStatus]:
        for number in range(UNITS):
            point = area.stations[number // 2 % len(area.stations)].point
            kind = types[number % len(types)]
            yield UnitStatus(f"unit {number}", now, Status.AVAILABLE, *point, type=kind)

    for event in (forecast, *fleet()):
        handle(event)
    now += 12 * HOUR_S  # move-ups are earned by the hour
    for event in fleet():
        handle(event)
    _ask_of_ties(engine, Point(*place()), min(calls, UNITS // 2))
    for number in range(calls):
        now += STEP_S
        is_burst = number % (2 * UNITS) == UNITS // 2
        burst = [Incident(f"{number}.{n}", now, *place(), 1 + n % 3) for n in range(UNITS)]
        for event in (CatchingUp(), *burst, CaughtUp()) if is_burst else burst[number % 3 :][:1]:
            handle(event)
        for _ in range(min(len(busy), 2 * (number % (2 * UNITS) > UNITS // 2) + number % 2)):
            unit_id, call_id = busy.pop(0)
            handle(UnitStatus(unit_id, now, Status.ON_SCENE, None, None, call_id))
            handle(UnitStatus(unit_id, now, Status.AVAILABLE, *place()))
    handle(Tick())


def _ask_of_ties(engine: DispatchEngine, point: Point, times: int) -> None:
    """A search runs only when the nearest unit is worth keeping, so each is nearest in turn."""
    context = engine.context
    with suppress(Exception):  # a policy that fails says so when a real call comes
        situation, call = context.situation()[0], Call("tie", point, context.area.cell_at(point), 3)
        for turn in range(times):
            eta_s = 100 + np.roll(np.arange(len(situation.units)), 2 * turn) / 1000
            context.policy.dispatcher.choose(situation, call, eta_s)
        if triage := context.policy.triage:  # it seldom has a choice to weigh, but always an offer
            waiting = WaitingCall(call, 0.0, 0.0, np.full(len(situation.units), 100.0))
            triage.divert(situation, [waiting], Diversion(0, 100.0, 100.0, waiting))
