"""The protocol of a travel model, which gives trips and tables."""

from typing import Protocol

from ..core.events import RefreshTables, RoadSpeeds
from ..core.types import Floats, Point
from .tables import TravelTables
from .trip import Trip

__all__ = ["TravelModel", "TravelTables", "Trip"]


class TravelModel(Protocol):
    """Gives drive times and routes.

    Every time is finite, even across a closure: a call must get a unit.
    """

    def respond_s(
        self, lat: Floats, lon: Floats, goal: Point, now: float, priority: int = 1
    ) -> Floats:
        """Exact drive times to a call of this priority at `goal`, from each of the points."""
        ...

    def trip(
        self, origin: Point, goal: Point, start: float, urgent: bool, priority: int = 1
    ) -> Trip:
        """The drive itself: to a call if `urgent`, taking what `respond_s` says, else to a post."""
        ...

    def tables(self) -> TravelTables:
        """The tables in force. It returns at once."""
        ...

    @property
    def refreshing(self) -> bool:
        """Whether tables are being made in the background, so that `RefreshTables` would wait."""
        ...

    def update(self, event: RoadSpeeds | RefreshTables, now: float) -> None: ...

    def snapshot(self) -> bytes: ...

    def restore(self, snapshot: bytes) -> None: ...
