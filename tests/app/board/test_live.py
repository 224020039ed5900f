"""The live page, fed straight from the topics of the built-in cluster."""

import socket
import threading
import time
from contextlib import contextmanager
from dataclasses import replace as replace_fields

import pytest
from confluent_kafka import Producer
from msgspec.structs import replace
from playwright.sync_api import expect

from sirenflow.app.board.access import Listen
from sirenflow.app.board.live import serve_live
from sirenflow.app.feeding.topic_check import as_toml
from sirenflow.app.scenario.assembly.inputs import load_inputs
from sirenflow.app.scenario.settings.loading import load_scenario
from sirenflow.connectors.kafka.cluster import Cluster, builtin_cluster
from sirenflow.connectors.kafka.producer import CheckedProducer, Outgoing
from sirenflow.connectors.messages.settings import TopicFormat
from sirenflow.connectors.messages.topics import Topic
from sirenflow.models.core.events import Incident
from sirenflow.models.core.records.dispatch import (
    Alternative,
    Cause,
    Decision,
    Move,
    MoveKind,
    Notice,
    NoticeKind,
    UnitState,
)
from sirenflow.models.fleet.report import CallReport, FleetReport, UnitReport
from tests.app.board.pages import SCRIPT
from tests.app.board.stories import dead_radios
from tests.connectors.messages import senders
from tests.connectors.messages.registries import mock_registry
from tests.kafka.client import stamp
from tests.models.situations import make_forecast

pytestmark = pytest.mark.browser
MARKUP = '<img src=x onerror="alert(2)">'


@pytest.fixture
def cluster():
    with builtin_cluster() as address:
        Cluster(address).ensure_topics()
        yield Cluster(address)


@pytest.fixture
def port():
    with socket.create_server(("127.0.0.1", 0)) as spare:
        return spare.getsockname()[1]


@contextmanager
def live_board(loaded_scenarios, cluster, port, clock=time.time):
    stop = threading.Event()
    thread = threading.Thread(
        target=serve_live, args=(loaded_scenarios, cluster, Listen("127.0.0.1", port), stop, clock)
    )
    thread.start()
    try:
        while thread.is_alive() and not is_open(port):
            time.sleep(0.05)
        yield f"http://127.0.0.1:{port}/"
    finally:
        stop.set()
        thread.join()


