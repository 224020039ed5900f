"""A test dispatcher with its crews, which keeps its own account of what really happened.

It follows most advice, sometimes sends another unit or two, and does not wait long for any. Its
day runs some hundred times faster than life, so the service needs the settings in `HURRIED`.
"""

import heapq
import json
import random
import threading
import time
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import count
from typing import NamedTuple

from confluent_kafka import OFFSET_BEGINNING, Consumer, Producer, TopicPartition

from tests.kafka.areas import Calls
from tests.kafka.client import PATIENCE_S

HURRIED = [
    f"--set={setting}"
    for setting in ("live.status_feed=true", "travel.speed_kmh=2000", "dispatch.hold_s=6")
]
WAYS = {"follow": 60, "other": 15, "two": 10, "unaided": 10, "cancel": 5}
WAITS_FOR_ADVICE_S = 4.0
POSITION_EVERY_S = 5.0


@dataclass
class Call:
    id: str
    time: float
    place: dict
    way: str
    advised: str | None = None
    sent: list = field(default_factory=list)
    arrivals: list = field(default_factory=list)
    is_over: bool = False


@dataclass
class Report:
    """`landed_at` is when Kafka acknowledged it."""

    sent_at: float
    status: str
    incident_id: str | None
    landed_at: float = float("inf")


class Heard(NamedTuple):
    """`stamped_at` is the message's Kafka timestamp."""

    message: dict
    stamped_at: float
    heard_at: float


class Dispatcher(threading.Thread):
    """As a context, it works until the block ends and its last call is closed."""

    def __init__(self, cluster, scenario, units=16, calls_per_s=1.0, seed=0):
        super().__init__()
        self._prefix, self._rate = cluster.prefix, calls_per_s
        self._luck, self._places = random.Random(seed), Calls(scenario, seed)
        shared = {"bootstrap.servers": cluster.address, "log_level": 0}
        shared |= {"socket.nagle.disable": True, "reconnect.backoff.max.ms": 500}
        self._producer = Producer(shared | {"linger.ms": 0, "enable.idempotence": True})
        self._consumer = Consumer(shared | {"group.id": "tests", "fetch.wait.max.ms": 100})
        topics = [f"{cluster.prefix}.{topic}" for topic in ("decisions", "moves", "notices")]
        self._consumer.assign([TopicPartition(name, 0, OFFSET_BEGINNING) for name in topics])
        self._agenda, self._turns, self._lock = [], count(), threading.RLock()
        self._is_closing = self._is_abandoned = False
        stations = self._places.stations
        self._at = {f"M{n}": stations[n % len(stations)] for n in range(units)}
        self.calls, self.reports, self.heard = {}, defaultdict(list), defaultdict(list)

    def __enter__(self):
        for unit in self._at:
            self._report(unit, "available")
            self._later(self._luck.uniform(0, POSITION_EVERY_S), self._ping, unit)
        self._later(1.0, self._next_call)
        self.start()
        return self

    def __exit__(self, kind, *_):
        self._is_closing, self._is_abandoned = True, kind is not None
        self.join()
        assert kind or self._producer.flush(PATIENCE_S) == 0

    def run(self):
        while not self._is_abandoned and not (self._is_closing and self._is_idle()):
            self.listen(0.02)
            with self._lock:
                while self._agenda and self._agenda[0][0] <= time.time():
                    _, _, action, arguments = heapq.heappop(self._agenda)
                    action(*arguments)

    def listen(self, wait_s):
        self._producer.poll(0)
        while message := self._consumer.poll(wait_s):
            wait_s = 0
            if not message.error():
                said, topic = json.loads(message.value()), message.topic().rpartition(".")[2]
                self.heard[topic].append(Heard(said, message.timestamp()[1] / 1000, time.time()))
                call = self.calls.get(said.get("incident_id"))
                if call and (topic == "decisions" or said.get("advised")):
                    call.advised = said["unit_id"]

    def take_call(self, way=None):
        with self._lock:
            way = way or self._luck.choices(list(WAYS), list(WAYS.values()))[0]
            place = self._places(id := f"call-{len(self.calls)}")
            call = self.calls[id] = Call(id, time.time(), place, way)
            self._send("incidents", place | {"time": _iso(call.time)})
            self._later(self._luck.uniform(0.2, 1.0), self._dispatch, call)
            return call

    def _is_idle(self):
        with self._lock:
            return all(call.is_over for call in self.calls.values())

    def _next_call(self):
        if not self._is_closing:
            self.take_call()
            self._later(self._luck.expovariate(self._rate), self._next_call)

    def _dispatch(self, call):
        free = [unit for unit in self._at if self.reports[unit][-1].status == "available"]
        may_wait = call.way != "unaided" and time.time() < call.time + WAITS_FOR_ADVICE_S
        if call.way == "cancel":
            return self._close(call, "cancelled")
        if not free or (may_wait and not call.advised):
            return self._later(0.1, self._dispatch, call)
        advised = [unit for unit in free if unit == call.advised]
        others = [unit for unit in free if unit != call.advised]
        other = [self._luck.choice(others)] if others else []
        chosen = {"follow": advised or other, "two": advised + other}.get(
            call.way, other or advised
        )
        self._luck.shuffle(chosen)
        for unit in chosen:
            call.sent.append(unit)
            self._report(unit, "dispatched", call)
            self._later(self._luck.uniform(0.5, 2.5), self._arrive, unit, call)
        return None

    def _arrive(self, unit, call):
        self._at[unit] = call.place["lat"], call.place["lon"]
        call.arrivals.append(self._report(unit, "on_scene", call))
        if self._luck.random() < 0.5:
            self._later(1.0, self._report, unit, "transporting", call)
        self._later(self._luck.uniform(1.5, 3.0), self._clear, unit, call)

    def _clear(self, unit, call):
        self._report(unit, "available")
        if all(self.reports[other][-1].incident_id != call.id for other in call.sent):
            self._close(call, "closed")

    def _close(self, call, status):
        call.is_over = True
        self._send("incidents", {"id": call.id, "time": _iso(time.time()), "status": status})

    def _ping(self, unit):
        """A position. Now and then a free unit goes out of service instead, with no warning."""
        last = self.reports[unit][-1]
        status = {"out_of_service": "available"}.get(last.status, last.status)
        if last.status == "available" and self._luck.random() < 0.05:
            status = "out_of_service"
        self._report(unit, status, self.calls.get(last.incident_id))
        self._later(POSITION_EVERY_S, self._ping, unit)

    def _report(self, unit, status, call=None):
        report = Report(round(time.time(), 6), status, call and call.id)
        self.reports[unit].append(report)
        fields = {"id": unit, "time": _iso(report.sent_at), "status": status}
        fields |= {"lat": self._at[unit][0], "lon": self._at[unit][1]}
        fields["incident_id"] = report.incident_id
        self._send("units", fields, lambda *_: setattr(report, "landed_at", time.time()))
        return report.sent_at

    def _send(self, topic, fields, on_delivery=None):
        name = f"{self._prefix}.{topic}"
        self._producer.produce(name, json.dumps(fields), on_delivery=on_delivery)

    def _later(self, seconds, action, *arguments):
        heapq.heappush(self._agenda, (time.time() + seconds, next(self._turns), action, arguments))


def _iso(moment):
    return datetime.fromtimestamp(moment, UTC).isoformat()
