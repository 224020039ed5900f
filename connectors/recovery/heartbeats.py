"""Who leads on a prefix, as told by the heartbeats that a leader puts between its journal entries.

They need no topic and no right beyond the journal's. A term begins with a claim, and its number is
that claim's offset, so Kafka's own order says which of two terms is the later.
"""

import time
from enum import StrEnum

from msgspec import Struct
from msgspec.structs import replace

from ...models.core.errors import InputError
from ...models.core.machine import unpack
from ..kafka.reader import Received
from .journal import FORMAT, check_format, run_of

UNFENCED_SILENCE_S = 5.0
"""How long a leader that Kafka cannot fence must be silent before it is taken for gone."""


class Stage(StrEnum):
    """How far a term has come."""

    CLAIM = "claim"
    CATCHING_UP = "catching_up"
    LEADING = "leading"
    RESIGNED = "resigned"


class Heartbeat(Struct, frozen=True, tag=True):
    """A leader's sign of life. `copy_id` names its state folder; `fenced` is `--standby`."""

    run_id: str
    copy_id: str
    host: str
    fenced: bool
    stage: Stage = Stage.CLAIM
    term: int = -1
    format: int = FORMAT


class PrefixInUse(InputError):
    """Another service decides on these topics, and this one must not."""


def decode_heartbeat(message: Received) -> Heartbeat | None:
    try:
        heartbeat = unpack(message.value or b"", Heartbeat)
    except (ValueError, RecursionError):
        return None
    check_format(heartbeat.format, "the journal topic")
    return replace(heartbeat, term=message.offset) if heartbeat.stage is Stage.CLAIM else heartbeat


class LeaderWatch:
    """What a copy knows of the leader, from reading the journal topic in order.

    `own` is the claim that this copy would make. Messages from offset `live_from` on were sent
    after it began to watch. Release 0.1.0 sends no heartbeats, and is known by its entries.
    """

    def __init__(self, own: Heartbeat, live_from: int) -> None:
        self._own = own
        self._live_from = live_from
        self.last: Heartbeat | None = None
        self.run_id: str | None = None
        self.is_taken = False
        self.is_alive = False
        self.heard_at = time.monotonic()

    def note(self, message: Received) -> None:
        if run_id := run_of(message.value):
            if self.last and self.last.stage is Stage.RESIGNED:
                self.last = None
            if self.last is None:
                self.run_id, self.is_taken = run_id, run_id != self._own.run_id
            elif run_id != self.run_id:
                return
        elif (beat := decode_heartbeat(message)) and not (self.last and beat.term < self.last.term):
            self.last, self.run_id = beat, beat.run_id
            self.is_taken = beat.copy_id != self._own.copy_id and beat.stage is not Stage.RESIGNED
        else:
            return
        self.is_alive = self.is_taken and message.offset >= self._live_from
        self.heard_at = time.monotonic()

    def patience_s(self, takeover_s: float) -> float:
        """The silence that ends a term. A new leader gets longer, to read its backlog in."""
        if not (self._own.fenced and self.last and self.last.fenced):
            return max(takeover_s, UNFENCED_SILENCE_S)
        return takeover_s if self.last.stage is Stage.LEADING else 3 * takeover_s

    def refuse_if_in_use(self, prefix: str) -> None:
        """Raise if a live leader is one that this copy can neither replace nor stand by for."""
        last, own = self.last, self._own
        if not self.is_alive or (last and last.fenced and own.fenced and last.run_id == own.run_id):
            return
        other = f"another Sirenflow{f' on {last.host}' if last else ''} is already running"
        if not own.fenced:
            remedy = "Stop it, choose another kafka.prefix, or give --standby to every copy."
        elif last and last.fenced:
            remedy = "This folder is not from its run. Start on a new --state folder."
        else:
            remedy = "It was started without --standby. Start it again with that flag."
        raise PrefixInUse(f"kafka.prefix {prefix} is in use: {other} on these topics. {remedy}")
