"""The replays that a proposal is judged by: today, each change alone, all of them, and growth."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from pathlib import Path

import msgspec
import numpy as np

from ...models.core.archive import CallArchive
from ...models.core.seeds import generator
from ...models.core.types import DAY_S, HOUR_S
from ...models.evaluation.results import CURRENT, STATIC
from ..analysis.comparison.entrants import Entrant, fleet_size
from ..analysis.comparison.workers import Workers
from ..fitting.readings import under_other_reading
from ..scenario.loaded import LoadedScenario
from ..scenario.settings.fitted import CurrentSettings
from .files import follows_table, practice_in
from .searching import Answer

GROWTH = 0.1
FEW_CALLS = 12_000
"""Up to this many are replayed in this process. Workers would double the memory for little."""
TODAY, TODAY_STATIC = "today", "today-static"
HOMES_ALONE, ROSTER_ALONE, POSTS_ALONE = "homes-alone", "roster-alone", "posts-alone"
PROPOSAL_STATIC, PROPOSAL_FULL = "proposal-static", "proposal-full"
PROPOSAL_HOMES, PROPOSAL_TABLE = "proposal-homes", "proposal-compliance"
TODAY_GROWN, PROPOSAL_GROWN = "today-more-calls", "proposal-more-calls"
TODAY_OTHER, PROPOSAL_OTHER = "today-other-reading", "proposal-other-reading"


@dataclass(frozen=True, eq=False)
class Replay(Entrant):
    """An entrant with a folder of its own name. `against` names the one that it is paired with."""

    label: str = ""
    against: str | None = None

    @property
    def folder(self) -> str:
        return self.label


def replays(
    today: LoadedScenario, proposed: LoadedScenario, answer: Answer, folder: Path
) -> list[Replay]:
    """`proposed` is read from the files in `folder`. Today's own replay comes first."""
    scenario, question, released = today.scenario, answer.question, _released(today, answer)
    knows_practice = scenario.fit.until is not None or scenario.current != CurrentSettings()
    usual = CURRENT if knows_practice else STATIC
    changes = question.changes_roster + bool(question.posts)

    def run(label: str, loaded: LoadedScenario, policy: str, against: str | None) -> Replay:
        other = label in (TODAY_OTHER, PROPOSAL_OTHER)
        return Replay(loaded, policy, fleet_size(loaded), False, other, "", label, against)

    def each() -> Iterator[Replay]:
        yield run(TODAY, today, usual, None)
        if knows_practice:
            yield run(TODAY_STATIC, today, STATIC, TODAY)
        alone = TODAY_STATIC if knows_practice else TODAY
        if changes and released is not today:
            yield run(HOMES_ALONE, released, STATIC, alone)
            alone = HOMES_ALONE
        if changes == 2:
            yield run(ROSTER_ALONE, _with_fleet(today, proposed), STATIC, alone)
        if changes == 2 or (question.posts and released is not today):
            yield run(POSTS_ALONE, _with_fleet(proposed, released), STATIC, alone)
        for label, posts in (PROPOSAL_HOMES, False), (PROPOSAL_TABLE, True):
            yield run(label, _with(proposed, current=practice_in(folder, posts)), CURRENT, TODAY)
        if changes:
            yield run(PROPOSAL_STATIC, proposed, STATIC, TODAY)
        yield run(PROPOSAL_FULL, proposed, "full", TODAY)
        if (theirs := under_other_reading(scenario)) and (
            ours := under_other_reading(proposed.scenario)
        ):
            yield run(TODAY_OTHER, replace(today, scenario=theirs), usual, None)
            yield run(PROPOSAL_OTHER, replace(proposed, scenario=ours), "full", TODAY_OTHER)
        more = with_more_calls(today, GROWTH)
        yield run(TODAY_GROWN, replace(today, calls=more), usual, None)
        on_paper = _with(proposed, current=practice_in(folder, follows_table(scenario)))
        yield run(PROPOSAL_GROWN, replace(on_paper, calls=more), CURRENT, TODAY_GROWN)

    return list(each())


def replay_all(
    runs: list[Replay], folder: Path, processes: int | None, done: Callable[[], None]
) -> None:
    """Those with the same calls and cells go together, and share their forecasts."""
    groups: dict[tuple[int, bytes], list[Replay]] = {}
    for run in runs:
        key = len(run.loaded.calls), run.loaded.area.cell_keys.tobytes()
        groups.setdefault(key, []).append(run)
    folder.mkdir()
    workers = Workers(folder, processes or (1 if len(runs[0].loaded.calls) <= FEW_CALLS else None))
    for group in groups.values():
        for _ in workers.replay_all(group):
            done()
        workers.clear_up()


def with_more_calls(loaded: LoadedScenario, share: float) -> CallArchive:
    """Adds copies of calls, each moved to about the same time on another week or day."""
    calls, random = loaded.calls, generator(loaded.scenario.seed, "growth")
    more = calls.take(random.choice(len(calls), max(round(share * len(calls)), 1), replace=False))
    span_s = calls.time[-1] - loaded.start + 1
    step_s = 7 * DAY_S if span_s >= 14 * DAY_S else DAY_S
    steps = -(-span_s // step_s)
    within_s = (more.time - loaded.start) % step_s + random.uniform(-HOUR_S, HOUR_S, len(more))
    fits = np.clip(np.ceil((span_s - within_s) / step_s), 1, steps).astype(np.int64)
    time = loaded.start + (within_s + step_s * random.integers(fits)) % span_s
    stamps = [f.name for f in fields(calls) if f.name.endswith("_at") or "recorded" in f.name]
    moved = {
        name: getattr(more, name) + (time - more.time) * name.endswith("_at") for name in stamps
    }
    ids = np.array([f"more-{id}" for id in more.id.tolist()], np.object_)
    return CallArchive.joined([calls, replace(more, id=ids, time=time, **moved)])


def _released(today: LoadedScenario, answer: Answer) -> LoadedScenario:
    """Today's shifts without their stations, to which `static` would keep, never using a post."""
    kept = {shift.unit_id for shift in answer.today.fixed}
    kind = today.scenario.fleet.type_of
    roster = tuple(
        shift
        if shift.unit_id in kept or kind(shift.unit_type).tied_to_station
        else msgspec.structs.replace(shift, station_id=None)
        for shift in today.roster
    )
    return today if roster == tuple(today.roster) else replace(today, roster=roster)


def _with(loaded: LoadedScenario, **tables: object) -> LoadedScenario:
    return replace(loaded, scenario=msgspec.structs.replace(loaded.scenario, **tables))


def _with_fleet(loaded: LoadedScenario, of: LoadedScenario) -> LoadedScenario:
    return replace(_with(loaded, fleet=of.scenario.fleet), roster=of.roster)
