"""What each role's process does. Each imports only what it runs, so that dispatch starts fast."""

import gc
import math
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from functools import cache
from pathlib import Path

from bytewax.dataflow import Dataflow
from bytewax.recovery import RecoveryConfig
from bytewax.run import cli_main

from ...connectors.history.retention import Retention
from ...connectors.recovery.lead_flag import LeadFlag
from ...flows.live.status import FlowStatus
from ...flows.live.wiring import Wiring
from ...models.core.machine import Machine
from ...models.core.types import DAY_S
from ...models.dispatch.feed_watch import FeedWatch
from ..scenario.assembly.messages import build_inbox
from ..scenario.assembly.travel import on_roads
from ..scenario.loaded import LoadedScenario
from .preflight import own_claim
from .setup import Role
from .state import LOCKS, checkpoint_path, lead_flag_path, read_manifest, store_folder
from .summarising import summarising
from .task import Task

DISPATCH_EPOCH_S = 1.0
STORED_EPOCH_S = 120.0
"""Each epoch of a flow with a recovery store costs the disk 40 kB, and the flow's state twice."""

LoadedScenarios = dict[str, LoadedScenario]


def run_role(task: Task, stop: threading.Event, ready: threading.Event, status: FlowStatus) -> None:
    setup, primary = task.setup, task.process_id == 0
    loaded_scenarios = {loaded.area.id: loaded for loaded in setup.loaded_scenarios}
    days = setup.loaded_scenarios[0].scenario.live.retention_days
    wiring = Wiring(
        setup.cluster,
        list(loaded_scenarios),
        setup.state,
        build_inbox(setup.loaded_scenarios),
        setup.clock,
        primary,
        LeadFlag(lead_flag_path(setup.state)) if setup.standby else None,
        Retention((days or math.inf) * DAY_S, setup.clock.now),
        stop,
        ready,
        status,
    )
    if primary:
        setup.cluster.ensure_topics()
    else:
        ready.set()
    _ROLES[task.role](task, wiring, loaded_scenarios)


def _dispatch(task: Task, wiring: Wiring, loaded_scenarios: LoadedScenarios) -> None:
    from ...connectors.kafka.ends import EndWatch
    from ...connectors.recovery.checkpoints import CheckpointWriter, read_checkpoint
    from ...flows.live.dispatch import dispatch_flow
    from ...flows.live.recovery.checkpointing import Checkpoints
    from ...flows.live.recovery.copy import Copy
    from ...flows.live.recovery.publishing import Publisher
    from ..scenario.assembly.area_runtime import build_area_runtime

    setup, path = task.setup, checkpoint_path(wiring.folder)
    writer, tables, copy = CheckpointWriter(path), ThreadPoolExecutor(1, "tables"), None
    if wiring.primary:
        live = {area_id: loaded.scenario.live for area_id, loaded in loaded_scenarios.items()}
        settings = read_manifest(setup.state).areas
        copy = Copy(
            wiring,
            live[wiring.area_ids[0]].takeover_s,
            {area_id for area_id in live if not live[area_id].status_feed},
            Publisher(setup.cluster, own_claim(setup, task.run_id)),
            Checkpoints(read_checkpoint(path), writer, {id: settings[id] for id in live}),
            EndWatch(setup.cluster),
        )
    flow = dispatch_flow(
        task.run_id, lambda id: build_area_runtime(loaded_scenarios[id], setup.policy, tables), copy
    )
    threading.Thread(target=_spare_the_collector, args=(wiring.ready,), daemon=True).start()
    _run(flow, task, DISPATCH_EPOCH_S, None)
    if copy and copy.failure:
        raise copy.failure
    writer.wait()


def _spare_the_collector(ready: threading.Event) -> None:
    """A full garbage collection over numba's objects would stall a call for 100 ms."""
    ready.wait()
    gc.freeze()


