"""Real responses and exports, against values read from them by other means."""

import csv
import json
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from sirenflow.connectors.calls.settings import CallFormat
from sirenflow.connectors.feeds.archives import read_catalog
from sirenflow.connectors.feeds.columns import FeedHints
from sirenflow.connectors.feeds.incident_files import read_incident_file
from sirenflow.connectors.feeds.recognition import FileKind, kind_of
from sirenflow.connectors.messages.topics import as_message
from sirenflow.models.core.errors import InputError
from tests.connectors.feeds.reading import column, traffic, weather

MPH = 1.609344
PACIFIC = ZoneInfo("America/Los_Angeles")

# The number of messages, and the time and some fields of one of them.
CONVERTED = {
    "here_v7/flow_zurich_20230918T1201Z.json": (244, "2023-09-18T12:01:33Z", {"speed_kmh": 16}),
    "here_v7/flow_zurich_20230918T1243Z.json": (244, "2023-09-18T12:43:32Z", {"speed_kmh": 26}),
    "here_v7/flow_olr_berkshire_20241021.json": (3, "2024-10-21T13:26:28Z", {"speed_kmh": 49}),
    "here_v6/flow_imperial_shapes.json": (108, "2020-10-21T18:04:03Z", {"speed_kmh": 21.61 * MPH}),
    "here_v6/flow_liechtenstein_metric_20201019.json": (
        156,
        "2020-10-19T21:33:27Z",
        {"speed_kmh": 65},
    ),
    "here_v6/flow_metric_no_shapes.json": (32, "2020-10-15T08:47:29Z", {"speed_kmh": 16.41}),
    "ritis/inrix_tmc_arizona_readings.csv": (60, "2019-01-01T06:00-07", {"speed_kmh": 66 * MPH}),
    "ritis/inrix_xd_oregon_readings.csv": (97, "2024-08-01T06:00-07", {"speed_kmh": 22.37 * MPH}),
    "ritis/npmrds_anonymised_readings.csv": (
        1999,
        "2020-02-01T12:45Z",
        {"speed_kmh": 2.04 * 3600 / 417.92 * MPH},
    ),
    "weatherbit/current_nyc.json": (1, "2026-02-06T21:25Z", {"wind_kmh": 5.4}),
    "weatherbit/current_indianapolis.json": (1, "2022-06-11T18:40Z", {"visibility_km": 16}),
    "open_meteo/forecast_nyc_metric.json": (169, "2026-02-06T16:30-05", {"temperature_c": -1.4}),
    "open_meteo/forecast_munich_unixtime.json": (169, "2026-02-07T15:15Z", {"wind_kmh": 4.7}),
    "open_meteo/archive_nyc_2024.csv": (6600, "2024-01-01T00:00-04", {"temperature_c": 1.611}),
    "open_meteo/archive_paris_preamble_removed.csv": (
        498,
        "2014-01-01T00:00Z",
        {"temperature_c": 5.9},
    ),
    "nws/observation_kdca_2026.json": (1, "2026-02-06T21:30Z", {"precipitation_mm": None}),
    "nws/observation_kfll_2022.json": (1, "2022-03-02T23:53Z", {"visibility_km": 16.09}),
    "darksky/pirate_weather_nyc_si.json": (49, "2026-02-06T21:45Z", {"wind_kmh": 2.32 * 3.6}),
    "darksky/forecast_io_2014_us.json": (50, "2014-05-28T08:27:39Z", {"precipitation_mm": 0.109}),
    "noaa_lcd/lcd_v1_atlanta_2020.csv": (806, "2020-01-01T05:52Z", {"wind_kmh": 9 * MPH}),
    "noaa_lcd/lcd_v2_lincoln_2023.csv": (796, "2023-01-01T06:54Z", {"temperature_c": -3.3}),
    "iem_asos/jfk_2019.csv": (1000, "2019-11-01T00:24Z", {"wind_kmh": 26 * 1.852}),
    "socrata/seattle_fire_911.json": (
        13,
        "2019-05-30T11:22-07",
        {"id": "F190056035", "lon": -122.34},
    ),
}
REFUSED = {
    "here_v7/incidents_zurich_20230918.json": "HERE incidents response",
    "here_v6/error_unauthorized.json": "apiKey invalid",
    "weatherbit/error_plan.json": "does not allow access",
    "weatherbit/forecast_daily_nyc.json": "daily",
    "socrata/error_403.json": "must be logged in",
    "socrata/page_1_bike_counts.json": "needs a time and coordinates",
    "socrata/page_2_bike_counts.json": "needs a time and coordinates",
    "arcgis/points_exceeded.geojson": "needs a time and coordinates",
    "arcgis/points_web_mercator_exceeded.json": "needs a time and coordinates",
    "arcgis/epoch_ms_dates.json": "not taken for calls",
}
SEGMENTS_WITH_SHAPES = {
    "inrix/xd_map_portland.geojson": 60,
    "ritis/inrix_tmc_arizona_TMC_Identification.csv": 72,
    "ritis/inrix_xd_henrico_XD_Identification.csv": 7,
    "ritis/i66_TMC_Identification.csv": 41,
    "ritis/npmrds_anonymised_TMC_Identification.csv": 0,
}


