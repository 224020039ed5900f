"""Random under- and over-sampling that keeps the clusters' ratio, and its undoing.

The cluster with the most incidents is brought to one row with an incident for each without. Any
other gets the share of incidents that keeps its ratio to that cluster (Vazirizade et al., 2021).
Resampling multiplies a cluster's odds by a known lift, so

    logit P = logit P(resampled) − log lift

The paper leaves this correction out.
"""

import numpy as np

from ...core.types import Floats
from ..risk_settings import Resampling
from .examples import RiskExamples


def lifts(shares: Floats) -> Floats:
    """The lift for each cluster, from the share of its rows that have an incident.

    >>> lifts(np.array([0.2, 0.1]))
    array([4., 3.])
    """
    wanted = shares * max(0.5 / shares.max(), 1.0)
    return wanted / (1 - wanted) / (shares / (1 - shares))


def resampled(
    examples: RiskExamples, how: Resampling, lift: float, random: np.random.Generator
) -> RiskExamples:
    """A row that is drawn several times is kept once, with that weight."""
    if how == "none":
        return examples
    drawn = examples.hit if how == "over" else ~examples.hit
    times = examples.weight * (lift if how == "over" else 1 / lift)
    return examples.weighted(np.where(drawn, random.poisson(times * drawn), examples.weight))
