import bz2
import gzip
import json

import osmium
import pytest

from sirenflow.connectors.roads.osm import read_osm
from sirenflow.connectors.roads.reading import read_network
from sirenflow.connectors.roads.tags import speed_kmh_of
from sirenflow.models.core.errors import InputError
from sirenflow.models.travel.roads.lines import Level, RoadClass


def osm(tags, refs=(1, 2, 3), nodes=(1, 2, 3), ways_first=False):
    places = "".join(f'<node id="{n}" lat="40" lon="{-75 + abs(n) / 1000}"/>' for n in nodes)
    way = "".join(f'<nd ref="{n}"/>' for n in refs)
    way += "".join(f'<tag k="{k}" v="{v}"/>' for k, v in ({"highway": "primary"} | tags).items())
    parts = [places, f'<way id="1">{way}</way>'][:: -1 if ways_first else 1]
    return f'<?xml version="1.0"?>\n<osm version="0.6">{"".join(parts)}</osm>'


@pytest.fixture
def lines_of(tmp_path):
    def read(*arguments, **options):
        (path := tmp_path / "roads.osm").write_text(osm(*arguments, **options))
        return read_osm(path, "osm")

    return read


@pytest.mark.parametrize(
    ("tags", "one_way", "first"),
    [
        *(({"oneway": word}, True, 1) for word in ("yes", "true", "1", "Yes")),
        *(({"oneway": word}, True, 3) for word in ("-1", "reverse")),
        *(({"oneway": word}, False, 1) for word in ("no", "false", "0", "alternating", "unknown")),
        ({"junction": "roundabout"}, True, 1),
        ({"junction": "circular"}, True, 1),
        ({"junction": "roundabout", "oneway": "no"}, False, 1),
        ({"highway": "motorway"}, True, 1),
        ({"highway": "motorway", "oneway": "no"}, False, 1),
        ({"oneway": "yes", "oneway:emergency": "no"}, False, 1),
        ({"oneway:vehicle": "yes"}, True, 1),
        ({"oneway": "no", "oneway:motorcar": "-1"}, True, 3),
        ({"oneway": "yes", "oneway:bicycle": "no"}, True, 1),
    ],
)
def test_directions(lines_of, tags, one_way, first):
    (line,) = lines_of(tags)
    assert (line.one_way, line.node_ids[0]) == (one_way, first)
    assert line.points[0].tolist() == [-75 + first / 1000, 40]


@pytest.mark.parametrize(
    ("tags", "usable"),
    [
        *(({"highway": kind}, False) for kind in ("footway", "cycleway", "construction", "steps")),
        ({"oneway": "reversible"}, False),
        ({"area": "yes"}, False),
        ({"access": "no"}, False),
        ({"motor_vehicle": "no", "access": "yes"}, False),
        ({"access": "no", "motor_vehicle": "yes"}, True),
        ({"access": "no", "bus": "yes"}, True),
        ({"access": "private"}, True),
        ({"highway": "track"}, True),
        *(
            ({"highway": kind, "emergency": "yes"}, False)
            for kind in ("steps", "abandoned", "razed")
        ),
        ({"smoothness": "impassable", "emergency": "yes"}, False),
        ({"smoothness": "very_horrible"}, False),
        ({"emergency": "no", "psv": "yes"}, False),
        ({"highway": "pedestrian", "access": "emergency"}, True),
        ({"access": "no", "motor_vehicle": "delivery;emergency"}, True),
        ({"highway": "pedestrian", "emergency": "yes"}, True),
    ],
)
def test_which_ways_an_ambulance_may_use(lines_of, tags, usable):
    assert len(lines_of(tags)) == usable


@pytest.mark.parametrize(
    ("tag", "kmh"),
    {
        "50": 50,
        " 50 km/h": 50,
        "50kmh": 50,
        "30 mph": 48.28,
        "30MPH": 48.28,
        "25;35 mph": 40.23,
        "10 knots": 18.52,
        "80|60": 60,
        "7,5": 7.5,
        "30 @ (22:00-06:00)": 30,
        "DE:urban": 50,
        "DE:zone:30": 30,
        "GB:nsl_single": 96.6,
        "walk": 7,
        "none": 130,
        **dict.fromkeys(["", "signals", "variable", "0", "-50", "120 mph", "999", "nan"]),
    }.items(),
)
def test_speed_limits(tag, kmh):
    assert speed_kmh_of(tag) == (kmh and pytest.approx(kmh, abs=0.01))


def test_other_tags(lines_of):
    tags = {"maxspeed:forward": "70", "lanes": "2;3", "bridge": "viaduct", "name": "Große Brücke"}
    (line,) = lines_of(tags)
    assert line[1:7] == (RoadClass.PRIMARY, False, 70, 2, Level.BRIDGE, "Große Brücke")


