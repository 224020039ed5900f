"""The hierarchical online survival model of the time to a cell's next call.

    rate = level[cell] · exp(x[hour]·(b + b[cluster] + b[cell]) + recent[cell]·g) + hot spot[cell]

x holds the time of day and week, season, holiday and weather. Every part has a module beside
this one, and takes one step as each hour closes.

After Mukhopadhyay et al., "An Online Decision-Theoretic Pipeline for Responder Dispatch" (2019),
and Mukhopadhyay and Vorobeychik, "A Pipeline for Emergency Response". Ours are the levels, rhythms
and hot spots, waves in place of six parts of the day and four seasons, and that a cluster's model
is a shrunken departure from the area's.

A week of two calls an hour, of which one cell has three in four:

>>> from .fitting import fit_survival
>>> from .protocol import Past
>>> hours, none = [Hour(h * 3600.0, h) for h in range(168)], np.zeros(336)
>>> when, where = np.arange(336) // 2, np.arange(336) % 4 // 3
>>> past = Past(np.array([0, 5]), hours, np.ones(168), when, where, where, none, none)
>>> model = fit_survival(past, np.zeros(2, int), prior_per_h=2.0, half_life_days=180)
>>> rates = model.predict(hours[:1]).usual_per_h
>>> (rates / rates.sum()).round(2)
array([0.75, 0.25])
"""

import math

import numpy as np
from msgspec import Struct

from ...core.lazy import lazy
from ...core.types import HOUR_S, Floats, Ints
from .cells import nearest_of, neighbours_of
from .covariates import (
    CLUSTER_SD,
    OF_CLUSTER,
    SD,
    WEEK,
    Hour,
    columns_of,
    covariates,
    covariates_of,
)
from .exponential import OnlineRates
from .hot_spots import HotSpots
from .levels import Levels
from .protocol import DemandRates
from .recent import NAMES, RecentCalls
from .rhythm import Rhythms
from .surprise import Surprise

_LEVEL_DRIFT_PER_H = 0.012**2 / 24
_PROFILE_MEMORY_H = 24 * 365 * 8
_AREA_DRIFT = np.diag(np.append(_LEVEL_DRIFT_PER_H, SD[1:] ** 2 / _PROFILE_MEMORY_H / 10))
_CLUSTER_DRIFT = np.diag(np.append(_LEVEL_DRIFT_PER_H, CLUSTER_SD[1:] ** 2 / _PROFILE_MEMORY_H))
_TERMS = np.eye(len(SD))
_IS_SEASON = _TERMS[columns_of("season_sin", "season_cos")].sum(0)
_CLUSTER_TERMS = _TERMS[:, OF_CLUSTER].copy()
_WEEKLY_MEAN = np.full(len(WEEK), 1 / len(WEEK))


class Survival(Struct, tag="survival", dict=True):
    """The survival model: the default forecaster of calls by cell and hour.

    Its arrays are small, so an hour costs by the number of NumPy calls. `dot` is the cheapest.
    """

    cell_keys: Ints
    neighbours: Ints
    cluster: Ints
    levels: Levels
    area: OnlineRates
    clusters: OnlineRates
    rhythms: Rhythms
    recent: RecentCalls
    hot_spots: HotSpots
    surprise: Surprise
    hours_learned: int = 0

    def predict(self, hours: list[Hour]) -> DemandRates:
        level, (recent, lasting), x = self.levels.per_h, self.recent.factors, covariates(hours)
        present = level * recent * self.rhythms.factor(hours[0].of_week)
        factor, extra = self._factors(x), self.hot_spots.extra_per_h()
        totals = factor.dot(np.bincount(self.cluster, present, factor.shape[1])) + extra.sum()
        season = math.exp(self.area.coefficients[0].dot(x[0] * _IS_SEASON))
        usual = _WEEKLY_MEAN.dot(self._factors(WEEK)) * season
        return DemandRates(
            present * factor[0][self.cluster] + extra,
            level * lasting * usual[self.cluster] + extra * 0.5,
            totals / totals[0],
        )

    def learn(self, hour: Hour, counts: Floats, recorded: float) -> None:
        x, level, hit = covariates_of(hour), self.levels.per_h, np.count_nonzero(counts)
        factor = self._factors(x) * recorded
        rhythm = self.rhythms.factor(hour.of_week)
        expected = level * self.recent.factors[0] * factor[self.cluster] * rhythm
        ordinary = self.hot_spots.learn(counts, expected, recorded) if hit else counts
        seen, due = float(ordinary.sum()), float(expected.sum())
        spread = expected * (seen / due)  # as many calls as came, where they were expected

        if seen > 0:
            self.recent.step(ordinary, spread, seen)
        self.rhythms.step(hour.of_week, ordinary, spread)
        factor *= self._step_area(x, seen, due) * self._step_clusters(x, ordinary, spread)
        vars(self).pop("_coefficients")
        exposure = factor[self.cluster] * rhythm
        self.recent.remember(counts, level * exposure, self.neighbours)
        self.levels.learn(counts, exposure)
        self.hours_learned += 1
        if self.hours_learned % 24 == 0:
            self.levels.pool(self.cluster, self.neighbours)
            self.rhythms.forget_a_day()

    def hear_nothing(self) -> None:
        """A hot spot that has ended must not make the calm after it look like a hole."""
        self.hot_spots.learn(np.zeros(len(self.cluster)), self.levels.per_h, 1.0)

    def add_cell(self, key: int) -> None:
        like = nearest_of(self.cell_keys, key)
        self.cell_keys = np.append(self.cell_keys, key)
        self.neighbours = neighbours_of(self.cell_keys)
        self.cluster = np.append(self.cluster, self.cluster[like])
        self.levels.add_cell(like)
        self.rhythms.add_cell()
        self.recent.add_cell()
        self.hot_spots.add_place()

    def cell_features(self) -> dict[str, Floats | Ints]:
        recent = dict(zip(NAMES, self.recent.covariates, strict=True))
        hot_spot = self.hot_spots.extra_per_h()
        return {"cluster": self.cluster, "level": self.levels.per_h, "hot_spot": hot_spot, **recent}

    @lazy
    def _coefficients(self) -> Floats:
        """The area's and each cluster's together, as `[term, cluster]`."""
        return _CLUSTER_TERMS.dot(self.clusters.coefficients.T) + self.area.coefficients.T

    def _factors(self, x: Floats) -> Floats:
        """Each cluster's, for the covariates of one hour or of several."""
        return np.exp(x.dot(self._coefficients))

    def _step_area(self, x: Floats, seen: float, due: float) -> float:
        if doubt := self.surprise.doubt(seen, due, HOUR_S):
            self.area.covariance[0, 0, 0] += doubt
        self.area.drift(_AREA_DRIFT)
        return self.area.step_one(x, seen, due)

    def _step_clusters(self, x: Floats, counts: Floats, spread: Floats) -> Floats | float:
        """Each cluster learns what the area's step leaves unexplained."""
        rows = len(self.clusters.coefficients)
        if rows == 1:
            return 1.0
        seen, due = np.bincount(self.cluster, counts, rows), np.bincount(self.cluster, spread, rows)
        self.clusters.drift(_CLUSTER_DRIFT)
        return self.clusters.step(x[OF_CLUSTER], seen, due)  # pyright: ignore[reportArgumentType]
