"""The replay dataflow: one source in event time, the same machines as live, and one sink.

archive ─▶ traffic ─▶ learn ─▶ dispatch (the engine, simulated crews, planning) ─▶ history
"""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import count, islice
from operator import attrgetter
from typing import Any, NamedTuple

import bytewax.operators as op
from bytewax.dataflow import Dataflow
from bytewax.inputs import DynamicSource, StatelessSourcePartition
from bytewax.outputs import DynamicSink, StatelessSinkPartition
from bytewax.run import cli_main

from ..models.core.archive import CallArchive
from ..models.core.events import Event, Incident, RefreshTables, Stamped, Tick, Traffic
from ..models.core.machine import Machine
from ..models.core.records import Record, Rows
from ..models.replay.simulated_dispatch import EndOfCalls
from ..models.simulation.crews.simulator import ServiceTime
from ..models.simulation.crews.stages import CallStages

TICK_S = 300.0
REFRESH_S = 1_800.0
_STORED = Record, Rows
_BATCH_ITEMS = 1_024
_BATCH_READINGS = 200_000

Batch = list[tuple[float, Any]]
"""A stream item: stamped events and records, in order. One by one, they cost more to pass on."""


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
        for i in count(int(start // step_s) + 1):
            if step_s * i >= end:
                return
            yield Stamped(step_s * i, event)

    incidents = _when_handled(calls, plain_calls(calls) if staged is None else staged)
    streams = every(TICK_S, Tick()), *feeds, every(REFRESH_S, RefreshTables()), incidents
    last = end
    for stamped in heapq.merge(*streams, key=attrgetter("now")):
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
    stream = op.input("archive", flow, _Source(area_id, _guarded(items, failures), failures))
    for number, (name, machine) in enumerate(stages.items(), 1):
        stream = op.map_value(name, stream, _Stage(machine, number == len(stages), failures).take)
    op.output("history", stream, _Sink(write, failures))
    cli_main(flow, workers_per_process=1)
    if failures:
        raise failures[0]


# An exception that crosses Bytewax comes out wrapped, under a Rust panic. So each piece keeps its
# own in `failures`, the source then ends, and the first is raised as it was.


def _guarded(items: Iterable[Stamped], failures: list[BaseException]) -> Iterator[Stamped]:
    try:
        yield from items
    except (Exception, KeyboardInterrupt) as error:
        failures.append(error)


class _Stage(NamedTuple):
    machine: Machine
    is_last: bool
    failures: list[BaseException]

    def take(self, batch: Batch) -> Batch:
        """An input follows its own output to the next machine. Bulk traffic stops at the first."""
        out: Batch = []
        handle, passes_on = self.machine.handle, not self.is_last
        try:
            for stamped in () if self.failures else batch:
                now, item = stamped
                if not isinstance(item, Event):
                    out.append(stamped)
                    continue
                for output in handle(item, now):
                    out.append((now, output))
                if passes_on and type(item) is not Traffic:
                    out.append(stamped)
        except (Exception, KeyboardInterrupt) as error:
            self.failures.append(error)
        return out


class _Source(DynamicSource[tuple[str, Batch]], StatelessSourcePartition[tuple[str, Batch]]):
    def __init__(
        self, area_id: str, items: Iterator[Stamped], failures: list[BaseException]
    ) -> None:
        self._area_id = area_id
        self._items = items
        self._failures = failures

    def build(self, step_id: str, worker_index: int, worker_count: int) -> "_Source":
        return self

    def next_batch(self) -> list[tuple[str, Batch]]:
        batch: Batch = []
        readings = 0
        for stamped in islice(self._items, _BATCH_ITEMS):
            batch.append(stamped)
            if type(stamped.item) is Traffic:
                readings += len(stamped.item.time)
                if readings > _BATCH_READINGS:
                    break
        if not batch or self._failures:
            raise StopIteration
        return [(self._area_id, batch)]


class _Sink(DynamicSink[tuple[str, Batch]], StatelessSinkPartition[tuple[str, Batch]]):
    def __init__(
        self, write: Callable[[Record | Rows], None], failures: list[BaseException]
    ) -> None:
        self._write = write
        self._failures = failures

    def build(self, step_id: str, worker_index: int, worker_count: int) -> "_Sink":
        return self

    def write_batch(self, items: list[tuple[str, Batch]]) -> None:
        try:
            for _, batch in () if self._failures else items:
                for _, item in batch:
                    if isinstance(item, _STORED):
                        self._write(item)
        except (Exception, KeyboardInterrupt) as error:
            self._failures.append(error)
