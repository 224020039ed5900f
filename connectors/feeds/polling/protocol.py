"""The role of a poller."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

from ....models.core.events import Incident, Traffic, Weather
from ....models.core.records.inputs import Reject

Item = Incident | Traffic | Weather | Reject


class Page(NamedTuple):
    """One response, with secrets blanked, and what is new in it. Either may be empty."""

    body: bytes
    items: list[Item]


class Poller(Protocol):
    """A source that is asked again and again for what is new."""

    def poll(self, now: float) -> Iterator[Page]:
        """Ask for what is new. A failure raises `InputError` after the pages that did come."""
        ...

    def delivered(self) -> None:
        """The last page has reached its topic, so that its items need not be given again."""
        ...
