"""Fits the survival model to past hours, in a batch."""

import numpy as np

from ...core.types import DAY_S, HOUR_S, Floats, Ints
from .cells import neighbours_of
from .covariates import CLUSTER_SD, OF_CLUSTER, SD, WEEK_HOURS, covariates
from .exponential import OnlineRates, fit_exponential
from .hot_spots import HotSpots
from .levels import Levels
from .protocol import Past
from .recent import KEPT_PER_H, RecentCalls
from .rhythm import Rhythms
from .surprise import Surprise
from .survival import Survival

_MOST_BLOCKS = 52
_BLOCK_SD_PER_DAY = 0.02


def fit_survival(past: Past, cluster: Ints, prior_per_h: float, half_life_days: float) -> Survival:
    """With no past, every cell gets an equal share of `prior_per_h`, at all hours."""
    cells, x = len(past.cell_keys), covariates(past.hours)
    rate_per_h = (len(past.call_hour) + 1) / (past.recorded.sum() + 1 / prior_per_h)
    area, factor = _fit_area(past, x, rate_per_h)
    clusters, exposure = _fit_clusters(past, x[:, OF_CLUSTER], factor, cluster)
    calls = np.zeros((WEEK_HOURS, cells))
    np.add.at(calls, (past.of_week[past.call_hour], past.call_cell), 1)

    def due(weight: Floats) -> Floats:
        """The weighted exposure as `[hour of week, cell]`."""
        sums = [np.bincount(past.of_week, weight * column, WEEK_HOURS) for column in exposure.T]
        return np.array(sums, float).T[:, cluster]

    rhythms = Rhythms.fitted(calls, due(np.ones(len(x))))
    rhythm, neighbours = np.exp(rhythms.log_factor(slice(None))), neighbours_of(past.cell_keys)
    level_kept = 0.5 ** (HOUR_S / DAY_S / half_life_days)
    weights = np.vstack(([level_kept], KEPT_PER_H)) ** np.arange(len(x))[::-1]
    seen = np.array([past.by_cell(weight) for weight in weights])
    exposed = np.array([(due(weight) * rhythm).sum(0) for weight in weights])
    levels = Levels(seen[0], exposed[0], np.full(cells, rate_per_h / cells), level_kept)
    levels.pool(cluster, neighbours)
    recent = RecentCalls.of(seen[1:], exposed[1:] * levels.per_h, neighbours)
    parts = levels, area, clusters, rhythms, recent, HotSpots.none(cells), Surprise.none()
    return Survival(past.cell_keys, neighbours, cluster, *parts)


def _fit_area(past: Past, x: Floats, rate_per_h: float) -> tuple[OnlineRates, Floats]:
    """The area's coefficients, and each hour's exposure under them.

    The level walks from week to week, so that a trend is not taken for an effect of the weather.
    The last week's level is the one kept.
    """
    hours, width = x.shape
    blocks = min(hours // 168 + 1, _MOST_BLOCKS)
    block = np.arange(hours) * blocks // max(hours, 1)
    design = np.hstack((x, block[:, None] < np.arange(1, blocks)))
    step_sd = _BLOCK_SD_PER_DAY * np.sqrt(hours / 24 / blocks)
    precision = np.diag(np.append(SD, [step_sd] * (blocks - 1)) ** -2.0)
    fit = fit_exponential(design, past.by_hour(), past.recorded * rate_per_h, precision)
    rates = OnlineRates(
        fit.coefficients[None, :width].copy(), fit.covariance[None, :width, :width].copy()
    )
    return rates, past.recorded * np.exp(design @ fit.coefficients)


def _fit_clusters(
    past: Past, x: Floats, factor: Floats, cluster: Ints
) -> tuple[OnlineRates, Floats]:
    """Each cluster's departure from the area, and the exposure as `[hour, cluster]`."""
    of_call, precision = cluster[past.call_cell], np.diag(CLUSTER_SD**-2.0)
    fits = []
    for k in range(cluster.max() + 1):
        calls = np.bincount(past.call_hour[of_call == k], minlength=len(x)).astype(float)
        exposure = factor * (calls.sum() / (factor.sum() + 1e-12))
        fits.append(fit_exponential(x, calls, exposure, precision))
    rates = OnlineRates(
        np.array([fit.coefficients for fit in fits]), np.array([fit.covariance for fit in fits])
    )
    return rates, factor[:, None] * np.exp(x @ rates.coefficients.T)
