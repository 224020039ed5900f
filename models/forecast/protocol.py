"""The forecaster's role, and the past as every forecaster is given it."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ..types import Floats, Ints
from .covariates import Hour


class Outlook(NamedTuple):
    """For each cell, calls in this hour and in an average one; and the area's next few hours."""

    expected: Floats
    usual_per_h: Floats
    hours_ahead: Floats


@dataclass(frozen=True)
class Past:
    """The hours that the record covers, and the hour and cell of each call in them."""

    cell_keys: Ints
    hours: list[Hour]
    recorded: Floats
    """The share of each hour that is not a hole."""
    call_hour: Ints
    call_cell: Ints
    call_priority: Ints

    def by_cell(self, hour_weight: Floats | None = None) -> Floats:
        weight = None if hour_weight is None else hour_weight[self.call_hour]
        return np.bincount(self.call_cell, weight, len(self.cell_keys)).astype(float)

    def by_hour(self) -> Floats:
        return np.bincount(self.call_hour, minlength=len(self.hours)).astype(float)


class Forecaster(Protocol):
    """Calls by cell and hour. Each is a struct of plain data, and so its own snapshot."""

    def predict(self, hour: Hour, later: list[Hour]) -> Outlook:
        """Positive rates for `hour`. Predicting changes nothing."""
        ...

    def learn(self, hour: Hour, counts: Floats, recorded: float) -> None:
        """Take each cell's calls in an hour, of which the share `recorded` was on record."""
        ...

    def add_cell(self, key: int) -> None:
        """Forecast one more cell from now on, after the others."""
        ...
