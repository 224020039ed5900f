import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sirenflow.connectors.calls.incidents import as_incidents
from sirenflow.connectors.calls.recognition import recognise
from sirenflow.connectors.calls.settings import CallColumns
from sirenflow.connectors.tables import read_table
from sirenflow.models.core.errors import InputError
from sirenflow.models.core.events import CallStatus
from tests.exports import ZONE, as_csv, at, call_rows, read, saved

HERE, THERE = "36.8,-76.05", "36.9,-76.1"


@pytest.fixture
def calls(tmp_path):
    return lambda *lines, **format: read(saved(tmp_path, "\n".join(lines) + "\n"), **format)


def test_each_refused_row_has_its_line_and_reason(calls):
    good = [f"g{i},2024-04-01 08:0{i},{HERE}" for i in range(10)]
    file = calls(
        "id,time,lat,lon",
        f"a,,{HERE}",
        f"b,2024-02-30 08:00,{HERE}",
        "",
        "c,2024-04-01 08:00,NULL,NA",
        "d,2024-04-01 08:00,0,0",
        "e,2024-04-01 08:00,north,-76",
        "f,2024-04-01 08:00,37.31,-76.05",
        "g,2024-04-01 08:00,36.8,76.05",
        f'h,"2024-04-01 08:00,{HERE}',
        f"i,2024-04-01 08:00,{HERE},extra",
        "edge,2024-04-01 08:00,37.29,-76.05",
        *good,
    )
    assert {r.position: r.reason.partition(":")[0] for r in file.rejects} == {
        "2": "no time",
        "3": "unreadable time",
        "5": "no location",
        "6": "location is 0,0",
        "7": "unreadable location",
        "8": "over 50 km from every station",
        "9": "over 50 km from every station, perhaps for want of a minus sign",
        "10": "a quote is never closed",
        "11": "more fields than the header",
    }
    assert "2024-02-30" in file.rejects[1].raw
    assert len(file.calls) == 11


def test_most_rows_refused_stops(calls):
    with pytest.raises(InputError, match=r"most rows were refused \(2 of 3\).*row 2.*0,0"):
        calls("time,lat,lon", *["2024-04-01 08:00,0,0"] * 2, f"2024-04-01 08:00,{HERE}")


def test_ties_go_in_id_order(calls):
    file = calls("id,time,lat,lon", *(f"{id},2024-04-01 08:00,{HERE}" for id in ("b", "7.0", "a")))
    assert file.calls.id.tolist() == ["7", "a", "b"]


def test_a_row_for_each_unit_takes_the_first_on_scene(calls):
    file = calls(
        "Incident No,Unit ID,Received,lat,lon,En Route,On Scene,Cleared,Disposition",
        "1,E1,2024-04-01 08:01,,,08:03,08:12,08:20,Assisted",
        f"1,M1,2024-04-01 08:00,{HERE},08:02,08:06,08:46,Transported",
        f"1,M2,2024-04-01 08:00,{HERE},08:02,,08:04,Cancelled",
        f"2,M2,2024-04-01 09:00,{HERE},09:02,,09:04,Canceled en route",
        f"3,M2,2024-04-01 23:58,{HERE},23:59,00:05,00:15,Cancelled on scene",
    )
    import_report, archive = file.import_report, file.calls
    assert (
        import_report.accepted,
        import_report.merged,
        import_report.filtered,
        import_report.cancelled,
    ) == (2, 2, 1, 1)
    assert archive.time.tolist() == [at("2024-04-01 08:00"), at("2024-04-01 23:58")]
    assert archive.service_s.tolist() == [2400, 600]
    assert archive.recorded_response_s.tolist() == [360, 420]
    assert archive.recorded_travel_s.tolist() == [240, 360]


def test_a_row_for_each_status(calls):
    lines = (
        "event_id,status,timestamp,lat,lon",
        "1,CLEAR,2024-04-01 08:50,,",
        f"1,Received,2024-04-01 08:00,{HERE}",
        "1,Dispatched,2024-04-01 08:01,,",
        "1,On Scene,2024-04-01 08:10,,",
        "1,Arrived at hospital,2024-04-01 08:30,,",
        f"2,Received,2024-04-01 09:00,{HERE}",
        "2,Cancelled,2024-04-01 09:01,,",
    )
    file = calls(*lines)
    assert (file.calls.service_s.tolist(), file.calls.recorded_travel_s.tolist()) == ([2400], [540])
    assert (file.import_report.merged, file.import_report.filtered) == (4, 2)
    assert calls(*lines, keep_cancelled=True).calls.id.tolist() == ["1", "2"]


