"""`sirenflow demo --live`: the real service on a throw-away Kafka, with a clock that runs fast."""

import logging
from dataclasses import replace
from pathlib import Path

from ...connectors.history.folder import SERVICE, write_marker
from ...connectors.kafka.producer import CheckedProducer
from ...models.core.errors import InputError
from ..board.access import Listen, url_of
from ..feeding.publishing import publish_archive
from ..scenario.assembly.inputs import load_inputs
from ..scenario.settings.loading import load_scenario
from ..service.embedded import embedded_service
from ..service.signals import stop_on_signal
from ..terminal.console import say, say_ready
from .city import REPLAY_START, write_demo_city

# The day shifts are coming on. From ten the bridge is closed, and the first breaks are due.
START = f"replay.start={REPLAY_START}T09:00:00"


def run_city(out: Path, speed: float, listen: Listen) -> None:
    """Run until a signal comes or the city's calls run out. `out` is the service's state folder."""
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise InputError(f"--out {out} is in use, and --live needs a new or empty folder.")
    with listen.bind() as trial:
        url, listen = url_of(trial), replace(listen, port=trial.getsockname()[1])
    out.mkdir(parents=True, exist_ok=True)
    write_marker(out, SERVICE)
    logging.disable(logging.INFO)  # the service's routine JSON would bury the board's address
    say("Generating a city and starting the service. A first run also compiles, for a minute.")
    loaded = load_inputs(load_scenario(write_demo_city(out), [START]))
    with stop_on_signal() as stop, embedded_service(loaded, out, speed, listen, stop) as setup:
        if stop.is_set():
            return
        say_ready()
        say(f"\nOpen {url} in a browser. Ctrl-C stops it.")
        say(f"The clock runs {speed:g} times faster. Kafka is at {setup.cluster.address}.")
        now = setup.clock.now()  # it ran on while the service started
        ahead = replace(loaded, start=now, calls=loaded.calls.between(now, loaded.end))
        with CheckedProducer(setup.cluster) as producer:
            publish_archive(ahead, producer, setup.clock, stop, restamp=False)
