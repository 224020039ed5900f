"""A mixed fleet as policies see it: its unit types, and what calls need of them."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..core.types import Bools, Floats, Ints

UNFIT = -1
"""The rank of a type that cannot meet a need."""


@dataclass(frozen=True, eq=False)
class FleetMix:
    """The types of unit, and the needs of the response plans. By default all units are alike.

    A need is one entry of a plan's `send`, or its first responder.

    - `types`: the agency's names. The last, None, is a plain ambulance with no stated type.
    - `rank[need, type]`: 0 for the best type, 1 for the next, and so on, or `UNFIT`.
    - `first_responder[need]`: whether a unit goes only if it would arrive first.
    - `per_call[priority - 1, need]`: how often a call has the need. The last row serves the rest.
    - `drive_factor` and `later_s`, as `[priority - 1, type]`: a unit reaches a call in the usual
      turnout, plus `later_s`, plus `drive_factor` times the drive in the travel tables.
    - `second_best_s[priority - 1]`: how much sooner a type that is not the best must be, to go.
      `interrupt_gain_s` is the same for a unit on its break.
    - `usual_ambulances`: the mean number on duty, if a roster gives it.

    >>> mix = FleetMix(("als", "bls", None), np.array([[0, UNFIT, UNFIT], [1, 0, UNFIT]]))
    >>> mix.type_index("bls"), mix.type_index("unheard of")
    (1, 2)
    """

    types: tuple[str | None, ...] = (None,)
    rank: Ints = field(default_factory=lambda: np.zeros((1, 1), np.int64))
    first_responder: Bools = field(default_factory=lambda: np.zeros(1, np.bool_))
    per_call: Floats = field(default_factory=lambda: np.ones((1, 1)))
    drive_factor: Floats = field(default_factory=lambda: np.ones((1, 1)))
    later_s: Floats = field(default_factory=lambda: np.zeros((1, 1)))
    second_best_s: Floats = field(default_factory=lambda: np.zeros(1))
    interrupt_gain_s: float = 0.0
    end_of_shift_s: float = 0.0
    transport_share: float = 1.0
    usual_ambulances: float | None = None

    @cached_property
    def alike(self) -> bool:
        """Whether any unit will do for any call, and one is enough."""
        return len(self.types) == 1 and bool((self.per_call.sum(1) == 1).all())

    @cached_property
    def plain(self) -> bool:
        """Whether, besides, all drive as the tables say and take any call to the end of a shift."""
        usual = (self.drive_factor == 1).all() and not self.later_s.any()
        return self.alike and bool(usual) and not self.end_of_shift_s

    @cached_property
    def ambulance(self) -> Bools:
        """The types that some call needs, other than as a first responder."""
        return np.asarray((self.rank[~self.first_responder] >= 0).any(0))

    @cached_property
    def sent_per_call(self) -> Floats:
        """`per_call` without the first responders."""
        return self.per_call * ~self.first_responder

    @cached_property
    def most_sent(self) -> float:
        """The units that a call needs on average, at the priority that needs most."""
        return float(self.sent_per_call.sum(1).max())

    def type_index(self, name: str | None) -> int:
        return self._index.get(name, len(self.types) - 1)

    @cached_property
    def _index(self) -> dict[str | None, int]:
        return {name: index for index, name in enumerate(self.types)}


ALIKE = FleetMix()


def by_priority(rows: Floats, shares: Floats) -> Floats:
    """The mean of the rows, weighted by `shares[..., priority - 1]`. The last row serves the rest.

    >>> by_priority(np.array([[2.0], [1.0]]), np.array([0.5, 0.25, 0.25])).tolist()
    [1.5]
    """
    return shares @ rows.take(np.arange(shares.shape[-1]), 0, mode="clip")
