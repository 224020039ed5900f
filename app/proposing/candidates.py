"""The places where a post could be: the user's own, or road junctions, or points of the grid.

Without `propose.candidates` there is one for each cell with 3 past calls. It is the nearest
junction of `area.roads`, off motorways, ramps, bridges and tunnels. With no roads it is the mean
place of the cell's calls, to about 100 m. Those within 150 m of a site are dropped, and the
p-median cuts the list to 400.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from scipy.spatial import KDTree

from ...connectors.sites.stations import read_sites
from ...models.allocation.pmedian.problem import Problem
from ...models.allocation.pmedian.search import greedy_add
from ...models.core.archive import CallArchive
from ...models.core.area import Site
from ...models.core.errors import InputError
from ...models.core.geo import Grid, distance_m
from ...models.core.limits import AREA_RADIUS_M, MAX_STATIONS
from ...models.core.types import Floats, Ints
from ...models.travel.roads.lines import Level, RoadClass
from ...models.travel.roads.network import RoadNetwork
from ..scenario.assembly.travel import road_network
from ..scenario.loaded import LoadedScenario
from ..terminal.console import warn

MOST_CANDIDATES = 400
"""Of more than this, the p-median picks a shortlist."""
FEWEST_CALLS = 3
"""A cell with fewer gives no candidate. With the rounding, a post marks no patient's door."""
SAME_PLACE_M = 150.0
_FEW_CELLS = 150
_MOST_POINTS = 4_000
_MOST_NEARBY = 600
_FILLED = 0.75
"""Cells are not made so small that fewer of the calls than this lie in those with a candidate."""


class _Points(NamedTuple):
    """The mean place and the calls of each cell."""

    lat: Floats
    lon: Floats
    calls: Ints


@dataclass(frozen=True)
class Candidates:
    """Where a post could be. Ours have no id yet, and `source` says where they come from.

    `spread` are a few hundred places over the whole area. `every` one may be many more, and
    `cell_m` is the size of cell that tells them apart.
    """

    spread: list[Site]
    every: list[Site]
    source: str
    cell_m: float

    def around(self, posts: Sequence[Site]) -> list[Site]:
        """The posts, and then the candidates nearest to each."""
        lat, lon = np.array([site.point for site in self.every]).T
        each = _MOST_NEARBY // len(posts)
        near = [np.argsort(distance_m(*p.point, lat, lon), kind="stable")[:each] for p in posts]
        return list(dict.fromkeys([*posts, *(self.every[at] for at in np.unique(near).tolist())]))


def candidates(loaded: LoadedScenario, calls: CallArchive, wanted: int) -> Candidates:
    """At least `wanted` of them, for these past calls."""
    scenario, area = loaded.scenario, loaded.area
    if scenario.allocation.sites == "grid":
        raise InputError(
            'with allocation.sites = "grid", units may already wait in every cell. Set it to '
            '"stations", or drop --posts.'
        )
    if len(area.stations) + wanted > MAX_STATIONS:
        raise InputError(f"--posts {wanted:,} is over the limit of {MAX_STATIONS:,} sites in all.")
    cell_m, fine_m = _cell_sizes_m(area.grid, calls)
    coarse, fine = (_demand_points(Grid(area.grid.origin, m), calls) for m in (cell_m, fine_m))
    if path := scenario.propose.candidates:
        sites = every = _own(loaded, path)
        source = f"the candidates in {path.name}"
    elif roads := road_network(scenario):
        sites, every = (_junctions(roads, *_busy(each), cell_m) for each in (coarse, fine))
        source = "road junctions"
    else:
        sites, every = _grid_points(*_busy(coarse)), _grid_points(*_busy(fine))
        source = "points of the grid, which may not be places where a crew can park"
    own_lat, own_lon = np.array([site.point for site in area.stations]).T
    sites, every = (
        [s for s in each if distance_m(*s.point, own_lat, own_lon).min() > SAME_PLACE_M]
        for each in map(dict.fromkeys, (sites, [*sites, *every]))
    )
    if len(sites := sites if len(sites) >= wanted else every) < wanted:
        raise InputError(
            f"--posts {wanted}: there are only {len(sites)} places to choose from, away from "
            f"today's sites. Ask for fewer, or list more in {path or 'propose.candidates'}."
        )
    if len(sites) > (most := max(MOST_CANDIDATES, wanted)):
        every_lat, every_lon = np.array([site.point for site in (*area.stations, *sites)]).T
        metres = distance_m(coarse.lat[:, None], coarse.lon[:, None], every_lat, every_lon)
        fixed = np.arange(len(every_lat)) < len(own_lat)
        count = greedy_add(Problem.of(metres, len(own_lat) + most, coarse.calls, fixed=fixed))
        sites = [site for site, n in zip(sites, count[~fixed], strict=True) if n]
    return Candidates(sites, every, source, fine_m)


