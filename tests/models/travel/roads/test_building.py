import numpy as np
import pytest

from sirenflow.models.core.errors import InputError
from sirenflow.models.travel.roads.building import LONGEST_SEGMENT_M, build_network
from sirenflow.models.travel.roads.drawing import map_lines
from sirenflow.models.travel.roads.lines import Level, RoadClass
from tests.models.travel.roads.towns import at, line, river_lines, tangle

SQUARE = [(0, 0), (100, 0), (100, 100), (0, 100), (0, 0)]


def test_a_chain_is_merged_whichever_way_its_lines_are_drawn():
    network = build_network([line((0, 0), (100, 0)), line((100, 100), (100, 50), (100, 0))])
    assert (network.segments, network.nodes, len(network.lat)) == (1, 2, 3)
    assert network.free_s == pytest.approx([20, 20], rel=1e-3)


@pytest.mark.parametrize("change", [{"speed_kmh": 72}, {"level": Level.BRIDGE}, {"lanes": 4}])
def test_a_chain_ends_where_the_road_changes(change):
    assert build_network([line((0, 0), (100, 0)), line((100, 0), (200, 0), **change)]).segments == 2


def test_a_long_road_is_cut_into_equal_segments():
    network = build_network([line((0, 0), (1000, 0), (1000, 1000))])
    assert network.length_m == pytest.approx([500] * 4, rel=1e-3)
    assert tangle(0).length_m.max() <= LONGEST_SEGMENT_M


def test_a_ring_with_no_junction_keeps_its_direction():
    network = build_network([line(*SQUARE, one_way=True)])
    assert network.length_m == pytest.approx([400], rel=1e-3)
    assert (network.lat[1], network.lon[1]) == pytest.approx(at(100, 0))


def test_roads_that_cannot_be_left_or_reached_are_left_out_with_a_warning():
    traps = [line((0, 0), (-200, 0), one_way=True), line((300, 0), (100, 0), one_way=True)]
    network = build_network([line(*SQUARE), *traps, line((500, 500), (500, 600))])
    assert network.length_m.sum() == pytest.approx(400, rel=1e-3)
    assert "56% of the roads" in network.warnings[0]
    assert network.nearest_segments(*at(-200, 0))[1] == pytest.approx([200], rel=1e-3)


def test_a_map_with_no_way_back_is_refused():
    with pytest.raises(InputError, match="one-way directions"):
        build_network([line((0, 0), (100, 0), one_way=True)])


def test_a_road_drawn_twice_counts_once_at_its_better_speed():
    network = build_network([line((0, 0), (100, 0)), line((100, 0), (0, 0), speed_kmh=72)])
    assert network.speed_kmh.tolist() == [72]


@pytest.mark.parametrize("gap_m", [0, 1.5, -1])
def test_a_loose_end_joins_the_line_that_it_nearly_touches(gap_m):
    network = build_network([line((0, 0), (200, 0)), line((100, gap_m), (100, 100))])
    assert network.segments == 3


def test_lines_that_cross_with_no_shared_vertex_are_an_overpass():
    network = build_network([*river_lines(), line((0, 1000), (500, 1000), (500, 50))])
    assert network.warnings == []
    assert np.bincount(network.edge_tail).tolist().count(4) == 2  # the ends of the first bridge


def test_a_file_with_no_shared_vertices_is_joined_at_its_crossings_but_not_at_bridges():
    streets = [line((-50, y), (250, y)) for y in (0, 200)] + [line((0, -50), (0, 250))]
    network = build_network([*streets, line((100, -50), (100, 250), level=Level.BRIDGE)])
    assert network.length_m.sum() == pytest.approx(900, rel=1e-3)
    assert "in 2 places" in network.warnings[0]


def test_a_missing_speed_comes_from_the_choice_then_the_file_then_the_default():
    def untagged_kmh(tagged, chosen=None):
        roads = [line((i * 50, 0), (i * 50 + 50, 0), speed_kmh=25) for i in range(tagged)]
        network = build_network([*roads, line((0, 0), (0, 300), speed_kmh=None)], chosen)
        return network.speed_kmh[network.nearest_segments(*at(0, 200))[0][0]]

    assert untagged_kmh(3) == 40
    assert untagged_kmh(30) == 25
    assert untagged_kmh(30, {RoadClass.RESIDENTIAL: 15}) == 15


def test_segment_ids_outlast_changes_elsewhere():
    before = build_network(river_lines())
    after = build_network([line((0, 1000), (300, 1000), speed_kmh=20), *river_lines()[::-1]])
    assert len(set(before.segment_ids)) == before.segments
    assert len(set(before.segment_ids) - set(after.segment_ids)) <= 2
    assert before.fingerprint != after.fingerprint


def test_a_map_keeps_the_greater_roads_within_its_budget():
    network = build_network(river_lines())
    assert len(map_lines(network)) < network.segments / 3
    assert [drawn.road_class for drawn in map_lines(network, most_points=3)] == [RoadClass.PRIMARY]
