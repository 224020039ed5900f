"""`sirenflow publish`: sends an archive, or JSON lines, to Kafka."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ....models.core.errors import InputError
from ...terminal.console import say
from ..options import Overrides

_FEEDS = ("incidents", "units", "traffic", "weather")
_FASTEST = 1e12


def command(
    kafka: Annotated[str, typer.Option(metavar="HOST:PORT", help="Brokers, with commas between.")],
    scenario: Annotated[
        Path | None,
        typer.Argument(metavar="[SCENARIO]", help="Its archive is played. Leave out for stdin."),
    ] = None,
    speed: Annotated[
        float, typer.Option(metavar="X", help="Times faster than life; `inf` sends all at once.")
    ] = 1.0,
    topic: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="For stdin. By default each line's fields tell."),
    ] = None,
    area: Annotated[str | None, typer.Option(metavar="ID", help="The key for stdin.")] = None,
    overrides: Overrides = None,
) -> None:
    """Play a scenario's archive into Kafka, dated now, or send JSON lines from stdin.

    A line is sent as it is, with its own time. One with an `id` and no unit's status is a call, so
    positions alone need `--topic units`. A bad line is named, the rest are sent, and it exits 2.
    """
    from ....connectors.kafka.producer import CheckedProducer
    from ....connectors.messages.topics import Topic
    from ....flows.live.clock import Clock
    from ...feeding.publishing import publish_archive, publish_lines
    from ...scenario.assembly.inputs import load_inputs
    from ...scenario.assembly.kafka import build_cluster, kafka_settings
    from ...scenario.settings.loading import load_scenario
    from ...service.signals import stop_on_signal

    from_stdin = scenario is None or str(scenario) == "-"
    if not speed > 0:
        raise InputError(f"--speed {speed:g}: give a number above 0, such as 60.")
    if topic and topic not in _FEEDS:
        raise InputError(f"--topic {topic}: choose from {', '.join(_FEEDS)}.")
    if (topic or area) and not from_stdin:
        raise InputError("--topic and --area are for stdin. Leave out SCENARIO, or them.")
    if from_stdin and sys.stdin.isatty():
        raise InputError("give a SCENARIO to play, or pipe JSON lines in.")

    loaded = (
        None
        if from_stdin or not scenario
        else load_inputs(load_scenario(scenario, overrides or ()))
    )
    cluster = build_cluster(kafka, loaded.scenario.kafka if loaded else kafka_settings(overrides))
    cluster.ensure_topics(map(Topic, [topic] if topic else _FEEDS))
    with CheckedProducer(cluster) as producer:
        if loaded:
            first = float(loaded.calls.time[0]) if len(loaded.calls) else loaded.start
            clock = Clock.starting(first, min(speed, _FASTEST))
            with stop_on_signal() as stop:
                sent = publish_archive(loaded, producer, clock, stop)
        else:
            sent = publish_lines(sys.stdin.buffer, producer, Topic(topic) if topic else None, area)
    refused = sent.pop(Topic.REJECTS, 0)
    counts = ", ".join(f"{count:,} to {cluster.name(name)}" for name, count in sent.items())
    say(f"Sent {counts or 'nothing'}.")
    if refused:
        raise InputError(
            f"{refused:,} lines of stdin were not sent. Mend them, and send them again."
        )
