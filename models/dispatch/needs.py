"""Which units fit which of a call's needs.

- The policy picks the lead, and every other unit is the nearest. A type later in a need's list goes
  only if it is over `dispatch.max_extra_delay_s` sooner than the earlier ones.
- The last advanced unit is kept. If a unit could meet a more urgent need, and no other that could
  is within half of `dispatch.target_s` of it, it takes a call that another type could take only if
  it is over `dispatch.reserve_delay_s` sooner.
- An open need gets the next fitting unit, and does not hold up calls behind it that other units can
  take.
- An upgrade to another plan adds the units that the call lacks. After a downgrade, units left over
  are stood down.
- A first responder or stand-in is stood down if the lead arrives first, and any unit is if the lead
  clears before it arrives. Needs still open then end as unmet.
- Live, if another type of ambulance is sent unasked and our advice is not confirmed, or the patient
  has left the scene, the need is reported once and recorded as unmet.
"""

from collections.abc import Sequence

from ..core.records.dispatch import UnitRole
from ..fleet.calls import Need, OpenCall
from ..fleet.units import Unit
from .context import DispatchContext


def fits(context: DispatchContext, unit_type: str | None, types: Sequence[str]) -> bool:
    return unit_type in types if types else context.rules.type_of(unit_type).transports


def in_words(types: Sequence[str]) -> str:
    """
    >>> in_words(["als", "bls"]), in_words([])
    ('a unit of type als or bls', 'an ambulance')
    """
    return f"a unit of type {' or '.join(types)}" if types else "an ambulance"


def planned_needs(context: DispatchContext, call: OpenCall) -> list[Need]:
    return [Need(types, context.now) for types in context.plan_of(call).send]


def role_of(context: DispatchContext, call: OpenCall, unit: Unit) -> UnitRole:
    if need := call.need_of(unit.id):
        if need is call.needs[0]:
            return UnitRole.LEAD
        return UnitRole.SUPPORT if need.job is None else UnitRole.EXTRA
    if unit.type in context.plan_of(call).first_responder:
        return UnitRole.FIRST_RESPONDER
    return UnitRole.EXTRA if fits(context, unit.type, call.needs[0].types) else UnitRole.STAND_IN


def make_room(
    context: DispatchContext, call: OpenCall, unit: Unit, firm: Sequence[str]
) -> Need | None:
    """A need for the unit, other than those of the `firm` units, which may be shuffled.

    It prefers the need that the unit was advised for, then an open one. The need that it returns
    may still name a unit that is not firm. This is an augmenting path in a bipartite matching.
    """
    units, visited = context.state.fleet.units, set()

    def search(unit_id: str) -> Need | None:
        needs = [
            need
            for need in call.needs
            if need.job is None and fits(context, units[unit_id].type, need.types)
        ]
        needs.sort(key=lambda need: (need.advised_id != unit_id, need.unit_id is not None))
        if vacant := next((n for n in needs if n.unit_id not in firm and not n.met), None):
            return vacant
        for need in needs:
            if id(need) not in visited and need.unit_id in firm:
                visited.add(id(need))
                if need.unit_id and (other := search(need.unit_id)):
                    _swap(need, other)
                    return need
        return None

    return search(unit.id)


def _swap(one: Need, other: Need) -> None:
    for name in ("unit_id", "filled_at", "met", "last_unit_id", "advised_id", "provisional"):
        mine, theirs = getattr(one, name), getattr(other, name)
        setattr(one, name, theirs)
        setattr(other, name, mine)
