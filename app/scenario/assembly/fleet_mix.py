"""Builds what policies know of a mixed fleet, from the scenario's types and response plans."""

from collections import Counter

import numpy as np

from ....models.core.types import Floats
from ....models.dispatch.response_plans import plan_for
from ....models.fleet.settings import BreakRules, UnitType
from ....models.policy.fleet_mix import UNFIT, FleetMix
from ....models.travel.style import by_priority
from ..loaded import LoadedScenario

_LATEST_CALLS = 20_000

Need = tuple[tuple[int, ...], bool]
"""The rank of each type, and whether it is for a first responder."""


def build_fleet_mix(loaded: LoadedScenario) -> FleetMix:
    """How often a priority has each need follows from the types of its calls in the history."""
    scenario, fleet = loaded.scenario, loaded.scenario.fleet
    names = (*fleet.types, None)
    types = [fleet.type_of(name) for name in names]

    def need(listed: tuple[str, ...], first_responder: bool) -> Need:
        if not listed:
            return tuple(0 if kind.transports else UNFIT for kind in types), False
        rank = {name: 0 if first_responder else listed.index(name) for name in listed}
        return tuple(rank.get(name or "", UNFIT) for name in names), first_responder

    plans = scenario.dispatch.response_plans
    rows: list[dict[Need, float]] = []
    for priority in range(1, max((p for plan in plans for p in plan.priorities), default=0) + 2):
        rows.append(row := {})
        for call_type, share in _call_types(loaded, priority).items():
            plan = plan_for(plans, priority, call_type)
            needs = [need(listed, False) for listed in plan.send]
            for each in needs + [need(plan.first_responder, True)] * bool(plan.first_responder):
                row[each] = row.get(each, 0.0) + share
    needs = list(dict.fromkeys(each for row in rows for each in row))
    return FleetMix(
        names,
        np.array([rank for rank, _ in needs], np.int64),
        np.array([first_responder for _, first_responder in needs]),
        np.array([[row.get(each, 0.0) for each in needs] for row in rows]).round(9),
        *_driving(loaded, types),
        (fleet.breaks or BreakRules()).interrupt_gain_s,
        fleet.end_of_shift_s,
        scenario.service.transport_share,
        _usual_ambulances(loaded),
    )


def _usual_ambulances(loaded: LoadedScenario) -> float | None:
    """The mean number on duty, over the time when any is. None unless the roster has times."""
    kind = loaded.scenario.fleet.type_of
    shifts = np.array([(s.start, s.end) for s in loaded.roster if kind(s.unit_type).transports])
    edges = np.unique(shifts[np.isfinite(shifts)])
    if len(edges) < 2:
        return None
    start, end = np.sort(shifts.T)
    on_duty = start.searchsorted(edges[:-1], "right") - end.searchsorted(edges[:-1], "right")
    staffed_s = np.diff(edges) * (on_duty > 0)
    return float(on_duty @ staffed_s / staffed_s.sum()) if staffed_s.any() else None


def _driving(loaded: LoadedScenario, types: list[UnitType]) -> tuple[Floats, Floats, Floats]:
    """`drive_factor`, `later_s` and `second_best_s`. The travel tables are those of priority 1."""
    travel, delays_s = loaded.scenario.travel, loaded.scenario.dispatch.max_extra_delay_s
    style = travel.style(loaded.area.zone)
    priorities = range(1, max(map(len, (style.priority_factors, style.overhead_s, delays_s))) + 1)
    pace = np.array([by_priority(style.priority_factors, p) for p in priorities])
    pace /= pace[0]
    overhead_s = np.array([by_priority(style.overhead_s, p) for p in priorities])
    factor = np.array([kind.drive_factor for kind in types])
    turnout_s = [travel.turnout_s if kind.turnout_s is None else kind.turnout_s for kind in types]
    later_s = np.outer(overhead_s - pace * overhead_s[0], factor) + turnout_s - travel.turnout_s
    return np.outer(pace, factor), later_s, np.array([by_priority(delays_s, p) for p in priorities])


def _call_types(loaded: LoadedScenario, priority: int) -> dict[str | None, float]:
    """Their shares of the priority's calls, if any plan goes by them."""
    history, latest = loaded.history, slice(-_LATEST_CALLS, None)
    if not any(plan.call_types for plan in loaded.scenario.dispatch.response_plans):
        return {None: 1.0}
    calls = zip(history.type[latest], history.priority[latest].tolist(), strict=True)
    count = Counter(call_type or None for call_type, own in calls if own == priority)
    return {call_type: n / count.total() for call_type, n in count.items()} or {None: 1.0}
