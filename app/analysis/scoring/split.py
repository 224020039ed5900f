"""Loads the scenario to score, with a history to fit on even if the scenario sets none aside."""

from datetime import datetime

from msgspec import structs

from ...scenario.assembly.inputs import load_inputs
from ...scenario.loaded import LoadedScenario
from ...scenario.settings.scenario import LocalTime, Scenario
from ...terminal.console import warn


def inputs_to_score(scenario: Scenario) -> LoadedScenario:
    """With no history a cell's mean is the same everywhere, and anything would beat it."""
    loaded = load_inputs(scenario)
    middle = datetime.fromtimestamp(
        loaded.calls.time[len(loaded.calls) // 2], loaded.area.zone
    ).date()
    start = LocalTime(middle)
    if scenario.replay.start or start.instant(loaded.area.zone) <= loaded.calls.time[0]:
        return loaded
    warn(f"replay.start is not set, so the models are fitted on the calls before {middle}.")
    replay = structs.replace(scenario.replay, start=start)
    return load_inputs(structs.replace(scenario, replay=replay))
