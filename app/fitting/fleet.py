"""The fleet as it was: the user's own, inferred from each unit's jobs, or estimated by the hour."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from ...models.calibration.fleet_size import daily_hours
from ...models.calibration.past import PastDays
from ...models.calibration.practices import Practices
from ...models.calibration.readings import about_as_good, read
from ...models.calibration.shifts import inferred_shifts
from ...models.calibration.stages import with_dispatch_times
from ...models.calibration.waits import previous_job
from ...models.core.archive import Shift, UnitRecords
from ...models.core.limits import MAX_SHIFTS, MAX_UNITS
from ...models.core.types import DAY_S, HOUR_S
from ..scenario.assembly.current import stated_shifts
from ..scenario.assembly.fleet import most_at_once
from ..scenario.assembly.past_days import (
    FEWEST_RESPONSES,
    estimated_units,
    with_estimated_fleet,
    with_fleet,
)
from ..scenario.loaded import LoadedScenario
from .driving import prior_driving
from .result import Fitted

NAMED_SHARE = 0.9
OVERLAPPING_SHARE = 0.1
"""If more of a name's jobs overlap, it is a station's or a squad's and not a vehicle's."""
MARGINS = (1.0, 1.15, 1.3, 1.5, 1.8)
_LEAD_IN_S = 28 * DAY_S


def fit_fleet(loaded: LoadedScenario, past: PastDays, fitted: Fitted, timed: bool) -> PastDays:
    """Returns the past days with their fleet. `timed` is whether jobs have recorded ends."""
    since, stated = float(past.jobs.ready_at[0]), fitted.states("fleet.units", "fleet.roster")
    if stated:
        fitted.set("fit.fleet", "stated")
        if manned := with_fleet(past, stated_shifts(loaded, since)):
            return manned
        fitted.notes.append(
            "fleet.roster does not cover the days before replay.start, so the driving is fitted "
            "with a fleet worked out from the record of those days."
        )
    before = with_dispatch_times(loaded.unit_history.between(since - DAY_S, loaded.start))
    before = before.take(before.ambulance & ~(before.dispatched_at >= loaded.start))
    manned = with_fleet(past, _shifts(before, loaded)) if names_vehicles(before) else None
    if manned and (stated or _infer_roster(loaded, fitted)):
        return manned
    if not timed and (guessed := with_fleet(past, stated_shifts(loaded, since))):
        fitted.set("fit.fleet", "estimated", "From the workload alone.")
        return guessed
    units = _likeliest_size(loaded, past, fitted)
    if not stated:
        _write_estimate(units, fitted)
    return with_estimated_fleet(past, units)


def _likeliest_size(loaded: LoadedScenario, past: PastDays, fitted: Fitted) -> list[int]:
    """The most that were busy at once, with the margin under which the record is matched best.

    A fleet that is too small shows: its responses slow down more, when it is busy, than the
    recorded ones do. Of the sizes that match about as well, the smallest is kept.
    """
    most = min(int(loaded.area.capacity.sum()), MAX_UNITS)
    peak = np.array(estimated_units(past))
    sizes = [np.minimum(np.ceil(peak * margin), most).astype(int).tolist() for margin in MARGINS]
    if len(past.timed) < FEWEST_RESPONSES:
        return sizes[1]
    prior, readings = prior_driving(loaded, fitted, int(past.rank.max()) + 1), []
    for units in sizes:
        manned = with_estimated_fleet(past, units)
        readings.append(read(manned, Practices(manned, prior).good("homes"), prior, prior))
    return sizes[about_as_good(readings)[0]]


def names_vehicles(records: UnitRecords) -> bool:
    previous = previous_job(records)
    overlaps = records.cleared_at[previous] > records.dispatched_at + HOUR_S / 12
    named = (records.unit_id != "") & ~np.isnan(records.dispatched_at)
    return bool(
        named.sum() > NAMED_SHARE * len(records)
        and (previous >= 0).mean() >= 0.5  # else the names are those of jobs
        and (overlaps & (previous >= 0)).mean() <= OVERLAPPING_SHARE
    )


def usual_types(records: UnitRecords) -> dict[str, str]:
    """The type that each unit is most often recorded as."""
    seen: dict[str, Counter[str]] = defaultdict(Counter)
    for unit_id, kind in zip(records.unit_id.tolist(), records.unit_type.tolist(), strict=True):
        seen[unit_id][kind] += 1
    return {unit_id: kinds.most_common(1)[0][0] for unit_id, kinds in seen.items()}


def _shifts(records: UnitRecords, loaded: LoadedScenario) -> list[Shift]:
    jobs = records.take((records.unit_id != "") & ~np.isnan(records.dispatched_at))
    return inferred_shifts(jobs.unit_id, jobs.dispatched_at, jobs.cleared_at, loaded.area.zone)


def with_lead_in(loaded: LoadedScenario) -> UnitRecords:
    """The jobs of the replayed days, and of enough before them to learn each unit's habits."""
    lead_in = loaded.unit_history.between(loaded.start - _LEAD_IN_S, loaded.start)
    return with_dispatch_times(UnitRecords.joined([lead_in, loaded.unit_records]))


def _infer_roster(loaded: LoadedScenario, fitted: Fitted) -> bool:
    """Who was on duty on the replayed days can only come from the record of those days."""
    records = with_lead_in(loaded)
    records = records.take(records.ambulance)
    if not len(loaded.unit_records) or not names_vehicles(records):
        return False
    shifts = to_the_end(_shifts(records, loaded), loaded)
    units = {shift.unit_id for shift in shifts}
    room = loaded.area.capacity.sum()
    if len(units) > MAX_UNITS or len(shifts) > MAX_SHIFTS or most_at_once(shifts) > room:
        fitted.notes.append(
            f"The export names {len(units):,} ambulances, which is more than a roster or the "
            "stations can hold, so the fleet is estimated by the hour."
        )
        return False
    fitted.roster = tuple(shifts)
    duty_s = sum(max(min(s.end, loaded.end) - max(s.start, loaded.start), 0) for s in shifts)
    hours = 24 * duty_s / (loaded.end - loaded.start)
    fitted.set("fit.fleet", "inferred", f"From each unit's jobs: {hours:,.0f} unit-hours a day.")
    fitted.notes.append(
        f"The roster is inferred from the jobs of {len(units):,} ambulances, and has {hours:,.0f} "
        "unit-hours a day. A unit that got no job is not seen. Correct it where you know better."
    )
    return True


def to_the_end(shifts: Sequence[Shift], loaded: LoadedScenario) -> list[Shift]:
    """The record stops, and the crews who were on duty then do not."""
    last = max(shift.end for shift in shifts)
    until = (
        max(last, min(loaded.end, last + DAY_S), float(loaded.calls.time[-1]) + HOUR_S) // 60 * 60
    )
    return [replace(shift, end=until) if shift.end == last else shift for shift in shifts]


def _write_estimate(units: list[int], fitted: Fitted) -> None:
    fitted.tables["roster.csv"] = [
        {"unit_id": name, "start": f"{hour:02d}:00", "end": f"{(hour + hours) % 24:02d}:00"}
        for name, hour, hours in daily_hours(units)
    ]
    size = f"{min(units)} to {max(units)}" if min(units) < max(units) else f"{units[0]}"
    why = f"An estimate: {size} units, from how many were busy at each time of day."
    fitted.set("fleet.roster", "roster.csv", why)
    fitted.set("fit.fleet", "estimated")
    fitted.notes.append(
        f"The fleet is an estimate ({size} units by the hour), as the export does not say which "
        "vehicle went. Give your own roster, and fit again: the driving depends on it."
    )
