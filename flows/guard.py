"""Keeps a machine running live: an event that breaks it is refused, and the stream goes on."""

import logging
import math
from collections.abc import Callable

from ..connectors.messages.topics import reject
from ..models.core.events import Event, Tick
from ..models.core.machine import Machine, Output, pack, unpack

log = logging.getLogger("sirenflow.machine")


class Alive(Event, frozen=True):
    """A marker that follows an area's output to the sinks: its machines are built and running."""

    area_id: str


def handle_or_refuse(machine: Machine, event: Event, now: float) -> list[Output]:
    """The machine's output, or a reject if it fails.

    Otherwise the event would be read again after each restart, and stop everything.
    """
    try:
        return list(machine.handle(event, now))
    except Exception as error:
        name = type(machine).__name__
        log.exception("%s failed on a %s", name, type(event).__name__)
        reason = f"{name} failed on it ({type(error).__name__}: {error}). Please report this."
        return [reject(type(event).__name__, f"time {now:.3f}", reason, repr(event).encode())]


class Guarded:
    """A machine that outlives its own errors, and whose clock never goes back, even on a restart.

    Each tick ends with `Alive`. A record that it is given is passed on.
    """

    def __init__(self, area_id: str, machine: Machine) -> None:
        self._alive = Alive(area_id)
        self._machine = machine
        self._now = -math.inf

    @classmethod
    def builder(cls, build: Callable[[str], Machine]) -> Callable[[str], Machine]:
        return lambda area_id: cls(area_id, build(area_id))

    def handle(self, event: Output, now: float) -> list[Output]:
        if not isinstance(event, Event):
            return [event]
        self._now = max(self._now, now)
        out = handle_or_refuse(self._machine, event, self._now)
        return [*out, self._alive] if isinstance(event, Tick) else out

    def snapshot(self) -> bytes:
        return pack((self._now, self._machine.snapshot()))

    def restore(self, snapshot: bytes) -> None:
        self._now, saved = unpack(snapshot, tuple[float, bytes])
        self._machine.restore(saved)
