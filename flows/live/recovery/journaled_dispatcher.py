"""One area's dispatch engine, live: each event that it takes is journalled, and can be repeated.

The engine is deterministic, so the last checkpoint and the journal after it rebuild its state. A
decision that reached its topic while its entry did not is `Recalled`, and the engine repeats it in
place of deciding again. Advice that is in the journal but not on its topic is sent only if it is
still right once the backlog has been read.
"""

import logging
import math
import time
from collections.abc import Iterable, Sequence
from typing import TypeGuard

from msgspec import Struct

from ....connectors.kafka.producer import Outgoing, outgoing
from ....connectors.messages.topics import TOPIC_OF, Topic
from ....connectors.recovery.journal import Entry, Origin, encode_entry
from ....models.core.events import Forecast, Incident, Plan, RefreshTables, Tick
from ....models.core.machine import Output, pack, unpack
from ....models.core.records import Record
from ....models.core.records.dispatch import Decision, Move, Notice, NoticeKind
from ....models.core.records.inputs import Reject
from ....models.dispatch.events import CatchingUp, CaughtUp, DispatchEvent, Hurry, Recalled
from ....models.fleet.calls import REMEMBER_S
from ....models.fleet.report import FleetReport
from ...guard import handle_or_refuse
from .. import metrics
from ..clock import check_not_set_back
from .items import AreaRuntime, Arrival, Resume
from .reconciling import Repeats, first_decisions, is_advice, still_right

REPORT_EVERY_S = 5.0
REFRESH_EVERY_S = 300.0
SEQUENCE_LEAP = 1 << 32
"""Skipped where Kafka has lost entries that the archive may have, so that no number is reused."""
log = logging.getLogger("sirenflow.dispatch")


class _State(Struct):
    """`published` has the time of each decision that is on its topic, but not yet in the engine.

    Those that are also `archived` need no further row.
    """

    sequence: int = 0
    now: float = -math.inf
    forecast: Forecast | None = None
    plan_at: float | None = None
    refreshed_at: float = -math.inf
    published: dict[str, float] = {}
    archived: set[str] = set()


