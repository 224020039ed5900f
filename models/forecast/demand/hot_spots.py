"""Notices a place that suddenly has far more calls than it should, and when that stops.

Each place is a hidden Markov chain. It is nearly always ordinary. Now and then it adds one of a few
fixed rates to its own: for about an hour (a flurry, such as several calls about one crash), or for
days (a hot spot). The forward filter gives the extra rate to expect in the next hour.

    odds[state] ∝ chance[state] · exp(−extra[state]) · (1 + extra[state] / ordinary)^calls

The model is our own. Six hours of three calls, where one in ten hours is usual, make a hot spot:

>>> spots, usual = HotSpots.none(1), np.array([0.1])
>>> for calls in [0.0] + [3.0] * 6:
...     _ = spots.learn(np.array([calls]), usual, 1.0)
>>> bool(2 < spots.extra_per_h()[0] < 3)
True
"""

from functools import lru_cache

import numpy as np
from msgspec import Struct

from ...core.types import Floats

_EXTRA_PER_H = np.array([3.0, 0.1, 0.3, 0.9, 2.7, 8.0])[:, None]
_BEGINS_PER_CALL = np.array([1e-3, 5e-5, 2e-5, 6e-6, 2e-6, 6e-7])[:, None]
_LASTS = np.array([0.03, 0.99, 0.99, 0.99, 0.98, 0.97])[:, None]
_EVERY = np.ones(len(_LASTS))
"""A product with this sums over the states, faster than `sum`."""


class HotSpots(Struct):
    """The chance that each place has a flurry or a hot spot.

    `chance[state, place]` is for the coming hour. The rest of each column is "ordinary".
    """

    chance: Floats

    @classmethod
    def none(cls, places: int) -> "HotSpots":
        return cls(np.zeros((len(_EXTRA_PER_H), places)))

    def extra_per_h(self) -> Floats:
        return _EXTRA_PER_H[:, 0].dot(self.chance)

    def learn(self, counts: Floats, ordinary: Floats, hours: float) -> Floats:
        """Take a span's counts and the ordinary expectation. Returns the ordinary part of them."""
        (extra, no_call, lasts), hit = _over(hours), (counts > 0.0).nonzero()[0]
        odds = no_call.dot(self.chance)
        calls, raised = counts[hit], 1.0 + extra / ordinary[hit]
        at_hit = odds.take(hit, 1) * np.exp(np.minimum(calls * np.log(raised), 300.0))
        odds[:, hit] = at_hit
        scale = 1.0 / (_EVERY.dot(odds) + np.maximum(1.0 - _EVERY.dot(self.chance), 1e-9))
        usual = counts.copy()
        usual[hit] = calls * (1.0 - _EVERY.dot(at_hit - at_hit / raised) * scale[hit])
        # Half of all new hot spots begin where calls are, and half anywhere.
        draw = np.minimum(ordinary + ordinary.sum() / len(ordinary), 20.0) * 0.5
        odds *= lasts.dot(scale[None])
        odds += _BEGINS_PER_CALL.dot(draw[None])
        self.chance = odds
        return usual

    def add_place(self) -> None:
        self.chance = np.pad(self.chance, ((0, 0), (0, 1)))


@lru_cache(1)
def _over(hours: float) -> tuple[Floats, Floats, Floats]:
    """For each state: its extra calls, the chance of none (as a diagonal), and that it lasts."""
    extra = _EXTRA_PER_H * hours
    return extra, np.diag(np.exp(-extra[:, 0])), _LASTS**hours
