"""One live area, as its topics tell it. Nothing here goes back to dispatch."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable

import numpy as np
from msgspec.structs import replace

from ...connectors.messages.topics import Topic
from ...models.core.area import Area
from ...models.core.events import CallStatus, Forecast, Incident
from ...models.core.records.dispatch import Decision, Move, Notice
from ...models.core.types import HOUR_S
from ...models.fleet.report import CallReport, FleetReport
from ...models.policy.situation import Demand
from ..scenario.settings.scenario import Scenario
from .coverage import Reach, coverage_of
from .frames import ADVISED_MOVES, LATEST, Chart, FeedStatus, Frame

DISPATCH_SILENT_S = 15.0
TAKEN_IN_WITHIN_S = 10.0
"""A call still missing from a report this much later was refused, or repeats one that is over."""
MAX_UNSEEN = 1_000


class Watch:
    """The frames of one live area, kept up to date from its messages.

    `clock` is the service's. `heard_at` is by the wall, even where that clock runs fast.
    """

    def __init__(
        self, chart: Chart, scenario: Scenario, area: Area, reach: Reach, clock: Callable[[], float]
    ) -> None:
        self.chart, self.version = chart, 0
        self.trouble: str | None = None
        self._scenario, self._area, self._reach, self._clock = scenario, area, reach, clock
        self._lock = threading.Lock()
        self._report = FleetReport(-math.inf, [], [], [])
        self._expected = np.zeros(area.cells)
        self._unseen: dict[str, tuple[float, CallReport]] = {}
        self._heard_at: dict[Topic, float] = {}
        self._decisions: deque[Decision] = deque(maxlen=LATEST)
        self._moves: deque[Move] = deque(maxlen=LATEST)
        self._notices: deque[Notice] = deque(maxlen=LATEST)

    def take(self, topic: Topic, item: object, heard_at: float) -> None:
        """`item` is None where only the feed's age matters."""
        with self._lock:
            self._heard_at[topic] = max(heard_at, self._heard_at.get(topic, heard_at))
            match item:
                case None:
                    return
                case Incident():
                    self._take_call(item, heard_at)
                case FleetReport():
                    self._report = item
                case Forecast():
                    self._expected = Demand.on(self._area, item).rate_per_h
                case Decision():
                    self._take_decision(item)
                case Move() if item.kind in ADVISED_MOVES:
                    _add(self._moves, item)
                case Notice():
                    _add(self._notices, item)
            self._forget_taken_in()
            self.version += 1

    def frame(self, at: float | None = None) -> Frame:
        with self._lock:
            units, feeds = self._report.units, self._feeds()
            return Frame(
                self._clock(),
                units,
                self._report.calls + [call for _, call in self._unseen.values()],
                list(self._decisions),
                list(self._moves),
                list(self._notices),
                feeds,
                coverage_of(self._expected, units, self._reach, self.chart),
                list(self._unseen),
                self.trouble or _alarm(feeds[0]),
            )

    def _take_call(self, call: Incident, heard_at: float) -> None:
        """A call is shown as soon as it is on its topic, whether or not dispatch is running."""
        _, earlier = self._unseen.pop(call.id, (0, None))
        if call.status is not CallStatus.OPEN:
            return
        earlier = earlier or CallReport(
            call.id, call.time, None, None, self._scenario.dispatch.default_priority, None
        )
        lat, lon = call.point or (earlier.lat, earlier.lon)
        priority = call.priority or earlier.priority
        self._unseen[call.id] = (
            heard_at,
            CallReport(call.id, earlier.time, lat, lon, priority, None),
        )
        if len(self._unseen) > MAX_UNSEEN:
            del self._unseen[next(iter(self._unseen))]

    def _take_decision(self, decision: Decision) -> None:
        _add(self._decisions, decision)
        if decision.incident_id in self._unseen and not self.chart.shadow:
            heard_at, call = self._unseen[decision.incident_id]
            self._unseen[call.id] = (
                heard_at,
                replace(call, unit_id=decision.unit_id, also=decision.also),
            )

    def _forget_taken_in(self) -> None:
        listed = {call.id for call in self._report.calls}
        since = self._heard_at.get(Topic.FLEET, -math.inf) - TAKEN_IN_WITHIN_S
        self._unseen = {
            id: entry for id, entry in self._unseen.items() if id not in listed and entry[0] > since
        }

    def _feeds(self) -> list[FeedStatus]:
        live, now = self._scenario.live, time.time()
        ages = []
        for name, topic, late_s in (
            ("dispatch", Topic.FLEET, DISPATCH_SILENT_S),
            ("incidents", Topic.INCIDENTS, live.incidents_quiet_s),
            ("units", Topic.UNITS, live.units_quiet_s),
            ("traffic", Topic.TRAFFIC, live.traffic_quiet_s),
            ("weather", Topic.WEATHER, live.weather_quiet_s),
            ("forecast", Topic.FORECASTS, 2 * HOUR_S),
            ("plan", Topic.PLANS, math.inf),
        ):
            age_s = max(now - self._heard_at[topic], 0.0) if topic in self._heard_at else None
            ages.append(FeedStatus(name, age_s, age_s is not None and age_s > late_s))
        return ages


def _add(latest: deque, record: object) -> None:
    """After a crash the service may publish a record again."""
    if record not in latest:
        latest.appendleft(record)


def _alarm(dispatch: FeedStatus) -> str | None:
    if dispatch.age_s is None:
        return "Dispatch has not reported yet."
    if dispatch.late:
        return "Dispatch is silent. Units are shown as last reported, and new calls get no advice."
    return None
