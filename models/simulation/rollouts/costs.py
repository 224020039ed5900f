"""The costs of rollouts: the objective for compiled code, and their mean over futures."""

import math

import numpy as np
from numba import njit

from ...core.types import Floats
from ...policy.objective import Objective
from .fleet_rules import rule


@rule
def cost_of(objective: Objective, response_s: float, priority: int, cell: int) -> float:
    """`Objective.cost` for one call."""
    knots_s, slope = objective.knots_s, objective.slope
    row, column, cost = min(priority, slope.shape[0]) - 1, min(cell, slope.shape[1] - 1), 0.0
    for k in range(len(knots_s) - 1, -1, -1):
        if response_s > knots_s[k]:
            cost += slope[row, column, k] * (response_s - knots_s[k])
            response_s = knots_s[k]
    return cost


@njit(cache=True, nogil=True)
def mean_and_error(by_future: Floats) -> tuple[Floats, Floats]:
    """The mean of each row, and its standard error."""
    rows, futures = by_future.shape
    mean, error = np.zeros(rows), np.zeros(rows)
    for row in range(rows):
        for f in range(futures):
            mean[row] += by_future[row, f] / futures
        for f in range(futures):
            error[row] += (by_future[row, f] - mean[row]) ** 2
        error[row] = math.sqrt(error[row] / (futures - 1) / futures)
    return mean, error