def _cell_sizes_m(grid: Grid, calls: CallArchive) -> tuple[float, float]:
    """For the whole area, and for a closer look: as fine as the calls can fill."""

    def sizes(parts: int) -> Ints:
        keys = Grid(grid.origin, grid.cell_m / parts).keys(calls.lat, calls.lon)
        return np.unique(keys, return_counts=True)[1]

    def filled(cells: Ints) -> bool:
        in_busy_cells = cells[cells >= FEWEST_CALLS].sum() / len(calls)
        return in_busy_cells >= _FILLED and len(cells) <= _MOST_POINTS

    few = 2 if len(sizes(1)) < _FEW_CELLS else 1
    return grid.cell_m / few, grid.cell_m / next((n for n in (4, 3, 2) if filled(sizes(n))), 1)


def _demand_points(grid: Grid, past: CallArchive) -> _Points:
    keys = grid.keys(past.lat, past.lon)
    _, cell, calls = np.unique(keys, return_inverse=True, return_counts=True)
    busiest = np.sort(np.argsort(-calls, kind="stable")[:_MOST_POINTS])
    lat, lon = ((np.bincount(cell, each) / calls)[busiest] for each in (past.lat, past.lon))
    return _Points(lat, lon, calls[busiest])


def _busy(points: _Points) -> tuple[Floats, Floats]:
    busy = points.calls >= FEWEST_CALLS
    return points.lat[busy], points.lon[busy]


def _grid_points(lat: Floats, lon: Floats) -> list[Site]:
    points = zip(lat.round(3).tolist(), lon.round(3).tolist(), strict=True)
    return [Site("", *point, post=True) for point in dict.fromkeys(points)]


def _own(loaded: LoadedScenario, path: Path) -> list[Site]:
    scenario, area = loaded.scenario, loaded.area
    file = read_sites(path, "station", scenario.area.timezone, scenario.incidents.crs)
    for message in file.warnings:
        warn(message)
    sites = []
    for site in file.sites:
        if not area.serves(site.point):
            raise InputError(
                f"{path}: {site.id!r} is over {AREA_RADIUS_M / 1000:g} km from every station. "
                "Check its latitude and longitude, or remove the row."
            )
        keeps_id = "id" in file.columns and site.id not in area.station_index
        if site.capacity != 0:
            sites.append(replace(site, id=site.id if keeps_id else "", post=True))
    return sites


def _junctions(roads: RoadNetwork, lat: Floats, lon: Floats, within_m: float) -> list[Site]:
    """The one nearest to each point. Motorways, ramps, bridges and tunnels are no place to wait."""
    fast = np.isin(roads.road_class, [RoadClass.MOTORWAY, RoadClass.RAMP])
    segment = np.tile(np.flatnonzero(~fast & (roads.level == Level.GROUND)), 2)
    at_end = np.arange(len(segment)) >= len(segment) // 2
    node = np.where(at_end, roads.end_node[segment], roads.start_node[segment])
    point = roads.first_point[segment + at_end] - at_end
    nodes, first, degree = np.unique(node, return_index=True, return_counts=True)
    nodes, points = nodes[degree >= 3], point[first[degree >= 3]]
    if not len(nodes):
        return []
    tree = KDTree(np.column_stack(roads.grid.to_metres(roads.lat[points], roads.lon[points])))
    metres, nearest = tree.query(np.column_stack(roads.grid.to_metres(lat, lon)))
    chosen = np.unique(np.asarray(nearest)[np.asarray(metres) <= within_m])
    streets: dict[int, set[str]] = defaultdict(set)
    for at in np.flatnonzero(np.isin(node, nodes[chosen])).tolist():
        streets[int(node[at])].add(roads.names[segment[at]])
    return [
        Site(
            "",
            round(float(roads.lat[points[at]]), 6),
            round(float(roads.lon[points[at]]), 6),
            " / ".join(sorted(streets[int(nodes[at])] - {""})[:2]),
            post=True,
        )
        for at in chosen.tolist()
    ]
