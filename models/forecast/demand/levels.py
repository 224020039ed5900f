"""Each cell's own level: a gamma posterior on its fading count and its fading exposure.

    level = (calls + a) / (exposure + a / prior)

Exposure counts every hour on record, with a call or without. The prior is the geometric mean of the
neighbours' level and the cluster's.

>>> Levels(np.array([0.0, 39.6]), np.full(2, 96.0), np.full(2, 0.1), 1.0).per_h
array([0.004, 0.4  ])
"""

import numpy as np
from msgspec import Struct

from ...core.lazy import lazy
from ...core.types import Floats, Ints
from .cells import around

_PRIOR_CALLS = 0.4


class Levels(Struct, dict=True):
    """Each cell's fading calls and exposure, and the prior that its rate is shrunk toward."""

    calls: Floats
    exposure: Floats
    prior_per_h: Floats
    kept_per_h: float

    @lazy
    def per_h(self) -> Floats:
        return (self.calls + _PRIOR_CALLS) / (self.exposure + _PRIOR_CALLS / self.prior_per_h)

    def learn(self, counts: Floats, exposure: Floats) -> None:
        vars(self).pop("per_h", None)
        self.calls = self.calls * self.kept_per_h + counts
        self.exposure = self.exposure * self.kept_per_h + exposure

    def pool(self, cluster: Ints, neighbours: Ints) -> None:
        """Set the priors afresh."""
        vars(self).pop("per_h", None)
        overall = (self.calls.sum() + 1) / (self.exposure.sum() + 1 / self.prior_per_h.mean())
        calls, exposure = np.bincount(cluster, self.calls), np.bincount(cluster, self.exposure)
        of_cluster = ((calls + 1) / (exposure + 1 / overall))[cluster]
        near = (around(self.calls, neighbours) + 0.5) / (8 * self.exposure + 0.5 / of_cluster)
        self.prior_per_h = np.sqrt(near * of_cluster)

    def add_cell(self, like: int) -> None:
        vars(self).pop("per_h", None)
        self.calls = np.append(self.calls, 0.0)
        self.exposure = np.append(self.exposure, self.exposure[like])
        self.prior_per_h = np.append(self.prior_per_h, self.prior_per_h[like])
