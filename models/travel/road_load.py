"""What traffic adds to each edge's time, summed over the shards that report it.

    time = free time × (1 + sum(covered × (1 / ratio - 1)) / max(sum(covered), 1))

The sums are whole numbers, so taking out a shard's old report leaves no trace, and a restored
snapshot gives the very same times.
"""

import zlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.events import RoadSpeeds
from ..core.types import Bools, Floats, Ints
from .roads.network import RoadNetwork
from .roads.search import CLOSED_COST

SLOWEST_RATIO = 0.02
MOST_COVERED = 100
_COVERED, _DELAY, _DELAY_AHEAD, _CLOSED = range(4)
_HUNDREDTHS = 100


@dataclass(frozen=True, eq=False)
class ShardLoad:
    """One shard's latest report: what it adds to each of the four sums, for each of its edges."""

    time: float
    edges: Ints
    terms: Ints

    @classmethod
    def of(cls, speeds: RoadSpeeds, edges: int) -> "ShardLoad":
        """Rows with no ratio, or for none of the network's `edges`, are passed over."""
        ratio, ahead = speeds.ratio, speeds.ratio_ahead
        covered = np.ones(len(ratio)) if speeds.covered is None else speeds.covered
        usable = (speeds.edges >= 0) & (speeds.edges < edges) & (ratio >= 0) & (covered >= 0)
        ratio, covered = ratio[usable], np.minimum(covered[usable], MOST_COVERED) * _HUNDREDTHS
        ahead = np.where(ahead[usable] >= 0, ahead[usable], ratio)
        delays = (covered * (r > 0) * (1 / r.clip(SLOWEST_RATIO, 1) - 1) for r in (ratio, ahead))
        terms = np.rint([covered, *delays, ratio == 0]).astype(np.int64)
        return cls(speeds.time, speeds.edges[usable].astype(np.int64), terms)

    @cached_property
    def packed(self) -> tuple[float, bytes]:
        """Bytes are grouped by their place in a number, as that compresses well."""
        rows = np.vstack([np.diff(self.edges, prepend=0), self.terms]).astype("<i4", order="C")
        return self.time, zlib.compress(rows.view(np.uint8).reshape(-1, 4).T.tobytes(), 1)

    @classmethod
    def unpacked(cls, time: float, data: bytes) -> "ShardLoad":
        planes = np.frombuffer(zlib.decompress(data), np.uint8).reshape(4, -1)
        rows = planes.T.copy().view("<i4").reshape(5, -1).astype(np.int64)
        return cls(time, np.cumsum(rows[0]), rows[1:])


class TrafficLoad:
    """The traffic on a network. `cost` is each edge's seconds, plus `CLOSED_COST` if closed."""

    def __init__(self, network: RoadNetwork) -> None:
        self._free_s = network.free_s
        self._sums = np.zeros((4, len(network.free_s)), np.int64)
        self.reports: dict[int, ShardLoad] = {}
        self.cost = network.free_s.copy()

    @property
    def closed(self) -> Bools:
        return self._sums[_CLOSED] > 0

    def cost_ahead(self) -> Floats:
        return self._cost(slice(None), _DELAY_AHEAD)

    def replace(self, shard: int, report: ShardLoad | None) -> bool:
        """Returns whether any closure began or ended."""
        old, was_closed = self.reports.pop(shard, None), self.cost >= CLOSED_COST
        if report:
            self.reports[shard] = report
        if old and report and np.array_equal(old.edges, report.edges):
            self._add(report.edges, report.terms - old.terms)
        else:
            for known, sign in ((old, -1), (report, 1)):
                if known:
                    self._add(known.edges, sign * known.terms)
        return not np.array_equal(was_closed, self.cost >= CLOSED_COST)

    def _add(self, edges: Ints, terms: Ints) -> None:
        for total, term in zip(self._sums, terms, strict=True):
            np.add.at(total, edges, term)
        self.cost[edges] = self._cost(edges, _DELAY)

    def _cost(self, edges: Ints | slice, delay: int) -> Floats:
        covered, delayed, closed = (self._sums[sum][edges] for sum in (_COVERED, delay, _CLOSED))
        slowing = 1 + delayed / np.maximum(covered, _HUNDREDTHS)
        return self._free_s[edges] * slowing + CLOSED_COST * (closed > 0)
