import gzip

import networkx as nx
import pytest
from pyproj import Transformer

from sirenflow.connectors.roads.reading import read_network
from sirenflow.models.core.errors import InputError
from sirenflow.models.travel.roads.lines import RoadClass

CORNERS = {"1": (-75.0, 40.0), "2": (-74.998, 40.0), "3": (-74.998, 40.002)}
BEND = (-75.0, 40.002)


def saved(path, crs="epsg:4326", undirected=False, corner=None, **last):
    """A two-way road from 1 to 2, and one-way roads on to 3 and round a bend to 1. All is text."""
    place = Transformer.from_crs("epsg:4326", crs, always_xy=True).transform
    graph = (nx.MultiGraph if undirected else nx.MultiDiGraph)(crs=crs, simplified="True")
    for node, at in CORNERS.items():
        graph.add_node(node, **dict(zip("xy", map(str, place(*at)), strict=True)))
    graph.nodes["2"].update(corner or {})
    line = ", ".join("{} {}".format(*place(*at)) for at in (CORNERS["3"], BEND, CORNERS["1"]))
    both = {"highway": "primary", "oneway": "False", "maxspeed": "['30 mph', '60']", "name": "A"}
    bent = {"highway": "['tertiary', 'residential']", "geometry": f"LINESTRING ({line})"}
    edges = [("1", "2", both), *[("2", "1", both)] * (not undirected)]
    edges += [("2", "3", {"highway": "secondary", "speed_kph": "44.5", "name": "B"})]
    for start, end, tags in [*edges, ("3", "1", bent | {"name": "C"} | last)]:
        ends = {"from": start, "to": end} if undirected else {}
        graph.add_edge(start, end, **{"oneway": "True"} | ends | tags)
    nx.write_graphml(graph, path)
    return path


def roads_of(network):
    return {
        name: (RoadClass(network.road_class[i]).name, bool(network.one_way[i]), round(length_m))
        for i, (name, length_m) in enumerate(zip(network.names, network.length_m, strict=True))
    }


@pytest.mark.parametrize("options", [{}, {"crs": "epsg:32618"}, {"undirected": True}])
def test_classes_directions_shapes_and_speeds(tmp_path, options):
    network = read_network(saved(tmp_path / "roads.graphml", **options))
    assert roads_of(network) == {
        "A": ("PRIMARY", False, 170),
        "B": ("SECONDARY", True, 222),
        "C": ("RESIDENTIAL", True, 393),
    }
    assert sorted(network.speed_kmh) == pytest.approx([40, 44.5, 48.28], abs=0.01)
    lat, _ = network.polyline(network.names.index("C"))
    assert lat == pytest.approx([40.002, 40.002, 40.0])


def test_the_rules_of_openstreetmap_hold(tmp_path):
    path = tmp_path / "roads.graphml"
    assert list(roads_of(read_network(saved(path, highway="['steps', 'service']")))) == ["A"]
    assert list(roads_of(read_network(saved(path, corner={"barrier": "bollard"})))) == ["A"]


def test_it_may_be_packed_and_what_is_broken_is_named(tmp_path):
    text = saved(path := tmp_path / "roads").read_bytes()
    path.write_bytes(gzip.compress(text))
    assert len(read_network(path).names) == 3
    for broken, words in {
        text[:-30]: "not whole GraphML",
        text.replace(b'name="x"', b'name="east"'): "has no x and y",
        text.replace(b"LINESTRING", b"LINE"): "is no line",
    }.items():
        path.write_bytes(broken)
        with pytest.raises(InputError, match=words):
            read_network(path)
