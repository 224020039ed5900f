"""Unit types and response plans from a unit-level export, with its first responders if asked."""

import re
from collections import Counter

import numpy as np
from msgspec.structs import replace

from ...models.calibration.driving import FittedDriving
from ...models.calibration.first_response import TypeAttendance, drive_factors, usually_attended
from ...models.calibration.shifts import inferred_shifts
from ...models.calibration.stages import Stages
from ...models.core.archive import Shift, UnitRecords
from ...models.core.errors import InputError
from ...models.core.types import Bools
from ..scenario.assembly.past_days import from_stations_m
from ..scenario.loaded import LoadedScenario
from .clues import district_homes, stations_named
from .fleet import to_the_end, usual_types, with_lead_in
from .result import Fitted, FittedValue

FIRST_SHARE = 0.03
"""A type is a first responder if it is first on scene at this share of the ambulances' calls."""
FEWEST_FIRST = 10
_PLAIN_KEY = re.compile(r"[^.]+")


def fit_types(
    loaded: LoadedScenario, stages: Stages, driving: FittedDriving, fitted: Fitted, asked: bool
) -> None:
    """`asked` is whether first responders are to be modelled, and not only proposed."""
    attendance = TypeAttendance.of(stages)
    first = Counter(stages.records.unit_type[attendance.first & ~stages.records.ambulance].tolist())
    fewest = max(FIRST_SHARE * stages.leads.sum(), FEWEST_FIRST)
    kinds = [kind for kind, n in first.most_common() if n >= fewest and _PLAIN_KEY.fullmatch(kind)]
    plans = usually_attended(stages, kinds, _call_types(loaded, stages.records))
    if asked:
        _check(fitted, bool(plans))
        _add(loaded, stages, attendance, driving, fitted, kinds, plans)
        return
    if fitted.roster and not fitted.states("fleet.types"):
        _name_ambulances(loaded, fitted)
    if plans and fitted.roster:
        share = sum(first[kind] for kind in kinds) / stages.leads.sum()
        calls = " and ".join(_in_words(*plan) for plan in plans[:3])
        fitted.notes.append(
            f"{' or '.join(kinds)} is first on scene at {share:.0%} of the ambulances' calls, and "
            f"usually goes to {calls}. Add --first-responders to model that."
        )


def _check(fitted: Fitted, found: bool) -> None:
    if not found:
        raise InputError(
            "--first-responders: before replay.start, no unit but an ambulance usually goes to any "
            "kind of call. It needs an export with a row for each unit, and its id and type."
        )
    if not fitted.roster or fitted.states("fleet.types", "dispatch.response_plans"):
        raise InputError(
            "--first-responders writes the roster, fleet.types and dispatch.response_plans from "
            "the export's unit ids. Leave out your own, or add first responders to them by hand."
        )


def _call_types(loaded: LoadedScenario, records: UnitRecords) -> np.ndarray:
    return loaded.history.type[records.call_rows(loaded.history)]


def _in_words(priority: int, call_types: list[str]) -> str:
    return f"priority {priority}" + (f" ({', '.join(call_types[:3])})" if call_types else "")


def _name_ambulances(loaded: LoadedScenario, fitted: Fitted) -> None:
    records = with_lead_in(loaded)
    kind_of = usual_types(records.take(records.ambulance))
    units = Counter(kind_of[unit_id] for unit_id in {shift.unit_id for shift in fitted.roster})
    if all(map(_PLAIN_KEY.fullmatch, units)):
        fitted.roster = tuple(replace(s, unit_type=kind_of[s.unit_id]) for s in fitted.roster)
        for kind in sorted(units):
            why = f"{units[kind]:,} ambulances. With no response plan, any type may take any call."
            fitted.set(f"fleet.types.{kind}.transports", True, why)
        if not fitted.states("dispatch.response_plans"):
            plans = [{"send": [[kind for kind, _ in units.most_common()]]}]
            why = "A response plan, which would prefer the types in this order."
            fitted.proposals.append(FittedValue("dispatch.response_plans", plans, why))


