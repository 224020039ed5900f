"""Builds the policy `current`: the agency's practice, as stated or as fits its record best."""

import math
from dataclasses import replace
from functools import cache

from ....connectors.sites.roster import read_roster
from ....models.allocation.current import PostingTable, Practice, PracticeName
from ....models.allocation.homes import BestHomes, ReturnHome
from ....models.core.archive import Shift
from ....models.core.errors import InputError
from ....models.core.types import DAY_S
from ....models.dispatch.nearest import NearestUnit
from ....models.fleet.names import unit_names
from ....models.policy.protocols import Policy
from ...terminal.console import warn
from ..loaded import LoadedScenario
from .practice_files import read_practice

FEWEST_JOBS = 50
"""With a shorter history there is nothing to draw up homes or posts from."""

IN_WORDS: dict[PracticeName, str] = {
    "homes": "each unit goes back to a fixed home",
    "posts": "free units hold a ranked list of posts",
    "nearest": "a freed unit waits at the nearest station",
}
_warn_once = cache(warn)


def build_current(loaded: LoadedScenario) -> Policy:
    practice = current_practice(loaded)
    if practice is None:
        return Policy("current", BestHomes(), ReturnHome(), NearestUnit(), moves_up=False)
    return Policy("current", practice, practice, NearestUnit(), moves_up=practice.name == "posts")


def describe_current(loaded: LoadedScenario) -> str:
    settings = loaded.scenario.current
    practice = current_practice(loaded)
    name = practice.name if practice else "homes"
    path = settings.posts if name == "posts" else settings.homes
    source = f", as in {path.name}" if path and name != "nearest" else ""
    return f"The nearest free unit is sent, and {IN_WORDS[name]}{source}."


def current_practice(loaded: LoadedScenario) -> Practice | None:
    """None if nothing is stated and the history is too short, which leaves the best homes."""
    rostered = frozenset(shift.unit_id for shift in loaded.roster if shift.station_id)
    practice = stated_practice(loaded) or _likeliest(loaded)
    return practice and replace(practice, rostered=rostered)


def named_practice(loaded: LoadedScenario) -> PracticeName | None:
    settings = loaded.scenario.current
    if settings.homes and settings.posts and not settings.practice:
        raise InputError(
            'current.homes and current.posts are both set. Add current.practice = "homes" or '
            '"posts" to say which the service follows.'
        )
    return settings.practice or ("homes" if settings.homes else "posts" if settings.posts else None)


def stated_practice(loaded: LoadedScenario) -> Practice | None:
    """The practice of the scenario's own file, if it names one."""
    settings, name = loaded.scenario.current, named_practice(loaded)
    path = settings.posts if name == "posts" else settings.homes
    if name is None or path is None:
        return None
    table, homes = read_practice(path, loaded.area)
    fleet = {s.unit_id for s in loaded.roster} or set(unit_names(loaded.scenario.fleet.units or 0))
    if homes and fleet and not fleet & homes.keys():
        _warn_once(
            f"{path}: none of its units ({', '.join(list(homes)[:3])}) is in the fleet "
            f"({', '.join(sorted(fleet)[:3])}), so its stations are handed out in order."
        )
    return Practice(name, table, homes)


def stated_shifts(loaded: LoadedScenario, since: float) -> list[Shift]:
    """The scenario's ambulances from `since` until the replay starts."""
    scenario, area = loaded.scenario, loaded.area
    if not (path := scenario.fleet.roster):
        return [Shift(name, -math.inf, math.inf) for name in unit_names(scenario.fleet.units or 0)]
    order = scenario.incidents.date_order or loaded.import_report.date_order
    shifts, _ = read_roster(path, area.zone, area.stations, (since, loaded.start + DAY_S), order)
    within = (shift for shift in shifts if shift.end > since and shift.start < loaded.start + DAY_S)
    return [shift for shift in within if scenario.fleet.type_of(shift.unit_type).transports]


def _likeliest(loaded: LoadedScenario) -> Practice | None:
    """The fit is imported late, as a stated practice needs none of it."""
    name = named_practice(loaded)
    if len(loaded.history) < FEWEST_JOBS:
        if name in (None, "homes"):
            return None
        return Practice(name, PostingTable(tuple(range(len(loaded.area.stations)))))
    from .past_days import likeliest_practice

    return likeliest_practice(loaded, name, stated_shifts(loaded, float(loaded.history.time[0])))