def test_a_reused_or_rounded_id_loses_no_call(calls):
    file = calls(
        "id,time,lat,lon",
        f"1,2024-04-01 08:00,{HERE}",
        f"1,2024-04-02 08:00,{THERE}",
        f"1,2025-04-02 08:00,{THERE}",
        f"2.4E+11,2024-04-01 09:00,{HERE}",
        f"2.4E+11,2024-04-01 09:05,{THERE}",
        columns=CallColumns(id="ID"),
    )
    assert len(file.calls) == 5
    assert {"1", "1#2", "1#3"} < set(file.calls.id)
    assert len(file.warnings) == 2


def test_made_up_ids_do_not_depend_on_other_rows(calls):
    rows = [f"2024-04-01 0{hour}:00,{HERE}" for hour in (9, 3, 3, 5)]
    whole, short = calls("time,lat,lon", *rows), calls("time,lat,lon", *rows[1:3])
    assert len(whole.calls) == 4
    assert whole.calls.id[:2].tolist() == short.calls.id.tolist()


def test_service_times_are_unknown_if_out_of_order_and_never_capped(calls):
    file = calls(
        "time,lat,lon,on_scene,cleared",
        f"2024-04-01 08:00,{HERE},2024-04-01 08:10,2024-04-01 08:05",
        f"2024-04-01 09:00,{HERE},2024-04-01 09:10,2024-04-03 09:10",
        f"2024-04-01 10:00,{HERE},1900-01-01 00:00,2024-04-01 10:30",
    )
    np.testing.assert_array_equal(file.calls.service_s, [np.nan, 172_800, np.nan])
    assert "row 4: on_scene" in file.warnings[0]


def test_a_stated_duration(calls):
    file = calls(
        "time,lat,lon,duration_min", *(f"2024-04-01 08:0{n},{HERE},{n - 1}" for n in (0, 9))
    )
    np.testing.assert_array_equal(file.calls.service_s, [np.nan, 480])


def test_the_repeated_hour_is_the_first_unless_the_row_shows_otherwise(calls):
    file = calls(
        "id,time,lat,lon,on_scene,cleared",
        f"a,2024-11-03 01:40,{HERE},2024-11-03 01:50,2024-11-03 01:20",
        f"b,2024-11-03 01:10 EST,{HERE},2024-11-03 01:20,2024-11-03 02:00",
        f"c,2024-03-10 02:30,{HERE},2024-03-10 03:40,2024-03-10 04:00",
    )
    expected = [at("2024-03-10 03:30"), at("2024-11-03 01:40"), at("2024-11-03 01:10", fold=1)]
    assert file.calls.time.tolist() == expected
    assert file.calls.service_s.tolist() == [1200, 1800, 2400]
    assert ["repeated" in file.warnings[0], "skipped" in file.warnings[1]] == [True, True]


def test_priorities(calls):
    values = ("P3", "High", "non-emergency", "b", "", "odd")
    rows = [
        "time,lat,lon,priority",
        *(f"2024-04-01 08:0{i},{HERE},{v}" for i, v in enumerate(values)),
    ]
    guessed = calls(*rows)
    assert guessed.calls.priority.tolist() == [3, 1, 3, 2, 2, 1]
    assert guessed.import_report.default_priorities == 1
    assert all("incidents.priorities" in warning for warning in guessed.warnings)
    mapped = calls(*rows, priorities={"ODD": 5, "p3": 4, "*emerg*": 3})
    assert mapped.calls.priority.tolist() == [4, 1, 3, 1, 2, 5]
    assert "'High' is not in incidents.priorities, and taken as the most" in mapped.warnings[0]


def test_a_filter(calls):
    kinds = ("EMS", "Fire", " ems ", "Fire", "Fire")
    rows = [
        "time,lat,lon,Service",
        *(f"2024-04-01 08:00,{'0,0' if k == 'Fire' else HERE},{k}" for k in kinds),
    ]
    import_report = calls(*rows, filter={"service": "EMS"}).import_report
    assert (import_report.accepted, import_report.filtered, import_report.refused) == (2, 3, 0)
    with pytest.raises(InputError, match=r"leaves no row\. service holds 'EMS', 'Fire'"):
        calls(*rows, filter={"service": ("Medical",)})


