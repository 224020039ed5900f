"""Which replays a comparison needs: each policy at each fleet size."""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import msgspec

from ....models.core.archive import Shift
from ....models.core.errors import InputError
from ....models.core.limits import MAX_UNITS
from ....models.policy.protocols import Policy
from ...scenario.assembly.fleet import load_fleet, most_at_once, unit_types
from ...scenario.assembly.policies import build_policy
from ...scenario.loaded import LoadedScenario
from ...scenario.settings.scenario import Scenario

PolicyLike = str | Policy | Callable[[LoadedScenario], Policy]


@dataclass(frozen=True, eq=False)
class Entrant:
    """One replay to make. `policy` is a name if it is one of ours.

    `budgets` names the budgets on driving and moves, where they are not the scenario's.
    """

    loaded: LoadedScenario
    policy: str | Policy
    units: int
    added: bool = False
    other_reading: bool = False
    budgets: str = ""

    @property
    def name(self) -> str:
        return self.policy if isinstance(self.policy, str) else self.policy.name

    @property
    def folder(self) -> str:
        parts = re.sub(r"[^\w-]", "_", self.name)[:50], str(self.units), self.budgets
        return "-".join(filter(None, [*parts, "other-reading" * self.other_reading]))

    def under(self, policy: str) -> "Entrant":
        """The replay of a baseline that this one is measured against."""
        return replace(self, policy=policy, budgets="")


def entrants(
    loaded: LoadedScenario, policies: Sequence[PolicyLike], sizes: Sequence[int]
) -> list[Entrant]:
    """Every policy is built here, so that one which cannot run stops the comparison at once."""
    found: dict[str, Entrant] = {}
    for units in sorted(set(sizes)):
        sized = with_units(loaded, units)
        for policy in policies:
            if isinstance(policy, str):
                build_policy(policy, sized)
            entrant = Entrant(sized, policy(sized) if callable(policy) else policy, units)
            earlier = found.setdefault(entrant.folder.casefold(), entrant)
            if earlier is not entrant and not (earlier.policy == policy == entrant.name):
                raise InputError(f"two policies are named {entrant.name!r}. Rename your own.")
    return list(found.values())


def check_units(scenario: Scenario, units: Sequence[int]) -> None:
    if units and scenario.fleet.roster:
        raise InputError("--units cannot resize a fleet that fleet.roster names. Drop one of them.")
    for size in units:
        if not 1 <= size <= MAX_UNITS:
            raise InputError(f"--units {size}: give a number from 1 to {MAX_UNITS:,}.")


def fleet_size(loaded: LoadedScenario) -> int:
    """The units that can transport; with a roster, the most on duty at once."""
    ambulances = [s for s in loaded.roster if loaded.scenario.fleet.type_of(s.unit_type).transports]
    return most_at_once(ambulances) if loaded.roster else stated_size(loaded.scenario)


def spare_places(loaded: LoadedScenario) -> int:
    """How many more units the stations can hold."""
    units = most_at_once(loaded.roster) if loaded.roster else len(unit_types(loaded.scenario.fleet))
    return min(int(loaded.area.capacity.sum()), MAX_UNITS) - units


def stated_size(scenario: Scenario) -> int:
    counted = sum(kind.units for kind in scenario.fleet.types.values() if kind.transports)
    return counted or scenario.fleet.units or 0


def resized(scenario: Scenario, units: int) -> Scenario:
    """In a fleet counted by type, the most common type of ambulance takes the difference."""
    types = scenario.fleet.types
    if not any(kind.units for kind in types.values()):
        changed = {"units": units}
    else:
        name = max(types, key=lambda name: (types[name].transports, types[name].units))
        if units <= (others := stated_size(scenario) - types[name].units):
            raise InputError(f"--units {units} leaves no {name!r}. Give more than {others}.")
        main = msgspec.structs.replace(types[name], units=units - others)
        changed = {"types": types | {name: main}}
    fleet = msgspec.structs.replace(scenario.fleet, **changed)
    return msgspec.structs.replace(scenario, fleet=fleet)


def with_units(loaded: LoadedScenario, units: int) -> LoadedScenario:
    """A roster grows by ambulances of its most common type, on duty around the clock."""
    if loaded.roster:
        extra = range(1, units - fleet_size(loaded) + 1)
        types = Counter(shift.unit_type for shift in loaded.roster)
        rules = loaded.scenario.fleet
        kind = max(types, key=lambda name: (rules.type_of(name).transports, types[name]))
        shifts = (Shift(f"added-{n}", loaded.start, math.inf, None, kind) for n in extra)
        return replace(loaded, roster=(*loaded.roster, *shifts))
    scenario = resized(loaded.scenario, units)
    load_fleet(scenario, loaded.area, (loaded.start, loaded.end), loaded.calls, None, False, [])
    return replace(loaded, scenario=scenario)
