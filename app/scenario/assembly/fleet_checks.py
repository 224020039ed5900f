"""Refuses unit types that the scenario does not have, and response plans that no unit can meet."""

from collections.abc import Collection, Sequence
from difflib import get_close_matches

from msgspec.structs import replace

from ....models.core.archive import Shift
from ....models.core.errors import InputError
from ....models.core.limits import MAX_UNITS
from ....models.dispatch.response_plans import ResponsePlan
from ..settings.scenario import FleetSettings, Scenario


def with_known_types(shifts: Sequence[Shift], fleet: FleetSettings) -> list[Shift]:
    """Types as `fleet.types` spells them. With none there, the roster's are only labels."""
    known, types_of = {name.casefold(): name for name in fleet.types}, {}
    for shift in shifts:
        if shift.unit_type and known and shift.unit_type.casefold() not in known:
            raise InputError(
                f"{fleet.roster}: unit {shift.unit_id!r} has the type {shift.unit_type!r}, which "
                f"is not in fleet.types. {_hint(shift.unit_type, fleet)}"
            )
        if shift.unit_type:
            types_of.setdefault(shift.unit_id, shift.unit_type)

    def spelled(shift: Shift) -> Shift:
        said = shift.unit_type or types_of.get(shift.unit_id)
        name = said and known.get(said.casefold(), said)
        return shift if name == shift.unit_type else replace(shift, unit_type=name)

    return [spelled(shift) for shift in shifts]


def check_plans(scenario: Scenario, on_duty: Collection[str | None] | None) -> None:
    """`on_duty` has the type of every unit, or is None where units will say their own."""
    fleet, plans = scenario.fleet, scenario.dispatch.response_plans
    _check_counts(fleet)
    source = f"on the roster {fleet.roster}" if fleet.roster else "in the fleet"
    for number, plan in enumerate(plans, 1):
        where = f"dispatch.response_plans, plan {number}{_described(plan)}"
        for name in [*sum(plan.send, ()), *plan.first_responder, *(plan.stand_in or ())]:
            if name not in fleet.types:
                raise InputError(f"{where}: there is no unit type {name!r}. {_hint(name, fleet)}")
        for types in plan.send:
            if on_duty is not None and not set(types) & set(on_duty):
                remedy = (
                    "Give one that type" if fleet.roster else f"Set fleet.types.{types[0]}.units"
                )
                raise InputError(
                    f"{where}: no unit {source} is of type {' or '.join(types)}, so it can never "
                    f"be met. {remedy}, or list another type in `send`."
                )
    catches_all = any(not plan.priorities and not plan.call_types for plan in plans)
    if on_duty and not catches_all and not any(fleet.type_of(t).transports for t in on_duty):
        raise InputError(
            f"fleet.types: no unit {source} transports, and a call that no response plan matches "
            "needs one that does. Add such a unit, or a last plan with no `priorities`."
        )


def _check_counts(fleet: FleetSettings) -> None:
    counted = sum(kind.units for kind in fleet.types.values())
    if counted > MAX_UNITS:
        raise InputError(f"fleet.types has {counted:,} units, over the limit of {MAX_UNITS:,}.")
    if counted and not fleet.roster and fleet.units not in (None, counted):
        raise InputError(
            f"fleet.units is {fleet.units}, but the units of fleet.types come to {counted}. "
            "Leave fleet.units out, and give the number of each type."
        )


def _described(plan: ResponsePlan) -> str:
    matches = [f"priority {p}" for p in plan.priorities] + [repr(t) for t in plan.call_types]
    return f" ({', '.join(matches)})" if matches else ""


def _hint(name: str, fleet: FleetSettings) -> str:
    close = get_close_matches(name.casefold(), list(fleet.types), 1)
    listed = f"The types are: {', '.join(fleet.types)}. " if fleet.types else ""
    return f"Did you mean {close[0]}?" if close else f"{listed}Add a table [fleet.types.{name}]."
