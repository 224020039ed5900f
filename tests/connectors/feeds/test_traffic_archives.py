import gzip
import json
import zipfile
from zoneinfo import ZoneInfo

import pyarrow as pa
import pytest
from msgspec.structs import asdict
from pyarrow import parquet

from sirenflow.connectors.feeds.archives import read_catalog
from sirenflow.models.core.errors import InputError
from tests.connectors.feeds import payloads as p
from tests.connectors.feeds.reading import column, saved, traffic

NEW_YORK = ZoneInfo("America/New_York")
NOON = "2024-06-03T12:00:00+00:00"


def test_here_v7_is_metres_a_second_and_a_closure_has_no_speed(tmp_path):
    closed = p.here_result(41, speed=None, confidence=None, traversability="closed")
    (flowing, shut), _ = traffic(saved(tmp_path, p.here_v7(p.here_result(), closed)))
    assert (flowing["time"], flowing["speed_kmh"], flowing["free_flow_kmh"]) == (NOON, 36, 54)
    assert (flowing["lat"], flowing["lon"]) == ([40, 40.001], [-75, -75])
    assert shut["closed"] and "speed_kmh" not in shut and not flowing["closed"]


def test_a_here_id_outlasts_order_and_decimals_and_twins_are_told_apart(tmp_path):
    results = [p.here_result(40, speed=9), p.here_result(41, speed=8), p.here_result(40, speed=3)]
    first, _ = traffic(saved(tmp_path, p.here_v7(*results)))
    results[1] = p.here_result(41.00000000000001, speed=8)
    second, _ = traffic(saved(tmp_path, p.here_v7(*results[::-1])))
    assert first == second[::-1] and len(set(column(first, "segment_id"))) == 3


@pytest.mark.parametrize("payload", [p.here_v6(), p.HERE_V6_XML], ids=["json", "xml"])
def test_here_v6_reads_its_units(tmp_path, payload):
    (reading,), _ = traffic(saved(tmp_path, payload))
    assert (reading["segment_id"], reading["time"]) == ("here:1:3-501", NOON)
    assert (reading["speed_kmh"], reading["lat"]) == (40.234, [40, 40.001, 40.002])


def test_here_v6_closures_and_missing_units(tmp_path):
    (reading,), _ = traffic(saved(tmp_path, p.here_v6("metric", SP=-1, JF=10)))
    assert reading["closed"] and "speed_kmh" not in reading and reading["free_flow_kmh"] == 50
    with pytest.raises(InputError, match="UNITS is missing"):
        traffic(saved(tmp_path, p.here_v6(None)))


@pytest.mark.parametrize(
    "payload", [p.inrix(), p.inrix_legacy(), p.INRIX_XML], ids=["current", "legacy", "xml"]
)
def test_inrix_dialects_agree(tmp_path, payload):
    messages, _ = traffic(saved(tmp_path, payload))
    assert column(messages, "time") == [NOON] * 3
    assert column(messages, "speed_kmh") == [40.234, 80.467, None]
    assert column(messages, "confidence") == [0.95, 0.6, None]
    assert column(messages, "closed") == [False, False, True]


def test_inrix_obeys_a_stated_unit_and_takes_shapes_from_the_xd_map(tmp_path):
    line = {"type": "MultiLineString", "coordinates": [[[-75, 40.02], [-75.1, 40.01], [-75, 40]]]}
    ends = {"StartLat": "40", "StartLong": "-75", "EndLat": "40.02", "EndLong": "-75"}
    features = [{"type": "Feature", "properties": {"XDSegID": "101"} | ends, "geometry": line}]
    xd_map = saved(tmp_path, {"type": "FeatureCollection", "features": features}, "map.geojson")
    warnings = []
    messages, _ = traffic(saved(tmp_path, p.inrix(unit="KPH")), xd_map, on_warning=warnings.append)
    assert (messages[0]["speed_kmh"], messages[0]["lat"]) == (25, [40, 40.01, 40.02])
    assert "2 of 3 traffic segments" in warnings[0]


@pytest.fixture
def export(tmp_path):
    saved(tmp_path, p.IDENTIFICATION, "TMC_Identification.csv")
    return saved(tmp_path, p.READINGS, "Readings.csv")


