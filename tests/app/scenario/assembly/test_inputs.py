import numpy as np
import pytest

from sirenflow.app.scenario.assembly.inputs import load_inputs
from sirenflow.app.scenario.assembly.period import holes
from sirenflow.app.scenario.settings.loading import load_scenario
from sirenflow.models.core.errors import InputError
from tests.exports import at, call_rows, saved, scenario_in

SMALL_STATIONS = "id,lat,lon,capacity\n01,36.85,-76.05,1\n02,36.75,-76.1,1\n"


def loaded_in(folder, *overrides, live=False, **parts):
    return load_inputs(load_scenario(scenario_in(folder, **parts), overrides), live=live)


def test_the_reference_scenario(data_dir):
    loaded = load_inputs(load_scenario(data_dir / "virginia_beach" / "reference.toml"))
    assert (len(loaded.calls), loaded.import_report.read, len(loaded.rejects)) == (
        8_648,
        27_962,
        602,
    )
    assert np.nanmedian(loaded.history.recorded_travel_s) == 300


def test_later_calls_change_nothing_that_is_known_at_the_start(tmp_path):
    whole, short = (
        loaded_in(tmp_path, "allocation.sites=grid", rows=call_rows(count)) for count in (90, 25)
    )
    assert (whole.start, whole.area.stations) == (short.start, short.area.stations)
    np.testing.assert_equal(vars(whole.history), vars(short.history))
    np.testing.assert_equal(whole.area.place_lat, short.area.place_lat)
    cells = {f"grid-{whole.area.cell_id_at(site.point)}" for site in whole.area.stations[2:]}
    assert {site.id for site in whole.area.stations[2:]} == cells != set()


def test_with_no_period_every_call_is_replayed(tmp_path):
    path = scenario_in(tmp_path)
    path.write_text(path.read_text().replace("start = 2024-04-10", ""))
    for overrides in ([], ["replay.start=0001-01-01", "replay.end=9999-12-31"]):
        loaded = load_inputs(load_scenario(path, overrides))
        assert (loaded.start, loaded.end) == (at("2024-04-01"), at("2024-04-18"))
        assert len(loaded.calls) == 40
        assert "no history" in loaded.warnings[0]


def test_live_every_call_is_history_and_none_is_needed(tmp_path):
    rows = call_rows()
    rows[0][1] = "2124-04-01 08:00"
    loaded = loaded_in(tmp_path, live=True, rows=rows)
    assert (len(loaded.history), len(loaded.calls)) == (39, 0)
    bare = '[area]\ntimezone = "UTC"\nstations = "stations.csv"\n[live]\nstatus_feed = true'
    scenario = load_scenario(saved(tmp_path, bare, "bare.toml"))
    assert not len(load_inputs(scenario, live=True).history)
    with pytest.raises(InputError, match=r"incidents\.path is missing"):
        load_inputs(scenario)


@pytest.mark.parametrize(
    ("fleet", "roster", "complaint"),
    [
        ("", "", r"fleet\.units is missing"),
        ("units = 3", "", r"hold 2 units in all, but fleet\.units has 3"),
        (
            'units = 2\nfailures = [{unit = "U2", start = 2024-04-11, end = 2024-04-12}]',
            "",
            "no unit 'U2'.*Did you mean U02",
        ),
        ('roster = "r.csv"', "A,7:00,9:00,01\nB,8:00,9:00,01", "2 units are at station '01'"),
        ('roster = "r.csv"', "A,2024-04-11 07:00,19:00,", "could never be served"),
    ],
)
def test_a_fleet_that_cannot_work(tmp_path, fleet, roster, complaint):
    saved(tmp_path, "unit,start,end,station\n" + roster, "r.csv")
    with pytest.raises(InputError, match=complaint):
        loaded_in(tmp_path, fleet=fleet, stations=SMALL_STATIONS)


def test_units_may_share_a_bay_in_turns(tmp_path):
    saved(tmp_path, "unit,start,end,station\nA,7:00,15:00,01\nB,15:00,23:00,01", "r.csv")
    loaded = loaded_in(tmp_path, fleet='roster = "r.csv"', stations=SMALL_STATIONS)
    assert {shift.unit_id for shift in loaded.roster} == {"A", "B"}
    assert any("no unit is on duty" in warning for warning in loaded.warnings)


def test_a_hole_is_told_from_chance():
    times = 1.7e9 + np.random.default_rng(0).exponential(900, 20_000).cumsum()
    assert holes(times) == []
    assert holes(np.delete(times, slice(5_000, 5_100))) == [(times[4_999], times[5_100])]