class JournaledDispatcher:
    """An area's engine and its journal. It can `repeat` entries, and after `resume`, make them."""

    def __init__(self, run_id: str, area_id: str, runtime: AreaRuntime) -> None:
        self._run_id = run_id
        self._area_id = area_id
        self._runtime = runtime
        self._state = _State()
        self._blank = self.save()
        self._first_forecast: Forecast | None = None
        self._repeats = Repeats()
        self._unsent: list[Record] = []
        self._backlog: dict[str, Arrival] | None = None
        self._reported_at = -math.inf
        self._resumed_at = 0.0
        metrics.start_counting(area_id)

    def save(self) -> bytes:
        state = self._state
        state.published = {i: t for i, t in state.published.items() if t > state.now - REMEMBER_S}
        state.archived &= state.published.keys()
        return pack((state, self._runtime.engine.snapshot()))

    def restore(self, saved: bytes | None) -> None:
        self._state, engine = unpack(saved or self._blank, tuple[_State, bytes])
        self._runtime.engine.restore(engine)
        self._repeats = Repeats()

    def repeat(self, entry: Entry) -> None:
        """Take a journalled event again. Nothing is published."""
        state = self._state
        if entry.sequence <= state.sequence:
            return
        if state.forecast is None and not isinstance(entry.event, Forecast):
            self._handle(entry.now, self._forecast(entry.now))
        state.sequence = entry.sequence
        made = self._handle(entry.now, entry.event)
        self._repeats.note(self._not_recalled(entry.records), self._not_recalled(made))
        for incident_id in first_decisions(made):
            state.published.pop(incident_id, None)
            state.archived.discard(incident_id)

    def compare(self, leaders: bytes) -> None:
        """Take the leader's state if ours lacks entries, or has come out differently."""
        ahead = unpack(leaders, tuple[_State, bytes])[0].sequence - self._state.sequence
        if ahead > 0 or (ahead == 0 and self._repeats.differ):
            log.warning(
                "%s differed from the leader's, and is set right. Give every copy the same "
                "scenario, policy and release.",
                self._area_id,
            )
            self.restore(leaders)
        elif ahead == 0:
            self._repeats = Repeats()

    def warm_up(self, now: float) -> None:
        self._runtime.warm_up(self._state.forecast or self._forecast(now))

    def resume(self, resume: Resume) -> list[Outgoing]:
        """Begin a term. It advises nothing until `CaughtUp` arrives."""
        state, out = self._state, []
        check_not_set_back(resume.now, state.now)
        state.sequence += SEQUENCE_LEAP * resume.entries_lost
        repeats, self._repeats = self._repeats, Repeats()
        self._unsent = repeats.missing_from(resume.published)
        if state.forecast is None:
            out += self._record(resume.now, self._forecast(resume.now))
        self._backlog = {}
        out += self._record(state.now, CatchingUp())
        out += self._reconcile(first_decisions(resume.published or ()), repeats)
        can_wait = self._runtime.status_feed  # simulated crews have done what the journal says
        out += self._messages(r for r in self._unsent if not (can_wait and is_advice(r)))
        self._unsent = [record for record in self._unsent if can_wait and is_advice(record)]
        self._resumed_at = time.time()
        return out

    def arrive(self, arrival: Arrival) -> list[Outgoing]:
        now, event, calls, out = arrival.now, arrival.event, {}, []
        match event:
            case CatchingUp():  # at the last event's time, so that the gap itself raises no alarm
                now, self._backlog = self._state.now, self._backlog or {}
            case CaughtUp():
                calls, self._backlog = self._backlog or {}, None
            case Incident(id) if self._backlog is not None:
                self._backlog.setdefault(id, arrival)
            case Incident(id):
                calls = {id: arrival}
            case Tick():
                self._show_ages(now)
                due = now >= self._state.refreshed_at + REFRESH_EVERY_S
                if due and not self._runtime.travel.refreshing:
                    out += self._record(now, RefreshTables())
        if any(self._is_overdue(call) for call in calls.values()):
            out += self._record(now, Hurry())
        out += self._record(now, event, arrival.origin, arrival.records, calls)
        if isinstance(event, CaughtUp) and self._unsent:
            out += self._record(now, Tick())  # for its report of the fleet
        return out

    def _is_overdue(self, call: Arrival) -> bool:
        return time.time() - max(call.waiting_since, self._resumed_at) > self._runtime.deadline_s

    def _forecast(self, now: float) -> Forecast:
        self._first_forecast = self._first_forecast or self._runtime.first_forecast(now)
        return self._first_forecast

    def _reconcile(self, published: dict[str, Decision], repeats: Repeats) -> list[Outgoing]:
        """Whatever the journal or the topic says of a call stands.

        The journal and its repetition differ only if code or settings changed in between.
        """
        state, out = self._state, []
        journalled, repeated = first_decisions(repeats.journalled), repeats.decisions
        state.archived |= journalled.keys() - repeated.keys()
        for incident_id, decision in (published | journalled).items():
            if incident_id not in repeated and incident_id not in state.published:
                out += self._record(state.now, Recalled(decision))
        for incident_id, decision in repeated.items():
            if incident_id not in journalled:
                self._unsent += [] if incident_id in published else [decision]
                out.append(self._entry(None, None, [published.get(incident_id, decision)]))
        return out

    def _handle(self, now: float, event: DispatchEvent | None) -> list[Output]:
        state = self._state
        state.now = max(state.now, now)
        match event:
            case Forecast(start) if not state.forecast or start >= state.forecast.window_start:
                state.forecast = event
            case Plan(made_at):
                state.plan_at = max(made_at, state.plan_at or made_at)
            case RefreshTables():
                state.refreshed_at = state.now
            case Recalled(decision):
                state.published[decision.incident_id] = decision.decided_at
        made = handle_or_refuse(self._runtime.engine, event, state.now) if event else []
        kinds = {item.kind if type(item) is Notice else type(item) for item in made}
        if isinstance(event, Incident) and Reject in kinds and NoticeKind.REFUSED not in kinds:
            message = f"Call {event.id} could not be handled. Check that it is covered."
            made.append(Notice(state.now, NoticeKind.REFUSED, message, event.id))
        return made

    def _record(
        self,
        now: float,
        event: DispatchEvent | None,
        origin: Origin | None = None,
        given: tuple[Record, ...] = (),
        calls: dict[str, Arrival] | None = None,
    ) -> list[Outgoing]:
        """Handle an event: its entry, then its other messages. `calls` are timed if decided."""
        state, records, out = self._state, [], []
        for item in (*given, *self._handle(now, event)):
            if isinstance(item, FleetReport):
                out += self._on_report(item, is_news=bool(records))
            elif self._is_recalled(item):
                del state.published[item.incident_id]
                records += [] if item.incident_id in state.archived else [item]
            elif isinstance(item, Record):
                records.append(item)
                out += self._messages([item])
                metrics.count_output(self._area_id, item)
                if type(item) is Move:
                    self._unsent = [r for r in self._unsent if not _is_move_of(r, item.unit_id)]
                elif type(item) is Decision and calls and (call := calls.get(item.incident_id)):
                    latency_s = max(time.time() - call.sent_at, 0.0)
                    metrics.DECISION_LATENCY.labels(self._area_id).observe(latency_s)
        if records and not isinstance(event, Tick):
            self._reported_at = -math.inf
        return [self._entry(event, origin, records), *out]

    def _on_report(self, report: FleetReport, is_news: bool) -> list[Outgoing]:
        out = []
        if self._unsent and self._backlog is None:
            out, self._unsent = self._messages(still_right(self._unsent, report)), []
        if is_news or self._state.now >= self._reported_at + REPORT_EVERY_S:
            out += outgoing(report, self._area_id)
            self._reported_at = self._state.now
        return out

    def _entry(
        self, event: DispatchEvent | None, origin: Origin | None, records: list[Record]
    ) -> Outgoing:
        state = self._state
        state.sequence += 1
        where = self._run_id, self._area_id, state.sequence
        entry = Entry(*where, state.now, origin, event, records)
        return Outgoing(Topic.JOURNAL, self._area_id, encode_entry(entry), 0)

    def _messages(self, records: Iterable[Record]) -> list[Outgoing]:
        return [m for r in records if type(r) in TOPIC_OF for m in outgoing(r, self._area_id)]

    def _is_recalled(self, item: Output) -> TypeGuard[Decision]:
        return type(item) is Decision and item.incident_id in self._state.published

    def _not_recalled(self, items: Sequence[Output]) -> list[Record]:
        return [i for i in items if isinstance(i, Record) and not self._is_recalled(i)]

    def _show_ages(self, now: float) -> None:
        if forecast := self._state.forecast:
            metrics.MODEL_AGE.labels(self._area_id).set(now - forecast.window_start)
        if self._state.plan_at is not None:
            metrics.PLAN_AGE.labels(self._area_id).set(now - self._state.plan_at)


def _is_move_of(record: Record, unit_id: str) -> bool:
    return type(record) is Move and record.unit_id == unit_id
