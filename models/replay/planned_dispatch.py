"""Dispatch and its planning, joined for a replay."""

from ..allocation.planning import Planning
from ..core.events import Event, Forecast, Plan, Tick
from ..core.machine import Output, pack, unpack
from ..dispatch.engine import DispatchEngine
from .simulated_dispatch import SimulatedDispatch


class PlannedDispatch:
    """Dispatch and its planning as one machine, for a replay: a dataflow cannot have a cycle.

    They share one travel model, which only dispatch updates.
    """

    def __init__(self, engine: DispatchEngine | SimulatedDispatch, planning: Planning) -> None:
        self._engine = engine
        self._dispatch = engine.engine if isinstance(engine, SimulatedDispatch) else engine
        self._planning = planning

    def handle(self, event: Event, now: float) -> list[Output]:
        if type(event) is Forecast:
            self._planning.handle(event, now)
        out = self._engine.handle(event, now)
        if type(event) is Tick:
            engine = self._dispatch
            if engine.context.in_service() and self._planning.due(now, engine.context.table.ids):
                for item in self._planning.handle(engine.report(), now):
                    out += self._engine.handle(item, now) if isinstance(item, Plan) else [item]
        return out

    def snapshot(self) -> bytes:
        return pack((self._engine.snapshot(), self._planning.snapshot()))

    def restore(self, snapshot: bytes) -> None:
        engine, planning = unpack(snapshot, tuple[bytes, bytes])
        self._engine.restore(engine)
        self._planning.restore(planning)
