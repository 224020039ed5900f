import os
import shutil

import httpx
import numpy as np
import pytest
from playwright.sync_api import expect

from sirenflow.app.board.access import TOKEN_VARIABLE
from sirenflow.app.board.playback import recordings
from sirenflow.app.replay.replaying import replay
from sirenflow.connectors.history.catalog import connect
from sirenflow.models.core.geo import distance_m
from tests.app.board.pages import SCRIPT, serving
from tests.browser import LAPTOP, WALL
from tests.cli import sirenflow

TOKEN = "a-token-of-some-length"


@pytest.fixture(scope="module")
def run(loaded, tmp_path_factory):
    out = tmp_path_factory.mktemp("runs")
    replay(loaded, "dmexclp", out / "first")
    return shutil.move(out / "first", out / "moved")


@pytest.fixture(scope="module")
def responses(run):
    times = ", ".join(
        f"epoch({name}_at)" for name in ("called", "dispatched", "arrived", "cleared")
    )
    with connect(run) as db:
        return db.sql(f"SELECT incident_id, unit_id, {times} FROM responses ORDER BY 3").fetchall()


@pytest.fixture(scope="module")
def url(run):
    with serving("board", run, "--board", "0") as process:
        yield process.url


def test_frames_agree_with_the_responses(run, responses):
    (recording,) = recordings(run).values()
    waits = [(r[2] + r[3]) / 2 for r in responses if r[3] > r[2]]
    assert waits
    for at in [*np.linspace(*recording.chart.span, 15)[1:-1], *waits[:3]]:
        frame, open_now = recording.frame(at), [r for r in responses if r[2] <= at < r[5]]
        sent = {id: unit if dispatched <= at else None for id, unit, _, dispatched, *_ in open_now}
        assert {call.id: call.unit_id for call in frame.calls} == sent
        busy = {r[1]: "responding" if at < r[4] else "on_scene" for r in open_now if r[3] <= at}
        assert {unit.id: unit.state for unit in frame.units if unit.incident_id} == busy
        decided = sorted((r[3] for r in responses if r[3] <= at), reverse=True)
        assert [d.decided_at for d in frame.decisions] == pytest.approx(decided[:30], abs=1e-3)


def test_a_responding_unit_is_part_of_the_way(run, responses):
    (recording,) = recordings(run).values()
    id, unit_id, _, dispatched, arrived, _ = responses[0]
    frame = recording.frame(arrived - (arrived - dispatched) / 4)
    unit = next(unit for unit in frame.units if unit.id == unit_id)
    call = next(call for call in frame.calls if call.id == id)
    left_s = distance_m(unit.lat, unit.lon, call.lat, call.lon) / (48.28 / 3.6)
    assert left_s == pytest.approx((arrived - dispatched) / 4, rel=0.01)


def test_coverage_without_the_scenario_is_close_to_coverage_with_it(run, loaded):
    (bare,), (full,) = (recordings(run, given).values() for given in ([], [loaded]))
    shares = [
        [r.frame(at).coverage.covers[0].covered_share for at in np.linspace(*r.chart.span, 8)]
        for r in (bare, full)
    ]
    assert np.ptp(shares[1]) > 0.2
    assert shares[0] == pytest.approx(shares[1], abs=0.08)


def test_it_is_read_only_and_answers_only_to_its_own_name(url):
    assert "default-src 'none'" in httpx.get(url).headers["content-security-policy"]
    assert httpx.get(url + "data/chart", headers={"Host": "other.example"}).status_code == 403
    assert {httpx.post(url + path).status_code for path in ("", "data/frame")} == {405}
    asked = ("at=soon", "at=nan", "area=none", "at=1e300")
    assert [httpx.get(f"{url}data/frame?{q}").status_code for q in asked] == [400, 400, 404, 200]


def test_mistakes_are_explained(run, scenario, tmp_path):
    assert "not a run folder" in sirenflow("board", tmp_path, expect=2).stderr
    other = ("--board", "0", "--scenario", scenario, "--set", "area.id=elsewhere")
    assert "'elsewhere'" in sirenflow("board", run, *other, expect=2).stderr


@pytest.mark.browser
@pytest.mark.parametrize("screen", [LAPTOP, WALL], ids=["laptop", "wall"])
def test_the_slider_shows_a_call_and_the_page_fits(url, responses, visit, screen):
    page = visit(url, screen).page
    expect(page.locator("#unit-marks > g")).to_have_count(4)
    expect(page.locator("#generated")).to_be_visible()
    expect(page.locator("#site-marks text", has_text=SCRIPT)).to_be_visible()
    id, unit_id, _, dispatched, *_ = responses[20]
    page.fill("#slider", str(int(dispatched) + 1))
    expect(page.locator("#calls li", has_text=id)).to_contain_text(f"{unit_id} responding")
    expect(page.locator("#decisions li").first).to_contain_text(f"{unit_id} is the nearest")
    for _ in range(6):
        page.click("#zoom-in")
    expect(page.locator("#call-marks > g", has_text=id)).to_be_in_viewport()
    expect(page.locator("#call-marks .beyond").first).to_be_visible()
    stopped_at = page.text_content("#clock")
    page.click("#play")
    expect(page.locator("#clock")).not_to_have_text(stopped_at)
    size = page.evaluate("[document.body.scrollWidth, document.body.scrollHeight]")
    assert size == list(screen.values())


@pytest.mark.browser
def test_a_token_guards_everything_and_is_never_shown(run, visit):
    with serving("board", run, "--board", "0", env=os.environ | {TOKEN_VARIABLE: TOKEN}) as board:
        paths = ("", "board.js", "data/chart", "data/frame", "data/stream")
        assert {httpx.get(board.url + path).status_code for path in paths} == {401}
        page = visit(board.url, http_credentials={"username": "wall", "password": TOKEN}).page
        expect(page.locator("#unit-marks > g")).to_have_count(4)
    assert TOKEN not in "".join(board.said)
