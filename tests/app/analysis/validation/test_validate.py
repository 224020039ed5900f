"""Validations of real replays, against a record that another seed of the same city made."""

import json
import re

import pytest
from pytest import approx

from sirenflow.app import api
from tests.browser import LAPTOP, browser, visit  # noqa: F401
from tests.cli import sirenflow
from tests.docs.manual import page_named
from tests.recorded_city import write_recorded_city


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    return write_recorded_city(tmp_path_factory.mktemp("city"))


@pytest.fixture(scope="module")
def validated(city, tmp_path_factory):
    out = tmp_path_factory.mktemp("out")
    return out, api.validate(api.load_scenario(city[0]), out)


def test_a_simulation_fits_a_record_of_its_own_making(validated):
    out, result = validated
    assert (result["fits"], result["held_out"], result["causes"]) == (True, True, [])
    assert json.loads((out / "validation.json").read_text()) == result
    (figures,) = (
        api.Run(out)
        .query(
            "SELECT avg(response_s), avg(recorded_response_s), "
            "avg((recorded_response_s <= 539)::INT) FROM calls"
        )
        .to_pylist()
    )
    mean = result["findings"]["by_priority"]["1"]["from_call"]["mean_s"]
    found = mean["simulated"], mean["recorded"], result["standards"][0]["recorded"]["value"]
    assert found == approx(tuple(figures.values()))
    assert set(result["findings"]["districts"]["groups"]) == {"<b>North", "South"}
    busy = result["findings"]["busy"]["overall"]
    assert busy["simulated"] == approx(busy["recorded"], rel=0.03)


def test_five_more_minutes_in_the_record_end_the_fit_and_the_command_exits_0(
    city, validated, tmp_path
):
    path, export = city
    export(later_s=300)
    done = sirenflow("validate", path, "--out", tmp_path)
    export()
    result = json.loads((tmp_path / "validation.json").read_text())
    before, after = (
        r["findings"]["overall"]["from_call"]["mean_s"] for r in (validated[1], result)
    )
    assert after["recorded"] == approx(before["recorded"] + 300)
    assert after["simulated"] == approx(before["simulated"], rel=0.05)
    assert result["fits"] is False and "Likely cause: The record itself changed" in done.stdout


@pytest.mark.parametrize(
    ("until", "days", "verdict", "said"),
    [
        ("2024-06-04", 1, "too_little_evidence", "before 4 Jun 2024 were fitted, and are left out"),
        ("2024-07-01", 2, "fitted_days", "These days were used to fit"),
    ],
)
def test_fitted_days_are_left_out_or_said_plainly(city, tmp_path, until, days, verdict, said):
    settings = [f"fit.until={until}T00:00:00Z", "replay.end=2024-06-05"]
    result = api.validate(api.load_scenario(city[0], settings), tmp_path)
    assert (result["findings"]["days"], result["verdict"]) == (days, verdict)
    assert said in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(("arrival", "verdict"), [("", "no_record"), ("10:09", "too_little")])
def test_an_old_scenario_with_one_call_still_gets_a_page(city, tmp_path, arrival, verdict):
    row = f"1,2024-06-03 10:00,40,-75,{arrival and f'2024-06-03 {arrival}'}"
    (tmp_path / "calls.csv").write_text(f"id,time,lat,lon,on_scene\n{row}\n")
    (tmp_path / "old.toml").write_text(
        f'area = {{timezone = "UTC", stations = "{city[0].with_name("stations.csv")}"}}\n'
        'fleet.units = 2\nincidents.path = "calls.csv"\nstandards = [{preset = "nfpa-1710"}]'
    )
    with pytest.warns(UserWarning):
        result = api.validate(api.load_scenario(tmp_path / "old.toml"), tmp_path / "out")
    assert result["verdict"].startswith(verdict) and result["fits"] is False
    assert not re.search(r"\b(nan|inf|None)\b", (tmp_path / "out" / "report.html").read_text())


def test_the_manual_has_every_key(validated):
    keys = [*validated[1], *validated[1]["findings"]]
    assert set(keys) - set(page_named("json.md").spans) == set()


@pytest.mark.browser
def test_the_page_in_a_browser(validated, visit):  # noqa: F811
    page = visit((validated[0] / "report.html").as_uri(), LAPTOP, offline=True).page
    assert "matches the record, on days that were not fitted" in page.locator("h1").inner_text()
    assert "<b>North" in page.locator(".short tbody").inner_text()
    assert page.locator("svg.chart").count() >= 5
    assert page.evaluate("document.documentElement.scrollWidth") <= LAPTOP["width"]
