"""Fits a scenario on the days before `replay.start`: the work behind `sirenflow init`."""

from datetime import datetime

import numpy as np
from msgspec.structs import replace

from ...models.allocation.current import Practice
from ...models.calibration.calibrating import FittedService, calibrated
from ...models.calibration.driving import FittedDriving
from ...models.calibration.past import PastDays
from ...models.calibration.readings import Reading
from ..scenario.assembly.current import FEWEST_JOBS, named_practice, stated_practice
from ..scenario.assembly.fleet import most_at_once
from ..scenario.assembly.past_days import FEWEST_RESPONSES, past_days
from ..scenario.assembly.stages import past_stages
from ..scenario.loaded import LoadedScenario
from .clues import gathered
from .driving import prior_driving, travel_values, write_driving, write_practice
from .fleet import fit_fleet
from .responders import fit_types
from .result import Fitted
from .stages import fit_stages, note_faults

READINGS = "slow driving", "poor placing"
POOR_FIT = 3.0
_TYPICAL_M = 2_000.0


def fit(
    loaded: LoadedScenario, *, stated: frozenset[str] = frozenset(), first_responders: bool = False
) -> Fitted:
    """`stated` are the dotted keys that the user set. The rest are fitted around them."""
    fitted, stages = Fitted(stated), past_stages(loaded)
    loaded, driving = fit_stages(loaded, stages, fitted), None
    if stages.records.ambulance.sum() >= FEWEST_JOBS:
        past, rows = past_days(loaded, stages)
        ended = ~np.isnan(stages.records.cleared_at[rows])
        past = fit_fleet(loaded, past, fitted, bool(ended.mean() > 0.5))
        if len(past.timed) >= FEWEST_RESPONSES:
            prior = prior_driving(loaded, fitted, int(past.rank.max()) + 1)
            clues = gathered(loaded, stages, past, rows)
            found = calibrated(past, prior, clues, named_practice(loaded), stated_practice(loaded))
            _write(loaded, fitted, past, found)
            driving = found.reading.driving
    if driving is None:
        responses = int((stages.leads & ~np.isnan(stages.records.arrived_at)).sum())
        driving = prior_driving(loaded, fitted, 2 if len(set(loaded.calls.priority)) > 1 else 1)
        write_driving(loaded, fitted, driving, "Assumed")
        fitted.notes.insert(
            0,
            f"Driving is assumed, not fitted: {responses:,} calls before replay.start have a time "
            f"of arrival, and a fit needs {FEWEST_RESPONSES} that are believable.",
        )
    fit_types(loaded, stages, driving, fitted, first_responders)
    note_faults(stages, fitted)
    return fitted


def _write(loaded: LoadedScenario, fitted: Fitted, past: PastDays, found: FittedService) -> None:
    reading, other, zone = found.reading, found.other, loaded.area.zone
    write_driving(loaded, fitted, reading.driving, "Fitted")
    practice = _in_roster(loaded, fitted, reading.practice) if found.known else reading.practice
    if not stated_practice(loaded):
        scores = ", ".join(f"{name} {_score(each)}" for name, each in found.tried.items())
        write_practice(loaded, fitted, practice, "current", "", f"Misfit (1 is chance): {scores}.")
    since = datetime.fromtimestamp(past.jobs.ready_at[0] // 60 * 60, zone)
    fitted.set("fit.since", since, f"Fitted on {len(past.timed):,} responses from then")
    fitted.set("fit.until", datetime.fromtimestamp(loaded.start, zone), "until then.")
    if found.known:
        why = f"{len(found.known.rank):,} drives with a known start settle how fast units drive."
        fitted.set("fit.reading", "known starts", why)
    if reading.misfit > POOR_FIT * reading.checks:
        fitted.notes.append(
            f"No usual practice matches the districts well (a misfit of {_score(reading)}, where 1 "
            "is chance). Check for missing stations, and give your own roster, homes or posts."
        )
    if other is None and not found.settled:
        why = "No clearly poorer placing that was tried comes near the record."
        fitted.set("fit.reading", READINGS[0], why)
    if other is None:
        return
    own, others = READINGS if other.mean_m > reading.mean_m else READINGS[::-1]
    fitted.set("fit.reading", own, _in_words(reading))
    fitted.set("fit.other_reading.name", others, _in_words(other))
    for key, (value, _) in travel_values(loaded, fitted, other.driving).items():
        if not fitted.states(f"travel.{key}"):
            fitted.set(f"fit.other_reading.travel.{key}", value)
    write_practice(
        loaded,
        fitted,
        other.practice,
        "fit.other_reading.current",
        f"-{others}".replace(" ", "-"),
        "",
    )
    note = (
        "The record does not say where units set off, so it can be read as slow driving or as poor "
        f"placing. A 2 km drive takes {_typical_s(reading.driving)} s in this scenario's reading "
        f"({own}), and {_typical_s(other.driving)} s in the other."
    )
    if found.direct:
        note += (
            f" Drives with a likely start, by any kind of unit, give {_typical_s(found.direct)} s."
        )
    fitted.notes.append(f"{note} `sirenflow compare` shows the gain under both.")


def _in_roster(loaded: LoadedScenario, fitted: Fitted, practice: Practice) -> Practice:
    """Crews that keep to a station begin their shifts there, under every policy.

    So their homes go in the inferred roster, if they fit. Returns what is left of the practice.
    """
    homes = {unit: loaded.area.stations[home].id for unit, home in practice.unit_homes.items()}
    roster = [replace(shift, station_id=homes.get(shift.unit_id)) for shift in fitted.roster]
    for station in (each for each in loaded.area.stations if each.capacity is not None):
        if most_at_once([s for s in roster if s.station_id == station.id]) > (
            station.capacity or 0
        ):
            return practice
    fitted.roster = tuple(roster)
    return Practice(practice.name, practice.table) if roster else practice


def _score(reading: Reading) -> str:
    return f"{reading.misfit / reading.checks:.1f}"


def _in_words(reading: Reading) -> str:
    return f"Drives to calls average {reading.mean_m / 1000:.1f} km. Misfit {_score(reading)}."


def _typical_s(driving: FittedDriving) -> int:
    return round(
        driving.overhead_s[0]
        + driving.factors[0]
        * float(driving.curve.moving_s(np.array(_TYPICAL_M * 3.6 / driving.speed_kmh)))
    )
