"""Replays a world under one policy, into a run folder."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ..connectors.history.folder import new_run_folder
from ..connectors.history.writer import HistoryWriter
from ..flows.replay import in_event_time, run_replay
from ..models.archive import CallArchive
from ..models.events import Stamped
from ..models.machine import Machine
from ..models.planning import PlannedDesk
from ..models.policy import Policy
from ..models.records import Record, Rows
from ..models.records.dispatch import Decision, IncidentRow
from ..models.records.inputs import Reject
from ..models.simulation.spikes import with_spikes
from .assembly.feeds import read_traffic, read_weather
from .assembly.learning import build_learner
from .assembly.machines import build_planning, build_simulated_desk
from .assembly.policies import build_policy
from .assembly.travel import build_traffic, build_travel
from .summary import write_summary
from .world import World
from .world_rows import world_rows

Progress = Callable[[int, int], None]
"""Called with the calls decided so far, and the calls in all."""


def replay(
    world: World,
    policy: str | Policy,
    out: Path,
    *,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Returns the run's summary. `out` appears only once the run is whole."""
    policy = build_policy(policy, world) if isinstance(policy, str) else policy
    scenario, area_id = world.scenario, world.area.id
    calls = with_spikes(
        world.calls, world.history, world.start, world.end, scenario.stress, scenario.seed
    )
    with new_run_folder(out, overwrite) as folder:
        writer, decided = HistoryWriter(folder), 0
        for rows in world_rows(world, policy.name, calls):
            writer.add(area_id, rows)

        def write(record: Record | Rows) -> None:
            nonlocal decided
            if type(record) is not IncidentRow:  # the archive's own rows above say more
                writer.add(area_id, record)
            if type(record) is Decision:
                decided += 1
                if progress:
                    progress(decided, len(calls))

        stages = _stages(world, policy)
        run_replay(area_id, archive_events(world, calls, "traffic" in stages), stages, write)
        if decided != len(calls):
            raise RuntimeError(f"{len(calls)} calls got {decided} decisions; the run is discarded")
        writer.close()
        return write_summary(folder, world, policy.name)


def _stages(world: World, policy: Policy) -> dict[str, Machine]:
    travel, traffic = build_travel(world), build_traffic(world)
    desk = build_simulated_desk(world, policy, travel, live=False)
    dispatch = PlannedDesk(desk, build_planning(world, policy, travel)) if policy.planner else desk
    stages = {"learn": build_learner(world), "dispatch": dispatch}
    return {"traffic": traffic, **stages} if traffic else stages


def archive_events(world: World, calls: CallArchive, with_traffic: bool) -> Iterator[Stamped]:
    """The calls, weather and traffic of the replayed period, with its ticks, in event time."""
    start, end = world.start, world.end
    observations, refused = read_weather(world.scenario)
    weather = [Stamped(start, reject) for reject in refused]
    weather += [Stamped(seen.time, seen) for seen in observations if start <= seen.time < end]

    def traffic() -> Iterator[Stamped]:
        now = start
        for item in read_traffic(world.scenario, start, end) if with_traffic else ():
            if not isinstance(item, Reject) and len(item.time):
                now = min(max(now, float(item.time.max())), end)
            yield Stamped(now, item)

    return in_event_time(calls, start, end, weather, traffic())
