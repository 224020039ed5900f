"""The values of `[stages]` and `[service]`, and the turnout: as recorded, or else assumed."""

from dataclasses import replace as with_fields

import numpy as np
from msgspec.structs import replace

from ...models.calibration.stages import Stages
from ..scenario.loaded import LoadedScenario
from .result import Fitted

FEWEST_RECORDED = 5
ASSUMED_S = {"handling": 90, "turnout": 60, "scene": 1_200, "hospital": 1_800, "whole": 3_000}
ASSUMED_TRANSPORT_SHARE = 0.65


def fit_stages(loaded: LoadedScenario, past: Stages, fitted: Fitted) -> LoadedScenario:
    """Returns the scenario with those values in force."""
    known_s = {
        stage: seconds[~np.isnan(seconds) & past.records.ambulance]
        for stage, seconds in past.seconds.items()
    }
    if len(known_s["scene"]) < FEWEST_RECORDED:
        known_s["scene"] = loaded.history.service_s[loaded.history.service_s > 0]
    has = {stage: len(seconds) >= FEWEST_RECORDED for stage, seconds in known_s.items()}
    first = len(fitted.values)

    def typical(key: str, stage: str, assumed_s: int, use: str) -> None:
        if has[stage]:
            why = f"The mean of {len(known_s[stage]):,} recorded. {use}"
            fitted.set(key, round(float(known_s[stage].mean())), why)
        else:
            fitted.set(key, assumed_s, "Assumed: the export does not have it.")

    if any(has.values()):
        why = "Each call's own handling, turnout, scene and hospital times. Never its drive."
        fitted.set("stages.from_record", True, why)
    typical(
        "stages.handling_s", "handling", ASSUMED_S["handling"], "Waits for a unit are left out."
    )
    if has["drive"] and not has["turnout"] and has["handling"]:
        fitted.set("travel.turnout_s", 0, "Not recorded apart, so it is in the fitted drive.")
    else:
        typical("travel.turnout_s", "turnout", ASSUMED_S["turnout"], "What dispatch expects.")
    hospitals = bool(loaded.area.hospitals)
    scene_s = ASSUMED_S["scene" if hospitals else "whole"]
    typical("service.default_s", "scene", scene_s, "For a call with no time on scene.")
    fitted.set("service.max_s", int(loaded.scenario.service.max_s), "A longer stage is absurd.")
    if has["hospital"]:
        share = (
            past.applies["transport"].sum() / (past.applies["scene"] & past.records.ambulance).sum()
        )
        fitted.set("service.transport_share", round(min(float(share), 1.0), 2), "As recorded.")
        typical("service.handover_s", "hospital", 0, "Time at hospital.")
    elif hospitals and has["scene"]:
        why = "The recorded times until clear are taken to include any trip to hospital."
        fitted.set("service.transport_share", 0.0, why)
    elif hospitals:
        fitted.set("service.transport_share", ASSUMED_TRANSPORT_SHARE, "Assumed.")
        fitted.set("service.handover_s", ASSUMED_S["hospital"], "Assumed.")
    if not has["scene"]:
        fitted.notes.append(
            "The export has no times on scene, so service.default_s is assumed. It matters."
        )
    fitted.notes += (
        f"Before replay.start. {count.in_words()}"
        for count in past.counts
        if count.recorded and (count.absurd or count.missing > 0.01 * count.recorded)
    )

    scenario = loaded.scenario
    for key, value, _ in fitted.values[first:]:
        table, name = key.split(".")
        scenario = replace(scenario, **{table: replace(getattr(scenario, table), **{name: value})})
    return with_fields(loaded, scenario=scenario)
