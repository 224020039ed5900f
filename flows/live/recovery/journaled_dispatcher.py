"""One area's desk, live: every event that it takes is journalled, and it can resume from that.

The desk is deterministic, so the last checkpoint and the journal after it rebuild its state. What
the journal holds and the topics lack is then published. A decision that reached its topic while
its entry did not is `Recalled`, and the desk repeats it in place of deciding again.
"""

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple, TypeGuard

from msgspec import Struct

from ....connectors.kafka.producer import Outgoing, outgoing
from ....connectors.messages.topics import TOPIC_OF, Topic, decode, encode
from ....connectors.recovery.journal import DispatchEvent, Entry, Origin, encode_entry
from ....models.core.events import Forecast, Incident, Plan, RefreshTables, Tick
from ....models.core.machine import Machine, pack, unpack
from ....models.core.records import Record
from ....models.core.records.dispatch import Decision, Notice, NoticeKind
from ....models.core.records.inputs import Reject
from ....models.dispatch.engine import Hurry, Recalled
from ....models.fleet.calls import REMEMBER_S
from ....models.fleet.report import FleetReport
from ....models.travel.protocol import TravelModel
from ...guard import Alive, handle_or_refuse
from .. import metrics
from ..clock import check_not_set_back

REPORT_EVERY_S = 5.0
REFRESH_EVERY_S = 300.0
SEQUENCE_LEAP = 1 << 32
"""Skipped where Kafka has lost entries that the archive may have, so that no number is reused."""


class AreaRuntime(NamedTuple):
    """A desk with what it takes to start it. `warm_up` compiles the code that a call will run."""

    engine: Machine
    travel: TravelModel
    deadline_s: float
    first_forecast: Callable[[float], Forecast]
    warm_up: Callable[[Forecast], None]


class Resume(NamedTuple):
    """An area's first item: its saved state, and what Kafka has from after that."""

    area_id: str
    now: float
    saved: bytes | None
    entries: list[Entry]
    published: list[Record]
    entries_lost: bool = False


class Arrival(NamedTuple):
    """An event, or the `records` of a refused message. The two times are by the wall clock."""

    now: float
    event: DispatchEvent | None
    origin: Origin | None = None
    records: tuple[Record, ...] = ()
    sent_at: float = 0.0
    waiting_since: float = 0.0


class Saved(NamedTuple):
    area_id: str
    number: int
    state: bytes