def test_named_columns_are_taken_as_complete(tmp_path):
    path = saved(tmp_path, as_csv(call_rows()))
    file = read(path, columns=CallColumns(time="TIME", lat="lat", lon="lon", priority=""))
    assert np.isnan(file.calls.service_s).all()
    assert set(file.import_report.unused_columns) == {"id", "on_scene", "cleared"}
    with pytest.raises(InputError, match=r"Did you mean 'cleared'.*incidents\.columns\.cleared"):
        read(path, columns=CallColumns(cleared="clear"))


def test_dates_with_no_time_of_day_stop(calls):
    with pytest.raises(InputError, match=r"no time of day.*incidents\.columns\.clock"):
        calls("date,lat,lon", f"2024-04-01,{HERE}")


def test_a_wide_export_is_recognised(tmp_path):
    columns = {
        "RowID": "24000{0}-M1",
        "Unit ID": "M{0}",
        "Call Number": "170000018{0}",
        "Call Date": "04/1{0}/2024",
        "Entry DtTm": "04/1{0}/2024 08:01:00 AM",
        "Received DtTm": "04/1{0}/2024 08:00:00 AM",
        "Dispatch DtTm": "04/1{0}/2024 08:02:00 AM",
        "Response DtTm": "04/1{0}/2024 08:03:00 AM",
        "Hospital Arrival": "04/1{0}/2024 08:33:00 AM",
        "On Scene DtTm": "04/1{0}/2024 08:09:00 AM",
        "Available DtTm": "04/1{0}/2024 08:59:00 AM",
        "Response Time": "00:09:00",
        "Zipcode": "3410{0}",
        "Final Priority": "2",
        "Priority": "3",
        "Destination Lat": "36.7",
        "Destination Long": "-76.2",
        "Scene Lat": "36.8{0}",
        "Scene Long": "-76.1",
        "data_loaded_at": "2024-06-01 03:00",
    }
    rows = [[value.format(i) for value in columns.values()] for i in range(9)]
    assert recognise(read_table(saved(tmp_path, as_csv(rows, columns)))) == {
        "id": "Call Number",
        "time": "Received DtTm",
        "lat": "Scene Lat",
        "lon": "Scene Long",
        "priority": "Priority",
        "dispatched": "Dispatch DtTm",
        "en_route": "Response DtTm",
        "on_scene": "On Scene DtTm",
        "cleared": "Available DtTm",
        "entered": "Entry DtTm",
        "at_hospital": "Hospital Arrival",
        "unit": "Unit ID",
    }


def test_records_become_events_and_keep_calls_with_no_location():
    events, rejects, _ = as_incidents(
        [
            {"cad_number": "2", "datetime": "2024-04-01T09:00:00.000", "status": "Cancelled"},
            {
                "cad_number": "1",
                "datetime": "2024-04-01T08:00:00.000",
                "type": "Fall",
                "location": {"type": "Point", "coordinates": [-76.05, 36.8]},
            },
            {"cad_number": "3", "datetime": "soon"},
            "text",
        ],
        ZONE,
    )
    assert [(e.id, e.point, e.type, e.status) for e in events] == [
        ("1", (36.8, -76.05), "Fall", CallStatus.OPEN),
        ("2", None, None, CallStatus.CANCELLED),
    ]
    assert events[0].time == at("2024-04-01 08:00")
    assert sorted(reject.position for reject in rejects) == ["3", "4"]


@given(
    st.lists(
        st.tuples(
            st.sampled_from(["1", "2", "1#2", "", "0"]),
            st.sampled_from(["2024-04-01 08:00", "2024-04-20 08:00", "2024-04-01 08:09", "", "?"]),
            st.sampled_from([HERE, HERE, THERE, "0,0", ",", "-76.05,36.8", "1,2,3,4,5"]),
            st.sampled_from(["Received", "On scene", "Cancelled", "Clear", ""]),
            st.sampled_from(["EMS", "Fire"]),
        ),
        max_size=12,
    )
)
def test_every_row_is_accounted_for(tmp_path_factory, rows):
    sound = [f"s{i},2024-04-01 07:00,{HERE},,EMS" for i in range(12)]
    lines = ["id,time,lat,lon,status,kind", *sound, *map(",".join, rows)]
    path = saved(tmp_path_factory.mktemp("rows"), "\n".join(lines))
    columns = CallColumns(id="id", status="status")
    assert read(path, columns=columns, filter={"kind": "EMS"}).import_report.read == len(lines) - 1
