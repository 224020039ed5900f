import json
import re
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from sirenflow.app.feeding.loop import Feed
from sirenflow.app.feeding.outlets import archive_response
from sirenflow.connectors.calls.settings import CallFormat
from sirenflow.connectors.feeds.columns import FeedHints
from sirenflow.connectors.feeds.incident_files import read_incident_file
from sirenflow.connectors.feeds.polling.incidents import IncidentPoller, PollWindow
from sirenflow.connectors.feeds.polling.layers import ArcgisLayer, SocrataLayer
from sirenflow.models.core.errors import InputError
from tests.connectors.feeds.payloads import NOON_S
from tests.connectors.feeds.server import Reply, in_turn, polled, vendor

ZONE = ZoneInfo("America/New_York")
HOUR = 3600


def wall(time, zone=ZONE):
    return f"{datetime.fromtimestamp(time, zone):%Y-%m-%dT%H:%M:%S}.000"


class Socrata:
    """Filters, orders and pages as SODA does. Numbers are text, and nulls are left out."""

    def __init__(self):
        self.rows, self.broken_offset = [], None

    def add(self, id, time, **fields):
        row = {"incident_number": id, "datetime": wall(time), "type": "Aid"}
        row |= {"latitude": "40.01", "longitude": "-75.01"} | fields
        self.rows.append({name: value for name, value in row.items() if value is not None})

    def __call__(self, asked):
        offset, limit = int(asked.query.get("$offset", 0)), int(asked.query["$limit"])
        if offset == self.broken_offset:
            return Reply(500, {"error": True, "message": "Internal error"})
        if "$where" not in asked.query:
            return self.rows[::-1][:limit]
        assert asked.query["$order"] == "datetime,:id"
        (bound,) = re.fullmatch(r"datetime >= '([\dT:-]+)'", asked.query["$where"]).groups()
        rows = sorted((r for r in self.rows if r["datetime"] >= bound), key=lambda r: r["datetime"])
        return rows[offset : offset + limit]


def poller_of(layer, first=NOON_S - HOUR, overlap_s=HOUR, cursor=None, tell=lambda message: None):
    window = PollWindow(first, overlap_s, cursor)
    return IncidentPoller("calls", layer, ZONE, CallFormat(), window, tell)


@pytest.fixture
def socrata(client):
    service = Socrata()
    with vendor(service) as server:
        service.layer = SocrataLayer(client, server.url, ZONE, None, "app-token")
        service.asked = server.asked
        yield service


def ids(items):
    return [item.id for item in items]


def test_socrata_pages_through_rows_that_share_a_time(socrata):
    socrata.add("old", NOON_S - 2 * HOUR)
    for number in range(2000):
        socrata.add(f"F{number:04}", NOON_S - 60)
    calls = polled(poller_of(socrata.layer), NOON_S)
    assert ids(calls) == [f"F{number:04}" for number in range(2000)]
    assert (calls[0].time, calls[0].lat, calls[0].type) == (NOON_S - 60, 40.01, "Aid")
    assert socrata.asked[0].headers["X-App-Token"] == "app-token"


def test_late_rows_and_changes_are_given_and_repeats_are_not(socrata):
    poller = poller_of(socrata.layer)
    assert polled(poller, NOON_S) == []
    socrata.add("a", NOON_S)
    assert ids(polled(poller, NOON_S)) == ["a"]
    socrata.add("late", NOON_S - 1800)
    socrata.add("a", NOON_S + 20)
    assert ids(polled(poller, NOON_S + 60)) == ["late"]
    assert polled(poller, NOON_S + 90) == []
    socrata.rows[1]["latitude"] = "40.02"
    assert [(call.id, call.lat) for call in polled(poller, NOON_S + 120)] == [("late", 40.02)]


def test_a_call_with_no_location_is_given_though_its_page_lacks_the_fields(socrata):
    socrata.add("old", NOON_S - 9 * HOUR)
    socrata.add("a", NOON_S, latitude=None, longitude=None)
    assert [(c.id, c.lat) for c in polled(poller_of(socrata.layer), NOON_S)] == [("a", None)]


