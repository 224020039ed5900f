"""The records that only a live service makes."""

from ..types import Instant
from . import Record


class JournalRow(Record, frozen=True):
    """An event as dispatch consumed it, in MessagePack. Replaying these repeats the run."""

    table = "journal"
    sequence: int
    time: Instant
    kind: str
    event: bytes


class FeedAge(Record, frozen=True):
    """A feed's age: how long it had been silent. `messages` came since its previous row."""

    table = "feed_ages"
    time: Instant
    feed: str
    age_s: float
    messages: int
    quiet: bool