class _State(Struct):
    """`published` has the time of each decision that is on its topic, but not yet in the desk.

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
    def __init__(self, run_id: str, area_id: str, runtime: AreaRuntime) -> None:
        self._run_id = run_id
        self._area_id = area_id
        self._runtime = runtime
        self._state = _State()
        self._reported_at = -math.inf
        self._resumed_at = 0.0

    def arrive(self, arrival: Arrival) -> list[Outgoing]:
        now, event, out = arrival.now, arrival.event, []
        if isinstance(event, Incident):
            waited_s = time.time() - max(arrival.waiting_since, self._resumed_at)
            if waited_s > self._runtime.deadline_s:
                out += self._record(now, Hurry())
        elif isinstance(event, Tick):
            self._show_ages(now)
            due = now >= self._state.refreshed_at + REFRESH_EVERY_S
            if due and not self._runtime.travel.refreshing:
                out += self._record(now, RefreshTables())
        own = self._record(now, event, arrival.origin, arrival.records)
        if isinstance(event, Incident) and own[0].topic is Topic.DECISIONS:
            latency_s = max(time.time() - arrival.sent_at, 0.0)
            metrics.DECISION_LATENCY.labels(self._area_id).observe(latency_s)
        return out + own

    def save(self, number: int) -> Saved:
        state = self._state
        state.published = {i: t for i, t in state.published.items() if t > state.now - REMEMBER_S}
        state.archived &= state.published.keys()
        return Saved(self._area_id, number, pack((state, self._runtime.engine.snapshot())))

    def resume(self, resume: Resume) -> list[Outgoing | Alive]:
        if resume.saved:
            self._state, engine = unpack(resume.saved, tuple[_State, bytes])
            self._runtime.engine.restore(engine)
        state, out = self._state, []
        journalled, repeated = self._repeat(resume.entries)
        check_not_set_back(resume.now, state.now)
        state.sequence += SEQUENCE_LEAP * resume.entries_lost
        on_topics = {_identity(record) for record in resume.published}
        for record in journalled:
            if type(record) in TOPIC_OF and _identity(record) not in on_topics:
                out += outgoing(record, self._area_id)
        if state.forecast is None:
            out += self._record(resume.now, self._runtime.first_forecast(resume.now))
        out += self._reconcile(_decisions(resume.published), _decisions(journalled), repeated)
        assert state.forecast
        self._runtime.warm_up(state.forecast)
        self._resumed_at = time.time()
        return [*out, Alive(self._area_id)]

    def _repeat(self, entries: list[Entry]) -> tuple[list[Record], dict[str, Decision]]:
        """Take the journal's events again. Returns its records, and the decisions made now."""
        state, journalled, repeated = self._state, [], []
        for entry in entries:
            if entry.sequence > state.sequence:
                if state.forecast is None and not isinstance(entry.event, Forecast):
                    self._handle(entry.now, self._runtime.first_forecast(entry.now))
                state.sequence = entry.sequence
                made = self._handle(entry.now, entry.event)
                repeated += [item for item in made if not self._is_recalled(item)]
                journalled += [item for item in entry.records if not self._is_recalled(item)]
                for incident_id in _decisions(made):
                    state.published.pop(incident_id, None)
                    state.archived.discard(incident_id)
        return journalled, _decisions(repeated)

    def _reconcile(
        self,
        published: dict[str, Decision],
        journalled: dict[str, Decision],
        repeated: dict[str, Decision],
    ) -> list[Outgoing]:
        """Whatever the journal or the topic says of a call stands.

        `journalled` and `repeated` differ only if code or settings changed since the crash.
        """
        state, out = self._state, []
        state.archived |= journalled.keys() - repeated.keys()
        for incident_id, decision in (published | journalled).items():
            if incident_id not in repeated and incident_id not in state.published:
                out += self._record(state.now, Recalled(decision))
        for incident_id, decision in repeated.items():
            if incident_id not in journalled:
                if incident_id in published:
                    state.published[incident_id] = decision.decided_at
                out += self._record(state.now, None, given=(published.get(incident_id, decision),))
        return out

    def _handle(self, now: float, event: DispatchEvent | None) -> list[Any]:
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
        if isinstance(event, Incident) and any(type(item) is Reject for item in made):
            message = f"Call {event.id} could not be handled. Check that it is covered."
            made.append(Notice(state.now, NoticeKind.REFUSED, message, event.id))
        return made

    def _record(
        self,
        now: float,
        event: DispatchEvent | None,
        origin: Origin | None = None,
        given: tuple[Record, ...] = (),
    ) -> list[Outgoing]:
        """Handle an event. Its decisions go out first, then its entry, then all else."""
        state, first, rest, records = self._state, [], [], []
        for item in (*given, *self._handle(now, event)):
            if isinstance(item, FleetReport):
                if records or state.now >= self._reported_at + REPORT_EVERY_S:
                    rest += outgoing(item, self._area_id)
                    self._reported_at = state.now
            elif self._is_recalled(item):
                del state.published[item.incident_id]
                records += [] if item.incident_id in state.archived else [item]
            else:
                records.append(item)
                metrics.count_output(self._area_id, item)
                if type(item) in TOPIC_OF:
                    (first if type(item) is Decision else rest).extend(
                        outgoing(item, self._area_id)
                    )
        if records and not isinstance(event, Tick):
            self._reported_at = -math.inf
        state.sequence += 1
        entry = Entry(
            self._run_id, self._area_id, state.sequence, state.now, origin, event, records
        )
        return [*first, Outgoing(Topic.JOURNAL, self._area_id, encode_entry(entry), 0), *rest]

    def _is_recalled(self, item: Any) -> TypeGuard[Decision]:
        return type(item) is Decision and item.incident_id in self._state.published

    def _show_ages(self, now: float) -> None:
        if forecast := self._state.forecast:
            metrics.MODEL_AGE.labels(self._area_id).set(now - forecast.window_start)
        if self._state.plan_at is not None:
            metrics.PLAN_AGE.labels(self._area_id).set(now - self._state.plan_at)


def _decisions(records: list[Any]) -> dict[str, Decision]:
    """Each call's first decision."""
    found: dict[str, Decision] = {}
    for record in records:
        if type(record) is Decision:
            found.setdefault(record.incident_id, record)
    return found


def _identity(record: Record) -> object:
    """What tells that a record is already on its topic, where times are rounded."""
    if isinstance(record, Decision):
        return record.incident_id
    return decode(TOPIC_OF[type(record)], encode(record))
