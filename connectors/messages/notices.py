"""What a dispatcher is told of messages that were refused, or read on an assumption."""

from collections import Counter

from ...models.core.records.dispatch import Notice, NoticeKind
from ...models.core.records.inputs import Reject
from .payload import Doubt
from .topics import Topic

UNITS_EVERY_S = 60.0
MAX_REMEMBERED = 10_000


class MessageNotices:
    """Makes those notices: one for every refused call, and one a minute for an area's units.

    A broken status feed sends hundreds of reports a minute, which would bury the calls' notices.
    """

    def __init__(self) -> None:
        self._said: dict[tuple[str, Doubt], None] = {}
        self._quiet_until: dict[tuple[str, str], float] = {}
        self._unsaid: Counter[tuple[str, str]] = Counter()

    def refused(self, area_id: str, kind: Topic, refused: Reject, now: float) -> list[Notice]:
        said = f"could not be read ({refused.source}, {refused.position}): {refused.reason}"
        if kind is Topic.INCIDENTS:
            return [Notice(now, NoticeKind.REFUSED, f"A call {said}")]
        if kind is not Topic.UNITS:
            return []
        text = f"A unit's report {said} Advice may rest on an old status."
        return self._sparingly((area_id, "refused"), Doubt(NoticeKind.REFUSED, text), now)

    def doubt(self, area_id: str, doubt: Doubt, now: float) -> list[Notice]:
        """A call's doubt is told once, however many of its updates repeat it."""
        if doubt.incident_id is None:
            return self._sparingly((area_id, "doubt"), doubt, now)
        if (area_id, doubt) in self._said:
            return []
        self._said[area_id, doubt] = None
        if len(self._said) > MAX_REMEMBERED:
            del self._said[next(iter(self._said))]
        return [Notice(now, *doubt)]

    def _sparingly(self, key: tuple[str, str], doubt: Doubt, now: float) -> list[Notice]:
        if now < self._quiet_until.get(key, now):
            self._unsaid[key] += 1
            return []
        self._quiet_until[key] = now + UNITS_EVERY_S
        count = self._unsaid.pop(key, 0)
        more = f" So it was with {count:,} more since the last such notice." if count else ""
        return [Notice(now, *doubt._replace(message=doubt.message + more))]
