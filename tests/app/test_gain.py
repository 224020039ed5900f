"""The product's claim, on generated cities, so that it is checked with no outside data."""

import pytest

from sirenflow.app import api


@pytest.mark.parametrize("seed", range(3))
def test_full_beats_static_on_a_generated_city(seed, tmp_path):
    """Both serve the same two weeks of calls, and the interval is that of the paired change."""
    city = api.write_city(tmp_path / "city", seed=seed, units=12, history_days=28, replay_days=14)
    result = api.compare(api.load_scenario(city), tmp_path / "compared", ["static", "full"])
    overall = {run["policy"]: run["overall"] for run in result["runs"]}
    static, full = overall["static"], overall["full"]

    assert full["calls"] == static["calls"] > 1_000
    assert full["change"]["mean_response_s"]["high"] < 0
    assert full["mean_response_s"] < 0.95 * static["mean_response_s"]
    assert full["p90_response_s"] < static["p90_response_s"]
