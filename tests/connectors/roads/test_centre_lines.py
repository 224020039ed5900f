import json
import zipfile

import numpy as np
import pytest
import shapefile
from pyproj import CRS, Transformer

from sirenflow.connectors.roads.centre_lines import RoadFileHints, as_lines
from sirenflow.connectors.roads.features import Feature
from sirenflow.connectors.roads.reading import read_network
from sirenflow.models.core.errors import InputError
from sirenflow.models.travel.roads.lines import RoadClass

POINTS = [[-76.0, 36.8], [-76.0, 36.801], [-75.999, 36.801]]
LENGTH_M = pytest.approx([200.2], abs=0.1)


def projected(crs):
    project = Transformer.from_crs(4326, crs, always_xy=True).transform
    return [list(project(*point)) for point in POINTS]


def feature(coordinates=POINTS, kind="LineString", **fields):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": fields or None, "geometry": geometry}


def collection(*features, **more):
    return json.dumps(
        {"type": "FeatureCollection", "features": features, **more}, ensure_ascii=False
    )


@pytest.fixture
def network_of(tmp_path):
    def read(text, encoding="utf-8", **hints):
        (path := tmp_path / "roads.geojson").write_bytes(text.encode(encoding))
        return read_network(path, RoadFileHints(**hints))

    return read


def lines_with(field, *values, **hints):
    features = [Feature(1, np.array(POINTS), {field: value}) for value in values]
    lines, warnings = as_lines(features, RoadFileHints(**hints))
    return lines, " ".join(w for w in warnings if "no field" not in w)


