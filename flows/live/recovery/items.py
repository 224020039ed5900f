"""What passes through the dispatch flow: orders to an area, and what the area sends on."""

from collections.abc import Callable
from typing import NamedTuple

from ....connectors.kafka.producer import Outgoing
from ....connectors.recovery.journal import Entry, Origin
from ....models.core.events import Forecast
from ....models.core.machine import Machine
from ....models.core.records import Record
from ....models.dispatch.events import DispatchEvent
from ....models.travel.protocol import TravelModel


class AreaRuntime(NamedTuple):
    """An area's dispatch engine, with what it takes to start it.

    `warm_up` compiles the code that a call will run.
    """

    engine: Machine
    travel: TravelModel
    deadline_s: float
    status_feed: bool
    first_forecast: Callable[[float], Forecast]
    warm_up: Callable[[Forecast], None]


class Restore(NamedTuple):
    """An order to go back to a saved state, or to none. It is an area's first."""

    area_id: str
    state: bytes | None


class Compare(NamedTuple):
    """The leader's own state of an area, for a standby whose replay has come out differently."""

    state: bytes


class WarmUp(NamedTuple):
    """An order to compile all that a call needs. The area answers with `Warm`."""

    now: float


class Resume(NamedTuple):
    """An order to begin a term.

    `published` is what the topics hold from after the checkpoint. It is None after a term of
    transactions, when they hold just what the journal does.
    """

    term: int
    now: float
    published: list[Record] | None
    entries_lost: bool = False


class Arrival(NamedTuple):
    """An event, or the `records` of a refused message.

    `sent_at` and `waiting_since` are by the wall clock. Any advice that it gives must not be sent
    after `stale_at`, by `currency.idle_clock`.
    """

    now: float
    event: DispatchEvent | None
    origin: Origin | None = None
    records: tuple[Record, ...] = ()
    sent_at: float = 0.0
    waiting_since: float = 0.0
    stale_at: float | None = None


class Save(NamedTuple):
    """An order for the area's part of a checkpoint. The area answers with `Saved`."""

    number: int


class Publication(NamedTuple):
    """All the messages that one order gave. They are dropped if their `term` has ended."""

    term: int
    messages: list[Outgoing]
    stale_at: float | None = None
    caught_up: bool = False


class Saved(NamedTuple):
    """An area's part of a checkpoint."""

    area_id: str
    number: int
    state: bytes


class Warm(NamedTuple):
    """An area's word that it could decide at once."""

    area_id: str


Answered = WarmUp | Resume | Arrival | Save
"""The orders that get exactly one answer each. The others get none."""
Order = Restore | Entry | Compare | Answered
Answer = Publication | Saved | Warm