def test_a_row_from_the_future_does_not_move_the_cursor_and_a_bad_one_is_refused_once(socrata):
    poller = poller_of(socrata.layer)
    socrata.add("typo", NOON_S + 400 * 24 * HOUR)
    socrata.add("b", NOON_S - 60)
    socrata.add("bad", NOON_S, datetime="soon")
    assert [type(item).__name__ for item in polled(poller, NOON_S)][-1] == "Reject"
    socrata.add("a", NOON_S + 30)
    assert ids(polled(poller, NOON_S + 60)) == ["a"]


def test_no_call_is_lost_or_backdated_when_the_clocks_go_back(socrata):
    change = datetime(2024, 11, 3, 6, tzinfo=UTC).timestamp()
    poller = poller_of(socrata.layer, change - HOUR, overlap_s=300)
    for id, time in (("before", change - 120), ("after", change + 120)):
        socrata.add(id, time)
        assert [(call.id, call.time) for call in polled(poller, time + 10)] == [(id, time)]


def test_the_cursor_moves_only_after_delivery_and_outlasts_a_restart(socrata, tmp_path):
    cursor = tmp_path / "cursor.json"
    socrata.add("a", NOON_S)
    list(poller_of(socrata.layer, cursor=cursor).poll(NOON_S))
    assert ids(polled(poller_of(socrata.layer, NOON_S + 99, cursor=cursor), NOON_S)) == ["a"]
    socrata.add("during the outage", NOON_S + 5 * HOUR)
    next_day = NOON_S + 24 * HOUR
    restarted = poller_of(socrata.layer, next_day - HOUR, cursor=cursor)
    assert ids(polled(restarted, next_day)) == ["during the outage"]


class Broker:
    """An outlet that fails while `down`, if there is anything to send."""

    def __init__(self):
        self.down, self.items = False, []

    def deliver(self, items):
        if items and self.down:
            raise InputError("the broker is down")
        self.items += items


def test_calls_outlast_a_broker_that_is_down_for_several_polls(socrata):
    broker = Broker()
    feed = Feed("calls", poller_of(socrata.layer), broker, None)
    broker.down = True
    for id in "abc":
        socrata.add(id, NOON_S)
        with pytest.raises(InputError, match="broker is down"):
            feed.poll_once()
    broker.down = False
    feed.poll_once()
    assert ids(broker.items) == ["a", "b", "c"]


def test_a_cursor_that_cannot_be_saved_does_not_stop_the_calls(socrata, tmp_path):
    cursor, told = tmp_path / "cursor.json", []
    poller = poller_of(socrata.layer, cursor=cursor, tell=told.append)
    cursor.unlink()
    cursor.mkdir()
    for id in "ab":
        socrata.add(id, NOON_S)
        assert ids(polled(poller, NOON_S)) == [id]
    assert "cursor.json was not saved" in told[-1]
    cursor.rmdir()
    assert polled(poller, NOON_S) == []
    assert json.loads(cursor.read_text())["sent"].keys() == {"a", "b"}


def test_the_cursor_forgets_old_calls(socrata, tmp_path):
    poller = poller_of(socrata.layer, cursor=tmp_path / "cursor.json")
    for day in range(8):
        socrata.add(f"day {day}", NOON_S + day * 24 * HOUR)
        assert ids(polled(poller, NOON_S + day * 24 * HOUR)) == [f"day {day}"]
    assert len(json.loads((tmp_path / "cursor.json").read_text())["sent"]) <= 4


def test_a_failure_between_pages_loses_nothing(socrata):
    for number in range(1001):
        socrata.add(f"F{number}", NOON_S - number)
    poller, socrata.broken_offset = poller_of(socrata.layer), 1000
    with pytest.raises(InputError, match="Internal error"):
        polled(poller, NOON_S)
    socrata.broken_offset = None
    assert len(polled(poller, NOON_S)) == 1001


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"format": 2}', "format 2"),
        ("[1", "not a cursor"),
        ('{"format": 1, "feed": "x", "first": 0, "latest": 0}', "another --url"),
    ],
)
def test_a_cursor_that_is_not_this_feeds_is_refused_and_kept(socrata, tmp_path, text, cause):
    (tmp_path / "cursor").write_text(text)
    with pytest.raises(InputError, match=cause):
        poller_of(socrata.layer, cursor=tmp_path / "cursor")
    assert (tmp_path / "cursor").read_text() == text


