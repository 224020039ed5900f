"""Settings of the single allocation methods, each a table under `[allocation]`."""

from pathlib import Path
from typing import Annotated

from msgspec import Meta

from ..core.settings import Settings
from ..core.types import NonNegative, Positive

MOST_BALANCE = 10


class PMedianSettings(Settings, frozen=True):
    """The balanced p-median. `fixed` names stations that always get a unit, once for each."""

    balance: Annotated[float, Meta(ge=0, le=MOST_BALANCE)] = 1.0
    restarts: Annotated[int, Meta(ge=0, le=100_000)] = 2
    fixed: tuple[str, ...] = ()


class HierarchicalSettings(Settings, frozen=True):
    """The hierarchical search. A region costs `futures` × `iterations` rollouts, among `trees`."""

    regions: Annotated[int, Meta(ge=1, le=1_000)] | None = None
    futures: Annotated[int, Meta(ge=1, le=10_000)] = 128
    iterations: Annotated[int, Meta(ge=0, le=100_000)] = 48
    trees: Annotated[int, Meta(ge=1, le=256)] = 2
    horizon_s: Annotated[float, Meta(ge=60, le=86_400)] = 3_600.0
    move_cost_s: NonNegative = 5.0


class ScoreNetworkSettings(Settings, frozen=True):
    """The file that training writes and `score-network` reads."""

    model: Path | None = None


class DdsmSettings(Settings, frozen=True):
    """The two limits on driving of `ddsm`, and its share α. What is not given is simulated for."""

    near_s: Positive | None = None
    far_s: Positive | None = None
    share: Annotated[float, Meta(gt=0, le=1)] | None = None

    def __post_init__(self) -> None:
        if self.near_s and self.far_s and self.near_s > self.far_s:
            raise ValueError("near_s is beyond far_s. Give the shorter drive as near_s")


class CoverageSettings(Settings, frozen=True):
    """The radius of `mexclp` and `dmexclp`. With none, the best in a simulation is used."""

    radius_s: Positive | None = None
