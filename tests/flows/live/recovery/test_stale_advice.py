"""Advice that was made but not yet sent is sent only while it is right."""

import json
import time
from types import SimpleNamespace

import pytest

from sirenflow.app.scenario.assembly.area_runtime import build_area_runtime
from sirenflow.app.scenario.assembly.inputs import load_inputs
from sirenflow.app.scenario.settings.loading import load_scenario
from sirenflow.connectors.kafka.cluster import Cluster, builtin_cluster
from sirenflow.connectors.kafka.ends import Ends
from sirenflow.connectors.kafka.producer import Outgoing
from sirenflow.connectors.kafka.reader import Positions, Reader
from sirenflow.connectors.messages.topics import Topic
from sirenflow.connectors.recovery.heartbeats import Heartbeat
from sirenflow.connectors.recovery.journal import decode_entry
from sirenflow.flows.live.recovery.currency import Currency, idle_clock
from sirenflow.flows.live.recovery.items import Arrival, Publication, Resume
from sirenflow.flows.live.recovery.journaled_dispatcher import JournaledDispatcher
from sirenflow.flows.live.recovery.publishing import Publisher
from sirenflow.models.core.events import Incident, Status, UnitStatus
from sirenflow.models.dispatch.events import CaughtUp
from tests.kafka.areas import write_area


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    scenario = write_area(tmp_path_factory.mktemp("town"))
    return load_inputs(load_scenario(scenario, ["live.status_feed=true"]), live=True)


def term(loaded, journal, events, published=()):
    """A dispatcher that repeats the `journal` and takes the `events`, with what it sends."""
    dispatcher = JournaledDispatcher("run", "town", build_area_runtime(loaded, "static", None))
    for value in journal:
        dispatcher.repeat(decode_entry(value, "run"))
    sent = dispatcher.resume(Resume(0, loaded.start, list(published)))
    for event in events:
        sent += dispatcher.arrive(Arrival(loaded.start, event, waiting_since=time.time()))
    return dispatcher, {t: [m.value for m in sent if m.topic is t] for t in Topic}


def units(sent, topic):
    return sorted(json.loads(value)["unit_id"] for value in sent[topic])


@pytest.mark.parametrize("went_out_of_service", ["", "A", "B"])
def test_a_journal_that_is_ahead_of_the_topics(loaded, went_out_of_service):
    at, (here, there) = loaded.start, (site.point for site in loaded.area.stations[:2])
    free = [UnitStatus(id, at, Status.AVAILABLE, *p) for id, p in (("A", here), ("B", there))]
    _, first = term(loaded, [], [CaughtUp(), *free, Incident("call", at, *here, 1)])
    assert (units(first, Topic.DECISIONS), units(first, Topic.MOVES)) == (["A"], ["A", "B"])

    backlog = [UnitStatus(id, at, Status.OUT_OF_SERVICE) for id in went_out_of_service]
    _, unread = term(loaded, first[Topic.JOURNAL], backlog)
    assert unread[Topic.DECISIONS] == unread[Topic.MOVES] == []
    _, again = term(loaded, first[Topic.JOURNAL], [*backlog, CaughtUp()])
    assert units(again, Topic.DECISIONS) == ([] if went_out_of_service == "A" else ["A"])
    assert units(again, Topic.MOVES) == ([] if went_out_of_service else ["B"])


def test_a_standby_that_came_out_differently_takes_the_leaders_state(loaded):
    at, here = loaded.start, loaded.area.stations[0].point
    leader, sent = term(loaded, [], [CaughtUp(), UnitStatus("A", at, Status.AVAILABLE, *here)])
    standby = JournaledDispatcher("run", "town", build_area_runtime(loaded, "static", None))
    for value in sent[Topic.JOURNAL]:
        standby.repeat(decode_entry(value, "run"))
    assert standby.save() == leader.save()

    standby.restore(None)
    for value in sent[Topic.JOURNAL]:
        standby.repeat(decode_entry(value.replace(b"\xa2id\xa1A", b"\xa2id\xa1Z"), "run"))
    assert standby.save() != leader.save()
    standby.compare(leader.save())
    assert standby.save() == leader.save()


def test_advice_that_was_held_up_ends_its_term_but_not_twice_in_a_row():
    with builtin_cluster() as address:
        (cluster := Cluster(address)).ensure_topics()
        publisher, ended = Publisher(cluster, Heartbeat("run", "copy", "host", False)), []
        for name, late_s in (("prompt", -60), ("late", 1), ("second try", 1), ("late again", 1)):
            if publisher.term is None:
                publisher.claim()
            term, decision = publisher.term, Outgoing(Topic.DECISIONS, None, name.encode(), 0)
            publisher.publish([Publication(term, [decision], idle_clock() - late_s)])
            ended.append(publisher.term is None)
        publisher.claim()
        publisher.publish([Publication(term, [decision._replace(value=b"of an ended term")])])
        publisher.commit()
        reader = Reader(cluster, [Topic.DECISIONS])
        assert [message.value for message in reader.read_to_end()] == [b"prompt", b"second try"]
        assert ended == [False, True, False, True]
        reader.close()


def test_a_reader_is_current_only_against_a_recent_answer(monkeypatch):
    now, units = 100.0, ("units", 0)
    monkeypatch.setattr(time, "monotonic", lambda: now)
    watch = SimpleNamespace(watch=lambda _: None, usual_wait_s=0.0, answers=())
    currency = Currency(watch)

    def is_current(offset):
        currency.look(Positions("", {units: offset}), [units])
        return not currency.behind

    assert not is_current(9)
    now, watch.answers = 100.3, (Ends(100.0, 0, {units: 5}), Ends(100.2, 0, {units: 9}))
    assert [is_current(offset) for offset in (4, 5, 9)] == [False, True, True]
    now = 100.6
    assert [is_current(offset) for offset in (5, 9)] == [False, True]
    now = 101.0
    assert not is_current(9)
    watch.usual_wait_s = 0.3
    assert is_current(9)
    now, watch.answers = 200.0, (Ends(200.0, 0, {units: 9}),)
    assert [is_current(9), is_current(9)] == [False, True]  # a stall always begins a catch-up
