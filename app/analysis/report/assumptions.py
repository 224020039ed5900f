"""What a scenario's simulation takes for granted, in plain sentences."""

import numpy as np

from ....models.core.area import THIN_HISTORY_CALLS
from ....models.simulation.settings import StressSettings
from ...scenario.assembly.current import describe_current
from ...scenario.assembly.travel import on_roads
from ...scenario.loaded import LoadedScenario
from .wording import counted, duration

_ROSTERS = {
    "inferred": "inferred from the record of their jobs",
    "estimated": "an estimate: the record names no vehicles",
}


def assumptions(
    loaded: LoadedScenario, with_current: bool = False, from_journal: bool = False
) -> list[str]:
    return [
        _travel(loaded),
        _turnout(loaded),
        _service(loaded),
        _fleet(loaded, from_journal),
        _calls(loaded),
        *([f"Under “current”: {describe_current(loaded)}"] if with_current else []),
        _history(loaded),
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


def _travel(loaded: LoadedScenario) -> str:
    scenario, travel = loaded.scenario, loaded.scenario.travel
    shape = [
        travel.acceleration_kmh_per_min and "they take time to speed up",
        np.any(travel.overhead_s)
        and f"{duration(np.ravel(travel.overhead_s)[0])} of an urgent drive is fixed",
        len(set(travel.priority_factors)) > 1 and "priority sets the pace",
        travel.hour_factors and "so does the hour",
        np.any(travel.spread) and "no policy foresees a slow drive",
    ]
    details = "".join(f"; {part}" for part in shape if part)
    if not on_roads(scenario):
        up_to = "up to " if travel.acceleration_kmh_per_min else ""
        return f"Units drive in straight lines at {up_to}{travel.speed_kmh:.0f} km/h{details}."
    traffic = "with the traffic feed's speeds" if scenario.traffic.path else "with no traffic data"
    timed = travel.calibrate and (loaded.history.recorded_travel_s > 0).any()
    pace = ", at a pace fitted to recorded travel times" if timed else ""
    return f"Units take the fastest route by road, {traffic}{pace}{details}."


def _turnout(loaded: LoadedScenario) -> str:
    scenario, calls = loaded.scenario, loaded.calls
    obeys = not (scenario.stress.ignored_moves or scenario.stress.move_delay_s)
    turnout_s = scenario.travel.turnout_s
    leave = f"{duration(turnout_s)} after dispatch" if turnout_s else "the moment they are sent"
    if scenario.stages.from_record and np.isfinite(calls.en_route_at - calls.dispatched_at).any():
        leave = "as soon as the call's own crew did"
    return f"Crews leave {leave}{', and make every move they are asked to' if obeys else ''}."


def _calls(loaded: LoadedScenario) -> str:
    scenario = loaded.scenario
    who = "Any unit can take any call."
    if scenario.dispatch.response_plans:
        who = "Calls get the units that their response plans name."
    elif not all(kind.transports for kind in scenario.fleet.types.values()):
        who = "Any unit that transports can take any call."
    handling = duration(scenario.stages.handling_s) if scenario.stages.handling_s else "no time"
    if scenario.stages.from_record and np.isfinite(loaded.calls.dispatched_at).any():
        handling = "as long as recorded"
    return f"{who} Call handling takes {handling}, and no neighbour helps."


def _service(loaded: LoadedScenario) -> str:
    service = loaded.scenario.service
    if loaded.scenario.stages.from_record and np.isfinite(loaded.calls.service_s).any():
        return "Times after arrival are each call's own, or drawn from the history where missing."
    unknown, default = int(np.isnan(loaded.calls.service_s).sum()), duration(service.default_s)
    on_scene = "Time on scene is as recorded."
    if unknown == len(loaded.calls):
        on_scene = f"Time on scene is not recorded, and is taken as {default}."
    elif unknown:
        on_scene = f"Time on scene is as recorded, or {default} for {counted(unknown, 'call')}."
    if not loaded.area.hospitals or not service.transport_share:
        return f"{on_scene} Units come free at the scene."
    return f"{on_scene} {service.transport_share:.0%} of patients go to hospital."


def _fleet(loaded: LoadedScenario, from_journal: bool) -> str:
    fleet = loaded.scenario.fleet
    duty = "follow the roster" if loaded.roster else "are on duty around the clock"
    if from_journal:
        duty = "are on duty as the live service saw them"
    elif source := _ROSTERS.get(loaded.scenario.fit.fleet or ""):
        duty += f" ({source})"
    duty += ", with a meal break in each shift" if fleet.breaks else ", with no breaks"
    if outages := len(fleet.failures):
        duty += f", except for {counted(outages, 'scheduled failure')}"
    return f"Units {duty}."
