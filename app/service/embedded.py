"""The whole service on the cluster built into librdkafka, for a demonstration."""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from ...connectors.kafka.cluster import Cluster, builtin_cluster
from ...flows.live.clock import Clock
from ..board.access import Listen
from ..scenario.loaded import LoadedScenario
from .setup import Setup
from .supervisor import serve


@contextmanager
def embedded_service(
    loaded: LoadedScenario, state: Path, speed: float, board: Listen | None, stop: threading.Event
) -> Iterator[Setup]:
    """Yields once the service is ready, or `stop` is set. Its clock starts at `loaded.start`.

    `state` must be new, since the cluster is. If the service fails, `stop` is set.
    """
    ready = threading.Event()
    with builtin_cluster() as address, ThreadPoolExecutor(1) as thread:
        cluster, clock = Cluster(address), Clock.starting(loaded.start, speed)
        setup = Setup([loaded], state.absolute(), cluster, board=board, clock=clock)
        service = thread.submit(serve, setup, stop, lambda _: ready.set())
        service.add_done_callback(lambda _: stop.set())
        try:
            while not (ready.wait(0.1) or stop.is_set()):
                pass
            if service.done():
                service.result()
            yield setup
        finally:
            stop.set()
            service.result()