def _add(
    loaded: LoadedScenario, stages: Stages, attendance: TypeAttendance, driving: FittedDriving,
    fitted: Fitted, kinds: list[str], plans: list[tuple[int, list[str]]],
) -> None:  # fmt: skip
    """The ambulances become one type, since a plan's list of types is an order of preference."""
    records, ambulance = stages.records, "ambulance" if "ambulance" not in kinds else "transport"
    responders = np.isin(records.unit_type, kinds) & ~records.ambulance
    shifts, homes = _tied_shifts(loaded, kinds)
    if not shifts:
        raise InputError(
            f"--first-responders: no {' or '.join(kinds)} keeps to one of area.stations. Add their "
            "stations to that file, or name the export's column in incidents.columns.station."
        )
    ambulances = [replace(shift, unit_type=ambulance) for shift in fitted.roster]
    fitted.roster = tuple(sorted(ambulances + shifts, key=lambda s: (s.start, s.unit_id)))
    fitted.set(f"fleet.types.{ambulance}.transports", True, "Every ambulance of the export.")

    home = np.array([homes.get(unit_id, -1) for unit_id in records.unit_id.tolist()])
    rows = np.flatnonzero(responders & (home >= 0))
    metres = np.full(len(records), np.nan)
    from_station_m, _ = from_stations_m(loaded, records.lat[rows], records.lon[rows])
    metres[rows] = from_station_m[np.arange(len(rows)), home[rows]]
    kinds = [kind for kind in kinds if any(shift.unit_type == kind for shift in shifts)]
    planned = _planned(records, _call_types(loaded, records), plans)
    factors = drive_factors(stages, attendance, driving, kinds, metres, planned)
    for kind in kinds:
        _write_type(fitted, stages, kind, factors[kind])
    plain = {"send": [[ambulance]], "first_responder": kinds}
    tables = [
        {"priorities": [priority]} | ({"call_types": types} if types else {}) | plain
        for priority, types in plans
    ]
    fitted.set(
        "dispatch.response_plans", tables, "The calls to which one went more often than not."
    )


def _planned(
    records: UnitRecords, call_types: np.ndarray, plans: list[tuple[int, list[str]]]
) -> Bools:
    return np.logical_or.reduce(
        [
            (records.priority == p) & (np.isin(call_types, types) if types else True)
            for p, types in plans
        ]
    )


def _tied_shifts(loaded: LoadedScenario, kinds: list[str]) -> tuple[list[Shift], dict[str, int]]:
    """Those of the units that keep to a station, and each one's station."""
    records = with_lead_in(loaded)
    kind_of, ambulances = usual_types(records), set(records.unit_id[records.ambulance].tolist())
    units = [unit for unit, kind in kind_of.items() if kind in kinds and unit not in ambulances]
    records = records.take(np.isin(records.unit_id, units) & ~np.isnan(records.dispatched_at))
    if not len(records):
        return [], {}
    from_station_m, _ = from_stations_m(loaded, records.lat, records.lon)
    home = district_homes(records, from_station_m, stations_named(loaded.area, records))
    if not len(jobs := records.take(home >= 0)):
        return [], {}
    homes = dict(zip(jobs.unit_id.tolist(), home[home >= 0].tolist(), strict=True))
    shifts = inferred_shifts(jobs.unit_id, jobs.dispatched_at, jobs.cleared_at, loaded.area.zone)
    return [
        replace(
            s, station_id=loaded.area.stations[homes[s.unit_id]].id, unit_type=kind_of[s.unit_id]
        )
        for s in to_the_end(shifts, loaded)
    ], homes


def _write_type(fitted: Fitted, stages: Stages, kind: str, factor: float) -> None:
    table, rows = f"fleet.types.{kind}", stages.records.unit_type == kind
    fitted.set(f"{table}.transports", False)
    fitted.set(f"{table}.tied_to_station", True, "The one that is nearest to most of its calls.")
    for key, stage in (("turnout_s", "turnout"), ("on_scene_s", "scene")):
        if len(known_s := stages.seconds[stage][rows & ~np.isnan(stages.seconds[stage])]):
            why = f"The mean of {len(known_s):,} recorded."
            fitted.set(f"{table}.{key}", round(float(known_s.mean())), why)
    why = "Fitted: its drive against an ambulance's over the same distance, overhead included."
    fitted.set(f"{table}.drive_factor", round(factor, 2), why)
