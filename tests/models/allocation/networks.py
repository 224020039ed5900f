"""Score networks that need no training."""

import numpy as np

from sirenflow.models.allocation.score_network.network import SHAPES, ScoreWeights


def random_weights(seed=0):
    random = np.random.default_rng(seed)
    return ScoreWeights([random.normal(size=shape).astype(np.float32) for shape in SHAPES], 300.0)


def weights_favouring(factor, sign=1.0):
    """The score rises, or with a negative sign falls, with one factor alone."""
    w1, b1, w2, b2, w3 = (np.zeros(shape, np.float32) for shape in SHAPES)
    w1[factor, 0], w2[0, 0], w3[0] = 1.0, 1.0, sign
    return ScoreWeights([w1, b1, w2, b2, w3], 300.0)
