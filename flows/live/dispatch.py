"""The dispatch flow: orders from Kafka ─▶ each area's `JournaledDispatcher` ─▶ Kafka.

Bytewax only routes each order to its area's process. The flow has no recovery store: see the
`recovery` package for what it recovers from.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import groupby

import bytewax.operators as op
from bytewax.dataflow import Dataflow
from bytewax.inputs import FixedPartitionedSource, StatefulSourcePartition
from bytewax.operators import StatefulLogic
from bytewax.outputs import FixedPartitionedSink, StatefulSinkPartition

from ...connectors.kafka.source import IDLE_WAIT_S
from ...connectors.recovery.heartbeats import Stage
from ...connectors.recovery.journal import Entry
from ...models.core.errors import InputError
from ...models.dispatch.events import CaughtUp
from .recovery.copy import Copy
from .recovery.following import Following
from .recovery.items import (
    Answer,
    Answered,
    AreaRuntime,
    Arrival,
    Compare,
    Order,
    Publication,
    Restore,
    Resume,
    Save,
    Saved,
    Warm,
    WarmUp,
)
from .recovery.journaled_dispatcher import JournaledDispatcher
from .recovery.leading import Leading
from .status import LeaderStanding


def dispatch_flow(
    run_id: str, build_area_runtime: Callable[[str], AreaRuntime], copy: Copy | None
) -> Dataflow:
    """In a cluster, only the process that has the `copy` talks to Kafka."""
    flow = Dataflow("dispatch")
    orders = op.input("orders", flow, _Orders(copy))
    answers = op.stateful("areas", orders, lambda _: _Area(run_id, build_area_runtime))
    op.output("topics", op.map("named", answers, lambda keyed: ("", keyed)), _Answers(copy))
    return flow


@dataclass
class _Orders(FixedPartitionedSource[tuple[str, Order], None]):
    copy: Copy | None

    def list_parts(self) -> list[str]:
        return ["kafka"] if self.copy else []

    def build_part(self, step_id: str, for_part: str, resume_state: None) -> "_Terms":
        assert self.copy
        return _Terms(self.copy)


class _Terms(StatefulSourcePartition[tuple[str, Order], None]):
    """Follows the journal, leads for a term, and follows again if the term ends."""

    def __init__(self, copy: Copy) -> None:
        self._copy = copy
        self._phase: Following | Leading = Following(copy)
        self._is_stopping = False

    def next_batch(self) -> list[tuple[str, Order]]:
        """A poll that blocks holds up the whole flow, so none does while an answer is due."""
        orders = self._next_orders(0.0 if self._copy.answers_due else IDLE_WAIT_S)
        self._copy.answers_due += sum(isinstance(order, Answered) for _, order in orders)
        return orders

    def _next_orders(self, wait_s: float) -> list[tuple[str, Order]]:
        if self._copy.wiring.stop.is_set():
            return self._stop()
        try:
            self._change_phase()
            return self._phase.next_orders(wait_s)
        except InputError as error:  # Bytewax would make a panic of it
            self._copy.failure = error
            raise StopIteration from None

    def _change_phase(self) -> None:
        copy, phase = self._copy, self._phase
        if isinstance(phase, Leading):
            phase.keep_term()
            if copy.publisher.term is None:
                phase.close()
                copy.checkpoints.abandon()
                copy.caught_up.clear()
                if copy.publisher.own.fenced:
                    copy.stand(None)
                self._phase = Following(copy)
        elif phase.succession:
            phase.close()
            self._phase = Leading(copy, phase.succession)

    def _stop(self) -> list[tuple[str, Order]]:
        """A leader saves a last checkpoint, and resigns, so that its successor need not wait."""
        copy, was_stopping, self._is_stopping = self._copy, self._is_stopping, True
        if not was_stopping and isinstance(self._phase, Leading) and copy.publisher.commit():
            copy.checkpoints.store_the_next()
            return self._phase.checkpoint()
        if copy.checkpoints.is_pending and copy.publisher.term is not None:
            return []
        copy.publisher.beat(Stage.RESIGNED)
        raise StopIteration

    def snapshot(self) -> None:
        return None


@dataclass
class _Area(StatefulLogic[Order, Answer, None]):
    run_id: str
    build_area_runtime: Callable[[str], AreaRuntime]
    area_id: str = ""
    term: int = -1
    dispatcher: JournaledDispatcher = field(init=False)

    def on_item(self, value: Order) -> tuple[list[Answer], bool]:
        answer = self._obey(value)
        return [answer] if answer else [], StatefulLogic.RETAIN

    def _obey(self, order: Order) -> Answer | None:
        match order:
            case Arrival():
                messages = self.dispatcher.arrive(order)
                caught_up = isinstance(order.event, CaughtUp)
                return Publication(self.term, messages, order.stale_at, caught_up)
            case Entry():
                self.dispatcher.repeat(order)
            case Save(number):
                return Saved(self.area_id, number, self.dispatcher.save())
            case Restore(area_id, state):
                if not self.area_id:
                    self.area_id, runtime = area_id, self.build_area_runtime(area_id)
                    self.dispatcher = JournaledDispatcher(self.run_id, area_id, runtime)
                self.dispatcher.restore(state)
            case Compare(state):
                self.dispatcher.compare(state)
            case WarmUp(now):
                self.dispatcher.warm_up(now)
                return Warm(self.area_id)
            case Resume(term):
                self.term = term
                return Publication(term, self.dispatcher.resume(order))
        return None

    def snapshot(self) -> None:
        return None


@dataclass
class _Answers(
    FixedPartitionedSink[tuple[str, Answer], None], StatefulSinkPartition[tuple[str, Answer], None]
):
    copy: Copy | None

    def list_parts(self) -> list[str]:
        return ["kafka"] if self.copy else []

    def build_part(self, step_id: str, for_part: str, resume_state: None) -> "_Answers":
        return self

    def write_batch(self, values: list[tuple[str, Answer]]) -> None:
        """Publications go together, but never past a `Saved` that must cover them."""
        copy = self.copy
        assert copy
        copy.answers_due -= len(values)
        for _, group in groupby(values, lambda keyed: type(keyed[1])):
            answers = list(group)
            copy.publisher.publish([one for _, one in answers if isinstance(one, Publication)])
            for area_id, answer in answers:
                match answer:
                    case Publication(term, caught_up=True) if term == copy.publisher.term:
                        copy.caught_up.add(area_id)
                        if copy.stage is Stage.LEADING:
                            copy.stand(LeaderStanding.LEADER)
                    case Saved():
                        copy.checkpoints.add(answer, copy.publisher, copy.stage)
                    case Warm():
                        copy.warm.add(area_id)

    def snapshot(self) -> None:
        return None
