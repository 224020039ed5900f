"""The generated export with a row for each unit, held to the truth that its scenario states."""

import csv

import numpy as np
import pytest

from sirenflow.app.demo.city import write_city
from sirenflow.app.scenario.assembly.inputs import load_inputs
from sirenflow.app.scenario.settings.loading import load_scenario
from sirenflow.models.core.archive import UnitRecords
from sirenflow.models.core.errors import InputError
from sirenflow.models.core.geo import distance_m

SMALL = {"units": 8, "history_days": 0, "replay_days": 2}


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    path = write_city(tmp_path_factory.mktemp("city"), fleet="mixed", **SMALL | {"replay_days": 10})
    return load_inputs(load_scenario(path))


def test_every_row_reads_back_with_every_kind_of_work(mixed):
    with mixed.scenario.incidents.path.open() as file:
        rows = list(csv.DictReader(file))
    records = mixed.unit_records
    assert (mixed.rejects, len(records)) == ((), len(rows))
    assert len(mixed.calls) == len({row["call_id"] for row in rows})
    assert set(records.unit_type) == {"als", "bls", "engine"}
    assert np.isnan(records.at_hospital_at[~records.ambulance]).all()
    ambulances = records.take(records.ambulance)
    assert 0.02 < ambulances.stood_down.mean() < 0.1
    assert 0.55 < np.isfinite(ambulances.at_hospital_at).mean() < 0.75
    assert len(ambulances) > len(mixed.calls)


def test_units_are_sent_only_on_their_shifts_and_to_one_job_at_a_time(mixed):
    records = mixed.unit_records
    for unit_id in set(records.unit_id):
        jobs: UnitRecords = records.take(records.unit_id == unit_id)
        jobs = jobs.take(np.argsort(jobs.dispatched_at))
        assert (jobs.dispatched_at[1:] >= jobs.cleared_at[:-1]).all()
        shifts = [shift for shift in mixed.roster if shift.unit_id == unit_id]
        in_period = jobs.dispatched_at[jobs.dispatched_at < mixed.end]
        assert all(any(s.start <= at <= s.end for s in shifts) for at in in_period)
        assert {shift.unit_type for shift in shifts} == set(jobs.unit_type)


def test_an_engine_drives_from_its_station_on_the_stated_curve_and_spread(mixed):
    """Kolesar's curve, worked out here: speed up, cruise, slow down."""
    records, travel, area = mixed.unit_records, mixed.scenario.travel, mixed.area
    runs = records.take(~records.ambulance & ~records.stood_down)
    homes = {s.unit_id: area.stations[area.station_index[s.station_id]] for s in mixed.roster}
    km = distance_m(runs.lat, runs.lon, *np.array([homes[u].point for u in runs.unit_id]).T) / 1000
    speed, rate = travel.speed_kmh / 60, travel.acceleration_kmh_per_min / 60
    minutes = np.where(km < speed**2 / rate, 2 * np.sqrt(km / rate), speed / rate + km / speed)
    ratio = (runs.arrived_at - runs.en_route_at) / (60 * minutes)
    assert len(runs) > 40
    assert ratio.mean() == pytest.approx(1, abs=0.12)  # those that were late are stood down
    assert np.log(ratio).std() == pytest.approx(travel.spread, abs=0.08)


def test_the_record_follows_its_seed_practice_and_driving(tmp_path):
    def record(name, **choices):
        path = write_city(tmp_path / name, fleet="rostered", **SMALL, **choices)
        return load_inputs(load_scenario(path)).calls

    usual = record("usual")
    assert np.array_equal(record("again").arrived_at, usual.arrived_at, equal_nan=True)
    posted, slow = record("posted", practice="posts"), record("slow", travel={"speed_kmh": 30})
    assert np.array_equal(posted.entered_at, usual.entered_at)
    assert (np.abs(posted.arrived_at - usual.arrived_at) > 1).mean() > 0.2
    assert np.nanmean(slow.recorded_travel_s) > 1.2 * np.nanmean(usual.recorded_travel_s)


def test_the_smallest_mixed_fleet_serves_every_call(tmp_path):
    path = write_city(tmp_path, fleet="mixed", units=1, history_days=2, replay_days=3)
    assert len(load_inputs(load_scenario(path)).calls) > 10


@pytest.mark.parametrize(
    ("choices", "said"),
    [
        ({"fleet": "large"}, "simple, rostered, mixed"),
        ({"practice": "posts"}, "rostered"),
        ({"fleet": "mixed", "travel": {"sped_kmh": 40}}, "speed_kmh"),
    ],
)
def test_a_wrong_choice_is_explained(tmp_path, choices, said):
    with pytest.raises(InputError, match=said):
        write_city(tmp_path, **SMALL, **choices)