def converted(path):
    kind = kind_of(path)
    if kind is FileKind.TRAFFIC:
        return traffic(path, area_zone=PACIFIC)[0]
    if kind is FileKind.WEATHER:
        return [as_message(row) for row in weather(path, forecasts=True)[0]]
    return [
        as_message(c) for c in read_incident_file(path, CallFormat(), FeedHints("--", PACIFIC))[0]
    ]


@pytest.mark.parametrize("name", CONVERTED)
def test_a_capture_converts(data_dir, name):
    count, time, fields = CONVERTED[name]
    messages = converted(data_dir / "feeds" / name)
    assert len(messages) == count
    then = [
        m for m in messages if datetime.fromisoformat(m["time"]) == datetime.fromisoformat(time)
    ]
    assert pytest.approx(fields, abs=1e-3) in [{key: m.get(key) for key in fields} for m in then]


@pytest.mark.parametrize("name", REFUSED)
def test_a_capture_is_refused_with_its_cause(data_dir, name):
    with pytest.raises(InputError, match=REFUSED[name]):
        converted(data_dir / "feeds" / name)


@pytest.mark.parametrize("name", SEGMENTS_WITH_SHAPES)
def test_a_list_of_segments_gives_a_shape_for_each_code(data_dir, name):
    catalog, rejects = read_catalog(None, data_dir / "feeds" / name)
    assert not rejects and len(catalog.shapes_at(0)) == SEGMENTS_WITH_SHAPES[name]


def test_every_zurich_result_and_nearly_every_id_recurs(data_dir):
    first, second = sorted((data_dir / "feeds" / "here_v7").glob("flow_zurich*"))
    flows = [result["currentFlow"] for result in json.loads(first.read_bytes())["results"]]
    closed = [m["segment_id"].partition("#")[2] for m in converted(first) if m["closed"]]
    lengths_m = [np.diff([int(m) for m in name[7:].split("-")])[0] for name in closed]
    assert sorted(lengths_m) == pytest.approx([10, 28, 116], abs=2)
    messages = [m for m in converted(first) if not m["closed"]]
    speeds = [(flow.get("speed") or flow["subSegments"][0]["speed"]) * 3.6 for flow in flows]
    assert column(messages, "speed_kmh") == pytest.approx(speeds, abs=1e-3)
    assert (
        len(set(column(messages, "segment_id")) & set(column(converted(second), "segment_id")))
        >= 238
    )


def test_every_hour_of_manhattans_rain(data_dir):
    path = data_dir / "manhattan" / "weather.csv"
    rows = list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))
    expected = [(f"{row['time']}:00+00:00", float(row["precipitation (mm)"])) for row in rows]
    assert [(m["time"], m["precipitation_mm"]) for m in converted(path)] == expected
