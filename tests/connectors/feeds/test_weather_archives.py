from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from msgspec.structs import astuple

from sirenflow.models.core.errors import InputError
from tests.connectors.feeds import payloads as p
from tests.connectors.feeds.payloads import NOON_S
from tests.connectors.feeds.reading import saved, weather

NEW_YORK = ZoneInfo("America/New_York")


def values(tmp_path, payload, **options):
    """Minutes after noon UTC, temperature, precipitation, wind and visibility."""
    rows, rejects = weather(saved(tmp_path, payload), **options)
    assert not rejects
    return [((row.time - NOON_S) / 60, *astuple(row)[3:]) for row in rows]


def test_open_meteo_leaves_out_forecast_hours_and_missing_is_not_dry(tmp_path):
    assert values(tmp_path, p.open_meteo()) == [
        (-60, 10, None, 16.0934, None),
        (0, 15, 2.54, 16.0934, None),
        (15, 20, 1.016, None, None),
    ]
    assert values(tmp_path, [p.open_meteo()], forecasts=True)[-1][:2] == (60, 40)


def test_open_meteo_csv_keeps_one_offset_a_place_and_reads_only_its_hours(tmp_path):
    text = """location_id,latitude,longitude,elevation,utc_offset_seconds,timezone
0,40.0,-75.0,5.0,-18000,America/New_York
1,41.0,-88.0,5.0,-21600,America/Chicago

location_id,time,temperature_2m (°F),precipitation (mm)
0,2024-06-03T07:00,50,NaN
0,2024-06-03T08:00,59,1.5
1,2024-06-03T08:00,68,0

location_id,time,precipitation_sum (mm)
0,2024-06-03,40
0,2024-06-04,40
"""
    rows = [row[:3] for row in values(tmp_path, text, zone=NEW_YORK)]
    assert rows == [(0, 10, None), (60, 15, 1.5), (120, 20, 0)]
    assert [row.lon for row in weather(tmp_path / "file")[0]] == [-75, -75, -88]


def test_open_meteo_columns_without_a_zone_are_utc_with_a_warning(tmp_path):
    text, warnings = "time,temperature_2m (°C)\n2024-06-03T12:00,5\n", []
    assert values(tmp_path, text, area_zone=NEW_YORK, on_warning=warnings.append)[0][0] == 0
    assert "weather.timezone" in warnings[0]
    assert values(tmp_path, text, zone=NEW_YORK)[0][0] == 240


def test_weatherbit_and_nws(tmp_path):
    assert values(tmp_path, p.weatherbit()) == [(0, 15, None, 18, None)]
    assert values(tmp_path, p.nws()) == [(0, 15, 2, 18, None)]
    failed = {"unitCode": "wmoUnit:degC", "value": 60, "qualityControl": "X"}
    collection = {"features": [p.nws(temperature=failed, precipitationLastHour=None)]}
    assert values(tmp_path, collection) == [(0, None, None, 18, None)]


@pytest.mark.parametrize(
    ("units", "expected"),
    [
        ("si", (15, 1, 18)),
        ("ca", (15, 1, 5)),
        ("uk2", (15, 1, 8.0467)),
        ("us", (-9.4444, 25.4, 8.0467)),
    ],
)
def test_dark_sky_units(tmp_path, units, expected):
    assert values(tmp_path, p.dark_sky(units=units)) == [(0, *expected, None)]


def test_dark_sky_rain_is_not_known_until_its_hour_has_ended(tmp_path):
    hours = [{"time": NOON_S + 3600 * n, "precipIntensity": n} for n in range(24)]
    rows = values(tmp_path, {"hourly": {"data": hours}, "flags": {"units": "si"}})
    assert [row[2] for row in rows[:4]] == [None, 0, 1, 2]


def test_iem_trace_missing_and_a_station_without_a_gauge(tmp_path):
    assert values(tmp_path, "#DEBUG: Format Typ -> comma\n" + p.IEM, area_zone=NEW_YORK) == [
        (-129, 10, 0.01, 18.52, 16.0934),
        (-69, None, None, 18.52, 16.0934),
        (-9, 15, None, 18.52, 8.0467),
    ]


def test_a_raw_report_shows_the_zone_that_iem_was_asked_for(tmp_path):
    text = "station,valid,tmpf,metar\nAAA,2024-05-31 22:51,50,KAAA 010251Z 00000KT\n"
    (row,), _ = weather(saved(tmp_path, text), zone=ZoneInfo("Asia/Tokyo"))
    assert row.time == datetime(2024, 6, 1, 2, 51, tzinfo=UTC).timestamp()


@pytest.mark.parametrize(
    ("station", "expected"),
    [("99999912345", (10, 1.524, 16.0934)), ("USW00012345", (50, 0.06, 36))],
)
def test_lcd_units_follow_the_station_id_and_times_ignore_summer(tmp_path, station, expected):
    text = f"""STATION,DATE,REPORT_TYPE,HourlyDryBulbTemperature,HourlyPrecipitation,HourlyWindSpeed
{station},2024-06-03T06:40:00,FM-16,50,0.04,10
{station},2024-06-03T07:00:00,FM-15,50s,0.06s,10
{station},2024-06-03T23:59:00,SOD  ,,,
"""
    assert values(tmp_path, text, area_zone=NEW_YORK) == [(0, *expected, None)]


def test_a_plain_table_is_local_and_an_impossible_row_is_refused(tmp_path):
    text = "Time;Temperature_C;Wind (mph)\n2024-06-03 08:00;1,5;NA\n2024-06-03 09:00;288;1\n"
    (row,), (reject,) = weather(saved(tmp_path, text), area_zone=NEW_YORK)
    assert astuple(row) == (NOON_S, None, None, 1.5, None, None, None)
    assert reject.position == "3" and "temperature_c = 288" in reject.reason


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        ("time,temperature\n2024-06-03T12:00Z,50\n", "name it temperature_c"),
        ("time,wind (Beaufort)\n2024-06-03T12:00Z,5\n", "is not known"),
        ("date,precipitation_mm\n2024-06-03,5\n2024-06-04,0\n", "by the hour"),
        ("time,humidity\n2024-06-03T12:00Z,50\n", "no column holds weather"),
        ({"latitude": 1, "daily": {"time": []}}, "by the hour"),
        ({"error": True, "reason": "Latitude must be in range"}, "Latitude must be"),
        (p.here_v7(), "not weather"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(tmp_path, payload, cause):
    with pytest.raises(InputError, match=cause):
        weather(saved(tmp_path, payload), area_zone=NEW_YORK)
