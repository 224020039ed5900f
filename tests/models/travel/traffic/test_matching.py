import numpy as np
import pytest

from sirenflow.connectors.feeds.archives import TrafficArchive
from sirenflow.connectors.feeds.columns import FeedHints
from sirenflow.connectors.roads.reading import read_network
from sirenflow.models.travel.roads.building import build_network
from sirenflow.models.travel.roads.lines import Line, RoadClass
from sirenflow.models.travel.traffic.matching import Matcher
from tests.models.travel.roads.towns import BRIDGE, MAP, line, river_town, shape
from tests.models.travel.traffic.vendor import match_quality

_, TOWN = river_town()


def matched(network, *points_m):
    """For each edge: its tail and head in metres, and the share covered."""
    segment = shape("x", *points_m)
    found, rows = Matcher(network).match([np.array([segment.lat, segment.lon])]), {}
    for edge, covered in zip(found.edge, found.covered, strict=True):
        ends = np.transpose(MAP.to_metres(*network.polyline(network.edge_segment[edge])))[[0, -1]]
        ends = ends[::-1] if edge >= network.segments else ends
        rows[tuple(map(tuple, ends.round().astype(int).tolist()))] = round(covered, 1)
    return rows


def test_a_shape_matches_its_own_direction_only():
    assert matched(TOWN, *BRIDGE) == {BRIDGE: 1}
    assert matched(TOWN, *BRIDGE[::-1]) == {BRIDGE[::-1]: 1}


def test_a_shape_drawn_askew_and_too_long_does_not_spill_onto_other_roads():
    assert matched(TOWN, (9, -120), (14, -30), (6, 50), (11, 120)) == {BRIDGE: 1}


def test_a_short_shape_covers_its_share_of_an_edge():
    assert matched(TOWN, (0, -30), (0, 30)) == {BRIDGE: 0.3}
    assert matched(TOWN, (0, -8), (0, 8)) == {BRIDGE: 0.1}


@pytest.mark.parametrize(
    "points_m",
    [
        [(2000, -100), (2000, 100)],  # a bridge that the map does not have
        [(-80, 600), (80, 600)],
        [(0, 5000), (0, 6000)],
        [(0, 1000), (0, 1100)],
        [(0, 0), (0, 0)],
        [(0, 0), (3e6, 3e6)],
    ],
)
def test_a_shape_that_follows_no_road_matches_nothing(points_m):
    assert matched(TOWN, *points_m) == {}


def test_a_shape_that_runs_off_the_map_matches_the_part_on_it():
    assert set(matched(TOWN, (0, 100), (0, 1000), (0, 9000))) == {
        ((0, 100), (0, 550)),
        ((0, 550), (0, 1000)),
    }


def test_heading_beats_distance_on_a_divided_road():
    east, west = ((0, 0), (500, 0)), ((500, 20), (0, 20))
    turns = [line((0, 0), (0, 20)), line((500, 0), (500, 20))]
    network = build_network([line(*east, one_way=True), line(*west, one_way=True), *turns])
    assert matched(network, (0, 16), (500, 16)) == {east: 1}


def test_two_ends_alone_find_a_curved_road():
    arc = [(500 - 500 * np.cos(a), 400 * np.sin(a)) for a in np.linspace(0, np.pi, 20)]
    network = build_network([line((-300, 0), (0, 0)), line(*arc, road_class=RoadClass.TRUNK)])
    found = matched(network, (1000, 5), (3, -4))
    assert list(found.values()) == [1, 1, 1]
    assert all(tail[0] > head[0] >= 0 for tail, head in found)


@pytest.mark.parametrize(("ends_only", "least"), [(False, 0.95), (True, 0.85)])
def test_generated_segments_find_their_roads_in_manhattan(data_dir, ends_only, least):
    quality = match_quality(read_network(data_dir / "manhattan/roads.osm.pbf"), 500, ends_only)
    assert min(quality) > least


def test_captured_here_shapes_match_a_map_drawn_from_an_earlier_response(data_dir):
    earlier, later = (
        [
            np.array([s.lat, s.lon])
            for batch in TrafficArchive(file, None, FeedHints("")).read()
            for s in batch.segments
        ]
        for file in sorted((data_dir / "feeds/here_v7").glob("flow_zurich_*.json"))
    )
    network = build_network([Line(points[::-1].T) for points in earlier])
    for shapes, least in ((later, 0.95), ([points[:, [0, -1]] for points in later], 0.9)):
        assert len(set(Matcher(network).match(shapes).shape)) > least * len(later) > 200
