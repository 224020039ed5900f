"""The stateful operator that runs a state machine for each key of a live stream."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import bytewax.operators as op
from bytewax.dataflow import Stream
from bytewax.operators import StatefulBatchLogic

from ..models.core.events import Stamped
from ..models.core.machine import Machine

Keyed = Stream[tuple[str, Stamped]]


def machine_step(
    step_id: str,
    stream: Keyed,
    build: Callable[[str], Machine],
    passes_on: Callable[[Any], bool] | None = None,
) -> Keyed:
    """Feed each key's events to `build(key)`, and stamp what comes out with their `now`.

    An input for which `passes_on` holds follows its own output downstream, so order is kept.
    """
    # Bytewax does not tell a logic its key, so each value carries it.
    with_keys = op.map(f"{step_id}_key", stream, lambda item: (item[0], item))
    return op.stateful_batch(
        step_id, with_keys, lambda saved: _MachineLogic(build, passes_on, saved)
    )


@dataclass
class _MachineLogic(StatefulBatchLogic[tuple[str, Stamped], Stamped, bytes]):
    build: Callable[[str], Machine]
    passes_on: Callable[[Any], bool] | None
    saved: bytes | None
    machine: Machine | None = None

    def on_batch(self, values: list[tuple[str, Stamped]]) -> tuple[Iterable[Stamped], bool]:
        if self.machine is None:
            self.machine = self.build(values[0][0])
            if self.saved:
                self.machine.restore(self.saved)
        out: list[Stamped] = []
        for _, stamped in values:
            now, event = stamped
            out += [Stamped(now, item) for item in self.machine.handle(event, now)]
            if self.passes_on and self.passes_on(event):
                out.append(stamped)
        return out, StatefulBatchLogic.RETAIN

    def snapshot(self) -> bytes:
        if self.machine:
            return self.machine.snapshot()
        return self.saved or b""
