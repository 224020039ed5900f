"""Groups cells that are alike, and stops merging by held-out likelihood.

Cells are described by static features. The two clusters whose merger adds least to the variance of
those features are merged (Ward's rule), again and again. Each level of that tree is fitted on three
weeks in four and scored on the fourth, and the best level is kept.

After Mukhopadhyay and Vorobeychik, "A Pipeline for Emergency Response". They start from single
cells and stop on the training likelihood. We start from k-means groups, since a single cell has too
few calls to fit, and score on weeks that were held out.

    cost of merging a and b = |centre[a] − centre[b]|² / (1 / calls[a] + 1 / calls[b])

>>> tree = _mergers(np.array([[0.0], [1.0], [5.0]]), np.ones(3), np.arange(3))
>>> [level.tolist() for level in tree]
[[0, 1, 2], [0, 0, 1], [0, 0, 0]]
"""

from collections.abc import Iterator

import numpy as np

from ...core.geo import Grid
from ...core.kmeans import kmeans
from ...core.types import Bools, Floats, Ints
from .cells import around, neighbours_of
from .covariates import CLUSTER_SD, OF_CLUSTER, WEEK, WEEK_HOURS, columns_of
from .exponential import fit_exponential
from .protocol import Past

_LEAST_CALLS = 300
_X = WEEK[:, OF_CLUSTER]
_RHYTHM = WEEK[:, columns_of("weekend", "day_sin1", "day_cos1")]


def choose_clusters(past: Past, given: Floats | None, most: int, seed: int = 0) -> Ints:
    """A cluster for each cell. `given` holds more features as `[cell, feature]`, NaN if unknown."""
    cells = len(past.cell_keys)
    held_out = np.arange(len(past.hours))[::-1] // _block_hours(past) % 4 == 0
    if most == 1 or len(past.call_hour) < _LEAST_CALLS or held_out.all():
        return np.zeros(cells, np.int64)
    train, test = _by_week_hour(past, ~held_out), _by_week_hour(past, held_out)
    weight = train[0].sum(1) + 0.5
    features = _history_features(past.cell_keys, *train)
    if given is not None:
        features = np.hstack((features, given))
    features = _standardised(features, weight)
    groups = kmeans(features, most, weight, seed)
    scores: dict[bytes, float] = {}

    def score(cluster: Ints) -> float:
        members = [cluster == k for k in range(cluster.max() + 1)]
        for member in members:
            if member.tobytes() not in scores:
                scores[member.tobytes()] = _held_out_score(member, train, test)
        return sum(scores[member.tobytes()] for member in members)

    return max(_mergers(features, weight, groups), key=score)


def _block_hours(past: Past) -> int:
    return WEEK_HOURS if len(past.hours) >= 4 * WEEK_HOURS else 24


def _by_week_hour(past: Past, used: Bools) -> tuple[Floats, Floats]:
    """Calls as `[cell, hour of week]`, and the share of the area's calls due in each such hour."""
    calls = np.zeros((len(past.cell_keys), WEEK_HOURS))
    np.add.at(calls, (past.call_cell, past.of_week[past.call_hour]), used[past.call_hour])
    return calls, (calls.sum(0) + 1e-9) / (calls.sum() + 1e-9)


def _history_features(keys: Ints, calls: Floats, due: Floats) -> Floats:
    """Where a cell is, how busy it and its neighbours are, and the daily rhythm around it."""
    neighbours, total = neighbours_of(keys), calls.sum(1)
    near = around(total, neighbours)
    leaning = (calls - total[:, None] * due) @ _RHYTHM
    rhythm = [around(own, neighbours) / (near + 50) for own in leaning.T]
    return np.stack(
        [*Grid.columns_and_rows(keys), np.log1p(total), np.log1p(near), *rhythm],
        1,
        dtype=np.float64,
    )


def _standardised(features: Floats, weight: Floats) -> Floats:
    known = np.isfinite(features)
    share = known * weight[:, None] / (weight @ known + 1e-12)
    centred = np.where(known, features - (share * np.where(known, features, 0)).sum(0), 0)
    return centred / (np.sqrt((share * centred**2).sum(0)) + 1e-9)


def _mergers(features: Floats, weight: Floats, cluster: Ints) -> Iterator[Ints]:
    """Each level of Ward's tree, from `cluster` up to a single cluster."""
    yield cluster
    while cluster.max() > 0:
        mass = np.bincount(cluster, weight)
        centres = np.stack([np.bincount(cluster, weight * f) / mass for f in features.T], 1)
        cost = ((centres[:, None] - centres) ** 2).sum(2) / (1 / mass[:, None] + 1 / mass)
        np.fill_diagonal(cost, np.inf)
        kept, merged = sorted(np.unravel_index(cost.argmin(), cost.shape))
        cluster = np.where(cluster == merged, kept, cluster - (cluster > merged))
        yield cluster


def _held_out_score(
    member: Bools, train: tuple[Floats, Floats], test: tuple[Floats, Floats]
) -> float:
    """The log-likelihood of when the held-out calls came, over that of the area's own profile."""
    calls, later = member @ train[0], member @ test[0]
    fit = fit_exponential(_X, calls, train[1] * calls.sum(), np.diag(CLUSTER_SD**-2.0))
    log_factor = _X @ fit.coefficients
    return float(later @ log_factor - later.sum() * np.log(test[1] @ np.exp(log_factor) + 1e-12))
