"""The score network, in NumPy: a freed unit goes to the station with room that scores highest.

    score = w₃ · tanh(W₂ tanh(W₁ x + b₁) + b₂)

with x a station's `factors`, two hidden layers of 20, and one set of weights for all stations.

Ji, Zheng, Wang and Li, "A Deep Reinforcement Learning-Enabled Dynamic Redeployment System for
Mobile Ambulances" (2019). Our departures are in `factors` and `training`.

>>> ones = ScoreWeights([np.ones(shape, np.float32) for shape in SHAPES], scale_s=300.0)
>>> ones.scores(np.zeros((3, FACTORS), np.float32)).tolist()
[20.0, 20.0, 20.0]
"""

from functools import lru_cache

import numpy as np
from msgspec import Struct

from ...core.area import Area
from ...core.types import Floats32, Ints
from ...policy.protocols import Placement
from ...policy.situation import Situation
from ...travel.protocol import TravelTables
from ..posts import has_room
from ..simple_rules import NoMoveUps
from .factors import FACTORS, factors, moment_of

HIDDEN = 20
SHAPES = (FACTORS, HIDDEN), (HIDDEN,), (HIDDEN, HIDDEN), (HIDDEN,), (HIDDEN,)


class ScoreWeights(Struct, frozen=True):
    """A trained network. `layers` are W₁, b₁, W₂, b₂ and w₃, and `scale_s` is a typical drive."""

    layers: list[Floats32]
    scale_s: float

    def scores(self, x: Floats32) -> Floats32:
        w1, b1, w2, b2, w3 = self.layers
        flat = np.tanh(np.tanh(x.reshape(-1, FACTORS) @ w1 + b1) @ w2 + b2) @ w3
        return flat.reshape(x.shape[:-1])

    def is_sound(self) -> bool:
        return (
            tuple(layer.shape for layer in self.layers) == SHAPES
            and all(np.isfinite(layer).all() for layer in self.layers)
            and 0 < self.scale_s < np.inf
        )


class ScoreNetwork(NoMoveUps):
    """An allocator that takes the station with room which the network scores highest."""

    def __init__(self, weights: ScoreWeights) -> None:
        self._weights = weights

    def place(self, situation: Situation, unit: int) -> Placement:
        moment = moment_of(situation, unit, catchments(situation.area, situation.tables))
        scores = self._weights.scores(factors(situation, moment, self._weights.scale_s))[0]
        station = int(np.where(has_room(situation, unit), scores, -np.inf).argmax())
        return Placement(unit, station, "The station with room that the network scores highest.")


@lru_cache(maxsize=2)
def catchments(area: Area, tables: TravelTables) -> Ints:
    """The nearest station to each cell."""
    return tables.from_stations_s.argmin(1)