@pytest.mark.parametrize(
    "text",
    [
        collection(feature()),
        collection(feature([[*point, 12.5] for point in POINTS])),
        collection(feature([POINTS[:2], POINTS[1:]], "MultiLineString")),
        collection(feature(), feature([1, 2], "Point"), feature([]), {"geometry": None}),
        "\n".join(json.dumps(feature(part)) for part in (POINTS[:2], POINTS[1:])),
        collection(
            feature(projected(3857)),
            crs={"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}},
        ),
    ],
)
def test_forms_of_geojson(network_of, text):
    assert network_of(text).length_m == LENGTH_M


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(network_of, encoding):
    assert network_of(collection(feature(NAME="Straße")), encoding).names == ["Straße"]


def test_a_projection_that_the_file_does_not_name_is_asked_for(network_of):
    text = collection(feature(), feature(projected(2284)))
    with pytest.raises(InputError, match=r"feature 2 .* travel\.road_file\.crs"):
        network_of(text)
    assert network_of(collection(feature(projected(2284))), crs="EPSG:2284").length_m == LENGTH_M


@pytest.mark.parametrize(
    ("text", "hints", "words"),
    [
        (collection(feature())[:-9], {}, "not valid JSON"),
        (collection(feature(), feature([["a", "b"], [1, 2]])), {}, "feature 2 is not GeoJSON"),
        (collection(feature([[0, None], [1, 1]])), {}, "feature 1 has a point that is no"),
        ("[1, 2]", {}, "not GeoJSON"),
        (collection(feature([1, 2], "Point")), {}, "no roads"),
        (collection(feature()), {"crs": "flat"}, "'flat' is unknown"),
        (collection(feature(limit=30)), {"speed_field": "kph"}, "speed_field to one of: limit"),
    ],
)
def test_refusals(network_of, text, hints, words):
    with pytest.raises(InputError, match=words):
        network_of(text, **hints)


def write_shapefile(stem, crs):
    with shapefile.Writer(stem, shapefile.POLYLINE, encoding="cp1252") as writer:
        writer.field("FULLNAME", "C")
        writer.field("SPEED_MPH", "N")
        writer.line([projected(crs)])
        writer.record("Straße", 25)
        writer.null()
        writer.record("", None)
    stem.with_suffix(".prj").write_text(CRS(crs).to_wkt("WKT1_ESRI"))
    stem.with_suffix(".cpg").write_text("ANSI 1252")


def zipped(folder, without=""):
    with zipfile.ZipFile(path := folder / "export.zip", "w") as archive:
        for file in folder.glob("streets.*"):
            if file.suffix != without:
                archive.write(file, f"Export/{file.name.upper()}")
                archive.writestr(f"__MACOSX/._{file.name}", "junk")
    return path


@pytest.mark.parametrize("crs", [4326, 4269, 2284, 32618, 3857])
def test_a_shapefile_in_any_projection_zipped_or_not(tmp_path, crs):
    write_shapefile(tmp_path / "streets", crs)
    for path in (zipped(tmp_path), tmp_path / "streets.shp"):
        network = read_network(path)
        assert np.column_stack([network.lon, network.lat]) == pytest.approx(
            np.array(POINTS), abs=1e-6
        )
        assert (network.names, network.speed_kmh.round().tolist()) == (["Straße"], [40])


@pytest.mark.parametrize(
    ("without", "words"), [(".prj", "road_file.crs"), (".dbf", "no .dbf"), (".shp", "no shapefile")]
)
def test_a_shapefile_with_a_part_missing(tmp_path, without, words):
    write_shapefile(tmp_path / "streets", 2284)
    with pytest.raises(InputError, match=words):
        read_network(zipped(tmp_path, without))


@pytest.mark.parametrize("part", ["streets.shp", "streets.dbf", "export.zip"])
def test_a_file_cut_short(tmp_path, part):
    write_shapefile(tmp_path / "streets", 2284)
    zipped(tmp_path)
    (tmp_path / part).write_bytes((tmp_path / part).read_bytes()[:110])
    with pytest.raises(InputError, match="again"):
        read_network(tmp_path / part if part.endswith("zip") else zipped(tmp_path))


@pytest.mark.parametrize(
    ("field", "marks", "directions", "warns"),
    [
        ("oneway", ["FT", "TF", "B", ""], [1, -1, 0, 0], False),
        ("one_way", ["Y", "N", "From-To", "-1", "Two Way"], [1, 0, 1, -1, 0], False),
        ("oneway", ["F", "T", "B"], [1, -1, 0], False),
        ("dir_travel", ["F", "T"], [1, -1], False),
        ("trafdir", ["W", "A", "T", "P"], [1, -1, 0], False),
        ("oneway", ["True", "False"], [1, 0], False),
        ("oneway", ["T", "F"], [1, 0], True),
        ("oneway", ["northbound"], [0], True),
        ("junction", ["roundabout"], [1], False),
    ],
)
def test_one_way_marks(field, marks, directions, warns):
    lines, warnings = lines_with(field, *marks)
    as_drawn = [1 if line.points[0].tolist() == POINTS[0] else -1 for line in lines]
    assert [line.one_way * way for line, way in zip(lines, as_drawn, strict=True)] == directions
    assert bool(warnings) == warns


@pytest.mark.parametrize(
    ("field", "values", "hints", "kmh", "said"),
    [
        ("maxspeed", ["25", "35"], {}, 25, ""),
        ("speedlimit", ["25", "35", "40"], {}, 40, "read as mph"),
        ("speedlimit", ["25.0", "35,00", "40.0"], {}, 40, "read as mph"),
        ("speedlimit", ["50", "30", "80"], {}, 50, "read as km/h"),
        ("speedlimit", ["50"], {"speed_unit": "mph"}, 80, ""),
        ("tempo", ["30 km/h"], {"speed_field": "Tempo", "speed_unit": "mph"}, 30, ""),
    ],
)
def test_a_guessed_unit_of_speed_is_announced(field, values, hints, kmh, said):
    lines, warnings = lines_with(field, *values, **hints)
    assert round(lines[0].speed_kmh) == kmh
    assert said in warnings and bool(said) == bool(warnings)


def test_classes():
    marks = "S1100", "S1710", "Principal Arterial", "Major Collector", "Interstate Ramp", "Z9"
    lines, warnings = lines_with("roadclass", *marks)
    expected = "MOTORWAY", "PRIMARY", "TERTIARY", "RAMP", "RESIDENTIAL"
    assert [line.road_class for line in lines] == [RoadClass[name] for name in expected]
    assert "'Z9'" in warnings
