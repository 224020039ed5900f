"""Exports with a row for each unit."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sirenflow.connectors.calls.archive import read_calls
from sirenflow.connectors.calls.settings import STAGES, CallColumns, CallFormat
from sirenflow.connectors.calls.stage_checks import check_stages
from sirenflow.connectors.sites.stations import read_sites
from sirenflow.models.core.errors import InputError
from tests.exports import BASIC, ZONE, after, cycle, export, read

TWO_UNITS = BASIC | {
    "Unit": lambda call: [f"E{call.n % 3}", f"M{call.n % 4}"],
    "Unit Type": ["ENGINE", "MEDIC"],
    "Dispatched": after([1, 2]),
    "On Scene": after([5, 8]),
    "Transport": after([None, 25]),
    "At Hospital": after([None, 40]),
    "Available": after([15, 68]),
}


def without(columns, *names):
    return {name: cell for name, cell in columns.items() if name not in names}


@pytest.mark.parametrize(
    "columns",
    [
        TWO_UNITS,
        TWO_UNITS | {"Unit Type": ["Z", "Y"]},
        TWO_UNITS | {"Unit Type": cycle(["ENGINE", "MEDIC"], ["Engine", "medic."])},
        TWO_UNITS | {"Unit Type": ["Medic", "Rescue"]},
        without(TWO_UNITS, "Transport", "At Hospital"),
        without(TWO_UNITS, "Transport", "At Hospital") | {"Unit Type": ["Medic Engine", "ALS"]},
        without(TWO_UNITS, "Transport", "At Hospital", "Unit Type"),
        without(TWO_UNITS, "Transport", "At Hospital") | {"Unit Type": ["Zebra", "Ambulance"]},
        without(TWO_UNITS, "Unit"),
        without(TWO_UNITS, "Unit", "Unit Type") | {"Sent": ["Fire Engine", "Ambulance"]},
        without(TWO_UNITS, "Unit Type") | {"Unit": ["101", "502"]},
        without(TWO_UNITS, "Transport", "At Hospital")
        | {"Unit Type": ["Z", "Y"], "Destination": ["", "General"]},
    ],
)
def test_the_call_has_its_ambulances_times_and_not_the_engines(tmp_path, columns):
    file = read(export(tmp_path, columns))
    assert set(file.calls.service_s) == {3_600}
    assert set(file.calls.recorded_response_s) == {480}
    assert set(file.calls.first_dispatched_at - file.calls.time) == {60}
    assert file.units.ambulance.tolist() == [False, True] * 60
    assert any("taken for ambulances" in warning for warning in file.warnings)


def test_a_call_with_no_ambulance_is_left_out_but_its_units_are_on_record(tmp_path):
    types = cycle(["ENGINE", "MEDIC"], ["ENGINE", "TRUCK"])
    file = read(
        export(tmp_path, without(TWO_UNITS, "Transport", "At Hospital") | {"Unit Type": types})
    )
    assert (file.import_report.no_ambulance, file.import_report.filtered) == (30, 60)
    assert file.units.call_rows(file.calls)[:6].tolist() == [0, 0, -1, -1, 1, 1]


def test_the_user_may_say_which_are_ambulances(tmp_path):
    path = export(tmp_path, TWO_UNITS)
    assert set(read(path, ambulance_types=("eng*",)).calls.service_s) == {600}
    with pytest.raises(InputError, match=r"matches no unit\. The types are 'ENGINE', 'MEDIC'"):
        read(path, ambulance_types=("BUS",))
    with pytest.raises(InputError, match=r"incidents\.columns\.unit_type"):
        read(export(tmp_path, BASIC), ambulance_types=("BUS",))


def test_a_scenario_that_names_its_columns_reads_as_it_always_did(tmp_path):
    named = CallColumns(
        id="id", time="time", lat="lat", lon="lon", on_scene="On Scene", cleared="Available"
    )
    file = read(export(tmp_path, TWO_UNITS), columns=named)
    assert set(file.calls.service_s) == {600}
    assert any("incidents.columns.unit_type" in warning for warning in file.warnings)


def test_no_call_is_lost_where_only_the_first_unit_is_named(tmp_path):
    file = read(export(tmp_path, BASIC | {"Unit": cycle("E1", "M2")}))
    assert (len(file.calls), file.units.ambulance.all()) == (60, True)
    assert "all calls are kept" in file.warnings[0]


def test_stood_down_units_and_second_ambulances_are_work(tmp_path):
    columns = BASIC | {
        "Unit": ["M1", "M2", "M3", "M4", "M2"],
        "Dispatched": after([1, 4, 12, 13, 4]),
        "On Scene": after([None, 9, 20, None, 9]),
        "Available": after([5, 60, 50, 80, 60]),
    }
    file = read(export(tmp_path, columns, count=1))
    assert file.units.unit_id.tolist() == ["M1", "M2", "M3", "M4"]
    assert file.units.stood_down.tolist() == [True, False, False, False]
    assert (file.calls.dispatched_at - file.calls.time).tolist() == [240]
    assert [(f.stage, f.fault, f.count) for f in file.import_report.stage_faults] == [
        ("on_scene", "missing", 1)
    ]


def test_a_row_for_each_status_of_each_unit(tmp_path):
    log = [
        ("", "Received", 0),
        ("E1", "Dispatched", 1),
        ("M1", "Dispatched", 2),
        ("M1", "En route to scene", 3),
        ("E1", "On scene", 5),
        ("M1", "On scene", 8),
        ("M1", "Transporting", 25),
        ("M1", "Arrived at hospital", 40),
        ("M1", "Available", 68),
        ("E1", "Available", 90),
    ]
    units, statuses, minutes = map(list, zip(*log, strict=True))
    file = read(
        export(tmp_path, BASIC | {"time": after(minutes), "Unit": units, "Status": statuses})
    )
    medic = file.units.take(file.units.ambulance)
    stages = ("dispatched", "en_route", "arrived", "left_scene", "at_hospital", "cleared")
    found = [set((getattr(medic, f"{stage}_at") - medic.time) / 60) for stage in stages]
    assert found == [{2}, {3}, {8}, {25}, {40}, {68}]
    assert (set(file.calls.service_s), len(file.units)) == ({3_600}, 120)


def test_where_a_unit_was_and_where_it_went(tmp_path):
    more = {"Unit Lat": [0, 36.85], "Unit Lon": [0, -76.05], "Hospital": ["", "General"]}
    file = read(export(tmp_path, TWO_UNITS | more | {"Battalion": cycle("B1", "B2")}))
    np.testing.assert_array_equal(file.units.from_lat[:2], [np.nan, 36.85])
    assert file.units.hospital[:2].tolist() == ["", "General"]
    assert (file.calls.zone[:2].tolist(), file.calls.lat[0]) == (["B1", "B2"], 36.7513)


def test_a_station_is_not_taken_for_a_vehicle(tmp_path):
    columns = BASIC | {"Unit": "R16", "On Scene": after(8), "Available": after(60)}
    assert read(export(tmp_path, columns)).units.names_units
    assert not read(export(tmp_path, columns, every_min=20)).units.names_units


def test_faulty_stages_are_counted_and_set_aside(tmp_path):
    def odd(number, minutes, usual):
        return after(lambda call: minutes if call.n == number else usual)

    columns = BASIC | {
        "Dispatched": odd(0, -30, 1),
        "En Route": odd(1, 9, 2),
        "On Scene": odd(2, None, 8),
        "Available": odd(3, 3_000, 60),
    }
    file = read(export(tmp_path, columns))
    faults = file.import_report.stage_faults
    assert [(f.stage, f.fault, f.count, f.example[-5:]) for f in faults] == [
        ("dispatched", "out of order", 1, "row 2"),
        ("en_route", "out of order", 1, "row 3"),
        ("on_scene", "missing", 1, "row 4"),
        ("cleared", "absurd", 1, "row 5"),
    ]
    units = file.units
    stages = np.array([units.dispatched_at, units.en_route_at, units.arrived_at, units.cleared_at])
    assert np.argwhere(np.isnan(stages)).tolist() == [[0, 0], [1, 1], [2, 2], [3, 3]]


@given(st.lists(st.one_of(st.just(np.nan), st.integers(-600, 100_000)), min_size=6, max_size=6))
def test_what_is_kept_is_in_order_and_what_is_not_is_counted(seconds):
    recorded = dict(zip(STAGES, np.array(seconds, float)[:, None], strict=True))
    checked = check_stages(np.zeros(1), recorded, np.zeros(1, bool))
    kept = [instant[0] for instant in checked.stages.values() if not np.isnan(instant[0])]
    assert (np.diff([0, *kept]) >= 0).all()
    counted = sum(rows.sum() for (_, fault), rows in checked.faults.items() if fault != "missing")
    assert len(kept) + counted == np.isfinite(seconds).sum()


def test_san_francisco_has_its_published_figures(data_dir):
    """They were worked out apart from this reader."""
    folder = data_dir / "san_francisco"
    stations = read_sites(folder / "stations.csv", "station", "America/Los_Angeles").sites
    format = CallFormat(CallColumns(priority="Final Priority"), keep_cancelled=True)
    file = read_calls(folder / "responses_2020.csv", format, ZONE, stations, 1)
    assert set(file.units.unit_type[file.units.ambulance]) == {"MEDIC", "PRIVATE"}
    assert file.units.stood_down[file.units.ambulance].mean() == pytest.approx(0.11, abs=0.01)
    urgent = file.calls.take(file.calls.priority == 3)
    assert np.nanmean(urgent.recorded_response_s) == pytest.approx(536, rel=0.01)
