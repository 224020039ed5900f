"""How far segment risk joins the forecast of where calls will be: as far as it has helped.

    share of calls in a cell = (1 - w) × the cells' forecast + w × the segments'

Both forecasts of each hour are kept until its calls are known, so every call that judges them is
one that neither had seen. w is the tenth with the greatest fading log-likelihood. It stays 0 until
some other value is ahead by more than chance would give.

>>> blend = SegmentBlend()
>>> for hour in range(20):
...     blend.expect(np.array([5.0, 5.0]), np.array([9.0, 1.0]))
...     blend.learn([0] * 7 + [1] * 3)
>>> blend.weight
0.5
"""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct, field

from ...core.types import Floats

WEIGHTS = np.linspace(0, 1, 11)
EVIDENCE = 3.0
"""The lead in log-likelihood that a weight needs over 0: odds of 20 to 1."""
HALF_LIFE_CALLS = 10_000


class SegmentBlend(Struct):
    """The weight of segment risk in the demand, learned from the hours that have passed.

    `gain` is each weight's log-likelihood over that of 0. `ratio` is, for each cell in the open
    hour, the segments' share of calls over the cells' own.
    """

    gain: Floats = field(default_factory=lambda: np.zeros(len(WEIGHTS)))
    ratio: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def weight(self) -> float:
        return float(WEIGHTS[self.gain.argmax()]) if self.gain.max() > EVIDENCE else 0.0

    def expect(self, by_cells: Floats, by_segments: Floats) -> None:
        """Keep both forecasts of the hour that is opening. They have the same total."""
        self.ratio = (by_segments + 1e-12) / (by_cells + 1e-12)

    def learn(self, cells: Sequence[int]) -> None:
        """Judge those forecasts by the cell of each call. A cell that is new since is skipped."""
        ratio = self.ratio[[cell for cell in cells if 0 <= cell < len(self.ratio)]]
        gain = np.log(1 + np.outer(ratio - 1, WEIGHTS) + 1e-12).sum(0)
        self.gain = self.gain * 0.5 ** (len(ratio) / HALF_LIFE_CALLS) + gain
        self.ratio = np.empty(0)