def is_open(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def publish(cluster, area_id, *items):
    with CheckedProducer(cluster) as producer:
        for item in items:
            producer.publish(item, area_id)


def test_every_topic_reaches_the_page_as_text(loaded, cluster, port, visit):
    now, (lat, lon) = time.time(), loaded.area.stations[1].point
    publish(cluster, loaded.area.id, make_forecast(loaded.area, 6.0))
    with live_board([loaded], cluster, port) as url:
        page = visit(url).page
        expect(page.locator("#expected")).to_have_text("6.0")
        expect(page.locator("#alarm")).to_contain_text("Dispatch has not reported")
        with CheckedProducer(cluster) as producer:
            producer.send(Outgoing(Topic.INCIDENTS, None, b"not JSON"))
        publish(cluster, None, Incident(MARKUP, now, lat, lon, 1), Incident("lost", now))
        expect(page.locator("#calls li", has_text=MARKUP)).to_contain_text("not yet decided")
        expect(page.locator("#calls li", has_text="lost")).to_contain_text("no location")
        expect(page.locator("#call-marks > g")).to_have_count(1)

        units = [UnitReport(SCRIPT, UnitState.RESPONDING, lat + 0.01, lon, None, None, MARKUP, 9)]
        others = (Alternative("U2", 100, -12.0),)
        publish(
            cluster,
            loaded.area.id,
            Decision(MARKUP, now, SCRIPT, 75, SCRIPT, 75, "nearest", MARKUP, 1, 1, others),
            Move("U2", now, "S01", "It covers more.", MoveKind.MOVE_UP, 9.0),
            Notice(now, NoticeKind.NO_LOCATION, MARKUP),
            FleetReport(now, units, [CallReport(MARKUP, now, lat, lon, 1, SCRIPT)], []),
        )
        expect(page.locator("#connection")).to_contain_text("Live")
        expect(page.locator("#alarm")).to_be_hidden()
        expect(page.locator("#calls li", has_text=MARKUP)).to_contain_text(f"{SCRIPT} responding")
        expect(page.locator("#decisions")).to_contain_text(f"{SCRIPT} in 1:15")
        expect(page.locator("#decisions")).to_contain_text("U2 1:40, costs 12 s")
        expect(page.locator("#moves")).to_contain_text(f"U2 → {SCRIPT}")
        expect(page.locator("#notices")).to_contain_text(MARKUP)
        expect(page.locator("#feeds li", has_text="traffic")).to_contain_text("never")
        expect(page.locator("#link-marks line")).to_have_count(1)
        page.close()


def test_close_units_hide_neither_each_other_nor_a_call(loaded, cluster, port, visit):
    now, (lat, lon) = time.time(), loaded.area.stations[1].point
    units = [
        UnitReport(f"U{n:02}", UnitState.WAITING, lat, lon + east, None, None, None, 0)
        for n, east in enumerate(0.0015 * step**1.5 for step in range(6))
    ]
    call = CallReport("under", now, lat, lon, 1, None)
    publish(cluster, loaded.area.id, FleetReport(now, units, [call], []))
    with live_board([loaded], cluster, port) as url:
        page = visit(url).page
        expect(page.locator("#unit-marks text")).to_have_count(6)
        boxes = "parts => parts.map(part => part.getBoundingClientRect().toJSON())"
        names, shapes = (
            page.locator(f"#unit-marks {kind}").evaluate_all(boxes) for kind in ("text", "use")
        )
        names = [name | {"height": name["height"] / 2} for name in names]  # above the baseline
        assert not any(holds_middle(name, shape) for name in names for shape in shapes)
        page.locator("#call-marks > g").hover(timeout=5000)  # it fails where another mark is on top
        page.close()


def test_an_old_move_up_is_not_revived_by_a_later_drive_to_its_station(
    loaded, cluster, port, visit
):
    now, (lat, lon) = time.time(), loaded.area.stations[1].point
    ids = "U1", "U2"
    units = [UnitReport(id, UnitState.MOVING, lat, lon, "S01", "S01", None, 0) for id in ids]
    moves = [Move(id, now - 600, "S01", "A gap.", MoveKind.MOVE_UP, 9.0) for id in ids]
    sent = Decision("since", now - 500, "U1", 75, "U1", 75, "nearest", "Near.", 1, 1, ())
    publish(cluster, loaded.area.id, *moves, sent, FleetReport(now, units, [], []))
    with live_board([loaded], cluster, port) as url:
        page = visit(url).page
        expect(page.locator("#moves .flag b")).to_have_text([f"U2 → {SCRIPT}"])
        expect(page.locator("#moves .old b")).to_have_text([f"U1 → {SCRIPT}"])
        page.close()


def holds_middle(box, other):
    sides = ("x", "width"), ("y", "height")
    return all(0 < other[at] + other[size] / 2 - box[at] < box[size] for at, size in sides)


def test_the_page_says_when_it_is_cut_off_and_comes_back(loaded, cluster, port, visit):
    with live_board([loaded], cluster, port) as url:
        seen = visit(url)
        expect(seen.page.locator("#feeds li").first).to_be_visible()
    expect(seen.page.locator("#alarm")).to_contain_text("Connection lost")
    publish(cluster, None, Incident("meanwhile", time.time()))
    with live_board([loaded], cluster, port):
        expect(seen.page.locator("#calls")).to_contain_text("meanwhile")
        expect(seen.page.locator("body")).not_to_have_class("lost")
        seen.page.close()
    seen.errors[:] = [error for error in seen.errors if "net::ERR_" not in error]


def test_each_area_shows_its_own_calls(loaded, cluster, port, visit):
    east = replace(loaded.scenario, area=replace(loaded.scenario.area, id="east & co"))
    publish(cluster, loaded.area.id, Incident("here", time.time()))
    publish(cluster, "east & co", Incident("there", time.time()))
    with live_board([loaded, load_inputs(east)], cluster, port) as url:
        page = visit(url).page
        expect(page.locator("#calls b")).to_have_text(["here"])
        page.select_option("#areas", "east & co")
        expect(page.locator("#calls b")).to_have_text(["there"])
        page.close()


def test_the_page_says_when_kafka_cannot_be_read(loaded, port, visit):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        cluster = Cluster(f"127.0.0.1:{mute.getsockname()[1]}", timeout_s=1)
        with live_board([loaded], cluster, port) as url:
            page = visit(url).page
            expect(page.locator("#alarm")).to_contain_text("cannot read Kafka")
            page.close()


def publish_story(cluster, story):
    said = [record for record in story.records if isinstance(record, Decision | Move | Notice)]
    area = story.loaded.area
    publish(cluster, area.id, make_forecast(area, 3.0), *said, story.reports[-1])


def test_an_unanswered_call_raises_an_alarm_and_advice_stands_apart(mixed, cluster, port, visit):
    story = dead_radios(mixed, MARKUP)
    publish_story(cluster, story)
    now = story.reports[-1].time
    echo = Notice(now, NoticeKind.REASSIGNED, "As chosen.", "other", "M09", Cause.OVERRIDE, "M08")
    publish(cluster, mixed.area.id, echo)
    with live_board([story.loaded], cluster, port, lambda: now) as url:
        page = visit(url).page
        expect(page.locator("#call-alarm")).to_contain_text(f"priority 1 call {MARKUP}")
        expect(page.locator("#calls .alarm").first).to_contain_text("Alarm 2")
        (held,) = (unit.id for unit in story.reports[-1].units if unit.unconfirmed)
        expect(page.locator("#calls")).to_contain_text(f"{held} (als) advised, not yet confirmed")
        expect(page.locator("#notices li.advice b")).to_have_text([f"Send {held}"])
        expect(page.locator("#notices li.old", has_text="As chosen.")).to_contain_text("choice")
        expect(page.locator("#crews li", has_text="not answering")).to_have_count(2)
        expect(page.locator("#unit-marks .doubtful")).to_have_count(2)
        expect(page.locator("#free")).to_have_text("0 of 3")
        expect(page.locator("#covered")).to_have_text("0%")
        page.select_option("#cover", "engine")
        expect(page.locator("#covered")).not_to_have_text("0%")
        page.close()


def test_breaks_shift_ends_and_unmet_needs_are_shown(mixed, cluster, port, visit):
    now, (lat, lon) = time.time(), mixed.area.stations[1].point

    def unit(id, state, type, call=None, **more):
        return UnitReport(id, UnitState(state), lat, lon, None, None, call, 0, type, **more)

    units = [
        unit("M01", "on_break", "als", urgent_only=True, break_left_s=600, off_in_s=9_000),
        unit("M02", "waiting", MARKUP, urgent_only=True, off_in_s=1_200),
        unit("M07", "out_of_service", "als"),
        unit("A03", "responding", "bls", "C1"),
        unit("E01", "on_scene", "engine", "C1"),
    ]
    call = CallReport("C1", now, lat, lon, 1, "A03", ("E01",), (("als", SCRIPT),))
    publish(cluster, mixed.area.id, FleetReport(now, units, [call], []))
    with live_board([mixed], cluster, port) as url:
        page = visit(url).page
        lines = ["A03 (bls) responding", "E01 (engine) on scene", f"Still needs: als or {SCRIPT}"]
        expect(page.locator("#calls .detail")).to_have_text(lines)
        crews = ["M01alson a break, 10 min left", f"M02{MARKUP}shift ends in 20 min"]
        expect(page.locator("#crews li")).to_have_text(crews)
        expect(page.locator("#unserved")).to_have_text("1")
        expect(page.locator("#unit-marks > g")).to_have_count(4)
        expect(page.locator("#shadow")).to_be_hidden()
        page.close()


def test_a_shadow_trial_says_so_and_asks_for_nothing(mixed, cluster, port, visit):
    story = dead_radios(mixed, shadow=True)
    publish_story(cluster, story)
    with live_board([story.loaded], cluster, port, lambda: story.reports[-1].time) as url:
        page = visit(url).page
        expect(page.locator("#calls")).to_contain_text("Sirenflow would send M01")
        expect(page.locator("#shadow")).to_be_visible()
        expect(page.locator("#call-alarm")).to_be_hidden()
        expect(page.locator("#notices li.advice")).to_have_count(0)
        page.close()


@pytest.mark.parametrize("form", ["debezium", "avro"])
def test_calls_are_read_from_the_agencys_own_topic(scenario, cluster, port, visit, form):
    tables = senders.mapping("cad.calls", "cad.units")
    lines = [line for kind, table in tables.items() for line in as_toml(kind, TopicFormat(**table))]
    (path := scenario.with_name(f"{form}.toml")).write_text(
        "\n".join([scenario.read_text(), *lines])
    )
    with mock_registry() as registry:
        overrides = [f"kafka.registry.url={registry.url}", 'incidents.priorities={"*C*" = 2}']
        mapped = load_scenario(path, overrides)
        loaded = replace_fields(load_inputs(load_scenario(scenario)), scenario=mapped)
        lat, lon = loaded.area.stations[1].point
        call = {"id": "theirs", "time": stamp(), "lat": lat, "lon": lon, "priority": 2}
        avro = form == "avro"
        sent = senders.avro(call, registry.url, "calls") if avro else senders.debezium(call)
        producer = Producer({"bootstrap.servers": cluster.address, "log_level": 0})
        producer.list_topics("cad.units", 30)
        producer.produce("cad.calls", sent.value, sent.key)
        assert producer.flush(30) == 0
        with live_board([loaded], cluster, port) as url:
            page = visit(url).page
            expect(page.locator("#calls li")).to_contain_text("P2theirs")
            page.close()
