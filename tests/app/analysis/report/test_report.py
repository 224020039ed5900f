"""The report, drawn from made-up response times so that each case is known."""

import re

import numpy as np
import pytest

from sirenflow.app.analysis.report import wording
from sirenflow.app.analysis.report.evidence import Evidence, ForecastHours
from sirenflow.app.analysis.report.page import write_report
from sirenflow.models.core.area import Area, Site
from sirenflow.models.evaluation.matching import Match
from sirenflow.models.evaluation.paired import CallFacts, PairedCalls
from sirenflow.models.evaluation.results import Comparison, Costs, RunResult, Sacrifice
from tests.browser import (
    LAPTOP,
    WALL,
    browser,  # noqa: F401
    visit,  # noqa: F401
)

SCRIPT = "<script>alert(1)</script>"
PHONE = {"width": 390, "height": 800}


def evidence(change_s=-30.0, calls=3000, days=14, policy="full", generated=False, noise_s=60):
    """The district named `SCRIPT` has a twentieth of the calls, and loses 100 s."""
    random = np.random.default_rng(0)
    area = Area(SCRIPT, "UTC", [Site("1", 40.0, -75.0, "Town"), Site("2", 40.1, -75.0, SCRIPT)])
    rural = np.arange(calls) % 20 == 19
    lat, lon = random.normal(0, np.where(rural, 0.03, 0.01), (2, calls))
    lat, lon = area.grid.centres(area.grid.keys(40 + 0.15 * rural + lat, lon - 75))
    static_s = 200 + random.gamma(3, 60, calls)
    noise = random.normal(0, noise_s, calls)
    ours_s = static_s + np.where(rural, 100 * (change_s != 0), change_s) + noise - noise.mean()
    hour, priority = random.integers(24, size=calls), random.integers(1, 4, calls)
    district = np.where(rural, SCRIPT, "Town").astype(object)
    block = np.arange(calls) * days // calls
    facts = CallFacts(days, block, hour, priority, district, lat, lon, static_s + 120, district)

    def run(name, response_s, baseline_s, needs=None):
        paired = PairedCalls(response_s, baseline_s, block, 480.0)
        groups = paired.overall(), paired.by(priority), paired.by(district)
        worst = [Sacrifice(SCRIPT, "2024-06-03 10:00", 2, SCRIPT, 90.0, SCRIPT)]
        costs = Costs(9e3, 400, 0.9, 1200, 0.4, 35.0, 80)
        return RunResult(f"{name}-16", name, 16, False, *groups, costs, worst, needs)

    runs = {"static-16": (run("static", static_s, None), static_s)}
    if policy != "static":
        needs = Match(2, 3, 2.4) if change_s < 0 else None
        runs[f"{policy}-16"] = run(policy, ours_s, static_s, needs), ours_s
    result = Comparison(
        sirenflow="0", area_id=SCRIPT, generated=generated, start="2024-06-03T00:00:00+00:00",
        end="2024-06-17T00:00:00+00:00", days=days, block_days=1, target_s=480.0,
        baseline="static", featured=f"{policy}-16", rejects=3, stress=["Stress: some."],
        assumptions=["An assumption that is about as long as the longest of the real ones."] * 7,
        warnings=[f"/home/someone/calls.csv: {SCRIPT}"], runs=[run for run, _ in runs.values()],
    )  # fmt: skip
    hours = np.arange(24 * days)
    day = np.datetime64("2024-06-03") + hours // 24
    forecast = ForecastHours(
        day, hours % 24, np.full(len(hours), 9.0), random.poisson(9, len(hours))
    )
    return Evidence(result, facts, {k: s for k, (_, s) in runs.items()}, forecast, area, None)


def page_of(tmp_path, **case):
    write_report(tmp_path / "report.html", evidence(**case))
    return (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("case", "said"),
    [
        ({"change_s": -40}, "In simulation, “full” reaches calls 33 s sooner than “static”."),
        ({"change_s": 40}, "In simulation, “full” reaches calls 43 s later than “static”."),
        (
            {"change_s": -6},
            "No clear difference between “full” and “static”: the interval includes zero.",
        ),
        ({"days": 2}, "There are too few days or calls to tell “full” from “static”."),
    ],
)
def test_the_headline_claims_only_what_the_interval_allows(case, said):
    assert wording.verdict(evidence(**case).result) == said


def test_a_losing_district_is_named_even_without_an_interval():
    sure, unsure = (
        wording.losers(evidence(calls=n, noise_s=0).result.featured_run) for n in (3000, 400)
    )
    assert (
        sure[-1]
        == f"1 of 2 districts waits longer, 1 of them clearly. The worst: {SCRIPT} (+100 s)."
    )
    assert unsure[-1].endswith(f"which may be chance. The worst: {SCRIPT} (+100 s).")


def test_the_map_shows_a_thin_countrysides_loss_and_no_figure_on_few_calls(tmp_path):
    cells = re.findall(r"<title>(\S+) s on ([\d,]+) calls", page_of(tmp_path, noise_s=0))
    assert min(int(calls) for _, calls in cells) >= 10
    assert sum(change == "+100" for change, _ in cells) > 50


@pytest.mark.parametrize(
    "case",
    [
        {"calls": 1, "days": 1},
        {"calls": 25, "days": 2},
        {"policy": "static"},
        {"change_s": 0, "noise_s": 0},
    ],
)
def test_thin_and_empty_comparisons_still_give_a_page(tmp_path, case):
    page = page_of(tmp_path, **case)
    assert "By district" in page
    assert not re.search(r"\b(nan|inf|None)\b", page)


def test_generated_data_is_called_so_and_has_no_record(tmp_path):
    real, generated = page_of(tmp_path), page_of(tmp_path, generated=True)
    assert "Recorded beside simulated" in real and "Generated data" not in real
    assert "Recorded beside simulated" not in generated and "Generated data" in generated
    assert "someone" not in real


@pytest.mark.browser
@pytest.mark.parametrize("screen", [LAPTOP, WALL, PHONE], ids=["laptop", "wall", "phone"])
def test_the_page_in_a_browser(tmp_path, visit, screen):  # noqa: F811
    page_of(tmp_path)
    page = visit((tmp_path / "report.html").as_uri(), screen, offline=True).page
    assert page.locator("script").count() == 0
    assert page.locator(".long tbody th").first.inner_text() == SCRIPT
    assert SCRIPT in page.locator(".map text").all_text_contents()
    assert page.evaluate("document.documentElement.scrollWidth") <= screen["width"]
    first = page.locator(".first")
    for words in ("s sooner", "95% interval", "within 8 min", "400 move-ups", "km", "assumes"):
        assert words in first.inner_text()
    if screen is not PHONE:
        box = first.bounding_box()
        assert box["y"] + box["height"] <= 0.85 * screen["height"]
        assert box["width"] >= 0.9 * screen["width"]
        cut_off = "tables => tables.filter(t => t.scrollWidth > t.clientWidth).length"
        assert page.locator(".scrolls").evaluate_all(cut_off) == 0
