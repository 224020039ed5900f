"""Travel tables on roads: when they are made, and which are kept.

A table costs one search for each place, so it is made only for traffic unlike any that is
remembered. Traffic is remembered as a *pattern*: a byte for each edge, its slowing in steps of 2%.
The time of day only scales a table. Snapshots hold patterns and no tables, and a table follows from
its pattern alone, so a restored run meets the same tables at the same events.
"""

import zlib
from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import msgspec
import numpy as np
from msgspec import Struct

from ..core.area import Area
from ..core.types import Floats
from .curve import Curve
from .roads.driving import Driving, remoteness_under
from .roads.network import RoadNetwork
from .roads.search import CLOSED_COST
from .style import CONSTANT_SPEED, DrivingStyle
from .tables import MovingTimes, TravelTables

ALIKE_SHARE = 0.06
"""Patterns are alike if the edges that either slows differ by under this share of their time,"""

JAM_RATIO, JAM_S = 1.5, 60.0
"""and the edges whose time differs by this ratio differ by less than these seconds in all."""

PACE_STEP = 0.03
MOST_PATTERNS = 24
PATTERN_BYTES = 200_000
TABLE_BYTES = 128 << 20
_STEP, _CLOSED = 1.02, 255
_SLOWING = np.append(_STEP ** np.arange(_CLOSED), 1.0)


class Recipe(NamedTuple):
    """All that a pair of tables is made from. `pace_steps` is the hour's pace against the mean."""

    pattern: bytes
    pace_steps: int


class TablesState(Struct):
    """The tables in force and begun. `patterns` runs from the least to the most recently used."""

    in_force: Recipe
    begun: Recipe | None = None
    patterns: list[bytes] = msgspec.field(default_factory=list, name="outlooks")  # as stored


@dataclass
class TableMaker:
    """Makes travel tables from recipes, and keeps the latest.

    The two scales turn seconds at free speed into emergency and ordinary ones. Both hold
    `mean_pace`, which stretches the curve's ramp too.
    """

    network: RoadNetwork
    area: Area
    penalty_s: float
    urgent_scale: float
    ordinary_scale: float
    style: DrivingStyle = CONSTANT_SPEED
    mean_pace: float = 1.0
    make: Callable[[Recipe], TravelTables] = field(init=False)

    def __post_init__(self) -> None:
        room = max(TABLE_BYTES // (4 * len(self.area.place_lat) * len(self.area.origin_places)), 1)
        self._searched = lru_cache(min(room, MOST_PATTERNS))(self._search)
        self.make = lru_cache(min(room, MOST_PATTERNS))(self._scale)

    def _search(self, pattern: bytes) -> MovingTimes:
        levels, network = _levels(pattern), self.network
        cost = network.free_s * _SLOWING[levels] + CLOSED_COST * (levels == _CLOSED)
        remoteness = remoteness_under(network, levels == _CLOSED)
        driving = Driving(network.router, cost, remoteness, self.penalty_s)
        times_s = driving.between(self.area.place_lat, self.area.place_lon)
        curve = Curve(self.style.ramp_s * self.mean_pace / self.urgent_scale)
        return MovingTimes.of(
            self.area, lambda *ends: curve.moving_s(times_s(*ends).astype(np.float32))
        )

    def _scale(self, recipe: Recipe) -> TravelTables:
        times, pace = self._searched(recipe.pattern), (1 + PACE_STEP) ** recipe.pace_steps
        scales = pace * self.urgent_scale, pace * self.ordinary_scale, pace * self.mean_pace
        return times.tables(self.area, self.style, *scales)


class RoadTables:
    """The travel tables in force. With no executor, each is made as it comes into force."""

    def __init__(self, maker: TableMaker, executor: Executor | None = None) -> None:
        self._maker = maker
        self._executor = executor
        self._job: Future[TravelTables] | None = None
        free = zlib.compress(bytes(len(maker.network.free_s)))
        self.restore(TablesState(Recipe(free, 0), patterns=[free]))

    @property
    def refreshing(self) -> bool:
        return self._job is not None and not self._job.done()

    def refresh(self, cost_ahead: Floats, pace_ratio: float) -> None:
        """Adopt the tables last begun, and begin those for these costs."""
        state = self.state
        if state.begun:
            self.in_force = self._job.result() if self._job else self._maker.make(state.begun)
            state.in_force = state.begun
        pace_steps = round(np.log(pace_ratio) / np.log1p(PACE_STEP))
        self._begin(Recipe(self._pattern_like(cost_ahead), pace_steps))

    def restore(self, state: TablesState) -> None:
        self.state = state
        self.in_force = self._maker.make(state.in_force)
        self._begin(state.begun)

    def _begin(self, recipe: Recipe | None) -> None:
        self.state.begun = None if recipe == self.state.in_force else recipe
        self._job = None
        if self._executor and self.state.begun:
            self._job = self._executor.submit(self._maker.make, self.state.begun)

    def _pattern_like(self, cost: Floats) -> bytes:
        free_s, patterns = self._maker.network.free_s, self.state.patterns
        levels = np.zeros(len(cost), np.uint8)
        slow = np.flatnonzero(cost > free_s)
        steps = np.minimum(np.rint(np.log(cost[slow] / free_s[slow]) / np.log(_STEP)), _CLOSED - 1)
        levels[slow] = np.where(cost[slow] >= CLOSED_COST, _CLOSED, steps)
        alike = (old for old in reversed(patterns) if _alike(levels, _levels(old), free_s))
        pattern = next(alike, None) or zlib.compress(levels.tobytes(), 1)
        patterns[:] = [*(old for old in patterns if old != pattern), pattern][-MOST_PATTERNS:]
        while len(patterns) > 1 and sum(map(len, patterns)) > PATTERN_BYTES:
            del patterns[0]
        return pattern


@lru_cache(2 * MOST_PATTERNS)
def _levels(pattern: bytes) -> np.ndarray:
    return np.frombuffer(zlib.decompress(pattern), np.uint8)


def _alike(a: np.ndarray, b: np.ndarray, free_s: Floats) -> bool:
    slowed = np.flatnonzero(a | b)
    a, b, free_s = a[slowed], b[slowed], free_s[slowed]
    if ((a == _CLOSED) != (b == _CLOSED)).any():
        return False
    lesser_s = free_s * _SLOWING[np.minimum(a, b)]
    gap_s = free_s * _SLOWING[np.maximum(a, b)] - lesser_s
    jammed_s = gap_s[gap_s > (JAM_RATIO - 1) * lesser_s].sum()
    return gap_s.sum() <= ALIKE_SHARE * lesser_s.sum() and jammed_s < JAM_S
