from base64 import b64encode
from datetime import datetime, timedelta

import pytest
import shapely

from sirenflow.app.scenario.assembly.messages import agency_topics, build_inbox
from sirenflow.connectors.messages.inbox import Refusal
from sirenflow.connectors.messages.notices import MessageNotices
from sirenflow.connectors.messages.topics import Topic
from sirenflow.models.core.errors import InputError
from sirenflow.models.core.events import CallStatus, Incident, Status, UnitStatus
from sirenflow.models.core.records.inputs import Reject
from tests.connectors.messages.inboxes import CALL, NOON, agency, arriving, inbox_of, loaded, read

THE_CALL = Incident("C1", NOON, 36.85, -76.02)


def test_fields_and_statuses_are_mapped_and_the_key_is_free():
    fields = {"id": "event_no", "time": "opened", "lat": "geo.y", "lon": "geo.x"}
    cad = agency(fields=fields, statuses={"NEW": "open", "CAN*": "cancelled", "9": "ignore"})
    row = {"id": 5, "EVENT_NO": "C1", "opened": CALL["time"], "geo": {"y": 36.85, "x": -76.02}}
    assert cad(row | {"status": "new"}, key=b"\x00any") == [THE_CALL]
    assert cad(row | {"status": "Canc-Dup"})[0].status is CallStatus.CANCELLED
    assert cad(row | {"status": "closed"})[0].status is CallStatus.CLOSED
    assert cad(row | {"status": 9}) == []
    assert "live.incidents.statuses" in cad(row | {"status": "ignore"})[0].reason
    assert "event_no is missing" in cad(CALL)[0].reason


@pytest.mark.parametrize(
    "time",
    [
        *(NOON * scale for scale in (1, 1_000)),
        *(int(NOON) * scale for scale in (10**6, 10**9)),
        str(int(NOON) * 1000),
        f"/Date({int(NOON) * 1000})/",
        {"$date": int(NOON) * 1000},
        "2024-06-01 08:00:00",
        "2024-06-01T12:00:00.000",
        "06/01/2024 8:00 AM",
        "01/06/2024 08:00:00",
        "Sat, 01 Jun 2024 12:00:00 GMT",
        "2024-06-01 08:00:00 EDT",
        "20240601080000",
    ],
)
def test_forms_of_time(time):
    assert agency()(CALL | {"time": time}) == [THE_CALL]


@pytest.mark.parametrize("time", ["2024-06-01", 0, 7, True, [1], "soon", "1970-01-01T00:00:00Z"])
def test_what_is_no_time_is_refused(time):
    assert "live.incidents.time_format" in agency()(CALL | {"time": time})[0].reason


def test_a_wall_time_east_of_utc_is_not_taken_for_an_old_call():
    berlin = agency(timezone="Europe/Berlin")
    for wall in ("2024-06-01 14:00", "2024-06-01 12:00"):
        assert berlin(CALL | {"time": wall}) == [THE_CALL]


def test_settings_leave_no_choice_of_time():
    assert agency(zone="UTC")(CALL | {"time": "2024-06-01 08:00"})[0].time == NOON - 4 * 3600
    assert agency(time_format="%H%M %d%m%y")(CALL | {"time": "0800 010624"}) == [THE_CALL]
    split = agency(fields={"time": "day", "clock": "at"})
    assert split(CALL | {"day": "2024-06-01T00:00:00", "at": "08:00:00"}) == [THE_CALL]
    assert "either way" in agency()(CALL | {"time": "03/04/2024 08:00"})[0].reason


def test_the_repeated_hour_is_told_by_when_the_message_was_sent():
    first = datetime.fromisoformat("2024-11-03T01:30-04:00")
    for moment in (first, first + timedelta(hours=1)):
        cad = agency(zone="America/New_York")
        (call,) = cad(CALL | {"time": "2024-11-03 01:30"}, sent_at=moment.timestamp() + 3)
        assert call.time == moment.timestamp()


@pytest.mark.parametrize(
    "point",
    [
        {"type": "Point", "coordinates": [-76.02, 36.85]},
        {"x": -76.02, "y": 36.85},
        {"wkb": b64encode(shapely.Point(-76.02, 36.85).wkb).decode()},
        "POINT (-76.02 36.85)",
        "36.85, -76.02",
    ],
)
def test_forms_of_point(point):
    message = {"id": "C1", "time": NOON, "where": point}
    assert agency(fields={"point": "where"})(message) == [THE_CALL]


def test_projected_places_need_their_system():
    message = CALL | {"lat": 180_000, "lon": 530_000}
    (call,) = agency(crs="EPSG:27700")(message)
    assert call.point == pytest.approx((51.504, -0.128), abs=1e-3)
    call, doubt = agency()(message)
    assert call.point is None and "live.incidents.crs" in doubt.message


def test_priorities_are_read_as_in_a_file():
    inbox = inbox_of()
    values = {"9E1": 1, "26A1": 3, "ECHO": 1, "ALPHA": 3, "Code 3": 1, "Cat 4": 4, "P2": 2, 2.0: 2}
    assert {v: read(inbox, CALL | {"priority": v})[0].priority for v in values} == values
    call, doubt = read(inbox, CALL | {"priority": "mauve"})
    assert (call.priority, doubt.kind, doubt.incident_id) == (1, "unknown_priority", "C1")
    assert read(inbox, CALL | {"priority": " "}) == [THE_CALL]


