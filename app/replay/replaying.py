"""Replays a scenario under one policy, into a run folder."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from ...connectors.history.folder import new_run_folder
from ...connectors.history.writer import HistoryWriter
from ...flows.replay import StagedCall, in_event_time, plain_calls, run_replay
from ...models.core.archive import CallArchive
from ...models.core.events import Stamped
from ...models.core.machine import Machine
from ...models.core.records import Record, Rows
from ...models.core.records.dispatch import Decision, IncidentRow
from ...models.core.records.inputs import Reject
from ...models.policy.protocols import Policy
from ...models.replay.planned_dispatch import PlannedDispatch
from ...models.simulation.spikes import with_spikes
from ..scenario.assembly.feeds import read_traffic, read_weather
from ..scenario.assembly.learning import build_forecast_updater
from ..scenario.assembly.machines import build_planning, build_simulated_dispatch
from ..scenario.assembly.policies import build_policy
from ..scenario.assembly.stages import staged_calls
from ..scenario.assembly.travel import build_traffic, build_travel
from ..scenario.loaded import LoadedScenario
from .opening_rows import opening_rows
from .summary import write_summary

Progress = Callable[[int, int], None]
"""Called with the calls decided so far, and the calls in all."""


def replay(
    loaded: LoadedScenario,
    policy: str | Policy,
    out: Path,
    *,
    overwrite: bool = False,
    progress: Progress | None = None,
    learn: Machine | None = None,
) -> dict[str, Any]:
    """Returns the run's summary. `out` appears only once the run is whole.

    `learn` stands in for the forecast updater.
    """
    policy = build_policy(policy, loaded) if isinstance(policy, str) else policy
    scenario, area_id = loaded.scenario, loaded.area.id
    calls = with_spikes(
        loaded.calls, loaded.history, loaded.start, loaded.end, scenario.stress, scenario.seed
    )
    with new_run_folder(out, overwrite) as folder:
        writer, decided = HistoryWriter(folder), 0
        for rows in opening_rows(loaded, policy.name, calls):
            writer.add(area_id, rows)

        def write(record: Record | Rows) -> None:
            nonlocal decided
            if type(record) is not IncidentRow:  # the archive's own rows above say more
                writer.add(area_id, record)
            if type(record) is Decision:
                decided += 1
                if progress:
                    progress(decided, len(calls))

        stages = _stages(loaded, policy, learn)
        events = archive_events(loaded, calls, "traffic" in stages, _staged(loaded, calls))
        run_replay(area_id, events, stages, write)
        if decided != len(calls):
            raise RuntimeError(f"{len(calls)} calls got {decided} decisions; the run is discarded")
        writer.close()
        return write_summary(folder, loaded, policy.name)


def _staged(loaded: LoadedScenario, calls: CallArchive) -> Iterator[StagedCall]:
    settings = loaded.scenario.stages
    if settings.from_record:
        return staged_calls(loaded, calls)
    return plain_calls(calls, settings.handling_s)


def _stages(loaded: LoadedScenario, policy: Policy, learn: Machine | None) -> dict[str, Machine]:
    travel, traffic = build_travel(loaded), build_traffic(loaded)
    engine = build_simulated_dispatch(loaded, policy, travel, live=False)
    dispatch = (
        PlannedDispatch(engine, build_planning(loaded, policy, travel))
        if policy.planner
        else engine
    )
    stages = {"learn": learn or build_forecast_updater(loaded), "dispatch": dispatch}
    return {"traffic": traffic, **stages} if traffic else stages


def archive_events(
    loaded: LoadedScenario,
    calls: CallArchive,
    with_traffic: bool,
    staged: Iterable[StagedCall] | None = None,
) -> Iterator[Stamped]:
    """The calls, weather and traffic of the replayed period, with its ticks, in event time."""
    start, end = loaded.start, loaded.end
    observations, refused = read_weather(loaded.scenario)
    weather = [Stamped(start, reject) for reject in refused]
    weather += [Stamped(seen.time, seen) for seen in observations if start <= seen.time < end]

    def traffic() -> Iterator[Stamped]:
        now = start
        for item in read_traffic(loaded.scenario, start, end) if with_traffic else ():
            if not isinstance(item, Reject) and len(item.time):
                now = min(max(now, float(item.time.max())), end)
            yield Stamped(now, item)

    return in_event_time(calls, start, end, weather, traffic(), staged=staged)
