"""A comparison on a fitted scenario: two baselines, two readings, standards and budgets."""

import pytest
from pytest import approx

from sirenflow.app import api
from sirenflow.app.analysis.comparison import budgets, compare, print_comparison
from sirenflow.models.core.errors import InputError
from tests.browser import LAPTOP, browser, visit  # noqa: F401
from tests.recorded_city import write_recorded_city

FASTER = (
    'fit.other_reading={name = "quick", travel = {speed_kmh = 90}, current.practice = "nearest"}'
)


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    return write_recorded_city(tmp_path_factory.mktemp("city"))[0]


@pytest.fixture(scope="module")
def compared(city, tmp_path_factory):
    """Faster driving shrinks every gain, so here the other reading is the cautious one."""
    out, scenario = tmp_path_factory.mktemp("out"), api.load_scenario(city, [FASTER])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(budgets, "EXTRA_DRIVING", ())
        patch.setattr(budgets, "MOVE_UPS_PER_SHIFT", (0.0,))
        return out, compare(scenario, out, ["compliance"], match=False, curve=True, processes=1)


def mean_s(folder):
    return api.Run(folder).summary["mean_response_s"]


def change_s(figures):
    return figures["overall"]["change"]["mean_response_s"]["value"]


def test_the_smaller_gain_over_current_leads_and_static_stays_the_stored_baseline(compared, capsys):
    out, result = compared
    own, other = result["runs"][-1], result["other_reading"]["runs"][-1]
    assert (result["baseline"], own["policy"]) == ("static", "compliance")
    assert change_s(own) == approx(mean_s(out / "compliance-6") - mean_s(out / "static-6"))
    own_s, other_s = (change_s(run["against_current"]) for run in (own, other))
    assert own_s == approx(mean_s(out / "compliance-6") - mean_s(out / "current-6"))
    assert own_s < other_s < 0
    assert result["headline"] == {"baseline": "current", "other_reading": True}
    print_comparison(result)
    said = capsys.readouterr().out
    assert f'{-other_s:.0f} s sooner than "current".\nThat reads the record as "quick".' in said


def test_each_reading_is_held_against_the_record(compared):
    out, result = compared
    checks = result["validation"], result["other_reading"]["validation"]
    assert [check["fits"] for check in checks] == [True, False]
    assert all((out / check["report"]).is_file() for check in checks)


def test_standards_crews_and_the_curve_are_those_of_the_run_folders(compared):
    out, result = compared
    run = result["runs"][-1]
    (found,) = (
        api.Run(out / run["folder"])
        .query(
            "SELECT avg((response_s <= 539)::INT) AS share, count(*) AS jobs, "
            "avg(1 / (1 + exp(0.679 + 0.262 * response_s / 60))) AS survival FROM responses"
        )
        .to_pylist()
    )
    ours = run["standards"][0]["value"], run["crews"][0]["jobs"], run["survival"]["share"]
    assert ours == approx(tuple(found.values()))
    none, usual = result["budget_curve"]
    assert none["costs"]["move_ups"] == 0 < usual["costs"]["move_ups"]
    baseline_s = mean_s(out / "current-6-other-reading")
    assert change_s(none) == approx(mean_s(out / none["folder"]) - baseline_s)


def test_the_yardstick_lies_between_the_policy_and_a_unit_at_every_station(
    city, compared, tmp_path
):
    settings = ["fleet.units=36", "travel.speed_kmh=90"]
    everywhere_s = mean_s(api.replay(api.load_scenario(city, settings), tmp_path, "static").folder)
    out, result = compared
    policy_s = mean_s(out / "compliance-6-other-reading")
    assert everywhere_s < result["yardstick"]["mean_response_s"] < policy_s


def test_a_replay_on_shared_forecasts_is_the_replay_on_its_own(city, compared, tmp_path):
    alone = api.replay(api.load_scenario(city), tmp_path, "compliance")
    shared = api.Run(compared[0] / "compliance-6")
    for view in ("forecasts", "responses", "moves"):
        assert shared.table(view).equals(alone.table(view))


def test_a_curve_needs_a_policy_that_moves_units(city, tmp_path):
    with pytest.raises(InputError, match="Add --policy full"):
        compare(api.load_scenario(city), tmp_path, ["practice"], curve=True, progress=pytest.fail)


@pytest.mark.browser
def test_the_first_screen(compared, visit):  # noqa: F811
    page = visit((compared[0] / "report.html").as_uri(), LAPTOP, offline=True).page
    first = page.locator(".first")
    for words in (
        "does not match the record",
        "Do not rely",
        "only “as fitted” matches",
        "static",
        "away from base",
        "quick",
    ):
        assert words in first.inner_text()
    assert first.bounding_box()["height"] <= 0.95 * LAPTOP["height"]
    page.get_by_text("See the validation").click()
    assert "does not match" in page.locator("h1").inner_text()
