"""Invented calls under the headers, and with the habits, of exports that agencies publish."""

import numpy as np
import pytest
from pyproj import Transformer

from sirenflow.connectors.calls.incidents import as_incidents
from sirenflow.connectors.calls.settings import CallColumns
from sirenflow.connectors.tables import read_table
from sirenflow.models.core.errors import InputError
from tests.exports import BASIC, PLACE, ZONE, Call, after, cycle, export, read

US, CLOCK, NFIRS = "%m/%d/%Y %I:%M:%S %p", "%H:%M:%S", "%m%d%Y%H%M"
LAT, LON, ID = PLACE["lat"], PLACE["lon"], BASIC["id"]
MINUTES = {
    **{"entered": 1, "dispatched": 2, "en_route": 3, "arrived": 9},
    **{"left_scene": 25, "at_hospital": 40, "cleared": 70},
}
FEET = Transformer.from_crs(4326, 2284, always_xy=True)


def point(call):
    return f"{call.lat},{call.lon}"


def without_zero(cell):
    return lambda call: cell(call).lstrip("0")


SHAPES = {
    "NEMSIS, with titles": (
        {
            "Patient Care Report Number (eRecord.01)": lambda call: f"r{call.n}",
            "Incident Number (eResponse.03)": ID,
            "Date/Time of Symptom Onset (eSituation.01)": after(-300),
            "Dispatch Notified Date/Time (eTimes.02)": after(1),
            "PSAP Call Date/Time (eTimes.01)": after(0),
            "Unit Notified by Dispatch Date/Time (eTimes.03)": after(2),
            "Dispatch Acknowledged Date/Time (eTimes.04)": after(2.5),
            "Unit En Route Date/Time (eTimes.05)": after(3),
            "Arrived at Patient Date/Time (eTimes.07)": after(11),
            "Unit Arrived on Scene Date/Time (eTimes.06)": after(9),
            "Unit Left Scene Date/Time (eTimes.09)": after(25),
            "Patient Arrived at Destination Date/Time (eTimes.11)": after(40),
            "Destination Patient Transfer of Care Date/Time (eTimes.12)": after(50),
            "Unit Back at Home Location Date/Time (eTimes.15)": after(90),
            "Unit Back in Service Date/Time (eTimes.13)": after(70),
            "Vehicle Dispatch GPS Location (eResponse.17)": "36.85,-76.05",
            "Destination GPS Location (eDisposition.09)": "36.86,-76.02",
            "Scene GPS Location (eScene.11)": point,
        },
        MINUTES,
    ),
    "NEMSIS, codes alone": (
        {
            "eResponse_03": ID,
            "eResponse_17": "36.85,-76.05",
            "eScene_11": point,
            **{
                f"eTimes_{code:02}": after(minutes, "%Y-%m-%dT%H:%M:%S-04:00")
                for code, minutes in zip(
                    (13, 12, 11, 9, 7, 6, 5, 3, 2, 1),
                    (70, 50, 40, 25, 11, 9, 3, 2, 1, 0),
                    strict=True,
                )
            },
        },
        MINUTES,
    ),
    "NEMSIS, titles alone": (
        {
            "Incident Number": ID,
            "PSAP Call Date Time": after(0),
            "Dispatch Notified Date Time": after(1),
            "Unit Notified By Dispatch Date Time": after(2),
            "Unit En Route Date Time": after(3),
            "Unit Arrived At Patient Date Time": after(11),
            "Unit Arrived On Scene Date Time": after(9),
            "Unit Left Scene Date Time": after(25),
            "Patient Arrived At Destination Date Time": after(40),
            "Unit Back In Service Date Time": after(70),
            **PLACE,
        },
        MINUTES,
    ),
    "New York": (
        {
            "CAD_INCIDENT_ID": ID,
            "INCIDENT_DATETIME": after(0, US),
            "FIRST_ASSIGNMENT_DATETIME": after(2, US),
            "DISPATCH_RESPONSE_SECONDS_QY": 120,
            "FIRST_ACTIVATION_DATETIME": after(3, US),
            "FIRST_ON_SCENE_DATETIME": after(9, US),
            "FIRST_TO_HOSP_DATETIME": after(25, US),
            "FIRST_HOSP_ARRIVAL_DATETIME": after(40, US),
            "INCIDENT_CLOSE_DATETIME": after(70, US),
            **PLACE,
        },
        set(MINUTES) - {"entered"},
    ),
    "Cincinnati": (
        {
            "LATITUDE_X": LAT,
            "LONGITUDE_X": LON,
            "CREATE_TIME_INCIDENT": after(0, US),
            "EVENT_NUMBER": ID,
            "ARRIVAL_TIME_PRIMARY_UNIT": after(9, US),
            "CLOSED_TIME_INCIDENT": after(70, US),
            "DISPATCH_TIME_PRIMARY_UNIT": after(2, US),
        },
        {"dispatched", "arrived", "cleared"},
    ),
    "Marin": (
        {
            "Incident Number": ID,
            "Time Call Was Received": after(0, US),
            "Time Dispatch Was Notified": after(1, US),
            "Time Vehicle was Dispatched": after(2, US),
            "Time Vehicle was en Route to Scene": after(3, US),
            "Time Arrived on Scene": after(9, US),
            "Time Arrived at Patient": after(11, US),
            "Time Departed from the Scene": after(25, US),
            "Time Arrived to Next Destination (i.e., Hospital)": after(40, US),
            **PLACE,
        },
        set(MINUTES) - {"cleared"},
    ),
    "a dispatch system's own names": (
        {
            "ID": lambda call: 7_000 + call.n,
            "Master_Incident_Number": ID,
            "Response_Date": after(0.5),
            "Time_PhonePickUp": after(0),
            "Time_CallEnteredQueue": after(1),
            "Time_Assigned": after(2),
            "Time_Enroute": after(3),
            "Time_Staged": after(7),
            "Time_ArrivedAtScene": after(9),
            "Time_Depart_Scene": after(25),
            "Time_Arrive_Destination": after(40),
            "Time_Call_Cleared": after(70),
            **PLACE,
        },
        MINUTES,
    ),
    "London": (
        {
            "IncidentNumber": ID,
            "DateOfCall": after(0, "%d %b %Y"),
            "CalYear": 2024,
            "HourOfCall": lambda call: call.time.hour,
            "TimeOfCall": after(0, CLOCK),
            "DateAndTimeMobilised": after(2, "%d/%m/%Y %H:%M:%S"),
            "DateAndTimeMobile": after(3, "%d/%m/%Y %H:%M:%S"),
            "DateAndTimeArrived": after(9, "%d/%m/%Y %H:%M:%S"),
            "DateAndTimeLeft": after(25, "%d/%m/%Y %H:%M:%S"),
            **PLACE,
        },
        {"dispatched", "en_route", "arrived", "left_scene"},
    ),
    "two arrivals, told apart by their order": (
        {**BASIC, "Arrival 2": after(40), "Arrival 1": after(9), "Depart": after(25)},
        {"arrived", "left_scene", "at_hospital"},
    ),
    "an estimate, and a report closed days later": (
        {
            **BASIC,
            "Estimated Arrival": after(6),
            "Arrived": after(9),
            "Closed Date": after(4_000),
            "Finished": after(70),
        },
        {"arrived", "cleared"},
    ),
    "a stage that is before the one it should follow": (
        {**BASIC, "On Scene": after(9), "Responding": after(30), "Clear": after(70)},
        {"arrived", "cleared"},
    ),
    "stations and scenes in every header": (
        {
            **BASIC,
            "Arrived at Station": after(85),
            "Sent to Scene": after(2),
            "Left Station": after(3),
            "Arrived": after(9),
            "Scene Departure": after(25),
            "Cleared Scene": after(26),
            "Back in Service": after(70),
        },
        set(MINUTES) - {"entered", "at_hospital"},
    ),
    "a row made just after the call": ({"created_date": after(1), **BASIC}, {"entered"}),
    "parts of a date with unlike names": (
        {
            "id": ID,
            "Birth Year": 1980,
            "CalYear": after(0, "%y"),
            "Month of Call": after(0, "%b"),
            "Date": after(0, "%d"),
            "Time of Call": after(0, CLOCK),
            **PLACE,
        },
        set(),
    ),
    "when the row was stored": (
        {"created_at": after(lambda call: 20_000 - 187 * call.n), **BASIC},
        set(),
    ),
    "Socrata's own columns": ({":id": "row", ":created_at": after(20), **BASIC}, set()),
    "a date in three columns": (
        {
            "id": ID,
            "Day": lambda call: call.time.day,
            "Day of week": after(0, "%A"),
            "Month": after(0, "%B"),
            "Year": after(0, "%Y"),
            "Time": after(0, CLOCK),
            "Arrived": after(9, CLOCK),
            **PLACE,
        },
        {"arrived"},
    ),
    "a time in six columns": (
        {
            "id": ID,
            **{
                f"call_{part}": lambda call, part=part: getattr(call.time, part)
                for part in ("month", "day", "year", "hour", "minute", "second")
            },
            **PLACE,
        },
        set(),
    ),
    "an hour beside the full time": (
        {"Call Date": after(0, "%Y-%m-%d"), "Hour": after(0, "%H"), **BASIC},
        set(),
    ),
    "a complete place after a sparse one": (
        {
            "id": ID,
            "time": after(0),
            "Latitude": lambda call: call.lat * (call.n % 4 > 0),
            "Longitude": lambda call: call.lon * (call.n % 4 > 0),
            "Block Location": lambda call: f"POINT ({call.lon} {call.lat})",
        },
        set(),
    ),
}


