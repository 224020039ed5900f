"""A proposal from start to finish: search, write the files, replay them, judge and report."""

from collections.abc import Callable, Sequence
from datetime import datetime
from importlib.metadata import version
from pathlib import Path

import msgspec

from ...connectors.history.folder import new_run_folder
from ...models.proposal.results import Proposal, Staffing
from ...models.proposal.week import WeeklyShift, on_duty_by_hour, on_duty_by_minute, unit_hours
from ..analysis.comparison.checking import check_record, why_unchecked
from ..analysis.report.assumptions import assumptions, stresses
from ..replay.summary import period, write_json
from ..scenario.assembly.inputs import load_inputs
from ..scenario.assembly.standards import standard_terms
from ..scenario.assembly.travel import road_network
from ..scenario.loaded import LoadedScenario
from ..scenario.settings.loading import load_scenario
from .fewest import spare_calls
from .files import (
    SCENARIO,
    check_inputs_are_safe,
    follows_table,
    roster_rows,
    write_files,
    write_scenario,
)
from .judging import judge
from .replays import replay_all, replays
from .report.page import write_report
from .searching import Question, search

Progress = Callable[[int, int], None]
"""Called with each per cent of the work as it is done, and 100."""

RUNS = "runs"
_SEARCH_PERCENT = 25
_USUAL_STEPS = 40


class _Meter:
    """The search does not know its length, so its part of the bar fills ever more slowly."""

    def __init__(self, progress: Progress | None) -> None:
        self._progress, self._told, self._steps, self._replayed = progress, 0, 0, 0

    def searched(self) -> None:
        self._steps += 1
        self.reach(_SEARCH_PERCENT * (1 - 0.5 ** (self._steps / _USUAL_STEPS)))

    def replayed(self, of: int) -> None:
        self._replayed += 1
        self.reach(_SEARCH_PERCENT + (99 - _SEARCH_PERCENT) * self._replayed / of)

    def reach(self, percent: float) -> None:
        while self._progress and self._told < int(percent):
            self._told += 1
            self._progress(self._told, 100)


def propose(
    loaded: LoadedScenario,
    out: Path,
    question: Question,
    *,
    overwrite: bool = False,
    processes: int | None = None,
    progress: Progress | None = None,
) -> Proposal:
    """`out` appears only once the proposal is whole."""
    scenario, meter, terms = loaded.scenario, _Meter(progress), standard_terms(loaded)
    check_inputs_are_safe(scenario, out)
    with new_run_folder(out, overwrite, "proposal") as folder:
        answer = search(loaded, question, meter.searched)
        write_files(folder, scenario, answer)
        meter.reach(_SEARCH_PERCENT)
        proposed = load_inputs(load_scenario(folder / SCENARIO))
        runs = replays(loaded, proposed, answer, folder)
        replay_all(runs, folder / RUNS, processes, lambda: meter.replayed(len(runs)))
        judged, unchecked = judge(runs, folder / RUNS, terms), why_unchecked(loaded, resized=False)
        notes = list(answer.notes)
        if dropped := len(scenario.fleet.failures) - len(proposed.scenario.fleet.failures):
            notes.append(
                f"{dropped} of fleet.failures name units that it replaces, and are left out."
            )
        start, end = period(loaded).values()
        result = Proposal(
            sirenflow=version("sirenflow"),
            area_id=loaded.area.id,
            generated=scenario.area.generated,
            learned_from=datetime.fromtimestamp(answer.since, loaded.area.zone).isoformat(),
            past_calls=answer.past_calls,
            start=start,
            end=end,
            days=judged.facts.days,
            target_s=scenario.dispatch.target_s,
            changes_roster=question.changes_roster,
            fewest=question.fewest,
            spare_calls=spare_calls(scenario, question.fewest) if question.fewest else 0.0,
            follows_table=follows_table(scenario),
            today=_staffing(loaded, answer.today.shifts),
            proposed=_staffing(loaded, answer.shifts),
            calls_per_h=answer.calls_per_h.round(3).tolist(),
            shifts=answer.shifts,
            posts=answer.posts,
            homes={unit: site.id for unit, site in answer.homes.items()},
            compliance=[site.id for site in answer.compliance],
            goals=answer.goals,
            standards=terms,
            runs=judged.runs,
            validation=None if unchecked else check_record(folder / RUNS, runs[0], None),
            unchecked=unchecked,
            other_reading=scenario.fit.other_reading and scenario.fit.other_reading.name,
            notes=notes,
            assumptions=[
                *stresses(scenario.stress),
                *assumptions(loaded, runs[0].name == "current"),
            ],
            warnings=list(loaded.warnings),
        )
        roads = road_network(scenario)
        write_report(
            folder / "report.html", result, judged, roster_rows(answer), proposed.area, roads
        )
        write_scenario(folder, scenario, answer, out)
        write_json(folder / "proposal.json", msgspec.to_builtins(result))
    meter.reach(100)
    return result


def _staffing(loaded: LoadedScenario, shifts: Sequence[WeeklyShift]) -> Staffing:
    ambulances = [s for s in shifts if loaded.scenario.fleet.type_of(s.unit_type).transports]
    on_duty, by_hour = on_duty_by_minute(ambulances), on_duty_by_hour(ambulances).round(2)
    return Staffing(unit_hours(shifts), int(on_duty.max()), int(on_duty.min()), by_hour.tolist())
