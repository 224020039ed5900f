"""Settings of the single allocation methods, each a table under `[allocation]`."""

from typing import Annotated

from msgspec import Meta

from ..settings import Settings


class PMedianSettings(Settings, frozen=True):
    """`fixed` names stations that always get a unit; one named twice gets two."""

    balance: Annotated[float, Meta(ge=0, le=10)] = 1.0
    restarts: Annotated[int, Meta(ge=0, le=100_000)] = 2
    fixed: tuple[str, ...] = ()


class HierarchicalSettings(Settings, frozen=True):
    pass


class ScoreNetworkSettings(Settings, frozen=True):
    pass


class CoverageSettings(Settings, frozen=True):
    pass
