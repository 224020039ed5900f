import numpy as np
import pytest

from sirenflow.app.replay.replaying import replay
from sirenflow.app.scenario.assembly.inputs import load_inputs
from sirenflow.app.scenario.assembly.travel import build_traffic, build_travel
from sirenflow.app.scenario.settings.loading import load_scenario
from sirenflow.connectors.history.catalog import connect
from sirenflow.models.core.errors import InputError
from tests.app.river_town import CALL, START_S, STATIONS, iso, write_river_town


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


def loaded_of(scenario, *settings):
    return load_inputs(load_scenario(scenario, settings))


def from_the_south_s(scenario, *settings):
    travel = build_travel(loaded_of(scenario, *settings))
    return round(travel.respond_s(*np.array([STATIONS["south"]]).T, CALL, START_S)[0])


def test_roads_are_driven_unless_the_scenario_says_otherwise(tmp_path):
    scenario = write_river_town(tmp_path)
    assert from_the_south_s(scenario) == 120
    assert from_the_south_s(scenario, "travel.emergency_share=1.5") == 80
    assert from_the_south_s(scenario, "travel.model=straight") == 89


def test_the_mean_is_fitted_to_the_past_and_never_to_the_calls_replayed(tmp_path, capsys):
    past = [(START_S - 3600 * i, 150 + 60 * (i // 24 % 2)) for i in range(24, 120)]
    scenario = write_river_town(tmp_path, past + [(START_S + 3600 * i, 900) for i in range(99)])
    travel = build_travel(loaded_of(scenario, "travel.calibrate=false"))
    south_s, north_s = travel.respond_s(*np.array([*STATIONS.values()]).T, CALL, START_S)
    busy = 96 * (180 + 1800) / (119 * 3600) / 2
    pace = 180 / ((south_s + busy * north_s) / (1 + busy))
    assert south_s == pytest.approx(120, abs=0.5)
    assert from_the_south_s(scenario) == pytest.approx(pace * south_s, abs=1)
    assert f"multiplied by {pace:.2f}" in capsys.readouterr().err
    assert from_the_south_s(scenario, "fleet.units=1") == from_the_south_s(scenario)


def test_traffic_on_straight_lines_is_warned_of(tmp_path, capsys):
    loaded = loaded_of(
        write_river_town(tmp_path), "travel.model=straight", "traffic.path=calls.csv"
    )
    assert build_traffic(loaded) is None
    assert "traffic is ignored" in capsys.readouterr().err


def test_a_site_far_from_the_roads_is_warned_of(tmp_path, capsys):
    (tmp_path / "hospitals.csv").write_text("id,lat,lon\nCounty,40.1,-75\n")
    build_travel(loaded_of(write_river_town(tmp_path), "area.hospitals=hospitals.csv"))
    assert "from a road: County" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["area.roads=none.pbf"], r"none\.pbf: cannot read the roads"),
        (["area.roads=."], "cannot read the roads"),
        (["area.roads=calls.csv"], "not a road file"),
        (["travel.road_file.crs=EPSG:3857"], "km from any station"),
        (["travel.class_speed_kmh.lane=20"], "Use one of: motorway"),
    ],
)
def test_refusals(tmp_path, settings, words):
    with pytest.raises(InputError, match=words):
        build_travel(loaded_of(write_river_town(tmp_path), *settings))


def test_the_road_model_needs_roads(tmp_path):
    scenario = write_river_town(tmp_path)
    scenario.write_text(scenario.read_text().replace('roads = "roads.geojson"', ""))
    with pytest.raises(InputError, match=r"Set area\.roads"):
        build_travel(loaded_of(scenario, "travel.model=roads"))


def test_a_replay_follows_its_archive_of_traffic(tmp_path, capsys):
    scenario = write_river_town(tmp_path, [(START_S + 3600 * hour, 100) for hour in (1, 4, 7)])
    rows = [f"{id},{iso(START_S + 3.5 * 3600)},,true" for id in (4711, "elsewhere")]
    (tmp_path / "traffic.csv").write_text("\n".join(["segment_id,time,speed_kmh,closed", *rows]))
    replay(loaded_of(scenario, "traffic.path=traffic.csv"), "static", tmp_path / "run")
    with connect(tmp_path / "run") as db:
        responses = db.sql("SELECT round(response_s) FROM responses ORDER BY called_at").fetchall()
        matches = db.sql("SELECT segments, matched, without_shape FROM traffic_matches").fetchall()
    assert (responses, matches) == ([(120,), (300,), (120,)], [(2, 1, 1)])
    assert "1 of 2 traffic segments (50%)" in capsys.readouterr().err
