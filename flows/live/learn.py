"""The learn flow: calls, weather and traffic ─▶ forecasts and road speeds. It watches the feeds."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import count
from typing import TYPE_CHECKING, Any

import bytewax.operators as op
from bytewax.dataflow import Dataflow

from ...connectors.kafka.reader import BATCH_MESSAGES, Gap, Received
from ...connectors.kafka.source import KafkaSource
from ...connectors.messages.topics import TOPIC_OF, Topic
from ...connectors.messages.traffic import join
from ...models.core.events import Event, Incident, RoadSpeeds, Stamped, Tick, Traffic, Weather
from ...models.core.machine import Machine, Output
from ...models.core.records.inputs import Reject
from ...models.dispatch.feed_watch import FeedWatch, Heard
from ..guard import Alive, Guarded
from ..stages import Keyed, machine_step
from . import metrics
from .decoding import MessageDecoder, log
from .wiring import Wiring

if TYPE_CHECKING:
    from ...models.travel.traffic.area_traffic import TrafficParts

INPUTS = (Topic.INCIDENTS, Topic.UNITS, Topic.TRAFFIC, Topic.WEATHER)
OUTPUTS = (Topic.FORECASTS, Topic.SPEEDS, Topic.NOTICES, Topic.REJECTS)
SETTLING_TICKS = 3
"""After a start, what came in the meantime is read before any feed is called quiet."""
BACKLOG_AGE_S = 300.0
"""A full batch this old is a backlog, and says nothing of whether its feed is quiet now."""
EPOCH_S = 30.0
RENEWING_TICKS = 2 * EPOCH_S + 1
"""The first epochs store every state anew, so that none is left from one that a crash undid."""
QUARTER_S = 900.0
"""In every time zone, an hour begins on a quarter of a UTC hour."""


def learn_flow(
    wiring: Wiring,
    build_forecast_updater: Callable[[str], Machine],
    build_watch: Callable[[str], FeedWatch],
    on_roads: set[str],
    traffic_parts: "Callable[[str], TrafficParts | None]",
) -> Dataflow:
    """Only the areas `on_roads` have a use for traffic."""
    flow = Dataflow("learn")
    decoder = _LearnDecoder(wiring, on_roads)
    source = KafkaSource(wiring.cluster, INPUTS, decoder, wiring.stop, wiring.primary)
    inputs = op.input("inputs", flow, source)
    lessons = op.map_value("ticks", _only("lessons", inputs, Incident, Weather, _Turn), _as_tick)
    outputs = [_only("refused", inputs, Reject)]
    if on_roads:
        from ..traffic import traffic_step

        matched = traffic_step("traffic", inputs, traffic_parts)
        lessons = op.merge("all_lessons", lessons, _only("speeds", matched, RoadSpeeds))
        outputs.append(matched)
    outputs.append(machine_step("learn", lessons, Guarded.builder(build_forecast_updater)))
    heard = _only("heard", inputs, Heard, _Look)
    outputs.append(machine_step("watch", heard, lambda id: _Watch(id, build_watch(id))))
    wiring.deliver("learn", op.merge("outputs", *outputs), OUTPUTS)
    return flow


def _only(step_id: str, stream: Keyed, *kinds: type) -> Keyed:
    return op.filter_value(step_id, stream, lambda stamped: isinstance(stamped.item, kinds))


def _as_tick(stamped: Stamped) -> Stamped:
    return Stamped(stamped.now, Tick()) if isinstance(stamped.item, _Turn) else stamped


class _Turn(Event, frozen=True):
    """The forecast updater's own tick. Each has its large state stored again, so they are rare."""


class _Look(Event, frozen=True):
    """The feed watch's own tick."""


class _Watch:
    """A `FeedWatch` that also shows each feed's age as a metric."""

    def __init__(self, area_id: str, watch: FeedWatch) -> None:
        self._area_id = area_id
        self._watch = watch
        self.snapshot, self.restore = watch.snapshot, watch.restore

    def handle(self, event: Event, now: float) -> list[Output]:
        out = self._watch.handle(Tick() if isinstance(event, _Look) else event, now)
        for feed, age_s in self._watch.ages_s(now).items():
            metrics.FEED_AGE.labels(self._area_id, feed).set(age_s)
        return [*out, Alive(self._area_id)] if isinstance(event, _Look) else out


class _LearnDecoder(MessageDecoder):
    """Bad calls and unit reports are dispatch's to refuse; bad traffic and weather are ours."""

    def __init__(self, wiring: Wiring, on_roads: set[str]) -> None:
        super().__init__(wiring)
        self._ticks = count()
        self._quarter = 0.0
        self._is_behind = False
        self._to_warn = set(wiring.area_ids) - on_roads

    def on_messages(self, batch: list[Received | Gap]) -> Iterator[Any]:
        traffic: defaultdict[str, list[Traffic]] = defaultdict(list)
        sent_at: defaultdict[tuple[str, Topic], list[float]] = defaultdict(list)
        for message in batch:
            for area_id, event in self.read_all(message):
                if isinstance(event, Reject) and message.topic in (Topic.TRAFFIC, Topic.WEATHER):
                    yield area_id, Stamped(self.now, event)
                if isinstance(event, Event) and isinstance(message, Received):
                    sent_at[area_id, TOPIC_OF[type(event)]].append(message.sent_at)
                if isinstance(event, Traffic):
                    traffic[area_id].append(event)
                elif isinstance(event, Incident | Weather):
                    yield area_id, Stamped(self.now, event)
        for area_id, parts in traffic.items():
            yield area_id, Stamped(self.now, join(parts))
            if area_id in self._to_warn:
                self._to_warn.remove(area_id)
                log.warning("traffic for %s is ignored. To use it, set area.roads.", area_id)
        for (area_id, topic), times in sent_at.items():
            ago_s = max(self.now - self.wiring.clock.at(max(times)), 0.0) if max(times) > 0 else 0.0
            self._is_behind |= len(batch) >= BATCH_MESSAGES and ago_s > BACKLOG_AGE_S
            yield area_id, Stamped(self.now, Heard(topic.value, len(times), ago_s))

    def on_tick(self) -> Iterator[Any]:
        tick, quarter = next(self._ticks), self.now // QUARTER_S
        is_settled, self._is_behind = tick >= SETTLING_TICKS and not self._is_behind, False
        events: list[Event] = [Tick(), _Look()] if is_settled else [Tick()]
        if tick < RENEWING_TICKS or quarter != self._quarter:
            events, self._quarter = [_Turn(), *events], quarter
        for area_id in self.wiring.area_ids:
            yield from ((area_id, Stamped(self.now, event)) for event in events)
