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
from ....models.evaluation.results import CURRENT, STATIC, Comparison, Headline, ReadingResult
from ...fitting.readings import under_other_reading
from ...replay.summary import period, write_json
from ...scenario.assembly.inputs import load_inputs
from ...scenario.assembly.policies import check_policy_name
from ...scenario.assembly.road_travel import road_warnings
from ...scenario.assembly.standards import standard_terms
from ...scenario.assembly.travel import on_roads, road_network
from ...scenario.loaded import LoadedScenario
from ...scenario.settings.fitted import CurrentSettings
from ...scenario.settings.scenario import Scenario
from ...terminal.console import warn
from ..live_record import load_live_record, read_trial
from ..report.assumptions import assumptions, stresses
from ..report.evidence import Evidence
from ..report.page import write_report
from .budgets import budget_curve, check_has_budgets
from .checking import check_record, why_unchecked
from .entrants import (
    Entrant,
    PolicyLike,
    check_units,
    entrants,
    fleet_size,
    resized,
    stated_size,
    with_units,
)
from .trial import Progress, Trial
from .workers import Workers
from .yardstick import jumping_response_s

DEFAULT_POLICIES = (STATIC, "practice", "full")


def compare(
    scenario: Scenario,
    out: Path | str,
    policies: Sequence[PolicyLike] = DEFAULT_POLICIES,
    units: Sequence[int] = (),
    *,
    overwrite: bool = False,
    **options: Any,
) -> dict[str, Any]:
    """Write `report.html`, `comparison.json` and a run folder for each replay into `out`.

    Returns the content of `comparison.json`. The options are those of `compare_into`.
    """
    with new_run_folder(Path(out), overwrite, "comparison") as folder:
        return compare_into(folder, scenario, policies, units, **options)


