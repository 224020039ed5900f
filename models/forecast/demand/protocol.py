"""The forecaster's role, and the past as every forecaster is given it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from ...core.types import Floats, Ints
from .covariates import Hour


class DemandRates(NamedTuple):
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
    call_lat: Floats
    call_lon: Floats

    @cached_property
    def of_week(self) -> Ints:
        return np.array([hour.of_week for hour in self.hours], np.int64)

    def by_cell(self, hour_weight: Floats | None = None) -> Floats:
        weight = None if hour_weight is None else hour_weight[self.call_hour]
        return np.bincount(self.call_cell, weight, len(self.cell_keys)).astype(float)

    def by_hour(self) -> Floats:
        return np.bincount(self.call_hour, minlength=len(self.hours)).astype(float)


class Forecaster(Protocol):
    """A model of calls by cell and hour. It is a struct of plain data, and so its own snapshot."""

    cell_keys: Ints

    def predict(self, hours: list[Hour]) -> DemandRates:
        """Positive rates for the first of these hours. Predicting changes nothing."""
        ...

    def learn(self, hour: Hour, counts: Floats, recorded: float) -> None:
        """Take each cell's calls in an hour, of which the share `recorded` was on record."""
        ...

    def hear_nothing(self) -> None:
        """An hour has had no call. `learn` gets it later, unless it turns out to be a hole."""
        ...

    def add_cell(self, key: int) -> None:
        """Forecast one more cell from now on, after the others."""
        ...

    def cell_features(self) -> dict[str, Floats | Ints]:
        """What it holds on each cell, by the columns of the `cell_features` table."""
        ...
