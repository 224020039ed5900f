"""Checks the answers of a user's own policy, so that a slip in it cannot flatter it."""

from collections.abc import Mapping
from copy import copy
from dataclasses import fields, replace
from numbers import Integral
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ....models.allocation.settings import AllocationSettings
from ....models.core.errors import InputError
from ....models.core.types import Floats, Ints
from ....models.policy.fleet_mix import FleetMix
from ....models.policy.protocols import (
    Allocator,
    Call,
    Choice,
    Dispatcher,
    Placement,
    Planner,
    Policy,
)
from ....models.policy.situation import Demand, Situation, Units
from ....models.travel.tables import TravelTables

Arrays = TypeVar("Arrays", TravelTables, Demand, Units, FleetMix)


class _Dispatcher(NamedTuple):
    own: Dispatcher

    def choose(self, situation: Situation, call: Call, eta_s: Floats) -> Choice:
        choice = self.own.choose(_read_only(situation), call, eta_s.copy())
        if not (isinstance(choice, Choice) and _is_index(choice.unit, len(eta_s))):
            raise _refusal(self.own, "choose", choice, "a Choice with the index of a unit")
        if eta_s[choice.unit] == np.inf:
            raise _refusal(self.own, "choose", choice, "a unit whose eta_s is finite")
        return choice._replace(unit=int(choice.unit))


class _Allocator(NamedTuple):
    own: Allocator

    def place(self, situation: Situation, unit: int) -> Placement:
        placement = self._checked("place", situation, self.own.place(_read_only(situation), unit))
        room = situation.room(leaving=unit)
        if room[placement.station] <= 0 < room.max():
            raise _refusal(self.own, "place", placement, "a station with room")
        return placement

    def move_ups(self, situation: Situation) -> list[Placement]:
        placements = self.own.move_ups(_read_only(situation)) or []
        return [self._checked("move_ups", situation, placement) for placement in placements]

    def _checked(self, method: str, situation: Situation, placement: Placement) -> Placement:
        if not (
            isinstance(placement, Placement)
            and _is_index(placement.unit, len(situation.units))
            and _is_index(placement.station, len(situation.area.stations))
        ):
            raise _refusal(self.own, method, placement, "a Placement of indices")
        return placement._replace(unit=int(placement.unit), station=int(placement.station))


class _Homes(NamedTuple):
    own: Planner
    method: str = "own"

    def plan(self, situation: Situation) -> Ints:
        homes, capacity = self.own.plan(_read_only(situation)), situation.area.capacity
        if np.shape(homes) != (len(situation.units),) or not all(
            _is_index(station, len(capacity)) for station in homes
        ):
            raise _refusal(self.own, "plan", homes, "the index of a station for each unit")
        if (np.bincount(homes, minlength=len(capacity)) > capacity).any():
            raise _refusal(self.own, "plan", homes, "homes within the stations' capacities")
        return np.array(homes, np.int64)


_GUARDS = {"dispatcher": _Dispatcher, "allocator": _Allocator, "homes": _Homes}
_METHODS = {"dispatcher": ["choose"], "allocator": ["place", "move_ups"], "homes": ["plan"]}


def check_role(role: str, player: object) -> None:
    for method in _METHODS[role]:
        if isinstance(player, type) or not callable(getattr(player, method, None)):
            raise InputError(f"{role} must be an object with a `{method}` method, not {player!r}.")


def guarded(roles: Mapping[str, Any]) -> dict[str, Any]:
    return {role: _GUARDS[role](player) for role, player in roles.items()}


def with_own_roles(
    base: Policy, name: str, roles: Mapping[str, Any], settings: AllocationSettings
) -> Policy:
    """A user's allocator is held only to limits that the scenario states, as in release 0.1.0.

    A user's dispatcher gets the calls in the queue's own order.
    """
    policy = replace(base, name=name, **guarded(roles))
    if "allocator" in roles:
        policy = replace(policy, moves_up=True, limits=settings.limits(stated_only=True))
    return replace(policy, triage=None) if "dispatcher" in roles else policy


def _read_only(situation: Situation) -> Situation:
    """The dispatch engine and the simulated crews use the same tables and forecast."""

    def locked(arrays: Arrays) -> Arrays:
        twin = copy(arrays)
        for each in fields(arrays):
            if isinstance(value := getattr(arrays, each.name), np.ndarray):
                vars(twin)[each.name] = view = value.view()
                view.flags.writeable = False
        return twin

    parts = ("tables", "demand", "units", "mix")
    arrays = {name: locked(getattr(situation, name)) for name in parts}
    shown = replace(situation, service_s=situation.service_s.copy(), **arrays)
    vars(shown.units)["ids"] = list(shown.units.ids)
    return shown


def _is_index(value: object, count: int) -> bool:
    return isinstance(value, Integral) and 0 <= int(value) < count


def _refusal(player: object, method: str, answer: object, wanted: str) -> InputError:
    return InputError(f"{type(player).__name__}.{method} returned {answer!r}. Return {wanted}.")
