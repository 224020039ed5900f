"""A risk model: segments clustered by their incident rate, and one estimator for each cluster.

The paper clusters on the whole training period, so a row's cluster tells of incidents that had not
yet happened. Here k-means only sets the bounds, and a row is placed by its rate at the time.
We cluster the log of the rate, or a handful of black spots would be a cluster to themselves.
"""

from typing import get_args

import numpy as np
from msgspec import Struct

from ...core.kmeans import kmeans
from ...core.types import Floats, Floats32, Ints
from ..risk_settings import Resampling, RiskSettings
from .examples import RiskExamples
from .features import HISTORY
from .logistic import Logistic, history_offset
from .network import RiskNetwork
from .resampling import lifts, resampled
from .trees import Boosting, Forest
from .zero_inflated import ZeroInflated

Estimator = Logistic | RiskNetwork | ZeroInflated | Forest | Boosting
ESTIMATORS = {kind.__struct_config__.tag: kind for kind in get_args(Estimator)}
ONLINE = ("logistic", "network")
LEAST_INCIDENTS = 30
"""What a cluster needs for a fit of its own."""


class RiskModel(Struct):
    """A model of segment risk: an estimator for each cluster of segments.

    With no estimator, a segment's risk is its long-run rate.
    """

    bounds: Floats
    estimators: list[Estimator]
    lift: Floats
    resampling: Resampling = "none"

    @classmethod
    def fitted(
        cls, examples: RiskExamples, settings: RiskSettings, random: np.random.Generator
    ) -> "RiskModel":
        enough = _can_fit(examples.hit)
        if settings.model == "history" or not (enough or settings.model in ONLINE):
            return cls(np.empty(0), [], np.empty(0))
        bounds = _cluster_bounds(examples, settings.clusters) if enough else np.empty(0)
        model = cls(bounds, [], np.ones(len(bounds) + 1), settings.resampling if enough else "none")
        parts = [examples.take(rows) for rows in model._members(examples.x)]
        if model.resampling != "none":
            model.lift = lifts(np.array([np.average(p.hit, weights=p.weight) for p in parts]))
        for part, lift in zip(parts, model.lift, strict=True):
            drawn = resampled(part, model.resampling, lift, random)
            model.estimators.append(ESTIMATORS[settings.model].fitted(drawn, random))
        return model

    def logits(self, x: Floats32, usual: Floats32) -> Floats:
        logits = history_offset(x, usual)
        for estimator, lift, rows in zip(
            self.estimators, self.lift, self._members(x), strict=False
        ):
            logits[rows] = estimator.logits(x[rows], usual[rows]) - np.log(lift)
        return logits

    def learn(self, examples: RiskExamples, random: np.random.Generator) -> None:
        """One step on a closed window, for the estimators that can take one."""
        members = self._members(examples.x)
        for estimator, lift, rows in zip(self.estimators, self.lift, members, strict=False):
            if isinstance(estimator, Logistic | RiskNetwork):
                estimator.learn(resampled(examples.take(rows), self.resampling, lift, random))

    def _members(self, x: Floats32) -> list[Ints | slice]:
        if not len(self.bounds):
            return [slice(None)]
        cluster = self.bounds.searchsorted(x[:, HISTORY])
        return [np.flatnonzero(cluster == k) for k in range(len(self.bounds) + 1)]


def _can_fit(hit: np.ndarray) -> bool:
    return min(hit.sum(), (~hit).sum()) >= LEAST_INCIDENTS


def _cluster_bounds(examples: RiskExamples, clusters: int) -> Floats:
    """Where one cluster ends and the next begins. There are fewer if one would be too thin."""
    history = examples.x[:, HISTORY].astype(np.float64)
    for k in range(clusters, 1, -1):
        label = kmeans(history[:, None], k, examples.weight.astype(np.float64))
        members = [label == j for j in range(label.max() + 1)]
        if all(_can_fit(examples.hit[member]) for member in members):
            centres = [np.average(history[m], weights=examples.weight[m]) for m in members]
            return np.add(centres[1:], centres[:-1]) / 2
    return np.empty(0)