def test_ritis_comes_in_time_order_by_each_segments_zone_and_map_version(export):
    messages, _ = traffic(export)
    assert column(messages, "segment_id") == ["900+00001", "900N00002", "900+00001"]
    assert column(messages, "time") == [NOON, NOON, "2024-06-03T12:05:00+00:00"]
    assert column(messages, "speed_kmh") == [41.038, 64.374, 48.28]
    assert column(messages, "confidence") == [1, 0.9, 0.64]
    assert column(messages, "lat") == [[40, 40.01], [41, 41.01], [40, 40.02]]
    newest = read_catalog(export, None)[0].shapes_at(float("inf"))
    assert [shape.lat for shape in newest] == [[40, 40.02], [41, 41.01]]


def test_an_export_reads_alike_as_a_folder_a_pattern_and_a_zip(export, tmp_path_factory):
    packed = tmp_path_factory.mktemp("zip") / "export.zip"
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("Contents.txt", "This export holds speeds.")
        for file in export.parent.iterdir():
            archive.write(file, file.name)
    for path in (export.parent, export.parent / "Read*.csv", packed):
        assert traffic(path) == traffic(export)


def test_only_the_period_is_given(export):
    messages, _ = traffic(export, period=(p.NOON_S + 1, p.NOON_S + 301))
    assert column(messages, "speed_kmh") == [48.28]
    assert traffic(export, period=(0, p.NOON_S)) == ([], [])


def test_npmrds_speed_is_the_length_then_in_force_over_the_travel_time(export):
    rows = ["900+00001,2024-06-03 08:00,60", "900+00001,2024-06-03 08:05,60", "9,2024-06-03,5"]
    export.write_text("\n".join(["tmc_code,measurement_tstamp,travel_time_seconds", *rows]))
    messages, (reject,) = traffic(export, area_zone=NEW_YORK)
    assert column(messages, "speed_kmh") == [96.561, 193.121]
    assert reject.position == "4" and "length" in reject.reason


def test_the_repeated_hour_is_read_twice_for_each_segment(tmp_path):
    clocks = ["00:30", "01:30", "01:30", "02:30"]
    rows = [f"{code},2024-11-03 {clock},30" for code in "ab" for clock in clocks]
    file = saved(tmp_path, "\n".join(["tmc_code,measurement_tstamp,speed", *rows]))
    times = [time[11:16] for time in column(traffic(file, zone=NEW_YORK)[0], "time")]
    assert times == sorted(["04:30", "05:30", "06:30", "07:30"] * 2)


@pytest.mark.parametrize(
    "text",
    [
        "segment_id,time,speed_kmh\n007,2024-06-13T08:00,40.5\n",
        "Probe data\n\n Segment ID ;TIME;Speed (km/h)\r\n007;13.06.2024 08:00;40,5\r\n".encode(
            "utf-16"
        ),
        "segment_id,date,time,speed_kmh,closed\n007,6/13/2024,8:00 AM,40.5,no\n",
        "segment_id,date,hour,speed_kmh\n007,2024-06-13,8,40.5\n",
        "Date Time,Segment ID,UTC Date Time,Speed(km/hour),Road Closure\n"
        "2024-06-13T08:00:00-04:00,007,2024-06-13T12:00:00Z,40.5,F\n",
        '{"segment_id": "007", "time": 1718280000000, "speed_kmh": 40.5}',
        gzip.compress(b"segment_id\ttime\tspeed_m_s\n007\t45456.33333333\t11.25\n", mtime=0),
    ],
)
def test_a_table_reads_alike_however_it_was_saved(tmp_path, text):
    expected = {"segment_id": "007", "time": "2024-06-13T12:00:00+00:00", "speed_kmh": 40.5}
    assert traffic(saved(tmp_path, text), area_zone=NEW_YORK) == (
        [expected | {"closed": False}],
        [],
    )


def test_messages_read_back_from_json_lines_and_from_parquet(export, tmp_path_factory):
    messages, folder = traffic(export)[0][:2], tmp_path_factory.mktemp("again")
    parquet.write_table(pa.Table.from_pylist(messages), folder / "a.parquet")
    saved(folder, "\n".join(map(json.dumps, messages)), "a.jsonl")
    assert traffic(folder / "a.parquet") == traffic(folder / "a.jsonl") == (messages, [])


