"""The stages of each call, as recorded or as simulated, and which recorded ones can be believed."""

from dataclasses import dataclass, fields
from typing import NamedTuple, Self

import numpy as np

from ...core.types import HOUR_S, Bools, Floats, Ints

ABSURD_MEDIANS = 10


class Span(NamedTuple):
    """The time between two instants of `Timelines`, and the length up to which it is plausible."""

    title: str
    start: str
    end: str
    plausible_s: float


FROM_CALL, FROM_DISPATCH, FIRST_UNIT = "from_call", "from_dispatch", "first_unit"
SPANS = {
    FROM_CALL: Span("Call to scene", "called", "arrived", 3 * HOUR_S),
    FROM_DISPATCH: Span("Dispatch to scene", "dispatched", "arrived", 3 * HOUR_S),
    FIRST_UNIT: Span("Call to the first unit of any kind", "called", "first_arrived", 3 * HOUR_S),
    "to_dispatch": Span("Call to dispatch", "called", "dispatched", 3 * HOUR_S),
    "turnout": Span("Turnout", "dispatched", "en_route", HOUR_S / 2),
    "drive": Span("Drive to the scene", "en_route", "arrived", 2 * HOUR_S),
    "scene": Span("On scene, before a transport", "arrived", "left_scene", 4 * HOUR_S),
    "transport": Span("Transport", "left_scene", "at_hospital", 4 * HOUR_S),
    "hospital": Span("At hospital", "at_hospital", "cleared", 8 * HOUR_S),
    "to_clear": Span("Arrival to clearing", "arrived", "cleared", 12 * HOUR_S),
}
TRANSPORT_STAGES = ("scene", "transport", "hospital")
RESPONSES = (FROM_CALL, FROM_DISPATCH)
STAGES = tuple(name for name in SPANS if name not in (*RESPONSES, FIRST_UNIT))


@dataclass(frozen=True)
class Timelines:
    """A row for each call, with the instants of the first ambulance to arrive; NaN is unknown.

    `first_arrived` is the arrival of a unit of any kind.
    """

    called: Floats
    dispatched: Floats
    en_route: Floats
    arrived: Floats
    left_scene: Floats
    at_hospital: Floats
    cleared: Floats
    first_arrived: Floats

    def seconds(self, span: str) -> Floats:
        return getattr(self, SPANS[span].end) - getattr(self, SPANS[span].start)

    def believed_s(self, span: str, priority: Ints) -> Floats:
        """The span's seconds, with NaN also where they are negative or absurd."""
        seconds = self.seconds(span)
        return np.where((seconds < 0) | absurd(seconds, span, priority), np.nan, seconds)

    def take(self, rows: Bools | Ints) -> Self:
        return type(self)(*(getattr(self, column.name)[rows] for column in fields(self)))

    @property
    def to_the_minute(self) -> bool:
        """Whether arrivals were recorded without their seconds."""
        known = self.arrived[np.isfinite(self.arrived)]
        return len(known) > 10 and bool((known % 60 == 0).mean() > 0.95)


def absurd(seconds: Floats, span: str, priority: Ints) -> Bools:
    """Beyond the plausible length, and ten times the priority's median too.

    The second test spares a service whose least urgent calls do wait for hours.

    >>> hours = np.array([0.1, 0.2, 24.0, 3.0, 4.0, 9.0])
    >>> absurd(hours * 3600, FROM_CALL, np.array([1, 1, 1, 4, 4, 4])).tolist()
    [False, False, True, False, False, False]
    """
    found = seconds > SPANS[span].plausible_s
    for level in np.unique(priority[found]):
        rows = priority == level
        found[rows] &= seconds[rows] > ABSURD_MEDIANS * np.nanmedian(seconds[rows])
    return found
