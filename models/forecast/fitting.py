"""Fits the survival model to past hours, in a batch."""

import numpy as np

from ..types import DAY_S, HOUR_S, Floats, Ints
from .cells import neighbours_of
from .covariates import CLUSTER_SD, OF_CLUSTER, SD, WEEK_HOURS, covariates
from .exponential import OnlineRates, fit_exponential
from .hot_spots import HotSpots
from .protocol import Past
from .recent import RecentCalls
from .rhythm import Rhythms
from .survival import Survival

_MOST_BLOCKS = 52
_BLOCK_SD_PER_DAY = 0.02


def fit_survival(past: Past, cluster: Ints, prior_per_h: float, half_life_days: float) -> Survival:
    """With no past, every cell gets an equal share of `prior_per_h`, at all hours."""
    cells, x = len(past.cell_keys), covariates(past.hours)
    rate_per_h = (len(past.call_hour) + 1) / (past.recorded.sum() + 1 / prior_per_h)
    area, factor = _fit_area(past, x, rate_per_h)
    clusters, exposure = _fit_clusters(past, x[:, OF_CLUSTER], factor, cluster)
    kept = 0.5 ** (HOUR_S / DAY_S / half_life_days)
    weight = kept ** np.arange(len(past.hours))[::-1]
    of_week = np.array([hour.of_week for hour in past.hours], np.int64)
    calls, due = np.zeros((WEEK_HOURS, cells)), np.zeros((2, WEEK_HOURS, exposure.shape[1]))
    np.add.at(calls, (of_week[past.call_hour], past.call_cell), 1)
    np.add.at(due[0], of_week, exposure)
    np.add.at(due[1], of_week, exposure * weight[:, None])
    rhythms = Rhythms.fitted(calls, due[0][:, cluster])
    model = Survival(
        cell_keys=past.cell_keys,
        neighbours=neighbours_of(past.cell_keys),
        cluster=cluster,
        area=area,
        clusters=clusters,
        calls=past.by_cell(weight),
        exposure=(due[1][:, cluster] * np.exp(rhythms.log_factor(slice(None)))).sum(0),
        rhythms=rhythms,
        prior_level=np.full(cells, rate_per_h / cells),
        level_kept=kept,
        recent=RecentCalls.none(cells),
        hot_spots=HotSpots.none(cells),
        surprise=np.zeros((2, 3)),
    )
    model.pool_levels()
    return model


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
