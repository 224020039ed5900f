"""A comparison from start to finish: replay, add `static` runs to match, judge, and report."""

from collections.abc import Sequence
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import msgspec

from ....connectors.history.folder import new_run_folder
from ....models.core.errors import InputError
from ....models.evaluation.intervals import block_days
from ....models.evaluation.paired import CallFacts
from ....models.evaluation.results import Comparison, RunResult
from ...replay.summary import period, write_json
from ...scenario.assembly.inputs import load_inputs
from ...scenario.assembly.policies import check_policy_name
from ...scenario.assembly.road_travel import road_warnings
from ...scenario.assembly.travel import on_roads, road_network
from ...scenario.loaded import LoadedScenario
from ...scenario.settings.scenario import Scenario
from ...terminal.console import warn
from ..report.assumptions import assumptions, stresses
from ..report.evidence import Evidence
from ..report.page import write_report
from .entrants import (
    STATIC,
    Entrant,
    PolicyLike,
    check_units,
    entrants,
    fleet_size,
    resized,
    with_units,
)
from .reading import read_calls
from .trial import Progress, Trial

DEFAULT_POLICIES = (STATIC, "practice", "full")


def compare(
    scenario: Scenario,
    out: Path | str,
    policies: Sequence[PolicyLike] = DEFAULT_POLICIES,
    units: Sequence[int] = (),
    *,
    overwrite: bool = False,
    baseline: str = STATIC,
    match: bool = True,
    processes: int | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Write `report.html`, `comparison.json` and a run folder for each replay into `out`.

    A policy is a name, a `Policy`, or a function from a `LoadedScenario` to one. `static` always
    runs. With `match`, it runs again with more units, until it matches each policy that clearly
    beats it.
    Returns the content of `comparison.json`.
    """
    with new_run_folder(Path(out), overwrite, "comparison") as folder:
        return compare_into(
            folder, scenario, policies, units,
            baseline=baseline, match=match, processes=processes, progress=progress,
        )  # fmt: skip


def compare_into(
    folder: Path,
    scenario: Scenario,
    policies: Sequence[PolicyLike] = DEFAULT_POLICIES,
    units: Sequence[int] = (),
    *,
    baseline: str = STATIC,
    match: bool = True,
    processes: int | None = None,
    progress: Progress | None = None,
    more_units: Sequence[int] = (),
) -> dict[str, Any]:
    """`compare`, into a folder that the caller guards.

    `static` also runs with each of `more_units` added to the fleet.
    """
    loaded = _load(scenario, policies, units)
    asked = entrants(loaded, [STATIC, *policies], units or [fleet_size(loaded)])
    if baseline not in (entrant.name for entrant in asked):
        raise InputError(f"the baseline {baseline!r} is not compared. Add --policy {baseline}.")
    featured = _featured(asked, baseline, fleet_size(loaded))

    def statics(sizes: Sequence[int]) -> list[Entrant]:
        return [Entrant(with_units(loaded, size), STATIC, size, True) for size in sizes]

    trial = Trial(folder, processes, progress)
    trial.replay([*asked, *statics([fleet_size(loaded) + more for more in more_units])])
    facts, forecast = read_calls(folder / featured.folder, loaded.start, loaded.end)
    to_match = [entrant for entrant in asked if match and trial.beats_static(entrant, facts)]
    while sizes := trial.sizes_to_try(to_match):
        trial.replay(statics(sizes))

    runs = [trial.judge(entrant, baseline, facts, entrant in to_match) for entrant in trial.done]
    rejects = trial.outcomes[featured.folder].rejects
    comparison = _comparison(loaded, facts, runs, baseline, featured, rejects)
    response_s = {name: outcome.response_s for name, outcome in trial.outcomes.items()}
    evidence = Evidence(
        comparison, facts, response_s, forecast, loaded.area, road_network(scenario)
    )
    write_report(folder / "report.html", evidence)
    content = msgspec.to_builtins(comparison)
    write_json(folder / "comparison.json", content)
    return content


def _load(
    scenario: Scenario, policies: Sequence[PolicyLike], units: Sequence[int]
) -> LoadedScenario:
    """The scenario at its own fleet size if that is compared, else at the first that is."""
    check_units(scenario, units)
    for name in (policy for policy in policies if isinstance(policy, str)):
        check_policy_name(name)
    if units and scenario.fleet.units not in units:
        scenario = resized(scenario, units[0])
    loaded = load_inputs(scenario)
    for message in loaded.warnings:
        warn(message)
    roads = road_network(scenario)  # prepared once here, and cached for the workers
    if roads and on_roads(scenario):
        return replace(loaded, warnings=(*loaded.warnings, *road_warnings(loaded, roads)))
    return loaded


def _featured(asked: list[Entrant], baseline: str, units: int) -> Entrant:
    """Chosen before any result is known: the user's own policy, else `full`, else the last."""
    return max(
        (entrant for entrant in reversed(asked) if entrant.units == units),
        key=lambda e: (e.name != baseline, not isinstance(e.policy, str), e.name == "full"),
    )


def _comparison(
    loaded: LoadedScenario,
    facts: CallFacts,
    runs: list[RunResult],
    baseline: str,
    featured: Entrant,
    rejects: int,
) -> Comparison:
    start, end = period(loaded).values()
    return Comparison(
        sirenflow=version("sirenflow"),
        area_id=loaded.area.id,
        generated=loaded.scenario.area.generated,
        days=facts.days,
        block_days=block_days(facts.days),
        target_s=loaded.scenario.dispatch.target_s,
        baseline=baseline,
        featured=featured.folder,
        rejects=rejects,
        assumptions=assumptions(loaded),
        stress=stresses(loaded.scenario.stress),
        warnings=list(loaded.warnings),
        runs=sorted(runs, key=lambda run: (run.added, run.units)),
        start=start,
        end=end,
    )
