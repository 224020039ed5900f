"""Loads the world to score, with a history to fit on even if the scenario sets none aside."""

from datetime import datetime

from msgspec import structs

from ..assembly.world import load_world
from ..console import warn
from ..settings.scenario import LocalTime, Scenario
from ..world import World


def world_to_score(scenario: Scenario) -> World:
    """With no history a cell's mean is the same everywhere, and anything would beat it."""
    world = load_world(scenario)
    middle = datetime.fromtimestamp(world.calls.time[len(world.calls) // 2], world.area.zone).date()
    start = LocalTime(middle)
    if scenario.replay.start or start.instant(world.area.zone) <= world.calls.time[0]:
        return world
    warn(f"replay.start is not set, so the models are fitted on the calls before {middle}.")
    replay = structs.replace(scenario.replay, start=start)
    return load_world(structs.replace(scenario, replay=replay))
