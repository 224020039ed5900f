"""Forecasting from a scenario file to the views."""

from datetime import date

import pytest

from benchmarks.manhattan import april_ratios, manhattan
from sirenflow.app.analysis.scoring.entrants import of_cells, of_segments
from sirenflow.app.analysis.scoring.rolling import outputs, score_cells, score_segments
from sirenflow.app.demo.city import write_city
from sirenflow.app.replay.replaying import replay
from sirenflow.app.scenario.assembly.holidays import holiday_test
from sirenflow.app.scenario.assembly.inputs import load_inputs
from sirenflow.app.scenario.assembly.learning import build_forecast_updater
from sirenflow.app.scenario.settings.loading import load_scenario
from sirenflow.connectors.history.catalog import connect
from sirenflow.models.core.errors import InputError
from sirenflow.models.core.events import Forecast
from sirenflow.models.core.machine import pack
from sirenflow.models.forecast.risk.features import FEATURES


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    folder = tmp_path_factory.mktemp("city")
    return write_city(folder, units=6, history_days=21, replay_days=2, roads=True, weather=True)


def loaded_of(city, *overrides):
    return load_inputs(load_scenario(city, overrides))


@pytest.fixture(scope="module")
def highway_run(city, tmp_path_factory):
    """Trucks posted anywhere on the grid, every four hours, by segment risk."""
    settings = "forecast.demand=segments", "allocation.sites=grid", "allocation.plan_every_s=14400"
    out = tmp_path_factory.mktemp("runs") / "highway"
    replay(loaded_of(city, *settings, "forecast.store_features=all"), "pmedian", out)
    with connect(out) as db:
        yield lambda query: db.execute(query).fetchall()


def test_segment_risk_posts_trucks_on_the_grid(highway_run):
    (on_grid,) = highway_run("SELECT avg((station_id LIKE 'grid-%')::INT) FROM moves")[0]
    assert on_grid > 0.5
    gaps = highway_run(
        "SELECT median(gap) FROM (SELECT epoch(time - lag(time) OVER (ORDER BY time)) AS gap "
        "FROM (SELECT DISTINCT time FROM plans))"
    )
    assert gaps[0][0] == pytest.approx(14_400, abs=300)


@pytest.mark.parametrize("table", ["decisions", "plans"])
def test_each_decision_and_plan_names_recorded_versions(highway_run, table):
    named = highway_run(f"SELECT DISTINCT model_versions FROM {table}")
    recorded = {version for (version,) in highway_run("SELECT version FROM model_versions")}
    assert named and all("risk-" in text and set(text.split()) <= recorded for (text,) in named)


def test_every_segment_and_window_has_a_risk_and_its_features(highway_run):
    ((rows, segments, windows, lowest, highest),) = highway_run(
        "SELECT count(*), count(DISTINCT segment_id), count(DISTINCT window_start), "
        "min(probability), max(probability) "
        "FROM segment_risk JOIN segment_features USING (window_start, segment_id) "
        "JOIN road_segments USING (segment_id)"
    )
    assert rows == segments * windows and windows >= 12 and 0 < lowest < highest < 1
    assert highway_run("SELECT max(congestion) > 0 FROM segment_features") == [(True,)]


def test_every_call_falls_in_a_forecast_cell(highway_run):
    assert highway_run("SELECT sum(actual) > 50, sum(unforeseen) FROM forecast_accuracy") == [
        (True, 0)
    ]


def test_a_learner_with_risk_goes_on_identically_from_a_snapshot(city):
    loaded = loaded_of(city, "forecast.demand=segments")
    first, second = build_forecast_updater(loaded), build_forecast_updater(loaded)
    said = outputs(loaded, first)
    hours = (item for item in said if isinstance(item, Forecast))
    now = [next(hours) for _ in range(7)][-1].window_start
    second.restore(first.snapshot())
    for later in (now + 60, now + 3_600, now + 5 * 3_600):
        assert pack(first.handle(None, later)) == pack(second.handle(None, later))


def test_traffic_before_the_start_is_trained_on(city):
    start = load_scenario(city).replay.start.value.date()
    loaded = loaded_of(city, f"replay.start={start}T23:00:00", "forecast.risk.model=zero-inflated")
    assert (
        build_forecast_updater(loaded).risk.state.examples.x[:, FEATURES.index("congestion")].max()
        > 0
    )


def test_a_table_of_features_reaches_the_clustering(city, tmp_path):
    (tmp_path / "bad.csv").write_text("lat,lon,people\n1.0,1.0,3\n")
    with pytest.raises(InputError, match=r"bad\.csv: no row lies"):
        build_forecast_updater(loaded_of(city, f"forecast.cell_features={tmp_path / 'bad.csv'}"))


def test_segments_cannot_be_the_demand_without_segment_risk(city):
    with pytest.raises(InputError, match="needs segment risk"):
        build_forecast_updater(
            loaded_of(city, "forecast.demand=segments", "forecast.risk.model=off")
        )


@pytest.mark.parametrize(
    ("setting", "holiday", "workday"),
    [
        ("area.timezone=America/Chicago", date(2024, 7, 4), date(2024, 10, 3)),
        ("area.timezone=Europe/Berlin", date(2024, 10, 3), date(2024, 1, 6)),
        ("forecast.holidays=de-by", date(2024, 1, 6), date(2024, 7, 4)),
    ],
)
def test_holidays_follow_the_zone_or_the_setting(city, setting, holiday, workday):
    is_holiday = holiday_test(load_scenario(city, [setting]))
    assert is_holiday(holiday) and not is_holiday(workday)


@pytest.mark.parametrize("code", ["Narnia", "US-XX", "ZZ"])
def test_unknown_holidays_are_refused(city, code):
    with pytest.raises(InputError, match=r"forecast\.holidays"):
        holiday_test(load_scenario(city, [f"forecast.holidays={code}"]))


def test_virginia_beach_gains_on_the_cell_mean(data_dir):
    loaded = loaded_of(data_dir / "virginia_beach" / "reference.toml")
    mean, *_, survival = of_cells(loaded.scenario.forecast)
    (base, _), (ours, severity) = (score_cells(entrant.in_(loaded)) for entrant in (mean, survival))
    assert ours.incidents == len(loaded.calls)
    assert ours.log_likelihood - base.log_likelihood >= 0.095
    assert ours.predicted == pytest.approx(ours.incidents, rel=0.03)
    assert severity.model < severity.overall_shares


def test_manhattan_beats_history_and_follows_the_lockdown(data_dir):
    loaded = manhattan(data_dir, "2020-02-08", "2020-03-14")
    history, _, default = of_segments(loaded.scenario.forecast, grid=False)
    theirs, ours = (score_segments(entrant.in_(loaded)) for entrant in (history, default))
    assert ours.log_loss < theirs.log_loss and ours.top_tenth >= theirs.top_tenth
    assert april_ratios(data_dir, online=True) == pytest.approx((1, 1), rel=0.25)
    assert min(april_ratios(data_dir, online=False)) > 3
