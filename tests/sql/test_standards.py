"""The views of standards, on calls whose outcome is plain from their rows."""

import numpy as np
import pytest
import shapely

from sirenflow.app.replay.summary import fetch_dicts
from sirenflow.app.scenario.assembly.standards import _edges
from sirenflow.connectors.history.catalog import connect
from sirenflow.models.core.records.dispatch import IncidentRow, Notice, NoticeKind, UnitState
from sirenflow.models.core.records.inputs import AreaRow, StandardRow
from tests.histories import START, job, unit_change, write_history


def standard(name, **terms):
    usual = {"priorities": (), "zones": (), "outline": None, "clock": "call", "stopped_by": ()}
    limits = {"clock_stop": "on_scene", "mean_s": None, "within_s": 480.0, "share": 0.5}
    return StandardRow(name, **usual | limits | terms)


def call(id, priority=1, zone="north", lat=40.0, lon=-75.0):
    return IncidentRow(id, START, lat, lon, priority, None, zone=zone)


RECORDS = [
    AreaRow("UTC", "static", 480.0, True),
    standard("ambulance", priorities=(1,)),
    standard("als", priorities=(1,), stopped_by=("als",)),
    standard("any", priorities=(1,), stopped_by=("any",), within_s=200.0),
    standard("dispatch", zones=("south",), clock="dispatch"),
    standard("drive", zones=("south",), clock="en_route"),
    standard("turnout", priorities=(2,), clock="dispatch", clock_stop="en_route", within_s=60.0),
    standard("mean", priorities=(1,), stopped_by=("als",), mean_s=600.0, within_s=None, share=None),
    call("past"),
    call("three"),
    job("three", "C", "car", 60, 200),
    job("three", "B", "bls", 60, 480),
    job("three", "A", "als", 300, 700),
    call("basic"),
    job("basic", "B", "bls", 60, 300, cleared=3000),
    job("basic", "A", "als", 60, None, cleared=320),
    call("called off soon"),
    job("called off soon", "A", "als", 60, None, cleared=150),
    call("called off late"),
    Notice(START + 900, NoticeKind.CANCELLED, "", "called off late"),
    call("open"),
    job("open", "C", "car", 60, 100),
    unit_change("A", 60, UnitState.RESPONDING, incident_id="open"),
    unit_change("B", 60, UnitState.RESPONDING, incident_id="basic"),
    unit_change("B", 3000, UnitState.MOVING),
    call("passed on", 2, "south"),
    job("passed on", "A", "als", 100, None, cleared=140, en_route=None),
    job("passed on", "B", "bls", 200, 600, en_route=250),
    call("silent", 2),
    job("silent", "B", "bls", 200, 600, en_route=None),
]


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    with connect(write_history(tmp_path_factory.mktemp("run"), {"a": RECORDS})) as connection:
        yield connection


@pytest.mark.parametrize(
    ("name", "three", "basic", "too_late"),
    [
        ("ambulance", ("in_time", 480), ("in_time", 300), 960),
        ("als", ("late", 700), ("unreached", 3000), 960),
        ("any", ("in_time", 200), ("late", 300), 900),
    ],
)
def test_only_a_fitting_unit_stops_the_clock(db, name, three, basic, too_late):
    assert outcomes(db, name) == {
        "three": three,
        "basic": basic,
        "called off soon": ("cancelled", None),
        "called off late": ("unreached", too_late),
    }


def test_each_clock_starts_where_it_says(db):
    assert outcomes(db, "dispatch") == {"passed on": ("late", 500)}
    assert outcomes(db, "drive") == {"passed on": ("in_time", 350)}
    assert outcomes(db, "turnout") == {"passed on": ("late", 150), "silent": ("untimed", None)}


def test_a_call_that_no_fitting_unit_reached_is_late_in_a_share_and_in_a_mean(db):
    rows = {
        r["standard"]: r for r in fetch_dicts(db, "FROM standard_compliance WHERE month IS NULL")
    }
    counts = "calls", "late_calls", "unreached_calls", "uncounted_calls", "met"
    assert [rows["ambulance"][name] for name in counts] == [3, 1, 1, 1, True]
    assert [rows["als"][name] for name in counts] == [3, 3, 2, 1, False]
    assert (rows["mean"]["mean_clock_s"], rows["mean"]["met"]) == ((700 + 3000 + 1200) / 3, False)


def test_a_zone_holds_the_calls_that_shapely_says(tmp_path):
    ring = shapely.Point(-75, 40).buffer(0.1).difference(shapely.box(-75.03, 39.97, -74.97, 40.03))
    polygons = [ring, shapely.Polygon([(-74.95, 40), (-74.8, 40.1), (-74.85, 39.9)])]
    lon, lat = np.random.default_rng(0).uniform(-0.2, 0.2, (2, 400)) + np.array([[-75], [40]])
    zone = tmp_path / "zone.geojson"
    zone.write_text(shapely.to_geojson(shapely.GeometryCollection(polygons)))
    records = [standard("zoned", outline=1), _edges(1, zone)]
    for number, point in enumerate(zip(lat, lon, strict=True)):
        records += [call(str(number), 1, None, *point), job(str(number), "A", None, 0, 60)]
    inside = np.flatnonzero(shapely.contains_xy(shapely.union_all(polygons), lon, lat))
    with connect(write_history(tmp_path, {"a": records, "b": records})) as db:
        found = db.execute("SELECT incident_id::INT FROM standard_calls ORDER BY area_id, 1")
        assert [id for (id,) in found.fetchall()] == 2 * inside.tolist()
    assert 50 < len(inside) < 350


def outcomes(db, name):
    query = "SELECT incident_id, outcome, clock_s FROM standard_calls WHERE standard = $1"
    return {id: tuple(rest) for id, *rest in db.execute(query, [name]).fetchall()}
