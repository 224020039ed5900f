import networkx as nx
import numpy as np
import pytest
import shapely

from sirenflow.connectors.roads.reading import read_network
from sirenflow.models.travel.roads.search import WRONG_WAY_M
from sirenflow.models.travel.roads.snapping import Spots
from tests.models.travel.roads.oracle import as_digraph, node_route
from tests.models.travel.roads.towns import MAP, tangle


def assert_is_a_route(network, cost, start, end, expected_s):
    seconds, edges = node_route(network, cost, start, end)
    assert seconds == pytest.approx(expected_s, abs=1e-6)
    assert cost[edges].sum() == pytest.approx(expected_s, abs=1e-6)
    assert [start, *network.edge_head[edges]] == [*network.edge_tail[edges], end]


@pytest.mark.parametrize("file", ["manhattan/roads.osm.pbf", "virginia_beach/roads.zip"])
def test_routes_equal_networkx_on_a_thousand_pairs_of_a_real_city(data_dir, file):
    network = read_network(data_dir / file)
    graph, random = as_digraph(network, network.free_s), np.random.default_rng(0)
    assert nx.is_strongly_connected(graph)
    assert network.length_m.sum() > 3_000_000
    for start in random.integers(network.nodes, size=50).tolist():
        expected_s = nx.single_source_dijkstra_path_length(graph, start)
        for end in random.integers(network.nodes, size=20).tolist():
            assert_is_a_route(network, network.free_s, start, end, expected_s[end])


@pytest.mark.parametrize("seed", range(5))
def test_routes_equal_networkx_under_traffic(seed):
    network, random = tangle(seed), np.random.default_rng(seed)
    cost = network.free_s * random.choice([1, 1, 3, 50], len(network.free_s))
    expected_s = dict(nx.all_pairs_dijkstra_path_length(as_digraph(network, cost)))
    for start, end in random.integers(network.nodes, size=(200, 2)).tolist():
        assert_is_a_route(network, cost, start, end, expected_s[start][end])


def plain_seconds(network, cost, between_nodes_s, origin, goal):
    def along(segment, start, end):
        if end >= start:
            return (end - start) * cost[segment]
        if network.one_way[segment] and (start - end) * network.length_m[segment] > WRONG_WAY_M:
            return np.inf
        return (start - end) * cost[network.edges_of(segment)[-1]]

    def ends(segment):
        return enumerate((network.start_node[segment], network.end_node[segment]))

    direct = [along(*origin, goal[1])] if origin[0] == goal[0] else []
    return min(
        direct
        + [
            along(*origin, left) + between_nodes_s[a][b] + along(goal[0], joined, goal[1])
            for left, a in ends(origin[0])
            for joined, b in ends(goal[0])
        ]
    )


@pytest.mark.parametrize("seed", range(3))
def test_times_between_places_along_roads_equal_a_plain_search(seed):
    network, random = tangle(seed, side=4), np.random.default_rng(seed)
    cost = network.free_s * random.uniform(1, 4, len(network.free_s))
    between_nodes_s = dict(nx.all_pairs_dijkstra_path_length(as_digraph(network, cost)))
    segment, share = (
        random.integers(network.segments, size=30),
        random.uniform(-0.1, 1.1, 30).clip(0, 1),
    )
    spots, places = (
        Spots(segment, share, share * 0, segment * 0),
        list(zip(segment, share, strict=True)),
    )
    table = network.router.times_to(cost, spots, spots)
    for goal, origin in np.ndindex(table.shape):
        expected_s = plain_seconds(network, cost, between_nodes_s, places[origin], places[goal])
        assert table[goal, origin] == pytest.approx(expected_s)
        route = network.router.route(cost, spots.take(np.array([origin, goal])))
        assert route.cost == pytest.approx(expected_s)


def test_snapping_finds_what_shapely_does_on_and_far_off_the_map():
    network, random = tangle(0), np.random.default_rng(0)
    east_m, north_m = np.append(
        random.uniform(0, 1800, (2, 300)), random.normal(0, 3e4, (2, 50)), 1
    )
    lat, lon = MAP.to_degrees(east_m, north_m)
    flat = np.column_stack(network.grid.to_metres(network.lat, network.lon))
    roads = shapely.linestrings(flat, indices=network.point_segment)
    apart_m = shapely.distance(shapely.points(*network.grid.to_metres(lat, lon))[:, None], roads)
    segment, off_m = network.nearest_segments(lat, lon)
    assert off_m == pytest.approx(apart_m.min(axis=1))
    assert off_m == pytest.approx(apart_m[np.arange(len(lat)), segment])
