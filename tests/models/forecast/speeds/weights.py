import numpy as np

from sirenflow.models.forecast.speeds.lstm import CONTEXT_FEATURES, STEP_FEATURES, LstmWeights


def random_weights():
    shapes = (STEP_FEATURES + 5, 20), 20, (5 + CONTEXT_FEATURES, 6), 6, (6, 3), 3
    random = np.random.default_rng(0)
    return LstmWeights(*(random.normal(0, 0.2, shape).astype(np.float32) for shape in shapes))
