"""Settings of the single allocation methods, each a table under `[allocation]`."""

from pathlib import Path
from typing import Annotated

from msgspec import Meta

from ..core.settings import Settings
from ..core.types import NonNegative, Positive

MOST_BALANCE = 10


class PMedianSettings(Settings, frozen=True):
    """`fixed` names stations that always get a unit; one named twice gets two."""

    balance: Annotated[float, Meta(ge=0, le=MOST_BALANCE)] = 1.0
    restarts: Annotated[int, Meta(ge=0, le=100_000)] = 2
    fixed: tuple[str, ...] = ()


class HierarchicalSettings(Settings, frozen=True):
    """Each region costs `futures` × `iterations` rollouts, shared among its `trees`."""

    regions: Annotated[int, Meta(ge=1, le=1_000)] | None = None
    futures: Annotated[int, Meta(ge=1, le=10_000)] = 128
    iterations: Annotated[int, Meta(ge=0, le=100_000)] = 48
    trees: Annotated[int, Meta(ge=1, le=256)] = 2
    horizon_s: Annotated[float, Meta(ge=60, le=86_400)] = 3_600.0
    move_cost_s: NonNegative = 5.0


class ScoreNetworkSettings(Settings, frozen=True):
    model: Path | None = None


class CoverageSettings(Settings, frozen=True):
    """With no radius, the one that does best in a simulation of the history's demand is used."""

    radius_s: Positive | None = None
