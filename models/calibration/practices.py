"""The practices that a record is tried against, with homes and posts drawn up from its calls."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..allocation.current import PostingTable, Practice, PracticeName, ranked
from ..allocation.expected_response import ExpectedResponse
from ..allocation.posts import TAKEN_SOON
from ..core.types import Floats, Ints
from .driving import FittedDriving
from .past import PastDays

PRACTICES: tuple[PracticeName, ...] = ("homes", "posts", "nearest")
_SAMPLE_JOBS = 1_500
_BUNCHINGS = (0.5, 0.33, 0.2, 0.12)


@dataclass(frozen=True)
class Practices:
    """Draws up tables that are good for the past calls, under this driving."""

    past: PastDays
    driving: FittedDriving

    @cached_property
    def _sample(self) -> Ints:
        jobs = len(self.past.rank)
        return np.arange(0, jobs, -(-jobs // _SAMPLE_JOBS))

    @cached_property
    def _drive_s(self) -> Floats:
        metres = self.past.jobs.from_station_m[self._sample].astype(np.float64)
        return self.driving.curve.moving_s(metres * (3.6 / self.driving.speed_kmh))

    def good(
        self, name: PracticeName, allowed: Ints | None = None, care: Floats | None = None
    ) -> Practice:
        """`allowed` is how many units each station may have, by default its capacity.

        `care` is how much each job counts, by default the same.
        """
        on_duty, free = self.past.on_duty, self.past.free
        busy = float(np.clip(1 - free.mean() / max(on_duty.mean(), 1), 0.05, 0.9))
        usual = np.median(free if name == "posts" else on_duty)
        busy *= TAKEN_SOON if name == "posts" else 1
        weight = np.ones(len(self._sample)) if care is None else care[self._sample]
        measure = ExpectedResponse(self._drive_s, weight, busy)
        most = int(on_duty.max())
        capacity = self.past.area.capacity if allowed is None else allowed
        return Practice(
            name, PostingTable(ranked(measure, max(int(usual), 1), most + most // 2, capacity))
        )

    def by_shares(self, jobs: Ints) -> Practice:
        """Homes in proportion to each station's jobs (Sainte-Laguë)."""
        count, ranking, most = np.zeros(len(jobs)), [], int(self.past.on_duty.max())
        for _ in range(most + most // 2):
            claim = np.where(count < self.past.area.capacity, (jobs + 1e-9) / (2 * count + 1), 0)
            ranking.append(int(claim.argmax()))
            count[ranking[-1]] += 1
        return Practice("homes", PostingTable(tuple(ranking)))

    def bunched(self) -> Iterator[Practice]:
        """Poor placing: homes at fewer and fewer stations, at all but the best, and on one side."""
        capacity, ranking = self.past.area.capacity, self.good("homes").table.ranking
        usual = max(int(np.median(self.past.on_duty)), 1)
        stations = list(dict.fromkeys(ranking[:usual]))
        counts = sorted({max(round(share * len(stations)), 1) for share in _BUNCHINGS})[::-1]
        best = [np.isin(np.arange(len(capacity)), stations[:count]) for count in counts]
        for kept in (*best, ~best[0]):
            allowed = np.where(kept, capacity, 0)
            if allowed.sum() >= self.past.on_duty.max():
                yield self.good("homes", allowed)
        east_m = self.past.jobs.scene.real
        yield self.good("homes", care=np.where(east_m >= np.quantile(east_m, 0.75), 1, 0.01))
