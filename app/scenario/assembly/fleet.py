"""Reads the roster, and checks that the fleet exists and fits its stations."""

import time
from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np

from ....connectors.sites.roster import read_roster
from ....connectors.tables import DateOrder
from ....models.core.archive import CallArchive, Shift
from ....models.core.area import Area
from ....models.core.errors import InputError
from ....models.core.types import DAY_S, Floats, Ints
from ....models.fleet.names import unit_names
from ..settings.scenario import FleetSettings, Scenario
from .fleet_checks import check_plans, with_known_types
from .period import local

AFTER_THE_END_S = 14 * DAY_S
"""Repeating shifts go on this long after the period, for the calls that are still waiting."""
LIVE_ROSTER_S = 366 * DAY_S
"""A live service knows its repeating shifts this far each way from when it starts."""


def has_shift_rules(scenario: Scenario) -> bool:
    return bool(scenario.fleet.breaks or scenario.fleet.end_of_shift_s)


def unit_types(fleet: FleetSettings) -> dict[str, str | None]:
    """The units of a fleet that has no roster, each with its type."""
    types = [name for name, kind in fleet.types.items() for _ in range(kind.units)]
    types = types or [None] * (fleet.units or 0)
    return dict(zip(unit_names(len(types)), types, strict=True))


def load_fleet(
    scenario: Scenario,
    area: Area,
    period: tuple[float, float],
    calls: CallArchive,
    date_order: DateOrder | None,
    live: bool,
    warnings: list[str],
) -> tuple[Shift, ...]:
    """The roster's shifts; none if the fleet is only a number."""
    fleet, shifts = scenario.fleet, []
    if fleet.roster:
        span = period[0], period[1] + AFTER_THE_END_S
        if live and (has_shift_rules(scenario) or scenario.live.status_feed):
            span = max(period[0], time.time() - LIVE_ROSTER_S) - DAY_S, time.time() + LIVE_ROSTER_S
        order = scenario.incidents.date_order or date_order
        shifts, notes = read_roster(
            fleet.roster,
            area.zone,
            area.stations,
            span,
            order,
            keep_handovers=has_shift_rules(scenario),
        )
        shifts = with_known_types(shifts, fleet)
        warnings += notes
        if fleet.units:
            warnings.append(
                f"fleet.units = {fleet.units} is not used: fleet.roster names the units."
            )
    elif not unit_types(fleet) and not (live and scenario.live.status_feed):
        raise InputError("fleet.units is missing. Give the number of units, or a fleet.roster.")
    reported = live and scenario.live.status_feed
    if live and scenario.live.shadow and not reported:
        raise InputError("live.shadow needs the units' real status. Set live.status_feed = true.")
    types = {shift.unit_type for shift in shifts} or set(unit_types(fleet).values())
    check_plans(scenario, None if reported and not any(types) else types)
    units = sorted({shift.unit_id for shift in shifts}) or list(unit_types(fleet))
    if not units:
        return ()
    _check_failures(scenario, area, units)
    if shifts and not live:
        shifts = [shift for shift in shifts if shift.end > period[0]]
        warnings += _check_cover(shifts, calls, area, str(fleet.roster))
        _check_stations(shifts, area, str(fleet.roster))
    if not reported:
        at_once = most_at_once(shifts) if shifts and not live else len(units)
        if at_once > (room := int(area.capacity.sum())):
            raise InputError(
                f"{scenario.area.stations}: the stations hold {room} units in all, but "
                f"{'fleet.roster' if shifts else 'fleet.units'} has {at_once}. "
                "Raise a capacity, or use fewer units."
            )
    return tuple(shifts)


def on_duty(shifts: Sequence[Shift], times: Floats) -> Ints:
    starts, ends = np.sort([s.start for s in shifts]), np.sort([s.end for s in shifts])
    return np.searchsorted(starts, times, "right") - np.searchsorted(ends, times, "right")


def most_at_once(shifts: Sequence[Shift]) -> int:
    return int(on_duty(shifts, np.array([shift.start for shift in shifts])).max(initial=0))


def _check_failures(scenario: Scenario, area: Area, units: list[str]) -> None:
    for outage in scenario.fleet.failures:
        if outage.unit not in units:
            close = get_close_matches(outage.unit, units, 1, cutoff=0.4)
            raise InputError(
                f"fleet.failures: there is no unit {outage.unit!r}. The units are {units[0]} to "
                f"{units[-1]}." + "".join(f" Did you mean {unit}?" for unit in close)
            )
        if outage.end.instant(area.zone) <= outage.start.instant(area.zone):
            raise InputError(
                f"fleet.failures: the end {outage.end} of {outage.unit!r} is not after its start."
            )


def _check_cover(shifts: list[Shift], calls: CallArchive, area: Area, source: str) -> list[str]:
    last_call = calls.time[-1]
    if not any(shift.end > last_call for shift in shifts):
        raise InputError(
            f"{source}: no unit is on duty at or after the call of {local(last_call, area.zone)}, "
            "so it could never be served. Extend the roster, or set an earlier replay.end."
        )
    alone = on_duty(shifts, calls.time) == 0
    if not alone.any():
        return []
    return [
        f"{source}: {alone.sum():,} calls come when no unit is on duty, the first at "
        f"{local(calls.time[int(alone.argmax())], area.zone)}. They wait for the next shift."
    ]


def _check_stations(shifts: list[Shift], area: Area, source: str) -> None:
    posted: dict[str | None, list[Shift]] = {}
    for shift in shifts:
        posted.setdefault(shift.station_id, []).append(shift)
    for station in area.stations:
        if station.capacity is not None:
            at_once = most_at_once(posted.get(station.id, []))
            if at_once > station.capacity:
                raise InputError(
                    f"{source}: {at_once} units are at station {station.id!r} at once, but its "
                    f"capacity is {station.capacity}. Raise it, or move a shift."
                )