def assert_calls(file, stages, exact_s=0):
    calls, expected = file.calls, [Call(n, 187) for n in range(60)]
    assert calls.id.tolist() == [ID(call) for call in expected]
    times = [call.time.replace(tzinfo=ZONE).timestamp() for call in expected]
    assert calls.time.tolist() == pytest.approx(times, abs=exact_s, rel=0)
    assert calls.lat.tolist() == pytest.approx([call.lat for call in expected], abs=1e-5)
    for stage, minutes in MINUTES.items():
        source = calls if stage == "entered" else file.units
        wanted = calls.time + minutes * 60 if stage in stages else np.nan
        np.testing.assert_array_equal(getattr(source, f"{stage}_at"), wanted, stage)


@pytest.mark.parametrize("shape", SHAPES)
def test_each_stage_is_found(tmp_path, shape):
    columns, stages = SHAPES[shape]
    file = read(export(tmp_path, columns))
    assert_calls(file, stages)
    named = CallColumns(**file.import_report.columns)
    assert_calls(read(tmp_path / "calls.csv", columns=named), stages)


@pytest.mark.parametrize("written", [lambda cell: cell, without_zero])
def test_nfirs(tmp_path, written):
    columns = {
        "STATE": "VA",
        "FDID": "81000",
        "INC_DATE": written(after(0, "%m%d%Y")),
        "INC_NO": ID,
        "EXP_NO": 0,
        "INC_TYPE": cycle(321, 322),
        "ALARM": written(after(0, NFIRS)),
        "ARRIVAL": written(after(9, NFIRS)),
        "INC_CONT": written(after(30, NFIRS)),
        "LU_CLEAR": written(after(70, NFIRS)),
        **PLACE,
    }
    file = read(export(tmp_path, columns, delimiter="^"))
    assert_calls(file, {"arrived", "cleared"}, exact_s=59)