def compare_into(
    folder: Path,
    scenario: Scenario,
    policies: Sequence[PolicyLike] = DEFAULT_POLICIES,
    units: Sequence[int] = (),
    *,
    baseline: str | None = None,
    match: bool = True,
    curve: bool = False,
    journal: Path | None = None,
    processes: int | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """`compare`, into a folder that the caller guards.

    A policy is a name, a `Policy`, or a function from a `LoadedScenario` to one. `static` always
    runs, and so does `current` if the scenario describes it. With `match`, `static` runs again
    with more units, until it matches each policy that clearly beats it. With `curve`, the featured
    policy runs under several budgets. `journal` is a live service's folder, whose record stands in
    for the archive.
    """
    loaded = _load(scenario, policies, units, journal)
    knows_practice = scenario.fit.until is not None or scenario.current != CurrentSettings()
    always = [STATIC, CURRENT] if knows_practice or journal else [STATIC]
    asked = entrants(loaded, [*always, *policies], units or [fleet_size(loaded)])
    names, stored = {entrant.name for entrant in asked}, baseline or STATIC
    if stored not in names:
        raise InputError(f"the baseline {baseline!r} is not compared. Add --policy {baseline}.")
    featured = _featured(asked, stored, fleet_size(loaded))
    lead = baseline or (CURRENT if CURRENT in names - {featured.name} else STATIC)
    if curve:
        check_has_budgets(featured, lead)
    others = _in_other_reading(featured, names & {STATIC, CURRENT, stored}, policies)

    def statics(sizes: Sequence[int]) -> list[Entrant]:
        return [Entrant(with_units(loaded, size), STATIC, size, True) for size in sizes]

    workers = Workers(folder, processes)
    trial = Trial(folder, workers, standard_terms(loaded), progress)
    trial.replay([*asked, *others])
    to_match = [e for e in asked if match and e.name != CURRENT and trial.beats_static(e)]
    while sizes := trial.sizes_to_try(to_match):
        trial.replay(statics(sizes))
    leading = max([featured, *others[:1]], key=lambda entrant: _change_s(trial, entrant, lead))
    points = budget_curve(trial, leading, lead) if curve else []
    workers.clear_up()

    unchecked = why_unchecked(loaded, resized=loaded.scenario.fleet != scenario.fleet)
    practice = CURRENT if CURRENT in names else stored
    checks = [
        None if unchecked else check_record(folder, entrant.under(practice), journal)
        for entrant in (featured, *others[:1])
    ]
    own = (entrant for entrant in trial.done if not (entrant.other_reading or entrant.budgets))
    runs = [trial.result(entrant, stored, entrant in to_match) for entrant in own]
    other_runs = [trial.result(entrant, stored) for entrant in others[1:] + others[:1]]
    other_name = others[0].loaded.scenario.fit.reading if others else None
    jumping_s = jumping_response_s(leading.loaded, folder / leading.folder)[trial.paired]
    start, end = period(loaded).values()
    comparison = Comparison(
        sirenflow=version("sirenflow"),
        area_id=loaded.area.id,
        generated=scenario.area.generated,
        start=start,
        end=end,
        days=trial.facts.days,
        block_days=block_days(trial.facts.days),
        target_s=scenario.dispatch.target_s,
        baseline=stored,
        featured=featured.folder,
        rejects=trial.outcomes[featured.folder].rejects,
        assumptions=assumptions(leading.loaded, CURRENT in names, bool(journal)),
        stress=stresses(scenario.stress),
        warnings=list(loaded.warnings),
        runs=sorted(runs, key=lambda run: (run.added, run.units)),
        headline=Headline(lead, leading.other_reading),
        validation=checks[0],
        unchecked=unchecked,
        reading=scenario.fit.reading if others else None,
        other_reading=ReadingResult(other_name, others[0].folder, checks[-1], other_runs)
        if other_name
        else None,
        standards=trial.terms,
        unpaired_calls=trial.unpaired_calls,
        district_loss_s=scenario.allocation.district_loss_s,
        yardstick=trial.paired_with(jumping_s, leading, lead).overall(),
        budget_curve=points,
        trial=journal and read_trial(journal, loaded.area.id),
    )
    response_s = {entrant.folder: trial.response_s(entrant) for entrant in trial.done}
    evidence = Evidence(
        comparison, trial.facts, response_s, trial.forecast, loaded.area, road_network(scenario)
    )
    write_report(folder / "report.html", evidence)
    content = msgspec.to_builtins(comparison)
    write_json(folder / "comparison.json", content)
    return content


def _load(
    scenario: Scenario, policies: Sequence[PolicyLike], units: Sequence[int], journal: Path | None
) -> LoadedScenario:
    """The scenario at its own fleet size if that is compared, else at the first that is."""
    if units and journal:
        raise InputError("--units cannot resize the fleet of a --journal. Drop one of them.")
    check_units(scenario, units)
    for name in (policy for policy in policies if isinstance(policy, str)):
        check_policy_name(name)
    if units and stated_size(scenario) not in units:
        scenario = resized(scenario, units[0])
    loaded = load_live_record(scenario, journal) if journal else load_inputs(scenario)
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
        key=lambda e: (
            e.name != baseline,
            not isinstance(e.policy, str),
            e.name == "full",
            e.name not in (STATIC, CURRENT),
        ),
    )


def _in_other_reading(
    featured: Entrant, baselines: set[str], policies: Sequence[PolicyLike]
) -> list[Entrant]:
    """The featured policy, first, and the baselines; none if the scenario has one reading."""
    if (scenario := under_other_reading(featured.loaded.scenario)) is None:
        return []
    loaded = replace(featured.loaded, scenario=scenario)
    found = entrants(loaded, [STATIC, *baselines & {CURRENT}, *policies], [featured.units])
    wanted = (e for e in found if e.name in {*baselines, featured.name})
    ordered = sorted(wanted, key=lambda entrant: entrant.name != featured.name)
    return [replace(entrant, other_reading=True) for entrant in ordered]


def _change_s(trial: Trial, entrant: Entrant, baseline: str) -> float:
    return float((trial.response_s(entrant) - trial.response_s(entrant.under(baseline))).mean())
