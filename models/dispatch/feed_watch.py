"""Notices a feed that has gone quiet, and keeps a record of every feed's age."""

from collections.abc import Collection, Mapping

from msgspec import Struct

from ..core.events import Event, Tick
from ..core.machine import Output, pack, unpack
from ..core.records.dispatch import Notice, NoticeKind
from ..core.records.live import FeedAge

ROW_EVERY_S = 60.0


class Heard(Event, frozen=True):
    """A count of usable messages on a feed. `ago_s` is how long the newest was in Kafka."""

    feed: str
    messages: int
    ago_s: float = 0.0


class _Feed(Struct):
    heard_at: float
    messages: int = 0
    quiet: bool = False
    recorded_at: float | None = None


class FeedWatch:
    """A state machine that raises a notice when a feed has been silent for its `quiet_s`.

    A feed is watched from its first message, and an `expected` one from the first tick.

    >>> watch = FeedWatch({"units": 100.0}, expected=["units"])
    >>> _ = watch.handle(Tick(), 0.0)
    >>> watch.handle(Tick(), 180.0)[0].message
    'The units feed has sent nothing for 3 minutes.'
    """

    def __init__(self, quiet_s: Mapping[str, float], expected: Collection[str] = ()) -> None:
        self._quiet_s = quiet_s
        self._expected = expected
        self._feeds: dict[str, _Feed] = {}

    def handle(self, event: Event, now: float) -> list[Output]:
        if isinstance(event, Heard):
            feed = self._feeds.setdefault(event.feed, _Feed(now - event.ago_s))
            feed.heard_at = max(feed.heard_at, now - event.ago_s)
            feed.messages += event.messages
        elif isinstance(event, Tick):
            for name in self._expected:
                self._feeds.setdefault(name, _Feed(now))
            return [row for name in self._feeds for row in self._check(name, now)]
        return []

    def ages_s(self, now: float) -> dict[str, float]:
        return {name: now - feed.heard_at for name, feed in self._feeds.items()}

    def _check(self, name: str, now: float) -> list[Output]:
        feed, out = self._feeds[name], []
        age_s, was_quiet = now - feed.heard_at, feed.quiet
        feed.quiet = age_s > self._quiet_s[name]
        if feed.quiet and not was_quiet:
            span = f"{age_s / 60:,.0f} minutes" if age_s >= 120 else f"{age_s:.0f} s"
            message = f"The {name} feed has sent nothing for {span}."
            out.append(Notice(now, NoticeKind.FEED_QUIET, message))
        due = feed.recorded_at is None or now - feed.recorded_at >= ROW_EVERY_S
        if due or feed.quiet != was_quiet:
            out.append(FeedAge(now, name, age_s, feed.messages, feed.quiet))
            feed.messages, feed.recorded_at = 0, now
        return out

    def snapshot(self) -> bytes:
        return pack(self._feeds)

    def restore(self, snapshot: bytes) -> None:
        self._feeds = unpack(snapshot, dict[str, _Feed])
