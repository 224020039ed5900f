"""Drives the real dispatch engine, and keeps both its records and its own picture at each step."""

from dataclasses import dataclass, field, replace

import msgspec

from sirenflow.app.replay.opening_rows import opening_rows
from sirenflow.app.scenario.assembly.machines import build_dispatch_engine
from sirenflow.app.scenario.assembly.policies import build_policy
from sirenflow.app.scenario.assembly.travel import build_travel
from sirenflow.connectors.history.folder import SERVICE, write_marker
from sirenflow.connectors.history.writer import HistoryWriter
from sirenflow.models.core.events import Incident, Status, Tick, UnitStatus
from sirenflow.models.core.records import Record
from sirenflow.models.core.types import HOUR_S
from tests.models.situations import make_forecast


@dataclass
class Story:
    loaded: object
    machine: object
    records: list = field(default_factory=list)
    reports: list = field(default_factory=list)

    def send(self, event, now):
        self.records += [r for r in self.machine.handle(event, now) if isinstance(r, Record)]

    def look(self):
        context = getattr(self.machine, "engine", self.machine).context
        self.reports.append(context.picture.report(context.state, with_calls=True))

    def save(self, folder):
        writer = HistoryWriter(folder)
        for record in [*opening_rows(self.loaded, "static"), *self.records]:
            writer.add(self.loaded.area.id, record)
        writer.close()
        write_marker(folder, SERVICE)
        return folder


def dead_radios(mixed, call_id="C1", shadow=False, seconds=200):
    """Three advanced units and an engine report once, and answer no advice after that."""
    live = msgspec.structs.replace(mixed.scenario.live, status_feed=True, shadow=shadow)
    loaded = replace(mixed, scenario=msgspec.structs.replace(mixed.scenario, live=live))
    engine = build_dispatch_engine(loaded, build_policy("static", loaded), build_travel(loaded))
    story, start, stations = (
        Story(loaded, engine),
        loaded.start + 9.5 * HOUR_S,
        loaded.area.stations,
    )
    story.send(make_forecast(loaded.area, 3.0), start)
    for unit_id, station in zip(("M01", "M02", "M04", "E01"), stations, strict=False):
        story.send(UnitStatus(unit_id, start, Status.AVAILABLE, *station.point), start)
    story.send(Incident(call_id, start + 1, *stations[0].point, 1), start + 1)
    for second in range(2, seconds):
        story.send(Tick(), start + second)
        story.look()
    return story
