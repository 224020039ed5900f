"""What the page is sent: a chart of each area once, then a frame for each moment."""

from typing import Protocol

from msgspec import Struct

from ...models.core.records.dispatch import Decision, Move, MoveKind, Notice
from ...models.core.records.inputs import SiteRow
from ...models.fleet.report import CallReport, UnitReport

LATEST = 30
"""How many decisions, moves and notices a frame holds, newest first."""
ADVISED_MOVES = (MoveKind.MOVE_UP, MoveKind.REDEPLOY, MoveKind.TO_BASE, MoveKind.TO_BREAK)


class Road(Struct, array_like=True):
    """A line on the map."""

    major: bool
    lat: list[float]
    lon: list[float]


class Chart(Struct):
    """The part of an area's page that does not change.

    `span` is the first and last moment of a playback, and None live. `transports` says of each unit
    type whether it is an ambulance, and `urgent_types` are those that can lead a priority 1 call.
    """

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
    transports: dict[str, bool] = {}
    urgent_types: tuple[str, ...] = ()
    end_of_shift_s: float = 0.0
    shadow: bool = False


class CoverLayer(Struct):
    """What the free units of some `types` reach, or with no types, the free ambulances.

    `gaps` has a 0 or 1 for each of the chart's cells.
    """

    types: tuple[str, ...]
    covered_share: float
    gaps: str


class BoardCoverage(Struct):
    """This hour's demand, and its cover. The first is by the units that priority 1 needs.

    `demand` has a digit from 0 to 5 for each of the chart's cells.
    """

    calls_per_h: float
    demand: str
    covers: list[CoverLayer]


class FeedStatus(Struct):
    """How long ago a feed was heard. `age_s` is None for one that never was."""

    name: str
    age_s: float | None
    late: bool = False


class Frame(Struct):
    """An area at one moment.

    `unseen` names the calls that dispatch has not yet taken in. `alarm` is a banner that says why
    the picture may be out of date.
    """

    time: float
    units: list[UnitReport]
    calls: list[CallReport]
    decisions: list[Decision]
    moves: list[Move]
    notices: list[Notice]
    feeds: list[FeedStatus]
    coverage: BoardCoverage | None
    unseen: list[str] = []
    alarm: str | None = None


class FrameSource(Protocol):
    """One area, live or recorded. `version` changes when there is news."""

    chart: Chart
    version: int

    def frame(self, at: float | None = None) -> Frame:
        """The present, or for a recording the moment `at`."""
        ...
