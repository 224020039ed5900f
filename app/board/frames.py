"""What the page is sent: a chart of each area once, then a frame for each moment."""

from typing import Protocol

from msgspec import Struct

from ...models.core.records.dispatch import Decision, Move, Notice
from ...models.core.records.inputs import SiteRow
from ...models.fleet.report import CallReport, UnitReport

LATEST = 30
"""How many decisions, moves and notices a frame holds, newest first."""


class Road(Struct, array_like=True):
    major: bool
    lat: list[float]
    lon: list[float]


class Chart(Struct):
    """What does not change. `span` is the first and last moment of a playback, and None live."""

    area_id: str
    generated: bool
    timezone: str
    target_s: float
    sites: list[SiteRow]
    cell_m: float
    cell_lat: list[float]
    cell_lon: list[float]
    roads: list[Road]
    coverage_method: str
    simulated_units: bool = False
    span: tuple[float, float] | None = None


class Cover(Struct):
    """`demand` has a digit from 0 to 5 for each of the chart's cells, and `gaps` a 0 or 1."""

    calls_per_h: float
    covered_share: float
    demand: str
    gaps: str


class FeedStatus(Struct):
    """`age_s` is None for a feed that was never heard."""

    name: str
    age_s: float | None
    late: bool = False


class Frame(Struct):
    """`unseen` names the calls that dispatch has not yet taken in. `alarm` is shown as a banner."""

    time: float
    units: list[UnitReport]
    calls: list[CallReport]
    decisions: list[Decision]
    moves: list[Move]
    notices: list[Notice]
    feeds: list[FeedStatus]
    cover: Cover | None
    unseen: list[str] = []
    alarm: str | None = None


class FrameSource(Protocol):
    """One area, live or recorded. `version` changes when there is news."""

    chart: Chart
    version: int

    def frame(self, at: float | None = None) -> Frame:
        """The present, or for a recording the moment `at`."""
        ...
