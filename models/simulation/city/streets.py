"""The street plan: a bent lattice, cut by the river and thinned toward the outskirts.

Every sixth line is an arterial and every twelfth a main road. Only the main roads that run north
cross the river. Side streets near the centre are one-way, in alternate directions.
"""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ...core.seeds import generator
from ...core.types import Bools, Floats
from .layout import Layout

BLOCK_M = 400.0
ARTERIAL_EVERY = 6
MAIN_EVERY = 12
ONE_WAY_WITHIN_M = 1_500.0
SPEED_KMH = {"primary": 70, "secondary": 50, "residential": 35}


class Street(NamedTuple):
    """An unbroken stretch, at most from one arterial to the next. A one-way runs as drawn."""

    name: str
    road_class: str
    points: Floats
    one_way: bool
    bridge: bool


def streets_of(layout: Layout) -> list[Street]:
    random = generator(layout.seed, "streets")
    nodes = _junctions(layout)
    on_land = layout.land.holds(nodes, BLOCK_M)
    north = layout.land.north_of_river_m(nodes) > 0
    built_up = _built_up(layout, nodes)
    streets: list[Street] = []
    for word, lines in (("Avenue", np.asarray), ("Street", lambda a: a.swapaxes(0, 1))):
        for i, (points, dry, bank, dense) in enumerate(
            zip(*map(lines, (nodes, on_land, north, built_up)), strict=True)
        ):
            line = i - len(nodes) // 2
            road_class = _road_class(line)
            crosses = bank[:-1] != bank[1:]
            built = dry[:-1] & dry[1:]
            if not (word == "Avenue" and road_class == "primary"):
                built &= ~crosses
            if road_class == "residential":
                built &= random.random(len(built)) < 0.4 + 0.6 * dense[1:]
            for first, last in _stretches(built):
                part = points[first : last + 1][:: 1 if line % 2 else -1]
                one_way = road_class == "residential" and _is_central(layout, part)
                bridge = bool(crosses[first:last].any())
                streets.append(Street(f"{word} {i + 1}", road_class, part, one_way, bridge))
    return streets


def _road_class(line: int) -> str:
    if line % MAIN_EVERY == 0:
        return "primary"
    return "secondary" if line % ARTERIAL_EVERY == 0 else "residential"


def _junctions(layout: Layout) -> Floats:
    """Positions as `[column, row]`. The middle line, and the first, are main roads."""
    random = generator(layout.seed, "junctions")
    half = MAIN_EVERY * int(np.ceil(1.3 * layout.land.radius_m / BLOCK_M / MAIN_EVERY))
    steps = np.arange(-half, half + 1, dtype=np.float64) * BLOCK_M
    nodes = np.stack(np.meshgrid(steps, steps, indexing="ij"), -1)
    for bend_m, length_m in ((500, 4_000), (120, 1_100)):
        across = nodes[..., ::-1] + 0.4 * nodes
        nodes = nodes + bend_m * np.sin(across / length_m + random.uniform(0, 7, 2))
    nodes += random.normal(0, 15, nodes.shape)
    return layout.land.ashore(nodes.reshape(-1, 2)).reshape(nodes.shape)


def _built_up(layout: Layout, nodes: Floats) -> Floats:
    """From 1 at the heart of a district to 0 far from all."""
    dense = np.zeros(nodes.shape[:2])
    for district in layout.districts:
        if district.centre is not None and district.axes is not None:
            spreads = (nodes - district.centre) @ np.linalg.inv(district.axes)
            dense = np.maximum(dense, np.exp(-(spreads**2).sum(-1) / 8))
    return dense


def _is_central(layout: Layout, points: Floats) -> bool:
    return bool(np.linalg.norm(points.mean(0) - layout.centre) < ONE_WAY_WITHIN_M)


def _stretches(built: Bools) -> Iterator[tuple[int, int]]:
    """The first and last junction of each run of built blocks, broken at the arterials.

    >>> list(_stretches(np.array([1, 1, 0, 0, 1, 1, 1, 0], bool)))
    [(0, 2), (4, 6), (6, 7)]
    """
    for (_, is_built), run in groupby(range(len(built)), lambda i: (i // ARTERIAL_EVERY, built[i])):
        if is_built:
            blocks = list(run)
            yield blocks[0], blocks[-1] + 1
