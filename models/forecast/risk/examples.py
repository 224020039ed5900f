"""What the models learn from: every segment that had an incident, and a sample of the rest.

Three years of 5,000 segments are 33 million rows, nearly all without an incident. So each such row
is kept with a known chance, and weighs one over that chance. Weighted sums are then unbiased for
the whole table.
"""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct
from msgspec.structs import astuple

from ...core.types import Bools, Floats, Floats32, Ints
from .features import FEATURES


class RiskExamples(Struct):
    """Weighted rows to learn from, each a segment in a window.

    `usual` is the log of the mean rate at the time, to which `history` is relative.
    """

    window_start: Floats
    segment: Ints
    x: Floats32
    usual: Floats32
    incidents: Floats32
    weight: Floats32

    def __len__(self) -> int:
        return len(self.weight)

    @property
    def hit(self) -> Bools:
        return self.incidents > 0

    def take(self, rows: Ints | Bools | slice) -> "RiskExamples":
        return RiskExamples(*(column[rows] for column in astuple(self)))

    def weighted(self, weight: Floats) -> "RiskExamples":
        """With new weights. Rows of no weight go."""
        rows = self.take(weight > 0)
        rows.weight = weight[weight > 0].astype(np.float32)
        return rows

    @classmethod
    def joined(cls, parts: Sequence["RiskExamples"]) -> "RiskExamples":
        none = np.empty(0, np.float32)
        x = none.reshape(0, len(FEATURES))
        empty = cls(np.empty(0), np.empty(0, np.int64), x, none, none, none)
        return cls(*map(np.concatenate, zip(*map(astuple, (empty, *parts)), strict=True)))

    def latest(self, most: int) -> "RiskExamples":
        """The latest whole windows that fit in `most` rows, and at least one."""
        if len(self) <= most:
            return self
        starts = self.window_start
        first = min(
            starts.searchsorted(starts[-most - 1], "right"), starts.searchsorted(starts[-1])
        )
        return self.take(slice(first, None))


def sample_rows(
    counts: Ints, relative_rates: Floats32, quiet_rows: int, random: np.random.Generator
) -> tuple[Ints, Floats32]:
    """The rows to keep and their weights. Riskier segments are kept more often."""
    pull = relative_rates + np.float32(0.3)
    chance = np.minimum(pull * (quiet_rows / pull.sum()), 1)
    chance[counts > 0] = 1
    rows = np.flatnonzero(random.random(len(chance), np.float32) < chance)
    return rows, 1 / chance[rows]
