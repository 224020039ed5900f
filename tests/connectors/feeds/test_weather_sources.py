"""Each source's own habits: what it leaves null, packs, or names in its own way."""

from datetime import UTC

import pytest

from sirenflow.connectors.calls.settings import CallColumns, CallFormat
from sirenflow.connectors.feeds.columns import FeedHints
from sirenflow.connectors.feeds.incident_files import read_incident_file
from sirenflow.connectors.feeds.recognition import FileKind, kind_of
from sirenflow.models.core.errors import InputError
from sirenflow.models.core.events import Weather
from tests.connectors.feeds import payloads as p
from tests.connectors.feeds.payloads import NOON_S
from tests.connectors.feeds.reading import saved, weather

NULL = {"unitCode": "wmoUnit:mm", "value": None, "qualityControl": "Z"}


def read(tmp_path, payload):
    warnings, path = [], saved(tmp_path, payload)
    assert kind_of(path) is FileKind.WEATHER
    rows, rejects = weather(path, on_warning=warnings.append, zone=UTC)
    assert not rejects
    return rows, " ".join(warnings)


@pytest.mark.parametrize(
    ("said", "mm"),
    [
        ({"rawMessage": "KRAP 031153Z 18005KT 10SM CLR RMK AO2"}, 0),
        ({"rawMessage": "", "presentWeather": []}, 0),
        ({"rawMessage": "KAAA 031153Z 5SM BR RMK AO2 RAE20 P0012"}, 3.048),
        ({"rawMessage": "KAAA 031153Z 5SM -DZ RMK AO2 P0000"}, 0.01),
        ({"rawMessage": "KAAA 031153Z 5SM -RA RMK AO2"}, None),
        ({"rawMessage": "KAAA 031153Z 10SM CLR RMK AO2 PNO"}, None),
        ({"presentWeather": [{"weather": "snow"}]}, None),
        ({"precipitationLastHour": NULL | {"value": 80, "qualityControl": "X"}}, None),
    ],
)
def test_nws_leaves_a_dry_hour_null(tmp_path, said, mm):
    report = p.nws("2024-06-03T11:53:00Z", **{"precipitationLastHour": NULL} | said)
    assert read(tmp_path, report)[0][0].precipitation_mm == mm


def test_nws_counts_a_shower_once_among_its_five_minute_values(tmp_path):
    reports = [
        p.nws(
            f"2024-06-03T{hour:02}:{minute:02}:00Z",
            precipitationLastHour=NULL | {"value": minute / 10 if hour == 9 else None},
        )
        for hour in range(8, 12)
        for minute in (*range(0, 60, 5), 17, 53)
        if minute != 17 or hour == 9
    ]
    fallen = [row.precipitation_mm for row in read(tmp_path, {"features": reports})[0]]
    assert [mm for mm in fallen if mm is not None] == [0, 5.3, 0, 0]


def test_a_table_that_gives_only_wet_hours(tmp_path):
    lines = [f"2024-06-03 {hour}:00,15,{'4' if hour == 3 else ''}" for hour in range(24)]
    rows, warnings = read(tmp_path, "\n".join(["time,temperature_c,precipitation_mm", *lines]))
    assert [row.precipitation_mm for row in rows] == [0] * 3 + [4] + [0] * 20
    assert "blanks count as 0" in warnings


def test_isd(tmp_path):
    rows = [
        (
            "12:00",
            "FM-15",
            "999,9,C,9999,5",
            "000800,5,N,5",
            "-0023,5",
            "06,0090,9,1",
            "01,0013,9,5",
        ),
        ("12:20", "FM-16", "270,5,N,0050,5", "999999,9,9,9", "+0400,7", "01,0003,9,5", ""),
        ("13:00", "FM-15", "999,9,9,9999,9", "016093,5,N,5", "+9999,9", "01,0000,2,5", ""),
        ("23:59", "SOD  ", "999,9,9,9999,9", "999999,9,9,9", "+9999,9", "24,0100,9,1", ""),
    ]
    lines = ['1,2024-06-03T{}:00,40,-75,"{}","{}","{}","{}","{}","{}"'.format(*r) for r in rows]
    header = "STATION,DATE,LATITUDE,LONGITUDE,REPORT_TYPE,WND,VIS,TMP,AA1,AA2"
    assert read(tmp_path, "\n".join([header, *lines]))[0] == [
        Weather(NOON_S, 40, -75, -2.3, 1.3, 0, 0.8),
        Weather(NOON_S + 1200, 40, -75, None, None, 18, None),
        Weather(NOON_S + 3600, 40, -75, None, 0.01, None, 16.093),
    ]


@pytest.mark.parametrize(
    "text",
    [
        "time,temp,rhum,prcp,wspd,coco\n2024-06-03 12:00:00,15,80,1.5,12,7",
        "time,Temp (°F),rhum,prcp,wspd\n2024-06-03 12:00:00,59,80,1.5,12",
        "year,month,day,hour,temp,temp_source,prcp,wspd\n2024,6,3,12,15,isd_lite,1.5,12",
        "time,temp_c,rainfall_mm,Wind Speed (kph),visibility (?)\n2024-06-03T12:00,15,1.5,12,",
    ],
)
def test_meteostat_and_others_names(tmp_path, text):
    assert read(tmp_path, text) == ([Weather(NOON_S, None, None, 15, 1.5, 12)], "")


def test_a_measurement_that_is_not_read_is_named(tmp_path):
    table = "time,temperature_c,rain_1h,humidity\n2024-06-03 12:00,15,2,80"
    assert "rain_1h was not read, and no precipitation_mm" in read(tmp_path, table)[1]
    assert "RR was not read" in read(tmp_path, "time,temperature_c,RR\n2024-06-03 12:00,15,2")[1]
    response = p.open_meteo()
    response["hourly"]["wind_speed_80m"] = response["hourly"].pop("wind_speed_10m")
    assert "wind_speed_80m was not read" in read(tmp_path, response)[1]


@pytest.mark.parametrize(
    ("columns", "values", "is_calls"),
    [
        ("station,pm25", "A,12.5", False),
        ("id,depth,mag,type", "us70,10,4.5,earthquake", False),
        ("vehicle_id,heading", "B7,N", False),
        ("STATION,PRCP,TMAX", "USW1,25,61", False),
        ("id,type", "7,fall", True),
        ("id,zip,title,e", "7,19401,EMS: FALL,1", True),
        ("incident_number,age", "7,81", True),
    ],
)
def test_a_table_with_a_time_and_a_place_need_not_be_calls(tmp_path, columns, values, is_calls):
    path = saved(tmp_path, f"time,lat,lon,{columns}\n2024-06-03 12:01,40.1,-75.1,{values}")
    hints = FeedHints("--", UTC)
    if is_calls:
        assert len(read_incident_file(path, CallFormat(), hints).events) == 1
        return
    with pytest.raises(InputError, match="--column time=time"):
        read_incident_file(path, CallFormat(), hints)
    assert read_incident_file(path, CallFormat(columns=CallColumns(time="time")), hints).events