def test_projected_coordinates_win_where_degrees_are_sparse(tmp_path):
    def columns(one_in):
        return {
            "id": ID,
            "time": after(0),
            "Latitude": lambda call: call.lat if one_in(call.n) else "NULL",
            "Longitude": lambda call: call.lon if one_in(call.n) else "NULL",
            "Easting_m": lambda call: FEET.transform(call.lon, call.lat)[0] * (call.n % 2),
            "Northing_m": lambda call: FEET.transform(call.lon, call.lat)[1] * (call.n % 2),
            "Easting_rounded": lambda call: round(FEET.transform(call.lon, call.lat)[0]),
            "Northing_rounded": lambda call: round(FEET.transform(call.lon, call.lat)[1]),
        }

    path = export(tmp_path, columns(lambda n: n % 4 == 0))
    assert_calls(read(path, crs="EPSG:2284"), set())
    with pytest.raises(InputError, match=r"not degrees.*incidents\.crs"):
        read(path)
    path = export(tmp_path, columns(lambda n: n % 10))
    assert (len(read(path).calls), len(read(path, crs="EPSG:2284").calls)) == (54, 60)


def test_an_id_must_group_the_rows_of_one_call(tmp_path):
    columns = {
        "Report Number": lambda call: [f"a{call.n}", f"b{call.n}"],
        "Address ID": lambda call: call.n % 5,
        "Master Ref": ID,
        "time": after(0),
        "lat": lambda call: 36.8 + call.n % 5 / 100,
        "lon": -76.05,
    }
    assert read(export(tmp_path, columns)).import_report.columns["id"] == "Master Ref"
    del columns["Master Ref"], columns["Report Number"]
    assert len(read(export(tmp_path, columns)).calls) == 60


