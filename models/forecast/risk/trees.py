"""Random forests and gradient boosting. scikit-learn grows the trees; we keep only their arrays.

The forest's probability is the mean of its leaves. Boosting starts from the log of the segment's
long-run rate, and each tree adds a shrunken Newton step (Friedman, 2001). Vazirizade et al. (2021)
grow 250 trees and tune their depth for each month; we grow 60, with large leaves.

>>> from sklearn.tree import DecisionTreeRegressor
>>> tree = DecisionTreeRegressor().fit([[0.0], [1.0]], [2.0, 5.0]).tree_
>>> Trees.of([tree, tree], [tree.value[:, 0, 0]] * 2).total(np.array([[0.2], [0.9]], np.float32))
array([ 4., 10.])
"""

from typing import Any

import numpy as np
from msgspec import Struct
from numba import njit
from numpy.typing import NDArray
from scipy.special import expit, logit

from ...core.types import Floats, Floats32
from .examples import RiskExamples
from .logistic import best_shift, history_offset

_TREES, _ROWS_PER_TREE = 60, 20_000
_SHRINKAGE, _LEAF_PRIOR = 0.2, 10.0


class Trees(Struct):
    """Decision trees as flat arrays.

    The nodes of all trees in a row. A leaf has no children, which is written -1.
    """

    roots: NDArray[np.int32]
    children: NDArray[np.int32]
    feature: NDArray[np.int32]
    threshold: Floats
    value: Floats

    @classmethod
    def of(cls, grown: list[Any], values: list[Floats]) -> "Trees":
        """From scikit-learn's `tree_` objects, and a value for each of their nodes."""
        roots = np.cumsum([0] + [tree.node_count for tree in grown[:-1]])
        pairs = (np.stack((tree.children_left, tree.children_right), 1) for tree in grown)
        children = [np.where(p < 0, -1, p + root) for p, root in zip(pairs, roots, strict=True)]
        return cls(
            roots.astype(np.int32),
            np.concatenate(children).astype(np.int32),
            np.concatenate([tree.feature for tree in grown]).astype(np.int32),
            np.concatenate([tree.threshold for tree in grown]),
            np.concatenate(values),
        )

    def total(self, x: Floats32) -> Floats:
        """The sum over the trees of the leaf that each row reaches."""
        x = np.ascontiguousarray(x, np.float32)
        return _total(x, self.roots, self.children, self.feature, self.threshold, self.value)


@njit(cache=True, nogil=True)
def _total(
    x: Floats32,
    roots: NDArray[np.int32],
    children: NDArray[np.int32],
    feature: NDArray[np.int32],
    threshold: Floats,
    value: Floats,
) -> Floats:
    total = np.zeros(len(x))
    for root in roots:
        for row in range(len(x)):
            node = root
            while children[node, 0] >= 0:
                node = children[node, int(x[row, feature[node]] > threshold[node])]
            total[row] += value[node]
    return total


class Forest(Struct, tag="forest"):
    """A random forest for segment risk.

    `floor` keeps a segment in leaves without any incident from being called impossible.
    """

    trees: Trees
    floor: float

    @classmethod
    def fitted(cls, examples: RiskExamples, random: np.random.Generator) -> "Forest":
        from sklearn.tree import DecisionTreeClassifier

        grown, values = [], []
        for _ in range(_TREES):
            drawn = examples.take(random.integers(len(examples), size=_rows(examples)))
            tree = DecisionTreeClassifier(
                max_depth=10,
                min_samples_leaf=40,
                max_features="sqrt",
                random_state=int(random.integers(1 << 31)),
            ).fit(drawn.x, drawn.hit, sample_weight=drawn.weight)
            shares = tree.tree_.value[:, 0]
            grown.append(tree.tree_)
            values.append(shares @ np.asarray(tree.classes_) / shares.sum(1) / _TREES)
        overall = float(np.average(examples.hit, weights=examples.weight))
        return cls(Trees.of(grown, values), overall / 100)

    def logits(self, x: Floats32, usual: Floats32 | float) -> Floats:
        return logit(np.minimum(self.trees.total(x) + self.floor, 1 - 1e-6))


class Boosting(Struct, tag="boosting"):
    """Gradient-boosted trees for segment risk."""

    trees: Trees
    shift: float

    @classmethod
    def fitted(cls, examples: RiskExamples, random: np.random.Generator) -> "Boosting":
        from sklearn.tree import DecisionTreeRegressor

        x, hit, weight = np.ascontiguousarray(examples.x), examples.hit, examples.weight
        logits = history_offset(x, examples.usual)
        shift = best_shift(logits, examples)
        logits += shift
        grown, values = [], []
        for _ in range(_TREES):
            p = expit(logits)
            error, curvature = weight * (hit - p), weight * p * (1 - p) + 1e-12
            rows = random.permutation(len(x))[: _rows(examples)]
            tree = DecisionTreeRegressor(
                max_depth=3,
                min_samples_leaf=40,
                min_weight_fraction_leaf=0.02,
                max_features=0.4,
                random_state=int(random.integers(1 << 31)),
            ).fit(x[rows], (error / curvature)[rows], sample_weight=curvature[rows])
            leaf, nodes = tree.apply(x), tree.tree_.node_count
            pull, mass = (np.bincount(leaf, sums, nodes) for sums in (error, curvature))
            grown.append(tree.tree_)
            values.append(np.clip(_SHRINKAGE * pull / (mass + _LEAF_PRIOR), -0.5, 0.5))
            logits += values[-1][leaf]
        return cls(Trees.of(grown, values), shift)

    def logits(self, x: Floats32, usual: Floats32 | float) -> Floats:
        return history_offset(x, usual) + self.shift + self.trees.total(x)


def _rows(examples: RiskExamples) -> int:
    return min(len(examples), _ROWS_PER_TREE)
