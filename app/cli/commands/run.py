"""`sirenflow run`."""

import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from ....models.core.errors import InputError
from ...terminal.console import warn
from ..options import Overrides


def command(
    scenarios: Annotated[
        list[Path], typer.Argument(metavar="SCENARIO...", help="A TOML file for each area.")
    ],
    state: Annotated[
        Path, typer.Option(metavar="DIR", help="Where to keep the history and recover from.")
    ],
    kafka: Annotated[str, typer.Option(metavar="HOST:PORT", help="Brokers, with commas between.")],
    policy: Annotated[str, typer.Option(metavar="NAME", help="As for replay.")] = "full",
    overrides: Overrides = None,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="ROLE", help="dispatch, learn, plan, archive or board. Repeatable."),
    ] = None,
    processes: Annotated[
        int, typer.Option(metavar="N", min=1, max=64, help="Processes to spread the areas over.")
    ] = 1,
    address: Annotated[
        list[str] | None,
        typer.Option(metavar="HOST:PORT", help="Each host of a cluster, in the same order on all."),
    ] = None,
    process_id: Annotated[
        int, typer.Option(metavar="N", min=0, help="Which --address this host is, from 0.")
    ] = 0,
    monitor: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Serves /healthz and /metrics; or `off`.")
    ] = "127.0.0.1:8701",
    board: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Serves the live board; or `off`.")
    ] = "127.0.0.1:8700",
    standby: Annotated[
        bool,
        typer.Option("--standby", help="Be one of several copies: one leads, the rest stay warm."),
    ] = False,
) -> None:
    """Run live on Kafka. Prints `ready` once it can decide, or `standby` once it is warm."""
    from ...service import ONE_THREAD
    from ...service.signals import stop_on_signal

    os.environ.update(ONE_THREAD | dict(os.environ))
    with stop_on_signal() as stop:
        from ...board.access import listen_on
        from ...scenario.assembly.inputs import load_inputs
        from ...scenario.assembly.kafka import build_cluster
        from ...scenario.assembly.messages import agency_topics
        from ...scenario.settings.loading import load_scenario
        from ...service.setup import Role, Setup, parse_address
        from ...service.supervisor import serve

        if unknown := set(only or ()) - set(Role):
            raise InputError(f"--only {min(unknown)}: choose from {', '.join(Role)}.")
        if policy != "full":
            from ...scenario.assembly.policies import check_policy_name

            check_policy_name(policy)
        parsed = [load_scenario(path, overrides or ()) for path in scenarios]
        cluster = build_cluster(kafka, parsed[0].kafka)
        setup = Setup(
            cluster=cluster,
            state=state.absolute(),
            policy=policy,
            roles=tuple(map(Role, only or Role)),
            processes=processes,
            addresses=tuple(parse_address("--address", text) for text in address or ()),
            host_index=process_id,
            monitor=None if monitor == "off" else parse_address("--monitor", monitor),
            board=None if board == "off" else listen_on(board),
            loaded_scenarios=[load_inputs(scenario, live=True) for scenario in parsed],
            standby=standby,
        )
        cluster = replace(cluster, agency_topics=agency_topics(setup.loaded_scenarios))
        for loaded in setup.loaded_scenarios:
            for message in loaded.warnings:
                warn(f"{loaded.area.id}: {message}" if len(parsed) > 1 else message)
        serve(replace(setup, cluster=cluster), stop, _announce)


def _announce(line: str) -> None:
    """In one write, so that no log line can come in between."""
    sys.stdout.write(f"{line}\n")
    sys.stdout.flush()
