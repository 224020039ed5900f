"""What traffic adds to each edge's time, summed over the shards that report it.

    time = free time × (1 + sum(covered × (1 / ratio - 1)) / max(sum(covered), 1))

The sums are whole numbers, so taking out a shard's old report leaves no trace, and a restored
snapshot gives the very same times.
"""

import zlib
from typing import NamedTuple

import numpy as np

from ..events import RoadSpeeds
from ..roads.network import RoadNetwork
from ..roads.search import CLOSED_COST
from ..types import Floats, Ints

SLOWEST_RATIO = 0.02
_COVERED, _DELAY, _DELAY_AHEAD, _CLOSED = range(4)
_HUNDREDTHS = 100


class Report(NamedTuple):
    """One shard's latest word, packed."""

    time: float
    rows: bytes


class TrafficLoad:
    """`cost` is each edge's seconds just now, plus `CLOSED_COST` if it is closed."""

    def __init__(self, network: RoadNetwork) -> None:
        self._network = network
        self._sums = np.zeros((4, len(network.free_s)), np.int64)
        self.reports: dict[int, Report] = {}
        self.cost = network.free_s.copy()

    @property
    def closed(self) -> np.ndarray:
        return self._sums[_CLOSED] > 0

    def cost_ahead(self) -> Floats:
        return self._cost(slice(None), _DELAY_AHEAD)

    def report_of(self, speeds: RoadSpeeds) -> Report:
        """Rows for an edge that the network does not have, or with no ratio, are passed over."""
        covered = np.ones(len(speeds.edges)) if speeds.covered is None else speeds.covered
        ahead = np.where(np.isnan(speeds.ratio_ahead), speeds.ratio, speeds.ratio_ahead)
        ratios = np.array([speeds.ratio, ahead])
        delays = np.where(ratios == 0, 0, 1 / np.clip(ratios, SLOWEST_RATIO, 1) - 1)
        rows = np.vstack([speeds.edges, np.vstack([covered, covered * delays]) * _HUNDREDTHS])
        rows = np.vstack([rows, speeds.ratio == 0])
        usable = ((rows >= 0) & (rows < 1 << 31)).all(axis=0) & (rows[0] < len(self.cost))
        rows = np.rint(rows[:, usable]).astype("<i4", order="C")
        rows[0] = np.diff(rows[0], prepend=0)
        return Report(speeds.time, zlib.compress(rows.view(np.uint8).reshape(-1, 4).T.tobytes(), 1))

    def replace(self, shard: int, report: Report | None) -> bool:
        """Returns whether any closure began or ended."""
        old = self.reports.pop(shard, None)
        if report:
            self.reports[shard] = report
        changes = [(*_unpacked(r), sign) for r, sign in ((old, -1), (report, 1)) if r]
        touched = np.concatenate([edges for edges, _, _ in changes])
        was_closed = self.cost[touched] >= CLOSED_COST
        for edges, rows, sign in changes:
            for total, row in zip(self._sums, sign * rows, strict=True):
                np.add.at(total, edges, row)
        self.cost[touched] = self._cost(touched, _DELAY)
        return bool((was_closed != (self.cost[touched] >= CLOSED_COST)).any())

    def _cost(self, edges: Ints | slice, delay: int) -> Floats:
        sums = self._sums[:, edges]
        slowing = 1 + sums[delay] / np.maximum(sums[_COVERED], _HUNDREDTHS)
        return self._network.free_s[edges] * slowing + CLOSED_COST * (sums[_CLOSED] > 0)


def _unpacked(report: Report) -> tuple[Ints, Ints]:
    """Its edges and their rows. Bytes are stored by their place in a number, as that packs well."""
    planes = np.frombuffer(zlib.decompress(report.rows), np.uint8).reshape(4, -1)
    rows = planes.T.copy().view("<i4").reshape(5, -1).astype(np.int64)
    return np.cumsum(rows[0]), rows[1:]
