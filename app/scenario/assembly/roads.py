"""A scenario's road network: prepared once, and shared within a process."""

from functools import lru_cache
from pathlib import Path

from msgspec.structs import astuple

from ....connectors.roads.cache import cached_network
from ....models.core.errors import InputError
from ....models.travel.roads.lines import RoadClass
from ....models.travel.roads.network import RoadNetwork
from ..settings.scenario import Scenario
from ..settings.travel import RoadFileSettings


def load_network(path: Path, scenario: Scenario) -> RoadNetwork:
    speeds = sorted((_class_named(n), kmh) for n, kmh in scenario.travel.class_speed_kmh.items())
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(
            f"{path}: cannot read the roads ({error.strerror}). Check area.roads."
        ) from None
    version = status.st_mtime_ns, status.st_size
    return _load(path, version, scenario.travel.road_file, tuple(speeds))


def _class_named(name: str) -> RoadClass:
    if name.upper() not in RoadClass.__members__:
        known = ", ".join(road_class.name.lower() for road_class in RoadClass)
        raise InputError(f"travel.class_speed_kmh.{name} is not a road class. Use one of: {known}.")
    return RoadClass[name.upper()]


@lru_cache(4)
def _load(
    path: Path,
    version: tuple[int, int],
    hints: RoadFileSettings,
    speeds: tuple[tuple[RoadClass, float], ...],
) -> RoadNetwork:
    def prepare() -> RoadNetwork:
        from ....connectors.roads.centre_lines import RoadFileHints
        from ....connectors.roads.reading import read_network

        return read_network(path, RoadFileHints(*astuple(hints)), dict(speeds))

    return cached_network(path, repr((astuple(hints), speeds)), prepare)
