"""Guesses a number of units, for a scenario with no roster and too little history to fit one."""

from ...models.core.archive import CallArchive
from ...models.core.area import Site
from ...models.core.limits import MAX_UNITS
from .draft import Draft
from .workload import WAIT_CHANCE, units_for, workload


def guess_fleet_size(
    draft: Draft,
    calls: CallArchive,
    span_s: float,
    stations: tuple[Site, ...],
    hospitals: tuple[Site, ...],
) -> None:
    """Sets `fleet.units` for these calls, with the draft's driving and service times."""
    scenario = draft.scenario()
    if scenario.fleet.roster or any(kind.units for kind in scenario.fleet.types.values()):
        draft.withdraw("fleet.units")
    elif len(calls):
        work = workload(calls, span_s, stations, hospitals, scenario)
        units = max(units_for(work.peak_load), 2)
        why = (
            f"Guessed from {work.calls_per_h:.1f} calls an hour: at the peak, at most "
            f"{WAIT_CHANCE:.0%} find no unit free. Put your own."
        )
        capacity = sum(MAX_UNITS if s.capacity is None else s.capacity for s in stations)
        if 0 < capacity < units:
            units, why = capacity, f"All that the stations hold; the workload asks for {units}."
        draft.revise("fleet.units", units, why)
