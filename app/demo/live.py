"""`sirenflow demo --live`: the real service on a throw-away Kafka, with a clock that runs fast."""

import threading
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from ...connectors.history.folder import SERVICE, write_marker
from ...connectors.kafka.cluster import Cluster, builtin_cluster
from ...connectors.kafka.producer import CheckedProducer
from ...flows.live.clock import Clock
from ...models.errors import InputError
from ..assembly.world import load_world
from ..board.access import Listen, url_of
from ..console import say
from ..publishing import publish_archive
from ..service.setup import Setup
from ..service.supervisor import serve
from ..settings.loading import load_scenario
from .city import REPLAY_START, write_demo_city

# The morning rush is on, and the bridge closes at ten.
START = f"replay.start={REPLAY_START}T08:00:00"


def run_city(out: Path, speed: float, listen: Listen, stop: threading.Event) -> None:
    """Run until `stop` is set or the city's calls run out. `out` is the service's state folder."""
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise InputError(f"--out {out} is in use, and --live needs a new or empty folder.")
    with listen.bind() as trial:
        url, listen = url_of(trial), replace(listen, port=trial.getsockname()[1])
    out.mkdir(parents=True, exist_ok=True)
    write_marker(out, SERVICE)
    say("Generating a city and starting the service. A first run also compiles, for a minute.")
    world = load_world(load_scenario(write_demo_city(out), [START]))
    with builtin_cluster() as address, ThreadPoolExecutor(1) as background:
        clock = Clock.starting(world.start, speed)
        setup = Setup([world], out.absolute(), Cluster(address), board=listen, clock=clock)
        playing: list[Future[None]] = []

        def on_ready() -> None:
            print("ready", flush=True)
            say(f"\nOpen {url} in a browser. Ctrl-C stops it.")
            say(f"The clock runs {speed:g} times faster than life. Kafka is at {address}.")
            playing.append(background.submit(_play, setup, stop))

        try:
            serve(setup, stop, on_ready)
        finally:
            stop.set()
        for played in playing:
            played.result()


def _play(setup: Setup, stop: threading.Event) -> None:
    """The city's calls, traffic and weather, from the moment that the service was ready."""
    (world,), now = setup.worlds, setup.clock.now()
    ahead = replace(world, start=now, calls=world.calls.between(now, world.end))
    try:
        with CheckedProducer(setup.cluster) as producer:
            publish_archive(ahead, producer, setup.clock, stop, restamp=False)
    finally:
        stop.set()
