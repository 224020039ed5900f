"""Puts shifts and outages on the simulated crews' agenda."""

import math
from collections import Counter
from collections.abc import Sequence

from ...core.archive import Shift
from .state import Crew, CrewSimulatorState


def schedule_shifts(
    state: CrewSimulatorState, shifts: Sequence[Shift], now: float
) -> dict[str, str | None]:
    """Returns the stated station of each unit that is on duty `now`."""
    stations = {}
    # At a handover the old crews go first, so that the new ones find their stations empty.
    starts = {(shift.unit_id, shift.start) for shift in shifts}
    ending = [shift for shift in shifts if now < shift.end < math.inf]
    for shift in ending:
        if (shift.unit_id, shift.end) not in starts:
            state.schedule(shift.end, shift.unit_id, "leave")
    for shift in shifts:
        crew = state.crews.setdefault(shift.unit_id, Crew(absences=1))
        if shift.start <= now < shift.end:
            crew.absences -= 1
            stations[shift.unit_id] = shift.station_id
        elif shift.start > now:
            state.schedule(shift.start, shift.unit_id, "return", station_id=shift.station_id)
    for shift in ending:  # after the starts, so that a shift that runs into the next has no gap
        if (shift.unit_id, shift.end) in starts:
            state.schedule(shift.end, shift.unit_id, "leave")
    return stations


def schedule_outages(state: CrewSimulatorState, outages: Sequence[Shift], now: float) -> None:
    for outage in outages:
        if outage.end > now and outage.unit_id in state.crews:
            state.schedule(max(outage.start, now), outage.unit_id, "leave")
            state.schedule(outage.end, outage.unit_id, "mend")


def work_overtime(state: CrewSimulatorState) -> None:
    """From now on, nobody goes off duty."""
    state.agenda[:] = sorted(s for s in state.agenda if s.action not in ("leave", "fail"))


def call_in(state: CrewSimulatorState, now: float) -> bool:
    """Bring in every crew that is off and not due back. Returns whether there was any."""
    returns = Counter(s.unit_id for s in state.agenda if s.action in ("return", "mend"))
    off = [unit_id for unit_id, crew in state.crews.items() if crew.absences > returns[unit_id]]
    for unit_id in off:
        state.crews[unit_id].absences = returns[unit_id] + 1
        state.schedule(now, unit_id, "return")
    return bool(off)