@pytest.mark.parametrize("form", ["%m/%d/%Y 12:00:00 AM", "%Y-%m-%dT00:00:00.000", "%m%d%Y0000"])
def test_dates_that_are_all_at_midnight_stop(tmp_path, form):
    with pytest.raises(InputError, match=r"no time of day.*0\.31 an hour over 8 days"):
        read(export(tmp_path, BASIC | {"time": after(0, form)}))


@pytest.mark.parametrize(
    ("form", "none"),
    [(CLOCK, "00:00:00"), ("%H:%M", "0:00"), ("%I:%M:%S %p", "12:00:00 AM"), (US, "{:%m/%d/%Y}")],
)
def test_midnight_for_no_time_is_missing_even_late_in_the_evening(tmp_path, form, none):
    def cleared(call):
        return none.format(call.time) if call.n % 2 else after(39, form)(call)

    calls = read(export(tmp_path, BASIC | {"Arrived": after(9, form), "Clear": cleared})).calls
    np.testing.assert_array_equal(calls.service_s, [1_800, np.nan] * 30)


def test_a_job_that_does_end_at_midnight_is_kept(tmp_path):
    columns = BASIC | {"time": "2024-04-13 23:20", "Arrived": "23:30", "Clear": "00:00"}
    assert read(export(tmp_path, columns, count=1)).calls.service_s.tolist() == [1_800]


@pytest.mark.parametrize(
    ("header", "cancelled", "other"),
    [
        ("Call Type", "Dispatched & canceled en route", "Cancer patient"),
        ("Final Description", "CANCELLED", "Fall"),
        ("INC_TYPE", "611", "321"),
    ],
)
def test_a_cancellation_may_be_a_type(tmp_path, header, cancelled, other):
    columns = BASIC | {"Outcome": "Closed", header: cycle(cancelled, other, other)}
    report = read(export(tmp_path, columns)).import_report
    assert (report.cancelled, report.accepted) == (20, 40)


def test_filters_take_patterns(tmp_path):
    path = export(tmp_path, BASIC | {"title": cycle("EMS: FALL", "ems: test", "Fire: ALARM", "")})
    for patterns, kept in (("EMS*", 30), (("EMS*", "!*test"), 15), ("!fire*", 45), ("F?re*", 15)):
        assert len(read(path, filter={"title": patterns}).calls) == kept


def test_one_event_under_several_ids(tmp_path):
    ids = {"id": lambda call: [f"{agency}{call.n}" for agency in "ZYX"], "time": after([0, 1, 2])}
    path = export(tmp_path, BASIC | ids | {"lat": lambda c: [c.lat, c.lat + 0.0005, c.lat + 0.01]})
    assert len(read(path).calls) == 180
    file = read(path, merge_within_s=300)
    assert (file.calls.id[:2].tolist(), file.import_report.joined) == (["Z0", "X0"], 60)
    assert len(read(path, merge_within_s=300, merge_within_m=2_000).calls) == 60
    assert len(read(path, merge_within_s=30, merge_within_m=2_000).calls) == 180


def test_a_feed_reads_a_split_date_too(tmp_path):
    table = read_table(export(tmp_path, SHAPES["a date in three columns"][0]))
    assert (
        as_incidents(table, ZONE).events[1].time
        == Call(1, 187).time.replace(tzinfo=ZONE).timestamp()
    )


def test_a_units_place_does_not_stand_in_for_the_calls(tmp_path):
    path = export(tmp_path, {"time": after(0), "Vehicle Dispatch GPS Location": point})
    with pytest.raises(InputError, match=r"looks like a unit's.*incidents\.columns"):
        read(path)
    assert len(read(path, columns=CallColumns(point="Vehicle Dispatch GPS Location")).calls) == 60
