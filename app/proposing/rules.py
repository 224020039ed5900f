"""Turns the `[propose]` table, and today's roster, into the rules of the search."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

from ...models.core.errors import InputError
from ...models.core.limits import MAX_UNITS
from ...models.proposal.rules import Limit, RosterRules
from ...models.proposal.week import WEEK_H, on_duty_by_minute, unit_hours
from ..scenario.loaded import LoadedScenario
from .today import Today

Types = tuple[str | None, ...]


def roster_rules(loaded: LoadedScenario, today: Today) -> RosterRules:
    """Types that are tied to their stations keep today's shifts, and count toward no limit."""
    fleet, settings = loaded.scenario.fleet, loaded.scenario.propose
    hours = settings.unit_hours_per_week
    added = [name for name in hours if name in fleet.types] if isinstance(hours, dict) else []
    every = tuple(dict.fromkeys([*(shift.unit_type for shift in today.shifts), *added]))
    types = tuple(name for name in every if not fleet.type_of(name).tied_to_station)
    ambulances = tuple(name for name in types if fleet.type_of(name).transports)
    if not ambulances:
        raise InputError(
            "every ambulance's type is tied_to_station, so its shifts stay as they are. Drop "
            "--roster, or that key."
        )
    usual_h = {name: unit_hours(s for s in today.shifts if s.unit_type == name) for name in types}
    limits = [
        *_limits("unit_hours_per_week", "hours", hours, types, types, usual_h),
        *_limits("vehicles", "most", settings.vehicles, types, types, vehicles(today, types)),
        *_limits("least_on_duty", "least", settings.least_on_duty, types, ambulances, {}),
        *_never_none(loaded, today, ambulances),
    ]
    if not sum(limit.value for limit in limits if limit.on == "hours"):
        raise InputError("propose.unit_hours_per_week is 0, which pays for no shift. Raise it.")
    room = sum(
        int(n)
        for n, s in zip(loaded.area.capacity, loaded.area.stations, strict=True)
        if not s.post
    )
    limits.append(Limit("the stations' total capacity", "most", every, min(room, MAX_UNITS)))
    return RosterRules(
        types,
        tuple(sorted({round(60 * length) for length in settings.lengths_h})),
        settings.starts_min,
        settings.most_starts,
        settings.days,
        tuple(limits),
        tuple(today.fixed),
    )


def vehicles(today: Today, types: Types) -> dict[str | None, float]:
    """The units that today's week names. If all work around the clock, that says nothing."""
    found = {}
    for name in types:
        own = [shift for shift in today.shifts if shift.unit_type == name]
        units = len({shift.unit_id for shift in own})
        if unit_hours(own) < units * WEEK_H:
            found[name] = units
    return found


def _limits(
    key: str,
    on: Literal["hours", "most", "least"],
    stated: float | Mapping[str, float] | None,
    types: Types,
    together: Types,
    defaults: Mapping[str | None, float],
) -> list[Limit]:
    """One number is for the types of `together`. A type that a table leaves out has its default."""
    if isinstance(stated, int | float):
        return [Limit(f"propose.{key}", on, together, stated)]
    values = dict(defaults)
    for name, value in (stated or {}).items():
        if name not in types:
            named = ", ".join(filter(None, types))
            remedy = f"Choose from: {named}" if named else "The fleet has no types: give one number"
            raise InputError(f"propose.{key}: no unit of the type {name!r} is rostered. {remedy}.")
        values[name] = value
    return [
        Limit(f"propose.{key}" + f".{name}" * bool(name), on, (name,), value)
        for name, value in values.items()
    ]


def _never_none(loaded: LoadedScenario, today: Today, ambulances: Types) -> Iterator[Limit]:
    """Whatever a call can need, and today is always on duty, stays so unless a key says not."""
    stated = loaded.scenario.propose.least_on_duty
    needs: list[Sequence[str | None]] = [] if isinstance(stated, int) else [ambulances]
    needs += [types for plan in loaded.scenario.dispatch.response_plans for types in plan.send]
    for types in dict.fromkeys(frozenset(need) for need in needs if stated != 0):
        always = on_duty_by_minute(s for s in today.shifts if s.unit_type in types).min() > 0
        if always and not (isinstance(stated, dict) and types <= stated.keys()):
            whose = (
                "" if types == set(ambulances) else f" for {' or '.join(sorted(map(str, types)))}"
            )
            yield Limit(f"propose.least_on_duty{whose}", "least", tuple(types), 1)