def arcgis(times, pages=True, bound_zone=UTC):
    """A layer in Web Mercator, with a row for each unit, that gives three rows at a time."""
    features = [
        {
            "attributes": {"OBJECTID": 2 * n + unit, "event_number": f"E{n}", "CallTime": t * 1000},
            "geometry": {"x": -8348961.81 + 900 * n, "y": 4865942.28},
        }
        for n, t in enumerate(times)
        for unit in (0, 1)
    ]

    def answer(asked):
        assert asked.path == "/api/query"
        bound = re.fullmatch(r"CallTime >= TIMESTAMP '(.*)'", asked.query["where"])
        start = datetime.fromisoformat(bound[1]).replace(tzinfo=bound_zone) if bound else None
        rows = [
            f
            for f in features
            if not start or f["attributes"]["CallTime"] >= start.timestamp() * 1000
        ]
        rows = rows[int(asked.query.get("resultOffset", 0)) * pages :]
        layer = {"objectIdFieldName": "OBJECTID", "spatialReference": {"wkid": 102100}}
        return (
            layer | {"features": rows[:3]} | ({"exceededTransferLimit": True} if rows[3:] else {})
        )

    return answer


@pytest.mark.parametrize("bound_zone", [UTC, ZONE])
def test_arcgis_pages_by_the_rows_received_and_merges_units(client, bound_zone):
    times = [NOON_S - 2 * HOUR, *range(NOON_S - 240, NOON_S, 60)]
    with vendor(arcgis(times, bound_zone=bound_zone)) as server:
        calls = polled(poller_of(ArcgisLayer(client, server.url, ZONE, None, "", False)), NOON_S)
    assert [(call.id, call.time) for call in calls] == [(f"E{n}", times[n]) for n in range(1, 5)]
    assert (calls[0].lat, calls[0].lon) == pytest.approx((40, -74.9919), abs=1e-4)
    assert server.asked[-1].query["orderByFields"] == "CallTime,OBJECTID"


def test_archived_pages_read_back_as_the_same_calls(client, tmp_path):
    with vendor(arcgis(range(NOON_S - 241, NOON_S, 60))) as server:
        pages = list(poller_of(ArcgisLayer(client, server.url, ZONE, None, "", False)).poll(NOON_S))
    for page in pages[:-1]:
        archive_response(tmp_path, "arcgis", NOON_S, page.body)
    assert len(pages[-1].items) == 5
    assert read_incident_file(tmp_path, CallFormat(), FeedHints("--")).events == pages[-1].items


def test_arcgis_dates_that_hold_the_local_clock(client):
    with vendor(arcgis([NOON_S - 4 * HOUR - 61])) as server:
        calls = polled(poller_of(ArcgisLayer(client, server.url, ZONE, None, "", True)), NOON_S)
    assert [call.time for call in calls] == [NOON_S - 61]


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (in_turn({"error": {"code": 498, "message": "Invalid token."}}), "Invalid token.*the key"),
        (in_turn({"currentVersion": 11}), "no features"),
        (arcgis(range(NOON_S - 9, NOON_S), pages=False), "cannot page"),
    ],
)
def test_arcgis_trouble_is_never_taken_for_no_calls(client, answer, cause):
    with vendor(answer) as server, pytest.raises(InputError, match=cause):
        polled(poller_of(ArcgisLayer(client, server.url, ZONE, None, "", False)), NOON_S)


@pytest.mark.parametrize(
    ("page_rows", "kept"), [(2, [4, 5, 10]), (3, [0, 1, 2, 9, 20]), (1_000, [1_500, 1_501, 2_900])]
)
def test_an_empty_arcgis_page_with_more_to_come_is_not_the_end(client, page_rows, kept):
    """The server cuts a page from its index, and then filters it."""

    def answer(asked):
        first = int(asked.query.get("resultOffset", 0))
        features = [
            {
                "attributes": {"event_number": f"E{n}", "CallTime": (NOON_S - 61) * 1000 + n},
                "geometry": {"x": -75.01 + n / 1e5, "y": 40.01},
            }
            for n in kept
            if first <= n < first + page_rows
        ]
        return {"features": features, "exceededTransferLimit": first + page_rows <= kept[-1]}

    with vendor(answer) as server:
        calls = polled(poller_of(ArcgisLayer(client, server.url, ZONE, None, "", False)), NOON_S)
    assert {call.id for call in calls} == {f"E{n}" for n in kept}
