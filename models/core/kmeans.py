"""Weighted k-means. It is our own because importing scikit-learn takes longer than a whole fit."""

import numpy as np

from .types import Floats, Ints


def kmeans(points: Floats, k: int, weight: Floats | None = None, seed: int = 0) -> Ints:
    """Lloyd's method from a k-means++ start. At most `k` labels, numbered by first coordinate.

    >>> kmeans(np.array([[9.0], [0.0], [1.0], [8.0]]), 2)
    array([1, 0, 0, 1])
    """
    weight = np.ones(len(points)) if weight is None else weight
    random, chosen, pull = np.random.default_rng(seed), [], weight
    nearest = np.full(len(points), np.inf)
    while len(chosen) < k and pull.sum() > 0:
        chosen.append(points[random.choice(len(points), p=pull / pull.sum())])
        nearest = np.minimum(nearest, ((points - chosen[-1]) ** 2).sum(1))
        pull = weight * nearest
    centres, label = np.array(chosen), np.full(len(points), -1)
    for _ in range(50):
        before, distance = label, (centres**2).sum(1) - 2 * points @ centres.T
        label = np.unique(distance.argmin(1), return_inverse=True)[1]
        mass = np.bincount(label, weight)
        centres = np.stack([np.bincount(label, weight * p) / mass for p in points.T], 1)
        if np.array_equal(label, before):
            break
    return centres[:, 0].argsort().argsort()[label]
