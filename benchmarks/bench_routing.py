"""Preparing two real road networks and routing on them, beside networkx."""

import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any
from unittest.mock import patch

import networkx as nx
import numpy as np

from benchmarks.measure import Figure, data_dir
from sirenflow.connectors.roads.cache import cached_network
from sirenflow.connectors.roads.reading import read_network
from sirenflow.models.core.types import Point
from sirenflow.models.travel.roads.driving import Driving
from sirenflow.models.travel.roads.network import RoadNetwork
from tests.models.travel.roads.oracle import as_digraph, node_route

CITIES = {"Manhattan": "manhattan/roads.osm.pbf", "Virginia Beach": "virginia_beach/roads.zip"}
PAIRS, PEER_PAIRS, UNITS, PLACES = 1_000, 150, 16, 500


def run() -> Iterator[Figure]:
    for city, file in CITIES.items():
        path = data_dir() / file
        with tempfile.TemporaryDirectory() as cache, patch.dict("os.environ", XDG_CACHE_HOME=cache):
            (cold_ms, warm_ms), (network, _) = _timed(_load, [(path,), (path,)])
        job = f"{city}: prepare {network.segments:,} road segments"
        yield Figure(job, f"{cold_ms / 1000:.1f} s", f"from the cache: {warm_ms:.0f} ms")
        yield from _routes(city, network)


def _load(path: Path) -> RoadNetwork:
    return cached_network(path, "", lambda: read_network(path))


def _timed(job: Callable[..., Any], cases: Iterable[tuple]) -> tuple[list[float], list[Any]]:
    """The CPU milliseconds and the answer of each case."""
    times_ms, answers = [], []
    for case in cases:
        started = time.process_time()
        answers.append(job(*case))
        times_ms.append((time.process_time() - started) * 1000)
    return times_ms, answers


def _routes(city: str, network: RoadNetwork) -> Iterator[Figure]:
    random, graph = np.random.default_rng(0), as_digraph(network, network.free_s)
    pairs = random.integers(network.nodes, size=(PAIRS, 2)).tolist()
    ours_ms, ours = _timed(lambda *pair: node_route(network, network.free_s, *pair)[0], pairs)
    peer_ms, theirs = _timed(nx.dijkstra_path_length, ((graph, *p) for p in pairs[:PEER_PAIRS]))
    both_ms, _ = _timed(nx.bidirectional_dijkstra, ((graph, *p) for p in pairs[:PEER_PAIRS]))
    assert np.allclose(ours[:PEER_PAIRS], theirs)
    median_ms, peer, both = np.median(ours_ms), np.median(peer_ms), np.median(both_ms)
    yield Figure(
        f"{city}: an exact route, median",
        f"{median_ms:.2f} ms (p99 {np.percentile(ours_ms, 99):.2f} ms)",
        f"networkx Dijkstra {peer:.0f} ms ({peer / median_ms:.0f} times), "
        f"from both ends {both:.0f} ms ({both / median_ms:.0f} times)",
    )

    driving = Driving(network.router, network.free_s, network.remoteness, 0.0)
    rows = random.integers(len(network.lat), size=(PLACES, UNITS + 1))
    lat, lon = (
        axis[rows] + random.normal(0, 2e-4, rows.shape) for axis in (network.lat, network.lon)
    )
    calls = [(lat[i, 1:], lon[i, 1:], Point(lat[i, 0], lon[i, 0])) for i in range(PLACES)]
    drive_ms, _ = _timed(driving.drive, ((Point(a[0], o[0]), goal) for a, o, goal in calls))
    yield Figure(
        f"{city}: a drive between two addresses, with its line, median",
        f"{np.median(drive_ms):.2f} ms",
        f"networkx, between nodes and with no line: {peer:.0f} ms",
    )
    back = graph.reverse(copy=False)
    tree_ms, _ = _timed(nx.single_source_dijkstra_path_length, ((back, p[0]) for p in pairs[:10]))
    yield Figure(
        f"{city}: exact times from {UNITS} units to a call, median",
        f"{np.median(_timed(driving.times_s, calls)[0]):.2f} ms",
        f"networkx, one search backward: {np.median(tree_ms):.0f} ms",
    )
    (table_ms,), _ = _timed(driving.table_s, [(lat[:, 0], lon[:, 0])])
    yield Figure(
        f"{city}: a table between {PLACES} places",
        f"{table_ms / 1000:.2f} s",
        f"networkx, scaled up from 10 rows: {np.mean(tree_ms) * PLACES / 1000:.0f} s",
    )