def test_a_way_is_broken_where_it_leaves_the_extract(lines_of):
    lines = lines_of({}, refs=(1, 2, 9, 3, 4, 8, 5), nodes=(1, 2, 3, 4, 5))
    assert [line.node_ids.tolist() for line in lines] == [[1, 2], [3, 4]]


def test_files_from_editors_and_queries(lines_of):
    assert len(lines_of({}, refs=(-1, -2, 3), nodes=(-1, -2, 3))[0].points) == 3
    assert len(lines_of({}, ways_first=True)[0].points) == 3
    assert len(lines_of({}, nodes=(3, 1, 2))[0].points) == 3


def test_every_packing_is_known_by_its_content(tmp_path):
    (xml := tmp_path / "a.osm").write_text(osm({}))
    with osmium.SimpleWriter(tmp_path / "a.pbf") as writer:
        for item in osmium.FileProcessor(xml):
            writer.add(item)
    text = xml.read_bytes()
    for data in (text, gzip.compress(text), bz2.compress(text), (tmp_path / "a.pbf").read_bytes()):
        (path := tmp_path / "download").write_bytes(data)
        assert read_network(path).length_m == pytest.approx([170.4], abs=0.1)
        path.write_bytes(data[:-20])
        with pytest.raises(InputError, match="download: "):
            read_network(path)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (osm({}, nodes=()), "no nodes"),
        (osm({"highway": "path"}), "no roads"),
        (osm({}).replace('lat="40"', 'lat="north"'), "not a whole OpenStreetMap"),
        ("<html>Too many requests</html>", "not a road file"),
        ("", "not a road file"),
    ],
)
def test_refusals(tmp_path, text, words):
    (path := tmp_path / "roads.osm").write_text(text)
    with pytest.raises(InputError, match=words):
        read_network(path)


@pytest.mark.parametrize(
    ("node", "way", "blocked"),
    [
        *(({"barrier": kind}, {}, True) for kind in ("bollard", "block", "bus_trap", "planter")),
        *(({"barrier": kind}, {}, False) for kind in ("gate", "toll_booth", "cattle_grid", "kerb")),
        ({"barrier": "bollard", "emergency": "yes"}, {}, False),
        ({"barrier": "bollard", "access": "yes"}, {}, True),
        ({"barrier": "bollard", "bollard": "removable"}, {}, True),
        ({"barrier": "bollard", "bollard": "removable"}, {"emergency": "designated"}, False),
        ({"barrier": "bollard", "bollard": "rising", "psv": "yes"}, {}, False),
        ({"barrier": "gate", "locked": "yes"}, {}, True),
        ({"barrier": "lift_gate", "access": "private"}, {}, False),
    ],
)
def test_barriers(tmp_path, node, way, blocked):
    marks = "".join(f'<tag k="{k}" v="{v}"/>' for k, v in node.items())
    text = osm(way).replace('/><node id="3"', f'>{marks}</node><node id="3"')
    (path := tmp_path / "roads.osm").write_text(text)
    assert read_network(path).length_m == pytest.approx([85.2 if blocked else 170.4], abs=0.1)


def test_a_bollard_where_two_ways_meet_parts_them(tmp_path):
    other = '<way id="2"><nd ref="3"/><nd ref="4"/><tag k="highway" v="primary"/></way></osm>'
    text = osm({}, nodes=(1, 2, 3, 4)).replace("</osm>", other)
    text = text.replace('/><node id="4"', '><tag k="barrier" v="bollard"/></node><node id="4"')
    (path := tmp_path / "roads.osm").write_text(text)
    first, second = read_osm(path, "osm")
    assert (first.points[-1] == second.points[0]).all()
    assert not set(first.node_ids) & set(second.node_ids)


@pytest.mark.parametrize("has_ids", [True, False])
def test_overpass_answers_whose_ways_hold_their_places(tmp_path, has_ids):
    ways = [[1, 2], [2, 3]]
    xml, elements = "", []
    for number, ids in enumerate(ways, 1):
        points = [{"lat": 40, "lon": -75 + id / 1000} for id in ids]
        refs = [f'ref="{id}"' * has_ids for id in ids]
        nodes = [
            f'<nd {ref} lat="40" lon="{at["lon"]}"/>' for ref, at in zip(refs, points, strict=True)
        ]
        xml += f'<way id="{number}">{"".join(nodes)}<tag k="highway" v="primary"/></way>'
        way = {"type": "way", "id": number, "geometry": points, "tags": {"highway": "primary"}}
        elements.append(way | ({"nodes": ids} if has_ids else {}))
    for text in (f'<osm version="0.6">{xml}</osm>', json.dumps({"elements": elements})):
        (path := tmp_path / "answer").write_text(text)
        assert read_network(path).length_m == pytest.approx([170.4], abs=0.1)
    path.write_text(json.dumps({"elements": elements, "remark": "runtime error: timed out"}))
    with pytest.raises(InputError, match="stopped early"):
        read_network(path)
