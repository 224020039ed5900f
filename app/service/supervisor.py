"""Starts the roles, restarts those that die, and stops them in order."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing

from ...flows.live.status import LeaderStanding
from ...models.core.errors import InputError
from .children import Group
from .logs import json_logs
from .monitor import monitoring
from .preflight import prepare_kafka
from .processes import Launcher
from .setup import URGENT, Role, Setup
from .state import checkpoint_path, opened, sweep

LOOK_EVERY_S = 0.05
HEAD_START_S = 3.0
"""At a restart, the roles that no call needs leave the cores to dispatch for up to this long."""
START_TRIES = 6
START_TRIES_IF_EXPLAINED = 2
"""A topic that was just created may have no leader at the first try."""
LONG_GRACE_S = 12.0
STOP_GRACE_S = {Role.PLAN: 3.0, Role.BOARD: 3.0}
"""A plan under way is not worth waiting for."""
log = logging.getLogger("sirenflow.supervisor")


def serve(setup: Setup, stop: threading.Event, announce: Callable[[LeaderStanding], None]) -> None:
    """Run until `stop` is set. `announce` is called when this copy begins to lead or to stand by.

    The children die with the calling thread.
    """
    if not setup.local_roles:
        raise InputError("--only leaves this process no role. Name one that runs here.")
    with ExitStack() as stack:
        launcher = stack.enter_context(closing(Launcher(setup)))
        stack.enter_context(json_logs("supervisor"))
        run_id = stack.enter_context(opened(setup))
        sweep(setup.state)
        groups: list[Group] = []
        if setup.monitor:
            url = stack.enter_context(monitoring(setup.monitor, groups))
            log.info("health and metrics are at %s", url, extra={"fields": {"monitor": url}})
        if setup.is_primary:
            run_id = prepare_kafka(setup, run_id)
        groups += [Group(launcher, setup, run_id, role) for role in setup.local_roles]
        for group in groups:
            stack.callback(group.end)
        resumes = checkpoint_path(setup.state).exists()
        awaited = URGENT if resumes else (*URGENT, Role.LEARN, Role.PLAN)
        _supervise(groups, awaited, stop, announce)
        if setup.is_primary:
            _stop(groups)
        log.info("stopped")


def _supervise(
    groups: Sequence[Group],
    awaited: Sequence[Role],
    stop: threading.Event,
    announce: Callable[[LeaderStanding], None],
) -> None:
    """It has started when the first role is ready, and the `awaited` are too or died trying."""
    first, announced = groups[0], None
    head_start_until = time.monotonic() + HEAD_START_S
    while not stop.is_set():
        has_head_start = not first.ready and time.monotonic() < head_start_until
        for group in groups:
            if group is first or group.role in awaited or group.children or not has_head_start:
                group.keep_running()
        tries = START_TRIES_IF_EXPLAINED if first.explained else START_TRIES
        if not announced and first.restarts >= tries:
            raise InputError(f"{first.role} cannot start: {first.error}")
        standing = first.standing if first.has_standing else first.ready and LeaderStanding.LEADER
        has_started = announced or all(g.ready or g.restarts for g in groups if g.role in awaited)
        if standing and standing is not announced and has_started and not has_head_start:
            announced = standing
            log.info("%s", standing)
            announce(standing)
        time.sleep(LOOK_EVERY_S)  # a signal handler may set `stop`, so we must not hold its lock


def _stop(groups: Sequence[Group]) -> None:
    """The archive goes after dispatch, so that the history has everything that dispatch did."""
    archives = [group for group in groups if group.role is Role.ARCHIVE]
    others = [group for group in groups if group.ready and group not in archives]
    for group in groups:
        if group in others:
            group.ask_to_stop()
        elif group not in archives:
            group.end()
        elif not group.alive:
            group.end()
            group.start()
    asked_at = time.monotonic()
    for group in sorted(others + archives, key=lambda group: group.role not in URGENT):
        group.ask_to_stop()
        since = time.monotonic() if group in archives else asked_at
        if not group.await_stop(since + STOP_GRACE_S.get(group.role, LONG_GRACE_S)):
            log.warning("%s did not stop cleanly. It recovers at the next start.", group.role)
