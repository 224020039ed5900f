"""Settings of the single allocation methods, each a table under `[allocation]`."""

from ..settings import Settings


class PMedianSettings(Settings, frozen=True):
    pass


class HierarchicalSettings(Settings, frozen=True):
    pass


class ScoreNetworkSettings(Settings, frozen=True):
    pass


class CoverageSettings(Settings, frozen=True):
    pass