def test_a_bad_row_costs_only_itself(tmp_path):
    good = [f"a,2024-06-03T12:0{n}Z,30,0.9,false" for n in range(7)]
    bad = {
        ",2024-06-03T12:00Z,30,,": "no segment id",
        "a,noon,30,,": "not a time",
        "a,2024-06-03T12:00Z,fast,,": "not a number",
        "a,2024-06-03T12:00Z,999,,": "not a speed",
        "a,2024-06-03T12:00Z,30,85,": "not a confidence",
        "a,2024-06-03T12:00Z,30,,maybe": "not true or false",
    }
    text = "\n".join(["segment_id,time,speed_kmh,confidence,closed", *bad, *good])
    messages, rejects = traffic(saved(tmp_path, text))
    assert len(messages) == 7
    by_row = sorted(rejects, key=lambda reject: int(reject.position))
    assert all(why in reject.reason for why, reject in zip(bad.values(), by_row, strict=True))


def test_broken_polls_in_a_folder_or_on_a_line_cost_only_themselves(tmp_path):
    results = [p.here_result(40 + n) for n in range(5)]
    whole = json.dumps(p.here_v7(*results, {"currentFlow": {}}))
    saved(tmp_path, f"{whole}\n{whole[:90]}\n{whole}", "1.jsonl")
    saved(tmp_path, whole[:200], "2.json")
    saved(tmp_path, {"error": "Unauthorized"}, "3.json")
    saved(tmp_path, "", "4.json")
    messages, rejects = traffic(tmp_path)
    assert (len(messages), len(rejects)) == (10, 6)
    assert rejects[0].position == "results[5]" and "line 2" in rejects[1].reason


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        ("segment_id,time,speed\na,2024-06-03T12:00Z,30\n", "unit of the column 'speed'"),
        ("segment_id,time,speed_kmh\na,2024-06-03 12:00,30\n", "traffic.timezone"),
        ("segment_id,time,speed_kmh\na,03/06/2024 12:00Z,30\n", "traffic.date_order"),
        ("segment_id,time,speed_kmh\na,x,30\nb,y,30\n", "2 of 2 records were refused"),
        ("tmc_code,time,travel_time_seconds\na,2024-06-03T12:00Z,30\n", "identification file"),
        ("name,age\nAda,3\n", "segment_id"),
        (p.IDENTIFICATION, "holds no readings"),
        (p.weatherbit(), "not HERE flow or INRIX"),
        ({"statusId": 43, "statusText": "TokenExpired"}, "TokenExpired"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><Inrix>&b;</Inrix>', "DOCTYPE"),
        pytest.param('{"RWS":' + "[" * 100_000, "nested too deeply", id="deep JSON"),
        pytest.param("<a>" * 20_000 + "</a>" * 20_000, "nested too deeply", id="deep XML"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(tmp_path, payload, cause):
    with pytest.raises(InputError, match=cause):
        traffic(saved(tmp_path, payload))


@pytest.mark.parametrize("indent", [None, 1])
def test_here_locations_that_were_seen_before_read_as_new_ones_do(tmp_path, indent):
    """They are cut out before parsing. These begin alike, and their order changes."""

    def result(end, **flow):
        points = [{"lat": 47.1 + n / 1e3, "lng": 8.5} for n in range(9)] + [{"lat": end, "lng": 8}]
        return p.here_result(**flow) | {"location": {"shape": {"links": [{"points": points}]}}}

    def read(*results, **more):
        text = json.dumps(p.here_v7(*results) | more, indent=indent)
        messages, rejects = traffic(saved(tmp_path, text))
        return [(m["lat"][-1], m["speed_kmh"]) for m in messages], column(
            map(asdict, rejects), "position"
        )

    assert read(result(48), result(49, speed=5)) == ([(48, 36), (49, 18)], [])
    assert read(result(49), result(50), result(48, speed=5))[0] == [(49, 36), (50, 36), (48, 18)]
    assert read(result(48), asked={"location": result(49)["location"]})[0] == [(48, 36)]
    assert read(result(49), result(48, speed=500)) == ([(49, 36)], ["results[1]"])
    assert read(result(48, speed="fast"), result(49)) == ([(49, 36)], ["results[0]"])


def test_a_here_segment_that_joins_in_a_later_poll_has_its_shape(tmp_path):
    """The remark puts the next location beyond the reach of the quick search for it."""
    old, new = p.here_result(40, remark="x" * 3000), p.here_result(41)
    polls = [p.here_v7(old), p.here_v7(old), p.here_v7(old, new), p.here_v7(new, old)]
    lines = [poll | {"sourceUpdated": f"2024-06-03T12:0{n}:00Z"} for n, poll in enumerate(polls)]
    readings, rejects = traffic(saved(tmp_path, "\n".join(map(json.dumps, lines))))
    first_lats = [reading.get("lat", [None])[0] for reading in readings]
    assert (first_lats, rejects) == ([40, None, None, 41, None, None], [])
