"""What a scenario's simulation takes for granted, in plain sentences."""

import numpy as np

from ....models.core.area import THIN_HISTORY_CALLS
from ....models.simulation.settings import StressSettings
from ...scenario.assembly.travel import on_roads
from ...scenario.loaded import LoadedScenario
from .wording import counted, duration


def assumptions(loaded: LoadedScenario) -> list[str]:
    scenario = loaded.scenario
    obeys = not (scenario.stress.ignored_moves or scenario.stress.move_delay_s)
    turnout_s = scenario.travel.turnout_s
    leave = f"{duration(turnout_s)} after dispatch" if turnout_s else "the moment they are sent"
    return [
        _travel(loaded),
        f"Crews leave {leave}{', and make every move they are asked to' if obeys else ''}.",
        _service(loaded),
        _fleet(loaded),
        "Any unit can take any call. Call handling takes no time, and no neighbour helps.",
        _history(loaded),
        *_record(loaded),
    ]


def stresses(stress: StressSettings) -> list[str]:
    lines = [
        stress.spikes_per_week
        and f"{stress.spikes_per_week:g} spikes a week add generated calls: "
        f"{stress.spike_factor:g} times the usual demand within "
        f"{stress.spike_radius_m / 1000:g} km, for {duration(stress.spike_s)}.",
        stress.failures_per_unit_day
        and f"each unit fails {stress.failures_per_unit_day:g} times a day, for "
        f"{duration(stress.failure_s)}.",
        stress.travel_error
        and f"drives take more or less time than expected, by about {stress.travel_error:.0%}.",
        stress.ignored_moves and f"crews ignore {stress.ignored_moves:.0%} of move-ups.",
        stress.move_delay_s and f"crews start a move-up {duration(stress.move_delay_s)} late.",
    ]
    return [f"Stress: {line}" for line in lines if line]


def _history(loaded: LoadedScenario) -> str:
    """Fixed homes are chosen once, while the other policies go on learning."""
    earlier = counted(len(loaded.history), "earlier call")
    if len(loaded.history) >= THIN_HISTORY_CALLS:
        return f"Policies start from {earlier}, and never see ahead."
    return (
        f"Policies start from {earlier}: too few to choose fixed homes well, so a gain over them "
        "may be overstated. Set a later replay.start."
    )


def _record(loaded: LoadedScenario) -> list[str]:
    recorded_s = loaded.calls.recorded_response_s
    if loaded.scenario.area.generated or not np.isfinite(recorded_s).any():
        return []
    return [
        f"The recorded mean response is {np.nanmean(recorded_s):,.0f} s. Compare the policies with "
        "each other, not with that."
    ]


def _travel(loaded: LoadedScenario) -> str:
    scenario = loaded.scenario
    if not on_roads(scenario):
        return f"Units drive in straight lines at {scenario.travel.speed_kmh:.0f} km/h."
    traffic = "with the traffic feed's speeds" if scenario.traffic.path else "with no traffic data"
    timed = scenario.travel.calibrate and (loaded.history.recorded_travel_s > 0).any()
    pace = ", at a pace fitted to recorded travel times" if timed else ""
    return f"Units take the fastest route by road, {traffic}{pace}."


def _service(loaded: LoadedScenario) -> str:
    service = loaded.scenario.service
    unknown, default = int(np.isnan(loaded.calls.service_s).sum()), duration(service.default_s)
    on_scene = "Time on scene is as recorded."
    if unknown == len(loaded.calls):
        on_scene = f"Time on scene is not recorded, and is taken as {default}."
    elif unknown:
        on_scene = f"Time on scene is as recorded, or {default} for {counted(unknown, 'call')}."
    if not loaded.area.hospitals or not service.transport_share:
        return f"{on_scene} Units come free at the scene."
    return f"{on_scene} {service.transport_share:.0%} of patients go to the nearest hospital."


def _fleet(loaded: LoadedScenario) -> str:
    duty = "follow the roster" if loaded.roster else "are on duty around the clock, with no breaks"
    if outages := len(loaded.scenario.fleet.failures):
        duty += f", except for {counted(outages, 'scheduled failure')}"
    return f"Units {duty}."
