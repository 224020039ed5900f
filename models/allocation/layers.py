"""The layers of cover in a mixed fleet. Needs that the same types can meet form one layer.

A first responder goes only if it would arrive before the ambulance. So its layer is covered by the
ambulances of its calls too, and counts for less than the ambulance's own.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..core.types import Bools, Floats, Ints
from ..policy.fleet_mix import FleetMix, by_priority
from ..policy.situation import Situation
from .expected_response import ExpectedResponse, Measure

FIRST_RESPONDER_WORTH = 0.25
"""A second until the first unit of any kind, beside a second until the ambulance: our choice."""


class Layers(NamedTuple):
    """The layers: `serves[layer, type]`, and a call's weight as `per_call[priority - 1, layer]`."""

    serves: Bools
    per_call: Floats


@lru_cache(4)
def layers_of(mix: FleetMix) -> Layers:
    """
    >>> layers_of(FleetMix()).serves.tolist()
    [[True]]
    """
    fits = mix.rank >= 0
    serves = fits.copy()
    for need in np.flatnonzero(mix.first_responder):
        beside = mix.sent_per_call[mix.per_call[:, need] > 0].any(0)
        serves[need] |= fits[beside].any(0)
    per_call = mix.per_call * np.where(mix.first_responder, FIRST_RESPONDER_WORTH, 1.0)
    distinct, layer = np.unique(serves, axis=0, return_inverse=True)
    return Layers(distinct, per_call @ (layer.reshape(-1, 1) == np.arange(len(distinct))))


class LayeredResponse:
    """Expected response, summed over the layers. It scores a count as `[type, station]`.

    `rate_per_h` falls on the units now on duty. Without it, demand and utilisation are the week's.
    """

    def __init__(self, situation: Situation, rate_per_h: Floats | None = None) -> None:
        if rate_per_h is None:
            rate_per_h, busy = situation.demand.usual_per_h, situation.usual_utilisation
        else:
            busy = situation.utilisation(rate_per_h)
        layers = layers_of(situation.mix)
        needed = by_priority(layers.per_call, situation.demand.priority_share).T * rate_per_h
        self._layers = [
            (
                serves,
                demand.sum() / needed.sum(),
                ExpectedResponse(situation.station_to_cell_s, demand, busy),
            )
            for serves, demand in zip(layers.serves, needed, strict=True)
            if demand.any()
        ]

    def seconds(self, counts: Ints) -> float:
        return sum(w * each.seconds(counts[serves].sum(0)) for serves, w, each in self._layers)

    def beside(self, counts: Ints, kind: int) -> Measure:
        """The measure for more units of one type, with these in place."""
        own = [layer for layer in self._layers if layer[0][kind]] or self._layers[:1]
        return _Beside([(counts[serves].sum(0), w, each) for serves, w, each in own])


class _Beside(NamedTuple):
    layers: list[tuple[Ints, float, ExpectedResponse]]

    def seconds(self, count: Ints) -> float:
        return sum(w * each.seconds(there + count) for there, w, each in self.layers)

    def seconds_with_one_more(self, count: Ints) -> Floats:
        parts = [w * each.seconds_with_one_more(there + count) for there, w, each in self.layers]
        return parts[0] if len(parts) == 1 else np.sum(parts, 0)
