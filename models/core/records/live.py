"""The records that only a live service makes."""

from ..types import Instant
from . import Record


class JournalRow(Record, frozen=True):
    """An event as the desk consumed it, in MessagePack. Replaying these repeats the run."""

    table = "journal"
    sequence: int
    time: Instant
    kind: str
    event: bytes


class FeedAge(Record, frozen=True):
    """How long a feed had been silent. `messages` came since its previous row."""

    table = "feed_ages"
    time: Instant
    feed: str
    age_s: float
    messages: int
    quiet: bool