def _learn(task: Task, wiring: Wiring, loaded_scenarios: LoadedScenarios) -> None:
    from ...flows.live.learn import EPOCH_S, learn_flow
    from ..scenario.assembly.learning import build_forecast_updater
    from ..scenario.assembly.travel import traffic_parts

    def build_watch(area_id: str) -> FeedWatch:
        live = loaded_scenarios[area_id].scenario.live
        quiet_s = {
            "incidents": live.incidents_quiet_s,
            "units": live.units_quiet_s,
            "traffic": live.traffic_quiet_s,
            "weather": live.weather_quiet_s,
        }
        return FeedWatch(quiet_s, expected=["units"] if live.status_feed else [])

    roads = {area_id for area_id, loaded in loaded_scenarios.items() if on_roads(loaded.scenario)}
    parts = cache(lambda area_id: traffic_parts(loaded_scenarios[area_id]))
    flow = learn_flow(
        wiring,
        lambda area_id: build_forecast_updater(loaded_scenarios[area_id]),
        build_watch,
        roads,
        parts,
    )
    _run_recovering(flow, task, EPOCH_S)


def _plan(task: Task, wiring: Wiring, loaded_scenarios: LoadedScenarios) -> None:
    from ...flows.live.plan import plan_flow
    from ..scenario.assembly.machines import build_planning
    from ..scenario.assembly.policies import build_policy
    from ..scenario.assembly.travel import build_travel

    def build(area_id: str) -> Machine:
        loaded = loaded_scenarios[area_id]
        return build_planning(loaded, build_policy(task.setup.policy, loaded), build_travel(loaded))

    _leave_a_core_free()
    _run_recovering(plan_flow(wiring, build), task, STORED_EPOCH_S)


def _leave_a_core_free() -> None:
    """A plan searches on every core that it has. Even a nice process keeps its core for a few
    milliseconds, and a call is handed from thread to thread several times.
    """
    if sys.platform == "linux" and len(cores := os.sched_getaffinity(0)) > 1:
        with suppress(OSError):
            os.sched_setaffinity(0, cores - {min(cores)})


def _archive(task: Task, wiring: Wiring, loaded_scenarios: LoadedScenarios) -> None:
    from ...connectors.history.catalog import write_catalog
    from ...connectors.history.journal_sink import JournalSink
    from ...connectors.history.scenario_rows import ScenarioRows
    from ...flows.live.archive import archive_flow
    from ..replay.opening_rows import opening_rows
    from ..replay.summary import write_summary

    state, manifest = wiring.folder, read_manifest(wiring.folder)

    def summarise() -> None:
        loaded = task.setup.loaded_scenarios[0]
        served = replace(loaded, start=manifest.created_at, end=wiring.clock.now())
        write_summary(state, served, manifest.policy)

    rows = (
        (id, row)
        for id, loaded in loaded_scenarios.items()
        for row in opening_rows(loaded, manifest.policy)
    )
    scenario_rows = ScenarioRows(state, rows, wiring.retention)
    write_catalog(state)
    with summarising(summarise) as on_news:
        sink = JournalSink(state, scenario_rows, wiring.retention, on_news)
        _run_recovering(archive_flow(wiring, task.run_id, sink), task, STORED_EPOCH_S)


def _board(task: Task, wiring: Wiring, loaded_scenarios: LoadedScenarios) -> None:
    from ..board.live import serve_live

    assert task.setup.board
    wiring.ready.set()
    serve_live(
        task.setup.loaded_scenarios, wiring.cluster, task.setup.board, wiring.stop, wiring.clock.now
    )


def _run_recovering(flow: Dataflow, task: Task, epoch_s: float) -> None:
    """The first process holds the whole store, and Bytewax sends it the others' snapshots."""
    store = store_folder(task.setup.state, task.role)
    if task.process_id:
        store = task.setup.state / LOCKS  # any folder without a store will do
    _run(flow, task, epoch_s, store)


def _run(flow: Dataflow, task: Task, epoch_s: float, store: Path | None) -> None:
    cli_main(
        flow,
        process_id=task.process_id if task.addresses else None,
        addresses=task.addresses or None,
        epoch_interval=timedelta(seconds=epoch_s),
        recovery_config=RecoveryConfig(store) if store else None,
    )


_ROLES: dict[Role, Callable[[Task, Wiring, LoadedScenarios], None]] = {
    Role.DISPATCH: _dispatch,
    Role.LEARN: _learn,
    Role.PLAN: _plan,
    Role.ARCHIVE: _archive,
    Role.BOARD: _board,
}
