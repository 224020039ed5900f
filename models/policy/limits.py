"""The limits that an agency sets on a policy, and how much room they leave at one moment."""

import math
from typing import NamedTuple

from ..core.types import Floats


class Limits(NamedTuple):
    """How far a policy may depart from fixed homes. By default there is no limit.

    `extra_driving` is the most distance that it may add, as a share. `district_loss_s` is the most
    that it should add to any district's mean response.
    """

    extra_driving: float = math.inf
    district_loss_s: float = math.inf

    @property
    def bind(self) -> bool:
        return self.extra_driving < math.inf or self.district_loss_s < math.inf


class Allowance(NamedTuple):
    """What is left of the budget on driving, and which districts are owed better cover.

    `saved_share` is `driving_km` over the most that can be saved up. `district_weight` has a
    factor of 1 or more for the demand nearest to each station, or is None if all are 1.
    """

    driving_km: float = math.inf
    saved_share: float = 1.0
    district_weight: Floats | None = None


NO_LIMITS = Limits()
UNLIMITED = Allowance()
