"""Response figures for a set of calls, overall or by group, each paired with a baseline's."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..core.survival import survival
from ..core.types import Bools, Floats, Ints
from .intervals import FEWEST_CALLS, mean_change, quantile_change, share_change
from .results import Changes, DistrictLoss, Responses, SurvivalResult


@dataclass(frozen=True)
class CallFacts:
    """The calls that every run shares. `lat, lon` is the centre of a call's cell, never its own.

    `recorded_s` is the agency's own response time, or NaN, and `zone` its own district, or "".
    """

    days: int
    block: Ints
    hour: Ints
    priority: Ints
    district: NDArray[np.object_]
    lat: Floats
    lon: Floats
    recorded_s: Floats
    zone: NDArray[np.object_]

    def take(self, rows: Bools) -> Self:
        return replace(self, **{f.name: getattr(self, f.name)[rows] for f in fields(self)[1:]})


@dataclass(frozen=True)
class PairedCalls:
    """A run's responses beside its baseline's, call by call. The baseline has no `baseline_s`."""

    response_s: Floats
    baseline_s: Floats | None
    block: Ints
    target_s: float

    def overall(self) -> Responses:
        return self._of(np.arange(len(self.block)))

    def by(self, labels: NDArray[Any]) -> dict[str, Responses]:
        names, group, sizes = np.unique(labels, return_inverse=True, return_counts=True)
        members = np.split(np.argsort(group, kind="stable"), np.cumsum(sizes)[:-1])
        return {str(name): self._of(rows) for name, rows in zip(names, members, strict=True)}

    def _of(self, rows: Ints) -> Responses:
        ours, change = self.response_s[rows], None
        within = ours <= self.target_s
        if self.baseline_s is not None:
            theirs, block = self.baseline_s[rows], self.block[rows]
            change = Changes(
                mean_change(ours, theirs, block),
                quantile_change(ours, theirs, block, 0.9),
                share_change(within, theirs <= self.target_s, block),
            )
        p90_s = float(np.quantile(ours, 0.9))
        return Responses(len(rows), float(ours.mean()), p90_s, float(within.mean()), change)


def expected_survival(
    first_s: Floats, baseline_s: Floats | None, block: Ints
) -> SurvivalResult | None:
    """From the seconds to the first unit of any kind, since any carries a defibrillator."""
    if not len(first_s):
        return None
    ours = survival(first_s)
    change = None if baseline_s is None else mean_change(ours, survival(baseline_s), block)
    return SurvivalResult(len(ours), float(ours.mean()), change)


def worst_district(groups: dict[str, Responses]) -> DistrictLoss | None:
    losses = (
        DistrictLoss(name, group.change.mean_response_s)
        for name, group in groups.items()
        if group.change and group.calls >= FEWEST_CALLS
    )
    return max(losses, key=lambda loss: loss.mean_response_s.value, default=None)
