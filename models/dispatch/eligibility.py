"""Which units may go to a call, and how soon. These rules bind every policy.

`fleet_rules` in the rollouts has their compiled twin.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ..core.area import place_at
from ..core.records.dispatch import UnitState
from ..core.types import Bools, Floats
from ..fleet.calls import Need, OpenCall
from ..fleet.settings import BreakRules
from ..fleet.units import Unit
from ..travel.trip import positions
from .context import DispatchContext
from .needs import fits
from .settings import for_priority

_FEW = 32
"""The positions of this many units cost less to work out than to read from the table."""


def may_go(
    context: DispatchContext, call: OpenCall, fitting: Callable[[Unit], bool] | None = None
) -> list[Unit]:
    """The units that could be sent now. One that may not answer is offered only if all are such.

    A unit that did not answer this very call must have reported since.
    """
    units = context.table.can_be_sent(context.state)
    if call.priority > 1 and not context.table.plain:
        units = [unit for unit in units if not unit.urgent_only]
    if fitting:
        units = [unit for unit in units if fitting(unit)]
    if context.simulated:
        return units
    if context.shadow:
        units = [unit for unit in units if unit.id not in call.advised]
    trusted = [unit for unit in units if not (unit.doubtful or unit.id in call.tried)]
    return trusted or [unit for unit in units if unit.spoken or unit.id not in call.tried]


def candidates(context: DispatchContext, call: OpenCall, need: Need) -> list[Unit]:
    if not (need.types or context.rules.types):
        return may_go(context, call)
    return may_go(context, call, lambda unit: fits(context, unit.type, need.types))


def etas_s(context: DispatchContext, among: list[Unit], call: OpenCall) -> Floats:
    """For each unit in service: its turnout and drive if it is `among`, and else infinity."""
    assert call.point
    now, eta_s = context.state.now, np.empty(len(context.in_service()))
    eta_s.fill(np.inf)
    if not among:
        return eta_s
    at = context.table.indices(among)
    if len(among) > _FEW:
        arrays = context.situation()[0].units
        lat, lon = arrays.lat[at], arrays.lon[at]
    else:
        lat, lon = positions([unit.trip for unit in among], now)
    drive_s = context.travel.respond_s(lat, lon, call.point, now, call.priority)
    if context.rules.types:
        factor = np.array([context.rules.type_of(unit.type).drive_factor for unit in among])
        drive_s = drive_s * factor + [context.responding.turnout_s(unit.type) for unit in among]
    elif context.turnout_s:
        drive_s = drive_s + context.turnout_s
    eta_s[at] = drive_s
    return eta_s


def narrowed(
    context: DispatchContext, eta_s: Floats, call: OpenCall, types: Sequence[str]
) -> Floats:
    """`eta_s` without the units that could go but should be spared. At least one is left."""
    units = context.in_service()
    if context.state.breaks:
        resting = np.array([unit.state is UnitState.ON_BREAK for unit in units])
        gain_s = (context.rules.breaks or BreakRules()).interrupt_gain_s
        eta_s = _unless_much_sooner(eta_s, resting, gain_s)
    if len(types) > 1:
        needed_more = last_of_their_kind(context, call, types)
        eta_s = _unless_much_sooner(eta_s, needed_more, context.dispatch.reserve_delay_s)
        rank = np.array([types.index(u.type) if u.type in types else -1 for u in units])
        worth_s = for_priority(context.dispatch.max_extra_delay_s, call.priority)
        for later in range(1, len(types)):
            better_s = np.where((rank >= 0) & (rank < later), eta_s, np.inf).min()
            eta_s = np.where((rank == later) & (eta_s + worth_s >= better_s), np.inf, eta_s)
    return eta_s


def _unless_much_sooner(eta_s: Floats, spared: Bools, gain_s: float) -> Floats:
    others_s = np.where(spared, np.inf, eta_s).min()
    return np.where(spared & (eta_s + gain_s >= others_s), np.inf, eta_s)


def last_of_their_kind(context: DispatchContext, call: OpenCall, types: Sequence[str]) -> Bools:
    """The units that are the last in their district for a more urgent need than this one.

    Such a need is one that some of `types` cannot meet. A unit's district is all that lies within
    half of `dispatch.target_s` of it.
    """
    units, now = context.in_service(), context.state.now
    last = np.zeros(len(units), np.bool_)
    narrower = {
        entry
        for plan in context.dispatch.response_plans
        if min(plan.priorities, default=1) < call.priority or plan.call_types
        for entry in plan.send
        if min(plan.priorities, default=1) <= call.priority and not set(types) <= set(entry)
    }
    for entry in narrower:
        able = np.flatnonzero([unit.free and fits(context, unit.type, entry) for unit in units])
        points = (units[at].trip.position(now) for at in able.tolist())
        places = np.array([place_at(context.area, point) for point in points], np.int64)
        drive_s = context.travel.tables().between_s(places[:, None], places)
        near = drive_s <= context.dispatch.target_s / 2
        np.fill_diagonal(near, False)
        last[able[~near.any(1)]] = True
    return last
