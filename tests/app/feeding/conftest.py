import pytest

from sirenflow.app.scenario.settings.loading import load_scenario


@pytest.fixture
def scenario_path(tmp_path):
    (tmp_path / "stations.csv").write_text("id,lat,lon\nA,40.0,-75.0\nB,40.1,-75.2\n")
    path = tmp_path / "town.toml"
    path.write_text('[area]\nid = "town"\ntimezone = "America/New_York"\nstations = "stations.csv"')
    return path


@pytest.fixture
def scenario_with(scenario_path):
    return lambda *overrides: load_scenario(scenario_path, overrides)
