"""The dispatch flow: source ─▶ a `JournaledDispatcher` around each area's desk ─▶ sink.

It does not use Bytewax's recovery store, for whose writes every input waits. The journal topic is
its log, and checkpoints, written in the background, only keep short what it must read at a start.
"""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import bytewax.operators as op
from bytewax.dataflow import Dataflow
from bytewax.operators import StatefulLogic
from msgspec.structs import replace

from ...connectors.kafka.producer import CheckedProducer
from ...connectors.kafka.reader import Gap, Partition, Positions, Reader, Received
from ...connectors.kafka.source import KafkaSource
from ...connectors.messages.topics import Topic
from ...connectors.recovery.checkpoints import Checkpoint, CheckpointWriter
from ...connectors.recovery.journal import Origin
from ...models.core.events import Tick, UnitStatus
from ...models.core.records.dispatch import Notice, NoticeKind
from ...models.core.records.inputs import Reject
from ..guard import Alive
from . import metrics
from .decoding import MessageDecoder
from .ordering import Backlog
from .recovery.journaled_dispatcher import AreaRuntime, Arrival, JournaledDispatcher, Resume, Saved
from .recovery.resuming import PUBLISHED, Resumption, read_resumption
from .wiring import Wiring

INPUTS = (Topic.INCIDENTS, Topic.UNITS, Topic.FORECASTS, Topic.PLANS, Topic.SPEEDS)
CHECKPOINT_EVERY_S = 5.0
IN_STEP_FOR_S = 10.0
"""After a start, the longest that a call waits for the unit reports that were sent before it."""
_NO_STATUS_FEED = (
    "this area's units are simulated, so their reports are not followed. To follow them, set "
    "live.status_feed = true."
)


def dispatch_flow(
    wiring: Wiring,
    run_id: str,
    build_area_runtime: Callable[[str], AreaRuntime],
    simulated: set[str],
    checkpoint: Checkpoint,
    writer: CheckpointWriter,
) -> Dataflow:
    """`simulated` are the areas that have no status feed."""
    resumption = Resumption([], set(), Positions(), [])
    if wiring.leads:
        resumption = read_resumption(wiring, run_id, checkpoint)
    sink = wiring.kafka_sink([*PUBLISHED, Topic.FLEET], lambda marker: keeper.note(marker))
    keeper = _Keeper(wiring, sink.producer, writer, replace(checkpoint, outputs=resumption.outputs))
    intake = _DispatchDecoder(wiring, resumption, keeper, simulated)
    source = KafkaSource(
        wiring.cluster,
        INPUTS,
        intake,
        wiring.stop,
        wiring.leads,
        start=checkpoint.inputs,
        fetch_wait_ms=10,
    )

    flow = Dataflow("dispatch")
    inputs = op.input("inputs", flow, source)
    op.output(
        "topics",
        op.stateful("desk", inputs, lambda _: _DispatchLogic(run_id, build_area_runtime)),
        sink,
    )
    return flow


@dataclass
class _DispatchLogic(StatefulLogic[Resume | Arrival | int, Any, None]):
    """An area's first item is its `Resume`. A number asks for its part of that checkpoint."""

    run_id: str
    build_area_runtime: Callable[[str], AreaRuntime]
    journaled: JournaledDispatcher = field(init=False)

    def on_item(self, value: Resume | Arrival | int) -> tuple[list[Any], bool]:
        if isinstance(value, Arrival):
            return self.journaled.arrive(value), StatefulLogic.RETAIN
        if isinstance(value, Resume):
            self.journaled = JournaledDispatcher(
                self.run_id, value.area_id, self.build_area_runtime(value.area_id)
            )
            return self.journaled.resume(value), StatefulLogic.RETAIN
        return [self.journaled.save(value)], StatefulLogic.RETAIN

    def snapshot(self) -> None:
        return None


