"""Sets the goals of `--fewest`, and the margin by which the roster must meet them.

The later days never bring just the calls that were learned from. A roster that only just met its
goals on those would miss them about half the time, so it must meet them with some more calls.
"""

from collections.abc import Sequence
from dataclasses import replace

import msgspec
import numpy as np

from ...models.core.archive import CallArchive
from ...models.core.errors import InputError
from ...models.core.types import Bools
from ...models.proposal.goals import Goal, as_today, of_standard
from ...models.proposal.homes import ranking
from ...models.proposal.results import Fewest
from ...models.proposal.trials import Trials
from ...models.proposal.week import WeeklyShift
from ..scenario.assembly.standards import checked_standards, in_zone
from ..scenario.loaded import LoadedScenario
from ..scenario.settings.scenario import Scenario
from .past import LearnedDemand, generated_weeks

_SPARE_CALLS = {"standards": 0.15, "today": 0.05}
"""A busier month slows today's set-up too, so matching it takes less of a margin."""


def spare_calls(scenario: Scenario, fewest: Fewest) -> float:
    stated = scenario.propose.spare_calls
    return _SPARE_CALLS[fewest] if stated is None else stated


def aiming_at_standards(loaded: LoadedScenario) -> LoadedScenario:
    if not any(standard.until == "on_scene" for standard in checked_standards(loaded)):
        raise InputError(
            "--fewest standards needs a standard on arrival. Add one, such as [[standards]] "
            'with preset = "8:59", or use --fewest today.'
        )
    dispatch = msgspec.structs.replace(loaded.scenario.dispatch, objective="standards")
    return replace(loaded, scenario=msgspec.structs.replace(loaded.scenario, dispatch=dispatch))


def goals_of(
    loaded: LoadedScenario,
    learned: LearnedDemand,
    fewest: Fewest,
    today: Sequence[WeeklyShift],
    existing: Bools,
    notes: list[str],
) -> tuple[Trials, list[Goal]]:
    """The busier weeks, and the goals to be met in them."""
    usual, past, spare = learned.trials, learned.past, spare_calls(loaded.scenario, fewest)
    busier = replace(usual, sample=generated_weeks(loaded, past, spare))
    if fewest == "standards":
        return busier, _of_standards(loaded, busier, learned.calls, notes)
    homes = ranking(usual, past, today, np.flatnonzero(existing))
    return busier, as_today(busier, usual, usual.play(today, homes))


def _of_standards(
    loaded: LoadedScenario, trials: Trials, calls: CallArchive, notes: list[str]
) -> list[Goal]:
    goals = []
    for standard in checked_standards(loaded):
        if standard.until != "on_scene":
            notes.append(f"No roster changes turnout, so {standard.name!r} was left out.")
        elif goal := of_standard(trials, standard, in_zone(standard, calls)):
            goals.append(goal)
        else:
            notes.append(f"No past call counts toward {standard.name!r}, so it was left out.")
    if not goals:
        raise InputError(
            "--fewest standards: no call before replay.start counts toward any standard. Check "
            "their priorities and zones."
        )
    return goals
