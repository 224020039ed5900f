import sys
from importlib.util import find_spec
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from msgspec.structs import replace

from sirenflow.app.cli.training.speeds import command as train_speeds
from sirenflow.app.scenario.assembly import feeds
from sirenflow.connectors.messages.topics import iso
from sirenflow.connectors.model_files.speeds import (
    SpeedModel,
    is_speed_model,
    read_speed_model,
    write_speed_model,
)
from sirenflow.models.core.errors import InputError
from sirenflow.models.forecast.speeds.history import SpeedHistory
from sirenflow.models.forecast.speeds.lstm import LstmForecaster
from sirenflow.models.forecast.speeds.profile import ProfileForecaster
from tests.cli import sirenflow
from tests.connectors.feeds import payloads as p
from tests.connectors.feeds.payloads import NOON_S
from tests.connectors.feeds.reading import saved
from tests.models.forecast.speeds.weights import random_weights

NEW_YORK = "America/New_York"


def test_a_scenario_without_feeds_has_none(scenario_with):
    scenario = scenario_with()
    assert feeds.read_weather(scenario) == ([], []) and feeds.traffic_segments(scenario) == []
    assert list(feeds.read_traffic(scenario, 0, NOON_S)) == []
    assert isinstance(feeds.build_speed_forecaster(scenario), ProfileForecaster)


@pytest.mark.parametrize(("zone", "hours_late"), [(None, 0), ("America/Chicago", 1)])
def test_times_are_in_the_areas_zone_unless_another_is_set(
    tmp_path, scenario_with, zone, hours_late
):
    saved(tmp_path, "segment_id,time,speed_kmh,wind_kmh\na,2024-06-03 08:00,5,5\n", "both.csv")
    zones = [f"traffic.timezone={zone}", f"weather.timezone={zone}"] if zone else []
    scenario = scenario_with("traffic.path=both.csv", "weather.path=both.csv", *zones)
    (batch,), ((weather,), _) = feeds.read_traffic(scenario, 0, 2e9), feeds.read_weather(scenario)
    assert batch.time[0] == weather.time == NOON_S + 3600 * hours_late


def test_the_service_gets_the_newest_shapes(tmp_path, scenario_with):
    saved(tmp_path, p.IDENTIFICATION, "map.csv")
    shapes = feeds.traffic_segments(scenario_with("traffic.segments=map.csv"))
    assert [(s.segment_id, s.lat[-1]) for s in shapes] == [
        ("900+00001", 40.02),
        ("900N00002", 41.01),
    ]


@pytest.fixture
def model():
    history = SpeedHistory(ZoneInfo(NEW_YORK))
    for now in (NOON_S, NOON_S + 7200):
        history.observe(history.rows(["other", "known"]), np.full(2, now), np.array([9, 42]), now)
    return SpeedModel(NEW_YORK, NOON_S + 7200, random_weights(), history.snapshot())


def test_a_model_brings_its_profiles_and_warns_if_it_has_seen_the_replay(
    tmp_path, scenario_with, model, capsys
):
    write_speed_model(model, tmp_path / "model")
    scenario = scenario_with("traffic.speed_model=model", "traffic.path=any")
    forecaster = feeds.build_speed_forecaster(scenario)
    assert isinstance(forecaster, LstmForecaster)
    usual_kmh = forecaster.usual_kmh(forecaster.rows(["known", "new"]), NOON_S)
    assert usual_kmh == pytest.approx([42, np.nan], nan_ok=True)
    for start, warned in ((NOON_S + 7200, False), (NOON_S, True)):
        feeds.read_traffic(scenario, start, 2e9)
        assert ("flatters" in capsys.readouterr().err) == warned


def test_a_model_of_another_format_or_a_damaged_one_is_refused(tmp_path, model):
    path = tmp_path / "model"
    write_speed_model(replace(model, format=2), path)
    with pytest.raises(InputError, match="format 2"):
        read_speed_model(path)
    write_speed_model(replace(model, weights=replace(model.weights, out=np.zeros(2))), path)
    for data in (path.read_bytes(), path.read_bytes()[:500], b"", b"time,speed"):
        path.write_bytes(data)
        with pytest.raises(InputError, match="not a speed model"):
            read_speed_model(path)


def test_training_without_torch_names_the_extra(scenario_path, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(InputError, match=r"sirenflow\[deep\]"):
        train_speeds(scenario_path, tmp_path / "model", overrides=["traffic.path=any"])


def test_training_writes_over_no_file_but_a_speed_model(scenario_path, tmp_path, model):
    with pytest.raises(InputError, match="is not a speed model"):
        train_speeds(scenario_path, scenario_path, overrides=["traffic.path=any"])
    write_speed_model(model, tmp_path / "model")
    assert is_speed_model(tmp_path / "model")


@pytest.mark.deep
@pytest.mark.skipif(find_spec("torch") is None, reason="needs the deep extra")
def test_training_stops_at_the_replay_and_learns_what_the_profile_cannot(scenario_path, tmp_path):
    rows = [
        f"{segment},{iso(NOON_S + 300 * step)},{50 + 20 * np.sin(step / 3.1 + segment):.1f}"
        for segment in range(20)
        for step in range(900)
    ]
    saved(tmp_path, "\n".join(["segment_id,time,speed_kmh", *rows]), "traffic.csv")
    settings = "--set=traffic.path=traffic.csv", "--set=replay.start=2024-06-06"
    done = sirenflow("train", "speeds", scenario_path, "--out", tmp_path / "model", *settings)
    profile, lstm = (float(line.split()[1]) for line in done.stdout.splitlines()[1:])
    assert lstm < profile / 2
    assert read_speed_model(tmp_path / "model").trained_until <= NOON_S + 64 * 3600