@dataclass
class _Keeper:
    """Joins the areas' states into a checkpoint, once Kafka has all that came before them."""

    wiring: Wiring
    producer: CheckedProducer | None
    writer: CheckpointWriter
    last: Checkpoint
    begun: dict[int, Checkpoint] = field(default_factory=dict)
    numbers: Iterator[int] = field(default_factory=count)

    def begin(self, inputs: Positions, handled: set[Origin]) -> int:
        """The outputs so far are from before the states to come, so they bound what follows."""
        assert self.producer
        offsets = dict(self.last.outputs.offsets)
        for topic, number in offsets:
            name = self.wiring.cluster.name(Topic(topic))
            if offset := self.producer.delivered.get((name, number)):
                offsets[topic, number] = offset
        number = next(self.numbers)
        outputs = replace(self.last.outputs, offsets=offsets)
        self.begun[number] = Checkpoint(inputs, frozenset(handled), outputs, {})
        return number

    def note(self, marker: Alive | Saved) -> None:
        assert self.producer
        if isinstance(marker, Alive):
            self.wiring.note_alive(marker)
            return
        checkpoint = self.begun[marker.number]
        checkpoint.areas[marker.area_id] = marker.state
        if len(checkpoint.areas) == len(self.wiring.area_ids):
            del self.begun[marker.number]
            self.producer.flush()
            # An area that is no longer served keeps its state, in case it returns.
            self.last = replace(checkpoint, areas=self.last.areas | checkpoint.areas)
            self.writer.submit(self.last)
            metrics.CHECKPOINTS_FAILING.labels("dispatch").set(self.writer.failing)


class _DispatchDecoder(MessageDecoder):
    def __init__(
        self, wiring: Wiring, resumption: Resumption, keeper: _Keeper, simulated: set[str]
    ) -> None:
        super().__init__(wiring)
        self._opening: list[Any] = [(resume.area_id, resume) for resume in resumption.areas]
        for gap in resumption.gaps:
            refusal = Arrival(self.now, None, records=(self.report_gap(gap),))
            self._opening.append((wiring.area_ids[0], refusal))
        self._handled = resumption.handled
        self._keeper = keeper
        self._simulated = simulated
        self._caught_up_at = time.time()
        self._checkpoint_due = 0.0
        self._backlog = Backlog()
        self._in_step_until = math.inf if set(wiring.area_ids) - simulated else -math.inf

    def take(self, batch: list[Received | Gap], reader: Reader) -> list[Any]:
        opening, self._opening = self._opening, []
        items = opening + super().take(self._backlog.release(batch, self._awaited(reader)), reader)
        if not batch and not self._backlog.held:
            self._caught_up_at = time.time()
        if time.monotonic() >= self._checkpoint_due:
            items += self._checkpoint(reader)
        return items

    def finish(self, reader: Reader) -> list[Any]:
        return [] if self._opening else self._checkpoint(reader)

    def on_tick(self) -> Iterator[Any]:
        return ((area_id, Arrival(self.now, Tick())) for area_id in self.wiring.area_ids)

    def on_messages(self, batch: list[Received | Gap]) -> Iterator[Any]:
        for message in batch:
            origin = message.topic.value, message.partition, message.offset
            if isinstance(message, Gap):
                area_id, refused = self.read(message)
                yield area_id, self._refusal(message, refused, None)
            elif origin in self._handled:
                self._handled.remove(origin)
            else:
                yield self._arrival(message, origin)

    def _awaited(self, reader: Reader) -> list[Partition]:
        if self.wiring.ready.is_set():
            self._in_step_until = min(self._in_step_until, time.monotonic() + IN_STEP_FOR_S)
        if time.monotonic() >= self._in_step_until:
            return []
        return [p for p in reader.behind if p[0] in (Topic.INCIDENTS, Topic.UNITS)]

    def _arrival(self, message: Received, origin: Origin) -> tuple[str, Arrival]:
        area_id, event = self.read(message)
        if isinstance(event, UnitStatus) and area_id in self._simulated:
            event = self.refuse(message, _NO_STATUS_FEED)
        if isinstance(event, Reject):
            return area_id, self._refusal(message, event, origin)
        # Either time alone can mislead: a sender's clock may be slow, and we may have been busy.
        waiting_since = max(self._caught_up_at, message.sent_at)
        return area_id, Arrival(self.now, event, origin, (), message.sent_at, waiting_since)

    def _refusal(self, message: Received | Gap, refused: Reject, origin: Origin | None) -> Arrival:
        """A call that we cannot read is still a call: the dispatcher is told."""
        if message.topic is not Topic.INCIDENTS:
            return Arrival(self.now, None, origin, (refused,))
        text = f"A call could not be read ({refused.position}): {refused.reason}"
        return Arrival(
            self.now, None, origin, (refused, Notice(self.now, NoticeKind.REFUSED, text))
        )

    def _checkpoint(self, reader: Reader) -> list[Any]:
        if self._backlog.held:  # the reader's positions are past these
            return []
        self._checkpoint_due = time.monotonic() + CHECKPOINT_EVERY_S
        positions = reader.positions
        self._handled = {o for o in self._handled if o[2] >= positions.offsets.get(o[:2], 0)}
        number = self._keeper.begin(positions, self._handled)
        return [(area_id, number) for area_id in self.wiring.area_ids]
