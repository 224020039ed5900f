"""Replays what a live service's dispatch consumed, in the same order and at the same times."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...connectors.history.folder import new_run_folder
from ...connectors.history.writer import HistoryWriter
from ...connectors.recovery.journal import read_journal
from ...flows.guard import Guarded
from ...flows.replay import run_replay
from ...models.core.errors import InputError
from ...models.core.events import Plan, Stamped
from ...models.core.records import Record, Rows
from ...models.core.records.dispatch import IncidentRow
from ...models.dispatch.engine import Hurry, Recalled
from ...models.replay.planned_dispatch import PlannedDispatch
from ..replay.opening_rows import opening_rows
from ..replay.summary import write_summary
from ..scenario.assembly.area_runtime import build_live_dispatch
from ..scenario.assembly.machines import build_planning
from ..scenario.assembly.policies import build_policy
from ..scenario.assembly.travel import build_travel
from ..scenario.loaded import LoadedScenario
from ..terminal.console import warn
from .state import check_fits, read_manifest


def replay_journal(
    loaded: LoadedScenario,
    state: Path,
    policy_name: str | None,
    out: Path,
    *,
    overwrite: bool = False,
) -> dict[str, Any]:
    """Under the run's own policy the decisions repeat. Another makes its own plans and choices."""
    manifest, area_id = read_manifest(state), loaded.area.id
    check_fits(state, manifest, loaded)
    policy, travel = build_policy(policy_name or manifest.policy, loaded), build_travel(loaded)
    engine, same = build_live_dispatch(loaded, policy, travel), policy.name == manifest.policy
    if policy.planner and not same:
        engine = PlannedDispatch(engine, build_planning(loaded, policy, travel))
    span: list[float] = []
    events = _events(state, area_id, () if same else (Plan, Hurry, Recalled), span)
    with new_run_folder(out, overwrite) as folder:
        writer, live_ids = HistoryWriter(folder), set()

        def write(record: Record | Rows) -> None:
            writer.add(area_id, record)
            if isinstance(record, IncidentRow):
                live_ids.add(record.incident_id)

        run_replay(area_id, events, {"dispatch": Guarded(area_id, engine)}, write)
        if not span:
            known = ", ".join(manifest.areas)
            raise InputError(f"{state} has no journal for area {area_id!r}. Its areas: {known}.")
        earlier = np.array([id not in live_ids for id in loaded.history.id], np.bool_)
        served = replace(loaded, history=loaded.history.take(earlier), start=span[0], end=span[1])
        for rows in opening_rows(served, policy.name):
            writer.add(area_id, rows)
        writer.close()
        return write_summary(folder, served, policy.name)


def _events(
    state: Path, area_id: str, left_out: tuple[type, ...], span: list[float]
) -> Iterator[Stamped]:
    """`span` is kept as the first time and the last."""
    last = 0
    for sequence, stamped in read_journal(state, area_id):
        if sequence != last + 1:
            if not last:
                raise InputError(f"{state}: the journal's start is gone, so it cannot be replayed.")
            warn(f"the journal has a gap after entry {last:,}, so later decisions may differ.")
        last, span[:] = sequence, [span[0] if span else stamped.now, stamped.now]
        if stamped.item and not isinstance(stamped.item, left_out):
            yield stamped
