"""Online multinomial logistic regression of a call's priority, given its place and time.

    P(priority p) ∝ overall share(p) · exp(x(hour)·w[p] + u[cluster, p] + v[cell, p])

Each weight has a normal prior, and takes a gradient step scaled by the curvature seen so far. After
Mukhopadhyay and Vorobeychik, "A Pipeline for Emergency Response", who fit it once, in a batch.

A week in which one cell has only priority 1, and another only priority 2:

>>> hours, none = [Hour(h * 3600.0, h) for h in range(168)], np.zeros(336)
>>> when, where = np.arange(336) // 2, np.arange(336) % 4 // 3
>>> past = Past(np.array([0, 5]), hours, np.ones(168), when, where, where + 1, none, none)
>>> Severity.fitted(past, np.zeros(2, int)).predict(hours[0]).argmax(1) + 1
array([1, 2])
"""

import math
from functools import cache

import numpy as np
from msgspec import Struct

from ...core.limits import MAX_PRIORITY
from ...core.types import Floats, Ints
from .covariates import Hour, columns_of, covariates, covariates_of
from .protocol import Past

_OF_TIME = columns_of("weekend", "day_sin1", "day_cos1", "day_sin2", "day_cos2", "holiday", "rain")
_TIME_SD, _CLUSTER_SD, _CELL_SD = 0.2, 0.2, 0.4
_MEMORY_CALLS = 50_000
_SHARE_MEMORY_CALLS = 3_000
_BATCH_CALLS = 128
_KNOWN = frozenset(range(1, MAX_PRIORITY + 1))


class SeverityWeights(Struct):
    """One group of the priority model's weights.

    `[row, priority]`, with the precision of each.
    """

    value: Floats
    precision: Floats
    least_precision: float

    @classmethod
    def zeros(cls, rows: int, sd: float) -> "SeverityWeights":
        return cls(np.zeros((rows, 1)), np.full((rows, 1), sd**-2), sd**-2)

    def grow(self, rows: int, priorities: int) -> None:
        more = ((0, rows), (0, priorities))
        self.value = np.pad(self.value, more)
        self.precision = np.pad(self.precision, more, constant_values=self.least_precision)

    def step_rows(self, rows: Ints, error: Floats, curvature: Floats) -> None:
        np.add.at(self.precision, rows, curvature)
        np.add.at(self.value, rows, error / self.precision.take(rows, 0))

    def forget(self, kept: float) -> None:
        self.precision = self.least_precision + (self.precision - self.least_precision) * kept


class Severity(Struct):
    """A model of the priority of a cell's next call.

    It knows priorities from 1 to the least urgent that it has seen.
    """

    cluster: Ints
    seen: Floats
    of_time: SeverityWeights
    of_cluster: SeverityWeights
    of_cell: SeverityWeights
    unforgotten: int = 0

    @classmethod
    def fitted(cls, past: Past, cluster: Ints) -> "Severity":
        model = cls(
            cluster,
            np.zeros(1),
            SeverityWeights.zeros(len(_OF_TIME), _TIME_SD),
            SeverityWeights.zeros(int(cluster.max()) + 1, _CLUSTER_SD),
            SeverityWeights.zeros(len(cluster), _CELL_SD),
        )
        x = covariates(past.hours)[:, _OF_TIME]
        for first in range(0, len(past.call_hour), _BATCH_CALLS):
            calls = slice(first, first + _BATCH_CALLS)
            model._step(x[past.call_hour[calls]], past.call_cell[calls], past.call_priority[calls])
        return model

    def predict(self, hour: Hour) -> Floats:
        """`[cell, priority − 1]`."""
        of_time = covariates_of(hour)[_OF_TIME].dot(self.of_time.value) + np.log(self.seen + 0.2)
        odds = (self.of_cluster.value + of_time).take(self.cluster, 0)
        odds += self.of_cell.value
        return _shares(odds)

    def learn(self, hour: Hour, cells: Ints, priorities: Ints) -> None:
        """A priority of 0 is unknown, and teaches nothing."""
        self._step(covariates_of(hour)[_OF_TIME][None].repeat(len(cells), 0), cells, priorities)

    def add_cell(self, like: int) -> None:
        self.cluster = np.append(self.cluster, self.cluster[like])
        self.of_cell.grow(1, 0)

    def _step(self, x: Floats, cells: Ints, priorities: Ints) -> None:
        present = set(priorities.tolist())
        if not present <= _KNOWN:
            known, present = (priorities >= 1) & (priorities <= MAX_PRIORITY), present & _KNOWN
            x, cells, priorities = x[known], cells[known], priorities[known]
        if not present:
            return
        parts = (self.of_time, self.of_cluster, self.of_cell)
        if (more := max(present) - len(self.seen)) > 0:
            self.seen = np.pad(self.seen, (0, more))
            for part in parts:
                part.grow(0, more)
        truth, clusters = _truths(len(self.seen)).take(priorities, 0), self.cluster[cells]
        self.seen = self.seen * math.exp(-len(cells) / _SHARE_MEMORY_CALLS) + truth.sum(0)

        place = self.of_cluster.value.take(clusters, 0) + self.of_cell.value.take(cells, 0)
        shares = _shares(place + (x.dot(self.of_time.value) + np.log(self.seen + 0.2)))
        error = truth - shares
        self.of_time.precision += (x * x).T.dot(shares)
        self.of_time.value += x.T.dot(error) / self.of_time.precision
        self.of_cluster.step_rows(clusters, error, shares)
        self.of_cell.step_rows(cells, error, shares)
        self.unforgotten += len(cells)
        if self.unforgotten >= 1_000:
            for part in parts:
                part.forget(np.exp(-self.unforgotten / _MEMORY_CALLS))
            self.unforgotten = 0


def _shares(log_odds: Floats) -> Floats:
    odds = np.exp(log_odds)
    odds /= odds.dot(_ones(odds.shape[1]))  # NumPy broadcasts over short rows slowly
    return odds


@cache
def _ones(priorities: int) -> Floats:
    return np.ones((priorities, priorities))


@cache
def _truths(priorities: int) -> Floats:
    """Row p has a 1 in the column of priority p."""
    return np.eye(priorities + 1, priorities, -1)
