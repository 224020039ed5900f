"""What the benchmarks of a live service share."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sirenflow.connectors.kafka.cluster import Cluster
from tests.kafka.broker import NoBroker, any_broker

from .measure import Skip
from .release import versions


@contextmanager
def broker_address() -> Iterator[str]:
    try:
        with any_broker() as broker:
            yield broker.address
    except NoBroker as why:
        raise Skip(str(why)) from None


def new_cluster(address: str) -> Cluster:
    cluster = Cluster(address, f"bench-{uuid.uuid4().hex[:8]}")
    cluster.ensure_topics()
    return cluster


def city_of(folder: Path, units: int) -> Path:
    """A generated area that both versions read."""
    sizes = {"area_id": "town", "units": units, "history_days": 56, "replay_days": 1}
    return Path(versions()[-1].probe("city", folder / "town", sizes))
