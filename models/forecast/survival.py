"""The hierarchical online survival model of the time to a cell's next call.

    rate(cell, hour) = level(cell) · exp(x(hour)·(b + b[cluster]) + recent(cell)·g) + hot spot(cell)

x holds the time of day and week, season, holiday and weather. Every part takes one step as each
hour closes. The level is a gamma posterior: the cell's fading count over its fading exposure, shrunk
toward its neighbours and its cluster.

After Mukhopadhyay et al., "An Online Decision-Theoretic Pipeline for Responder Dispatch" (2019), and
Mukhopadhyay and Vorobeychik, "A Pipeline for Emergency Response". Ours are the levels, the hot
spots, waves in place of six parts of the day and four seasons, and that a cluster's model is a
shrunken departure from the area's.
"""

import math

import numpy as np
from msgspec import Struct

from ..types import Floats, Ints
from .cells import around, nearest_of, neighbours_of
from .covariates import CLUSTER_SD, OF_CLUSTER, SD, WEEK, Hour, covariates
from .exponential import OnlineRates
from .hot_spots import HotSpots
from .protocol import Outlook
from .recent import LASTING, RecentCalls
from .rhythm import Rhythms

LEVEL_DRIFT_PER_H = 0.012**2 / 24
CLUSTER_DRIFT_PER_H = 0.012**2 / 24
PRIOR_CALLS = 0.4
_PROFILE_MEMORY_H = 24 * 365 * 8
_SURPRISE_KEPT = np.exp(-1 / np.array([6.0, 48.0, 240.0]))
_SURPRISE_Z = 3.0
_AREA_DRIFT = np.append(LEVEL_DRIFT_PER_H, SD[1:] ** 2 / _PROFILE_MEMORY_H / 10)
_CLUSTER_DRIFT = np.append(CLUSTER_DRIFT_PER_H, CLUSTER_SD[1:] ** 2 / _PROFILE_MEMORY_H)
_CLUSTER_WEEK = WEEK[:, OF_CLUSTER]


class Survival(Struct, tag="survival"):
    cell_keys: Ints
    neighbours: Ints
    cluster: Ints
    area: OnlineRates
    clusters: OnlineRates
    calls: Floats
    exposure: Floats
    prior_level: Floats
    level_kept: float
    rhythms: Rhythms
    recent: RecentCalls
    hot_spots: HotSpots
    surprise: Floats
    """Fading sums over three spans of calls less expected calls, and of their variance."""
    hours_learned: int = 0

    @property
    def level(self) -> Floats:
        return (self.calls + PRIOR_CALLS) / (self.exposure + PRIOR_CALLS / self.prior_level)

    def predict(self, hour: Hour, later: list[Hour]) -> Outlook:
        level, recent = self.level, self.recent.covariates()
        lasting = level * np.exp((self.recent.coefficients * LASTING) @ recent)
        present = level * np.exp(
            self.recent.coefficients @ recent + self.rhythms.log_factor(hour.of_week)
        )
        x = covariates([hour, *later])
        factor = self._factors(x, x[:, OF_CLUSTER])
        extra = self.hot_spots.extra_per_h()
        totals = factor @ np.bincount(self.cluster, present, factor.shape[1]) + extra.sum()
        season = math.exp(x[0, _SEASON] @ self.area.coefficients[0, _SEASON])
        usual = self._factors(WEEK, _CLUSTER_WEEK).sum(0) * (season / len(WEEK))
        return Outlook(
            present * factor[0][self.cluster] + extra,
            lasting * usual[self.cluster] + extra / 2,
            totals / totals[0],
        )

    def learn(self, hour: Hour, counts: Floats, recorded: float) -> None:
        x = covariates([hour])
        factor = self._factors(x, x[:, OF_CLUSTER])[0] * recorded
        level, recent = self.level, self.recent.covariates()
        rhythm = np.exp(self.rhythms.log_factor(hour.of_week))
        expected = level * np.exp(self.recent.coefficients @ recent) * factor[self.cluster] * rhythm
        ordinary = self.hot_spots.learn(counts, expected, recorded)

        self.recent.step(recent, ordinary, expected)
        factor *= self._step_profiles(x[0], ordinary, expected)
        self.rhythms.step(hour.of_week, ordinary, expected * (ordinary.sum() / expected.sum()))
        exposure = factor[self.cluster] * rhythm
        self.recent.remember(counts, level * exposure, self.neighbours)
        self.calls = self.calls * self.level_kept + counts
        self.exposure = self.exposure * self.level_kept + exposure
        self.hours_learned += 1
        if self.hours_learned % 24 == 0:
            self.pool_levels()
            self.rhythms.forget_a_day()

    def add_cell(self, key: int) -> None:
        like = nearest_of(self.cell_keys, key)
        self.cell_keys = np.append(self.cell_keys, key)
        self.neighbours = neighbours_of(self.cell_keys)
        self.calls = np.append(self.calls, 0.0)
        self.cluster, self.exposure, self.prior_level = (
            np.append(values, values[like])
            for values in (self.cluster, self.exposure, self.prior_level)
        )
        self.rhythms.add_cell()
        self.recent.add_cell()
        self.hot_spots.add_place()

    def pool_levels(self) -> None:
        """Set what each level is shrunk toward, from its neighbours' and its cluster's."""
        prior_exposure = 1 / self.prior_level.mean()
        overall = (self.calls.sum() + 1) / (self.exposure.sum() + prior_exposure)
        of_cluster = (np.bincount(self.cluster, self.calls) + 1) / (
            np.bincount(self.cluster, self.exposure) + 1 / overall
        )
        near = (around(self.calls, self.neighbours) + 0.5) / (
            8 * self.exposure + 0.5 / of_cluster[self.cluster]
        )
        self.prior_level = np.sqrt(near * of_cluster[self.cluster])

    def _factors(self, x: Floats, cluster_x: Floats) -> Floats:
        """`[hour, cluster]`."""
        return np.exp(x @ self.area.coefficients.T + cluster_x @ self.clusters.coefficients.T)

    def _step_profiles(self, x: Floats, counts: Floats, expected: Floats) -> Floats:
        """Step the area's coefficients, then each cluster's on what is left unexplained."""
        rows = len(self.clusters.coefficients)
        seen, due = (np.bincount(self.cluster, v, rows) for v in (counts, expected))
        all_seen, all_due = seen.sum(keepdims=True), due.sum(keepdims=True)
        self._heed_surprise(all_seen[0], all_due[0])
        self.area.drift(_AREA_DRIFT)
        change = self.area.step(x, all_seen, all_due)
        if rows == 1:
            return change
        self.clusters.drift(_CLUSTER_DRIFT)
        return change * self.clusters.step(x[OF_CLUSTER], seen, due * (all_seen / all_due))

    def _heed_surprise(self, seen: float, due: float) -> None:
        """After a run of errors in one direction, doubt the level, so that it moves fast."""
        error, variance = self.surprise
        error[:] = error * _SURPRISE_KEPT + (seen - due)
        variance[:] = variance * _SURPRISE_KEPT**2 + (seen + due) / 2 * (1 + 0.01 * due)
        excess = error**2 / (variance + 1) - _SURPRISE_Z**2
        if excess.max() > 0:
            doubt = self.area.covariance[0]
            doubt[0, 0] += min(float((excess * (1 - _SURPRISE_KEPT) / (variance + 1)).max()), 0.1)


_SEASON = slice(-6, -4)
