"""The plan flow: forecasts, road speeds and dispatch's reports ─▶ plans."""

import math
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any

import bytewax.operators as op
from bytewax.dataflow import Dataflow

from ...connectors.kafka.reader import Gap, Received
from ...connectors.kafka.source import KafkaSource
from ...connectors.messages.topics import Topic
from ...models.core.events import Event, RefreshTables, Stamped, Tick
from ...models.core.machine import Machine
from ...models.fleet.report import FleetReport
from ..guard import Guarded
from ..stages import machine_step
from .decoding import MessageDecoder
from .recovery.journaled_dispatcher import REFRESH_EVERY_S
from .wiring import Wiring

INPUTS = (Topic.FORECASTS, Topic.SPEEDS, Topic.FLEET)
STALE_S = 30.0
"""By the wall clock. An older report is not worth a plan."""


def plan_flow(wiring: Wiring, build_planning: Callable[[str], Machine]) -> Dataflow:
    flow = Dataflow("plan")
    source = KafkaSource(wiring.cluster, INPUTS, _PlanDecoder(wiring), wiring.stop, wiring.primary)
    plans = machine_step("plan", op.input("inputs", flow, source), Guarded.builder(build_planning))
    wiring.deliver("plan", plans, [Topic.PLANS])
    return flow


class _PlanDecoder(MessageDecoder):
    """Only an area's latest report counts. Dispatch is the one to refuse bad messages."""

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        self._reports: dict[str, FleetReport] = {}
        self._refreshed_at = -math.inf

    def on_messages(self, batch: list[Received | Gap]) -> Iterator[Any]:
        fresh_from = self.now - STALE_S * self.wiring.clock.speed
        messages = (message for message in batch if isinstance(message, Received))
        for area_id, event in chain.from_iterable(map(self.read_all, messages)):
            if isinstance(event, FleetReport):
                if event.time >= fresh_from:
                    self._reports[area_id] = event
            elif isinstance(event, Event):
                yield area_id, Stamped(self.now, event)

    def on_tick(self) -> Iterator[Any]:
        events: list[Event] = [Tick()]
        if self.now >= self._refreshed_at + REFRESH_EVERY_S:
            events, self._refreshed_at = [RefreshTables(), Tick()], self.now
        for area_id in self.wiring.area_ids:
            yield from ((area_id, Stamped(self.now, event)) for event in events)
        while self._reports:
            area_id, report = self._reports.popitem()
            yield area_id, Stamped(self.now, report)
