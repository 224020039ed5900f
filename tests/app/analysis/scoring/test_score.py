import json
import re

import pytest

from sirenflow.app.analysis.scoring.entrants import of_segments
from sirenflow.app.analysis.scoring.rolling import score_cells
from sirenflow.app.demo.city import write_city
from sirenflow.models.forecast.settings import ForecastSettings
from tests.cli import sirenflow
from tests.models.forecast.generated import draw, loaded_of, true_rates


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    return write_city(
        tmp_path_factory.mktemp("city"), units=6, history_days=21, replay_days=3, roads=True
    )


def test_each_model_is_scored_beside_baselines_and_replayed(city):
    options = "--format", "json", "--policy", "pmedian", "--set", "travel.model=straight"
    results = json.loads(sirenflow("score", city, *options).stdout)
    cells, segments = results["cells"], results["segments"]
    assert results["format"] == 1 and results["generated"]
    assert [cells[0]["model"], segments[0]["model"]] == ["cell mean", "history"]
    for lines in (cells, segments):
        assert lines[0]["gain"] == 0 < lines[-1]["gain"]
        assert all(None not in line["scores"].values() for line in lines)
        change_s = lines[-1]["mean_response_s"] - lines[0]["mean_response_s"]
        assert lines[-1]["response_change_s"]["value"] == pytest.approx(change_s) != 0


def test_with_no_start_half_of_the_calls_are_the_history(city):
    unsplit = city.with_name("unsplit.toml")
    unsplit.write_text(re.sub(r"(?m)^start = .*$", "", city.read_text()))
    done = sirenflow("score", unsplit, "--no-response", "--set", "forecast.risk.model=off")
    assert "fitted on the calls before" in done.stderr
    assert "generated data" in done.stdout and "Road segments" not in done.stdout
    assert re.search(r"survival, online +-\d\.\d+ +\+0\.\d+", done.stdout)


def test_the_grid_needs_segments(city):
    done = sirenflow("score", city, "--grid", "--set", "forecast.risk.model=off", expect=2)
    assert "area.roads" in done.stderr


def test_the_grid_has_every_model_resampling_and_clustering():
    grid = of_segments(ForecastSettings(), grid=True)[3:]
    assert len({entrant.settings.risk for entrant in grid}) == 5 * 3 * 2


def test_a_hole_is_left_out_of_the_scores():
    rates = true_rates(22)
    rates[16 * 24 : 20 * 24] = 0
    scores, _ = score_cells(loaded_of(draw(rates), 14, 8))
    assert scores.predicted == pytest.approx(scores.incidents, rel=0.12)
