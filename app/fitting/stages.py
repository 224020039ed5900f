"""The values of `[stages]` and `[service]`, and the turnout: as recorded, or else assumed."""

from dataclasses import replace as with_fields

import numpy as np
from msgspec.structs import replace

from ...models.calibration.stages import FAR_OUT, Stages, far_out
from ...models.core.types import Floats
from ..scenario.loaded import LoadedScenario
from .result import Fitted

FEWEST_RECORDED = 5
ASSUMED_S = {"handling": 90, "turnout": 60, "scene": 1_200, "hospital": 1_800, "whole": 3_000}
ASSUMED_TRANSPORT_SHARE = 0.65
NOTABLE_SHARE = 0.01
INSTANT_SHARE = 0.03


def fit_stages(loaded: LoadedScenario, past: Stages, fitted: Fitted) -> LoadedScenario:
    """Returns the scenario with those values in force."""
    ambulance, service_s = past.records.ambulance, loaded.history.service_s
    known_s = {stage: s[~np.isnan(s) & ambulance] for stage, s in past.seconds.items()}
    known_s["whole"] = service_s[(service_s > 0) & ~(loaded.history.cleared_at > loaded.start)]
    known_s = {stage: s for stage, s in known_s.items() if len(s) >= FEWEST_RECORDED}
    first = len(fitted.values)
    if known_s:
        why = "Each call's own handling, turnout, scene and hospital times. Never its drive."
        fitted.set("stages.from_record", True, why)
    _set_mean(fitted, "stages.handling_s", known_s, "handling", "Waits for a unit are left out.")
    if {"drive", "handling"} <= known_s.keys() and "turnout" not in known_s:
        fitted.set("travel.turnout_s", 0, "Not recorded apart, so it is in the drive.")
    else:
        _set_mean(fitted, "travel.turnout_s", known_s, "turnout", "What dispatch expects.")
    _set_service(loaded, past, known_s, fitted)
    scenario = loaded.scenario
    for key, value, _ in fitted.values[first:]:
        table, name = key.split(".")
        scenario = replace(scenario, **{table: replace(getattr(scenario, table), **{name: value})})
    return with_fields(loaded, scenario=scenario)


def note_faults(past: Stages, fitted: Fitted) -> None:
    notable = [
        count.in_words()
        for count in past.counts
        if count.recorded and (count.absurd or count.missing > NOTABLE_SHARE * count.recorded)
    ]
    records = past.records
    sent_at = np.where(np.isnan(past.sent_at), records.time, past.sent_at)
    response_s = np.where(past.leads, records.arrived_at - sent_at, np.nan)
    if far := far_out(response_s, records.priority).sum():
        notable.append(f"Responses over {FAR_OUT} times the usual, left out of the fit: {far:,}.")
    if (instant := (response_s == 0).sum()) > INSTANT_SHARE * (response_s >= 0).sum():
        notable.append(
            f"{instant:,} arrivals are at the very time of dispatch. They make driving look "
            "quicker: blank them if they are placeholders."
        )
    if notable:
        fitted.notes.append(" ".join(["Stage times before replay.start.", *notable]))


def _set_mean(fitted: Fitted, key: str, known_s: dict[str, Floats], stage: str, use: str) -> None:
    if stage in known_s:
        why = f"The mean of {len(known_s[stage]):,} recorded. {use}"
        fitted.set(key, round(float(known_s[stage].mean())), why)
    else:
        fitted.set(key, ASSUMED_S[stage], "Assumed: the export does not have it.")


def _set_service(
    loaded: LoadedScenario, past: Stages, known_s: dict[str, Floats], fitted: Fitted
) -> None:
    """A job is timed in parts if it can be: with hospitals, unless only its whole is recorded."""
    hospitals, max_s = bool(loaded.area.hospitals), loaded.scenario.service.max_s
    fitted.set("service.max_s", int(max_s), "A longer stage is absurd.")
    if "whole" in known_s and not (hospitals and "hospital" in known_s):
        why = "The median from arrival until clear. For calls with no such time."
        fitted.set("service.default_s", int(min(np.median(known_s["whole"]), max_s)), why)
        if hospitals:
            why = "The recorded times until clear are taken to include any trip to hospital."
            fitted.set("service.transport_share", 0.0, why)
        return
    in_parts = hospitals or "scene" in known_s
    _set_mean(
        fitted, "service.default_s", known_s, "scene" if in_parts else "whole", "Time on scene."
    )
    if "transport" in known_s:
        arrived = past.applies["scene"] & past.records.ambulance
        share = round(float(past.applies["transport"][arrived].mean()), 2)
        fitted.set("service.transport_share", share, "As recorded.")
    elif hospitals:
        fitted.set("service.transport_share", ASSUMED_TRANSPORT_SHARE, "Assumed.")
    if hospitals or "transport" in known_s:
        _set_mean(fitted, "service.handover_s", known_s, "hospital", "Time at hospital.")
    if "whole" not in known_s:
        fitted.notes.append(
            "The export does not say when units came free, so the length of a job is assumed: "
            "see [service]. Results depend on it."
        )
