"""Crashes without Kafka: any topic may have lost any last part of what it was sent."""

import json
import random
import time
from collections import Counter

import pytest

from sirenflow.app.scenario.assembly.area_runtime import build_area_runtime
from sirenflow.app.scenario.assembly.inputs import load_inputs
from sirenflow.app.scenario.settings.loading import load_scenario
from sirenflow.connectors.kafka.producer import Outgoing
from sirenflow.connectors.messages.topics import Topic, decode
from sirenflow.connectors.recovery.journal import decode_entry
from sirenflow.flows.live.recovery.items import Arrival, Resume
from sirenflow.flows.live.recovery.journaled_dispatcher import JournaledDispatcher
from sirenflow.models.core.errors import InputError
from sirenflow.models.core.events import Incident, Tick
from sirenflow.models.core.records.dispatch import Decision, IncidentRow
from sirenflow.models.dispatch.events import CaughtUp
from tests.kafka.areas import write_area

CALLS = 12


class Bench:
    """The topics as lists, and a service of two units that can be killed and started again."""

    def __init__(self, runtimes, start):
        self.runtimes, self.now = runtimes, start
        self.topics = {topic: [] for topic in Topic}
        self.checkpoint, self.safe = None, dict.fromkeys(Topic, 0)

    def take(self, messages):
        for message in messages:
            if isinstance(message, Outgoing):
                self.topics[message.topic].append(message.value)

    def start(self, variant=0, backlog=()):
        runtime, blank = self.runtimes[variant]
        runtime.engine.restore(blank)
        self.journaled = JournaledDispatcher("run", "town", runtime)
        since = {topic: values[self.safe[topic] :] for topic, values in self.topics.items()}
        self.journaled.restore(self.checkpoint)
        for value in since[Topic.JOURNAL]:
            self.journaled.repeat(decode_entry(value, "run"))
        published = [
            decode(topic, value)
            for topic in (Topic.DECISIONS, Topic.MOVES, Topic.NOTICES)
            for value in since[topic]
        ]
        self.delivered = self.ends()
        self.take(self.journaled.resume(Resume(0, self.now, published)))
        for event in (*backlog, CaughtUp()):
            self.take(self.journaled.arrive(Arrival(self.now, event, waiting_since=time.time())))

    def ends(self):
        return {topic: len(values) for topic, values in self.topics.items()}

    def arrive(self, event, waited_s=0.0):
        self.now += 20.0
        arrival = Arrival(self.now, event, waiting_since=time.time() - waited_s)
        self.take(self.journaled.arrive(arrival))

    def save(self):
        self.checkpoint = self.journaled.save()
        self.safe = self.delivered = self.ends()

    def crash(self, lose):
        for topic, values in self.topics.items():
            del values[max(self.delivered[topic], len(values) - lose(topic)) :]

    def entries(self):
        return [decode_entry(value, "run") for value in self.topics[Topic.JOURNAL]]

    def records(self, kind):
        return [r for entry in self.entries() for r in entry.records if type(r) is kind]


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """Engines with quick crews and with slow ones, as after a change of settings."""
    scenario, runtimes = write_area(tmp_path_factory.mktemp("town"), units=2), []
    for service_s in (15, 70):
        overrides = ["travel.speed_kmh=10000", f"service.max_s={service_s}"]
        loaded = load_inputs(load_scenario(scenario, overrides), live=True)
        runtime = build_area_runtime(loaded, "static", None)
        forecast = runtime.first_forecast(loaded.start)
        runtime = runtime._replace(first_forecast=lambda _, f=forecast: f, warm_up=lambda _: None)
        runtimes.append((runtime, runtime.engine.snapshot()))
    return loaded, runtimes


@pytest.mark.parametrize("settings_change", [False, True])
def test_each_call_gets_one_decision_and_one_row(town, settings_change):
    for seed in range(100):
        check_crashes(*town, seed, settings_change)


def check_crashes(loaded, runtimes, seed, settings_change):
    luck = random.Random(seed)
    bench, sites = Bench(runtimes, loaded.start), loaded.area.stations
    bench.start()
    crashes = 0
    while len(taken := [e for e in bench.entries() if isinstance(e.event, Incident)]) < CALLS:
        action = luck.choice(["call", "call", "call", "tick", "tick", "save", "crash", "crash"])
        if action == "crash" and crashes < 5:
            crashes += 1
            bench.crash(lambda _: luck.randint(0, 4))
            bench.start(crashes % 2 if settings_change else 0)
        elif action == "save":
            bench.save()
        elif action == "tick":
            bench.arrive(Tick())
        else:
            bench.arrive(
                Incident(str(len(taken)), bench.now, *sites[len(taken) % len(sites)].point)
            )
    for _ in range(40):
        bench.arrive(Tick())

    published = [json.loads(value) for value in bench.topics[Topic.DECISIONS]]
    once = Counter(map(str, range(CALLS)))
    assert Counter(decision["incident_id"] for decision in published) == once, seed
    assert Counter(row.incident_id for row in bench.records(IncidentRow)) == once, seed
    rows = sorted((row.incident_id, row.unit_id, row.eta_s) for row in bench.records(Decision))
    assert rows == sorted((d["incident_id"], d["unit_id"], d["eta_s"]) for d in published), seed
    assert [entry.sequence for entry in bench.entries()] == list(range(1, len(bench.entries()) + 1))


def test_a_call_past_its_deadline_gets_the_nearest_unit_without_a_search(town, monkeypatch):
    loaded, runtimes = town
    bench = Bench(runtimes, loaded.start)
    bench.start()
    later = time.time() + 60
    monkeypatch.setattr(time, "time", lambda: later)
    for id, waited_s in (("late", 5.0), ("prompt", 0.0)):
        bench.arrive(Incident(id, bench.now, *loaded.area.stations[0].point), waited_s)
    assert [decision.method for decision in bench.records(Decision)] == ["fallback", "nearest"]


def test_an_event_that_breaks_the_engine_is_refused_and_the_next_is_served(town):
    loaded, runtimes = town
    bench = Bench(runtimes, loaded.start)
    bench.start()
    bench.arrive(Incident("broken", "not a time", 1.0, 2.0))
    bench.arrive(Incident("sound", bench.now, *loaded.area.stations[0].point))
    assert b"TypeError" in bench.topics[Topic.REJECTS][0]
    assert json.loads(bench.topics[Topic.NOTICES][0])["incident_id"] == "broken"
    assert json.loads(bench.topics[Topic.DECISIONS][0])["incident_id"] == "sound"


def test_a_clock_far_behind_the_state_is_refused_before_any_call_is_given_up(town):
    loaded, runtimes = town
    bench = Bench(runtimes, loaded.start)
    bench.start()
    bench.now -= 7_200
    with pytest.raises(InputError, match="120 minutes behind"):
        bench.start()
