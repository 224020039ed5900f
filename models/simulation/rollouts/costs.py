"""The costs of rollouts: the objective for compiled code, and their mean over futures."""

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


def mean_and_error(by_future: Floats) -> tuple[Floats, Floats]:
    """The mean of each row, and its standard error."""
    futures = by_future.shape[1]
    mean = by_future.sum(1) / futures
    squares = ((by_future - mean[:, None]) ** 2).sum(1)
    return mean, (squares / (futures - 1) / futures) ** 0.5
