"""The fit against a generated city, where the truth is known."""

import copy
import csv
import re
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest

from sirenflow.app.fitting.fit import fit
from sirenflow.app.fitting.readings import under_other_reading
from sirenflow.app.scenario.assembly.current import current_practice, stated_shifts
from sirenflow.app.scenario.assembly.fleet import on_duty
from sirenflow.app.scenario.assembly.inputs import load_inputs
from sirenflow.app.scenario.assembly.past_days import past_days, stated_driving, with_fleet
from sirenflow.app.scenario.assembly.stages import past_stages
from sirenflow.models.core.errors import InputError
from sirenflow.models.core.geo import METRES_PER_DEGREE
from sirenflow.models.travel.curve import Curve
from tests.app.fitting.known_city import (
    COLUMNS,
    HOURS,
    TRAVEL,
    fitted_tables,
    gain_of_full,
    known_city,
    mean_response_s,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    return known_city(tmp_path_factory.mktemp("known"), history_days=21, replay_days=14)


@pytest.fixture(scope="module")
def tables(city):
    return fitted_tables(city.draft, city.folder)[0]


def refitted(city, folder, without=(), **changes):
    """A fit in a folder of its own, with some columns unread and some keys stated."""
    draft = copy.deepcopy(city.draft)
    draft["area"]["stations"] = str(city.folder / "stations.csv")
    columns = COLUMNS | dict.fromkeys(without, "")
    draft["incidents"] = {"path": str(city.folder / "export.csv"), "columns": columns}
    stated = [f"{table}.{key}" for table, values in changes.items() for key in values]
    return fitted_tables(draft | changes, folder, stated)


def test_the_physics_is_recovered(tables):
    travel = tables["travel"]
    for key in ("speed_kmh", "acceleration_kmh_per_min"):
        assert travel[key] == pytest.approx(TRAVEL[key], rel=0.1)
    assert travel["priority_factors"] == pytest.approx([1, 1.3, 1.3], abs=0.06)
    assert travel["spread"] == pytest.approx([0.25] * 3, abs=0.04)
    assert (travel["turnout_s"], tables["stages"]["handling_s"]) == (45, 70)
    assert not any(travel["overhead_s"]) and "hour_factors" not in travel
    assert tables["fit"]["reading"] == "known starts" and "other_reading" not in tables["fit"]


def test_the_roster_and_the_homes_are_recovered(city, tables):
    fitted, true = (load_inputs(city.scenario(each)) for each in (tables, city.truth))
    times = np.arange(true.start + 60, true.end, 900)
    for unit, station in {shift.unit_id: shift.station_id for shift in true.roster}.items():
        ours, theirs = ([s for s in each.roster if s.unit_id == unit] for each in (fitted, true))
        assert (on_duty(ours, times) == on_duty(theirs, times)).mean() > 0.97
        assert {shift.station_id for shift in ours} == {station}


def test_the_predicted_gain_is_the_true_one(city, tables):
    true_gain = gain_of_full(city, city.truth, "static")
    assert true_gain > 0.03
    assert gain_of_full(city, tables, "current") == pytest.approx(true_gain, abs=0.02)


def test_the_replayed_days_do_not_bear_on_the_fit(city):
    loaded = load_inputs(city.scenario(city.draft))
    records = replace(loaded.unit_records, arrived_at=loaded.unit_records.arrived_at + 300)
    calls = replace(loaded.calls, arrived_at=loaded.calls.arrived_at + 300)
    assert fit(replace(loaded, calls=calls, unit_records=records)) == fit(loaded)


@pytest.mark.parametrize("practice", ["homes", "posts", "nearest"])
def test_the_small_simulator_agrees_with_the_replay(city, tables, practice):
    rows = (f"M{n},{start},{end}" for n, (start, end) in enumerate(HOURS))
    (city.folder / "plain.csv").write_text("\n".join(["unit_id,start,end", *rows]))
    ranking = city.folder / "ranking.csv"
    ranking.write_text("station_id\n" + "\n".join(f"S{n:02d}" for n in (3, 7, 1, 9, 5, 2, 8, 4, 6)))
    tables = tables | {
        "fleet": {"roster": "plain.csv"},
        "current": {"practice": practice, "homes": ranking.name, "posts": ranking.name},
    }
    loaded = load_inputs(city.scenario(tables))
    after = replace(
        loaded, start=loaded.end + 86_400, history=loaded.calls, unit_history=loaded.unit_records
    )
    past = with_fleet(past_days(after, past_stages(after))[0], stated_shifts(after, loaded.start))
    driving = stated_driving(loaded.scenario.travel, False, 3)
    drive_s = past.replayed(current_practice(loaded), driving).modelled_s(driving).mean()
    replayed_s = mean_response_s(city, tables, "current", "arrived_at - dispatched_at")
    assert drive_s + 45 == pytest.approx(replayed_s, rel=0.025)


def test_with_no_unit_ids_the_fleet_is_estimated_and_there_are_two_readings(city, tmp_path):
    tables, found = refitted(city, tmp_path, without=["unit"])
    assert tables["fit"]["fleet"] == "estimated" and any("estimate" in n for n in found.notes)
    scenario = replace(city, folder=tmp_path).scenario(tables)
    loaded = load_inputs(scenario)
    assert 6.5 < on_duty(loaded.roster, np.arange(loaded.start, loaded.end, 900)).mean() < 9
    other = under_other_reading(scenario)
    assert {scenario.fit.reading, other.fit.reading} == {"slow driving", "poor placing"}
    assert current_practice(load_inputs(other)).table != current_practice(loaded).table
    assert other.travel != scenario.travel and other.fleet == scenario.fleet


def test_what_the_user_states_is_kept_and_the_rest_fitted_to_it(city, tmp_path):
    fleet = {"roster": str(city.folder / "true-roster.csv")}
    tables, found = refitted(city, tmp_path, ["unit"], fleet=fleet, travel={"speed_kmh": 65.0})
    assert (tables["fleet"], found.roster, tables["travel"]["speed_kmh"]) == (fleet, (), 65.0)
    assert tables["travel"]["acceleration_kmh_per_min"] == pytest.approx(20, rel=0.15)


def test_with_no_recorded_times_the_driving_is_assumed_and_said_to_be(city, tmp_path):
    tables, found = refitted(city, tmp_path, ["dispatched", "en_route", "on_scene", "cleared"])
    assert found.notes[0].startswith("Driving is assumed")
    assert (
        tables["travel"]["turnout_s"] == 60 and tables["travel"]["acceleration_kmh_per_min"] == 30
    )
    assert not tables["stages"].get("from_record") and tables["fleet"] == {"units": 9}


@pytest.mark.parametrize("hours", [2, 4])
def test_absurd_times_are_counted_and_do_not_bend_the_fit(city, tables, tmp_path, hours):
    with (city.folder / "export.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    for row in rows[5:600:20]:
        for stage in ("on_scene", "cleared"):
            row[stage] = str(datetime.fromisoformat(row[stage]) + timedelta(hours=hours))
    with (tmp_path / "export.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    draft = city.draft | {
        "area": city.draft["area"] | {"stations": str(city.folder / "stations.csv")}
    }
    bent, found = fitted_tables(draft, tmp_path)
    assert any(re.search(r"; 30 .* left out of the fit|out of the fit: 30", n) for n in found.notes)
    for key in ("speed_kmh", "acceleration_kmh_per_min"):
        assert bent["travel"][key] == pytest.approx(tables["travel"][key], rel=0.06)


def test_recorded_starts_settle_the_driving_whatever_the_practice(city):
    loaded, random = load_inputs(city.scenario(city.draft)), np.random.default_rng(0)
    past = loaded.unit_history
    north_m = random.uniform(300, 9_000, len(past))
    drive_s = Curve.of(50, 12).moving_s(north_m / (50 / 3.6))
    starts = {"from_lat": past.lat + north_m / METRES_PER_DEGREE, "from_lon": past.lon}
    arrived_at = past.en_route_at + drive_s * random.lognormal(-0.005, 0.1, len(past))
    past = replace(past, arrived_at=arrived_at, cleared_at=arrived_at + 600, **starts)
    values = {key: value for key, value, _ in fit(replace(loaded, unit_history=past)).values}
    assert values["fit.reading"] == "known starts"
    assert values["travel.speed_kmh"] == pytest.approx(50, rel=0.15)
    assert values["travel.acceleration_kmh_per_min"] == pytest.approx(12, rel=0.15)


def test_first_responders_need_an_export_that_has_them(city):
    with pytest.raises(InputError, match="--first-responders"):
        fit(load_inputs(city.scenario(city.draft)), first_responders=True)
