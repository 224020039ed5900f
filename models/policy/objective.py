"""What a response time costs: the measure that allocation and the search both minimise."""

from typing import NamedTuple, Self

import numpy as np

from ..core.types import Floats, Ints


class Objective(NamedTuple):
    """A cost that never falls with the response time t, made of straight pieces:

        cost = Σ_k slope[priority - 1, cell, k] × (the part of t between knot k and the next)

    The last piece has no end, and the last priority or cell serves the rest. Slopes are scaled so
    that a cost reads as seconds of ordinary response.

    >>> late = Objective(np.array([0.0, 400.0, 500.0]), np.array([[[0.0, 2.0, 0.0]]]))
    >>> late.cost(np.array([300.0, 450.0, 900.0]), priority=1).tolist()
    [0.0, 100.0, 200.0]
    """

    knots_s: Floats
    slope: Floats

    @classmethod
    def mean(cls, priority_weights: tuple[float, ...] = (1.0,)) -> Self:
        """The mean response, with a weight for each priority."""
        return cls(np.zeros(1), np.array(priority_weights, np.float64)[:, None, None])

    def by_cell(self, response_s: Floats, priority: int, cells: Ints) -> Floats:
        """The cost of each response in each of these cells, as `[cell, response]`."""
        slope = self.slope[min(priority, len(self.slope)) - 1].take(cells, 0, mode="clip")
        widths_s = np.diff(self.knots_s, append=np.inf)
        return slope @ np.clip(response_s[:, None] - self.knots_s, 0, widths_s).T

    def cost(self, response_s: Floats, priority: int, cell: int = 0) -> Floats:
        if self.slope[0].size == 1:
            return response_s * self.slope[min(priority, len(self.slope)) - 1, 0]
        return self.by_cell(response_s, priority, np.array([cell]))[0]
