"""The replay dataflow: one source in event time, the same machines as live, and one sink.

archive ─▶ traffic ─▶ learn ─▶ dispatch (the engine, simulated crews, planning) ─▶ history
"""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import count, islice, takewhile
from typing import NamedTuple

import bytewax.operators as op
from bytewax.dataflow import Dataflow
from bytewax.inputs import DynamicSource, StatelessSourcePartition
from bytewax.outputs import DynamicSink, StatelessSinkPartition
from bytewax.run import cli_main

from ..models.core.archive import CallArchive
from ..models.core.events import Event, Incident, RefreshTables, Stamped, Tick, Traffic
from ..models.core.machine import Machine, Output
from ..models.core.records import Record, Rows
from ..models.replay.simulated_dispatch import EndOfCalls
from ..models.simulation.crews.simulator import ServiceTime
from ..models.simulation.crews.stages import CallStages
from .stages import machine_step

TICK_S = 300.0
REFRESH_S = 1_800.0
_BATCH_ITEMS = 256
_BATCH_READINGS = 200_000


class StagedCall(NamedTuple):
    """What a replay knows of a call, and dispatch does not: its handling, and the crews' work."""

    handling_s: float
    work: CallStages | ServiceTime


def plain_calls(calls: CallArchive, handling_s: float = 0.0) -> Iterator[StagedCall]:
    """Each call with only its recorded time from arrival to clearing."""
    for id, service_s in zip(calls.id.tolist(), calls.service_s.tolist(), strict=True):
        yield StagedCall(handling_s, ServiceTime(id, service_s))


def in_event_time(
    calls: CallArchive,
    start: float,
    end: float,
    *feeds: Iterable[Stamped],
    staged: Iterable[StagedCall] | None = None,
) -> Iterator[Stamped]:
    """Merge everything by time. At a tie the tick goes first, then the feeds, then the calls.

    `staged` has an entry for each call. A call reaches dispatch when its handling is over, still
    dated when it came in.
    """

    def every(step_s: float, event: Event) -> Iterator[Stamped]:
        yield Stamped(start, event)
        times = (step_s * i for i in count(int(start // step_s) + 1))
        yield from (Stamped(time, event) for time in takewhile(lambda time: time < end, times))

    incidents = _when_handled(calls, plain_calls(calls) if staged is None else staged)
    streams = every(TICK_S, Tick()), *feeds, every(REFRESH_S, RefreshTables()), incidents
    last = end
    for stamped in heapq.merge(*streams, key=lambda stamped: stamped.now):
        last = stamped.now
        yield stamped
    yield Stamped(max(end, last), EndOfCalls())


def _when_handled(calls: CallArchive, staged: Iterable[StagedCall]) -> Iterator[Stamped]:
    in_hand: list[tuple[float, int, Event, Incident]] = []

    def ready_by(time: float) -> Iterator[Stamped]:
        while in_hand and in_hand[0][0] <= time:
            ready_at, _, work, incident = heapq.heappop(in_hand)
            yield Stamped(ready_at, work)
            yield Stamped(ready_at, incident)

    columns = calls.id, calls.time, calls.lat, calls.lon, calls.priority, calls.type
    rows = zip(*(column.tolist() for column in columns), staged, strict=True)
    for number, (id, time, lat, lon, priority, kind, (handling_s, work)) in enumerate(rows):
        incident = Incident(id, time, lat, lon, priority, kind or None)
        heapq.heappush(in_hand, (time + handling_s, number, work, incident))
        yield from ready_by(time)
    yield from ready_by(math.inf)


def run_replay(
    area_id: str,
    items: Iterable[Stamped],
    stages: Mapping[str, Machine],
    write: Callable[[Record | Rows], None],
) -> None:
    """Run the items through the machines in order, and hand each record to `write`."""
    failures: list[BaseException] = []
    flow = Dataflow("replay")
    stream = op.input("archive", flow, _Source(area_id, _guarded(items, failures)))
    for name, machine in stages.items():
        guarded = _Guarded(machine, failures)
        stream = machine_step(name, stream, lambda _, m=guarded: m, _goes_on, recoverable=False)
    op.output("history", stream, _Sink(write, failures))
    cli_main(flow, workers_per_process=1)
    if failures:
        raise failures[0]


def _goes_on(item: object) -> bool:
    """Bulk traffic stops at the first machine; all else reaches every later one."""
    return not isinstance(item, Traffic)


# An exception that crosses Bytewax comes out wrapped, under a Rust panic. So each piece keeps its
# own in `failures`, the source then ends, and the first is raised as it was.


def _guarded(items: Iterable[Stamped], failures: list[BaseException]) -> Iterator[Stamped]:
    try:
        yield from takewhile(lambda _: not failures, items)
    except (Exception, KeyboardInterrupt) as error:
        failures.append(error)


class _Guarded:
    def __init__(self, machine: Machine, failures: list[BaseException]) -> None:
        self._machine = machine
        self._failures = failures
        self.snapshot, self.restore = machine.snapshot, machine.restore

    def handle(self, event: Event, now: float) -> Sequence[Output]:
        if self._failures or not isinstance(event, Event):
            return []
        try:
            return self._machine.handle(event, now)
        except (Exception, KeyboardInterrupt) as error:
            self._failures.append(error)
            return []


class _Source(DynamicSource[tuple[str, Stamped]], StatelessSourcePartition[tuple[str, Stamped]]):
    def __init__(self, area_id: str, items: Iterator[Stamped]) -> None:
        self._area_id = area_id
        self._items = items

    def build(self, step_id: str, worker_index: int, worker_count: int) -> "_Source":
        return self

    def next_batch(self) -> list[tuple[str, Stamped]]:
        batch, readings = [], 0
        for stamped in islice(self._items, _BATCH_ITEMS):
            batch.append((self._area_id, stamped))
            readings += len(stamped.item.time) if isinstance(stamped.item, Traffic) else 0
            if readings > _BATCH_READINGS:
                break
        if not batch:
            raise StopIteration
        return batch


class _Sink(DynamicSink[tuple[str, Stamped]], StatelessSinkPartition[tuple[str, Stamped]]):
    def __init__(
        self, write: Callable[[Record | Rows], None], failures: list[BaseException]
    ) -> None:
        self._write = write
        self._failures = failures

    def build(self, step_id: str, worker_index: int, worker_count: int) -> "_Sink":
        return self

    def write_batch(self, items: list[tuple[str, Stamped]]) -> None:
        try:
            for _, (_, item) in items:
                if isinstance(item, Record | Rows) and not self._failures:
                    self._write(item)
        except (Exception, KeyboardInterrupt) as error:
            self._failures.append(error)