def test_a_number_on_our_own_topic_is_not_mapped_twice():
    """`sirenflow publish` sends the archive's priorities, which are ours already."""
    tables = {
        "incidents": {"priorities": {"3": 1, "*A*": 3}},
        "live": {"incidents": {"topic": "c"}},
    }
    inbox = inbox_of(**tables)
    ours = [read(inbox, CALL | {"priority": value})[0].priority for value in (3, "3", "26A1")]
    assert ours == [3, 1, 3]
    assert read(inbox, CALL | {"priority": 3}, source="c")[0].priority == 1


def test_a_unit_may_give_only_its_position_or_much_more():
    def unit(**fields):
        return read(inbox_of(), {"id": "M1", "time": CALL["time"]} | fields, topic=Topic.UNITS)

    assert unit(lat=36.8, lon=-76.1) == [UnitStatus("M1", NOON, None, 36.8, -76.1)]
    assert "status is missing" in unit()[0].reason
    more = {"type": "als", "shift_end": "2024-06-01T19:00-04:00", "hospital_id": 4}
    assert unit(status="On Break", **more) == [
        UnitStatus(
            "M1", NOON, Status.ON_BREAK, type="als", shift_end=NOON + 39_600, hospital_id="4"
        )
    ]
    report, doubt = unit(status="on_scene", shift_end="late")
    assert report.status is Status.ON_SCENE and "shift_end = 'late'" in doubt.message


def test_our_own_topic_keeps_its_keys_and_its_times_unless_it_is_described():
    plain, described = inbox_of(), inbox_of(live={"incidents": {"topic": "sirenflow.incidents"}})
    assert read(plain, CALL, key=b'"town"') == [THE_CALL]
    assert "live.incidents.topic" in read(plain, CALL, key=b"C1")[0].reason
    assert "with an offset" in read(plain, CALL | {"time": NOON})[0].reason
    assert read(described, CALL | {"time": NOON}, key=b"C1") == [THE_CALL]


def test_areas_share_a_topic_by_filter_or_by_key():
    def areas(**filters):
        return [
            loaded(id, live={"incidents": {"topic": "cad", "filter": f}})
            for id, f in filters.items()
        ]

    def read_by(inbox, message, **more):
        return inbox.read(arriving(message, source="cad", **more))

    inbox = build_inbox(areas(north={"beat": "N*"}, south={"beat": ["S*", "!S9"]}))
    assert read_by(inbox, CALL | {"beat": "S1"}) == [("south", THE_CALL)]
    assert read_by(inbox, CALL | {"beat": "S9"}) == []
    assert "beat is missing" in read_by(inbox, CALL)[0][1].reason
    inbox = build_inbox(areas(north={}, south={}))
    assert read_by(inbox, CALL, key=b"south") == [("south", THE_CALL)]
    assert "live.incidents.filter" in read_by(inbox, CALL, key=b"C1")[0][1].reason
    with pytest.raises(InputError, match="Give it a filter too"):
        build_inbox(areas(north={"beat": "N*"}, south={}))


def test_calls_and_units_share_a_topic():
    calls, units = {"topic": "cad"}, {"topic": "cad", "fields": {"id": "unit"}}
    area = loaded(live={"incidents": calls, "units": units})
    assert agency_topics([area]) == {"cad": Topic.INCIDENTS}
    inbox, report = build_inbox([area]), {"unit": "M1", "time": NOON, "status": "available"}
    assert read(inbox, CALL, source="cad") == [THE_CALL]
    assert read(inbox, report, source="cad") == [UnitStatus("M1", NOON, Status.AVAILABLE)]
    assert isinstance(read(inbox, CALL | report, source="cad")[0], Refusal)


@pytest.mark.parametrize(
    ("format", "words"),
    [
        ({"fields": {"latt": "y"}}, "Did you mean lat"),
        ({"statuses": {"NEW": "available"}}, "open, cancelled, closed"),
        ({"timezone": "Mars"}, "live.incidents.timezone"),
        ({"crs": "flat"}, "live.incidents.crs"),
        ({"topic": "sirenflow.decisions"}, "own topics"),
    ],
)
def test_a_mistake_in_a_mapping_stops_the_start(format, words):
    with pytest.raises(InputError, match=words):
        inbox_of(live={"incidents": format})


def test_each_refused_call_is_told_and_refused_units_once_a_minute():
    notices, refused = MessageNotices(), Reject("cad", "partition 0, offset 3", "why.", "")

    def told(kind):
        return [n for now in range(100) for n in notices.refused("town", kind, refused, now)]

    assert len(told(Topic.INCIDENTS)) == 100 and told(Topic.WEATHER) == []
    first, second = told(Topic.UNITS)
    assert (first.time, second.time) == (0, 60) and "59 more" in second.message
    _, doubt = read(inbox_of(), CALL | {"priority": "mauve"})
    assert [len(notices.doubt("town", doubt, now)) for now in (0, 1)] == [1, 0]
