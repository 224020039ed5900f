"""A role's processes, which start, stop and are restarted together.

A child gets one byte on a pipe when it should stop, and reports on another.
Only the supervisor takes SIGTERM and SIGINT, so that the roles stop in order.
"""

import logging
import os
import signal
import socket
import threading
import time
from contextlib import ExitStack, suppress

import msgspec

from ...flows.live.status import LeaderStanding
from ...models.core.errors import InputError
from .processes import Launcher
from .setup import CLUSTERED, URGENT, Role, Setup
from .state import is_full
from .task import Task, Vitals

LONGEST_PAUSE_S = 10.0
BACKGROUND_NICENESS = 5
log = logging.getLogger("sirenflow.supervisor")


class Child:
    """One running process, and its latest `vitals`."""

    def __init__(self, launcher: Launcher, task: Task) -> None:
        self.process_id = task.process_id
        self.vitals = Vitals()
        self._stopping, self._ended = threading.Event(), threading.Event()
        (their_orders, orders), (reports, their_reports) = os.pipe(), os.pipe()
        try:
            self.process, opening = launcher.start(task, their_orders, their_reports)
        finally:
            os.close(their_orders)
            os.close(their_reports)
        if task.role not in URGENT:
            with suppress(OSError):
                niceness = os.getpriority(os.PRIO_PROCESS, 0) + BACKGROUND_NICENESS
                os.setpriority(os.PRIO_PROCESS, self.process.pid, niceness)
        self._listener = threading.Thread(target=self._listen, args=(reports,), daemon=True)
        self._listener.start()
        threading.Thread(target=self._instruct, args=(orders, opening), daemon=True).start()

    def ask_to_stop(self) -> None:
        self._stopping.set()

    def end(self) -> None:
        self.process.kill()
        self._stopping.set()
        self._ended.set()
        self._listener.join(1.0)

    def _instruct(self, descriptor: int, opening: bytes) -> None:
        with suppress(BrokenPipeError), os.fdopen(descriptor, "wb") as pipe:
            pipe.write(opening)
            pipe.flush()
            self._stopping.wait()
            pipe.write(b".")
            pipe.flush()
            self._ended.wait()

    def _listen(self, descriptor: int) -> None:
        with os.fdopen(descriptor, "rb") as pipe:
            for line in pipe:
                with suppress(ValueError):  # cut short by a kill
                    self.vitals = msgspec.json.decode(line, type=Vitals)


class Group:
    """A role's processes on this host.

    `error` says why it last died, until it is ready again; `explained` if it said so itself.
    """

    def __init__(self, launcher: Launcher, setup: Setup, run_id: str, role: Role) -> None:
        self.role = role
        self.children: list[Child] = []
        self.has_standing = role is Role.DISPATCH and setup.is_primary
        self.restarts = 0
        self.error: str | None = None
        self.explained = False
        self._launcher = launcher
        self._setup = setup
        self._run_id = run_id
        self._pause_s = self._start_at = 0.0

    @property
    def ready(self) -> bool:
        return bool(self.children) and self.children[0].vitals.ready

    @property
    def standing(self) -> LeaderStanding | None:
        children = self.children
        return children[0].vitals.standing if children else None

    @property
    def alive(self) -> bool:
        return bool(self.children) and all(c.process.poll() is None for c in self.children)

    def keep_running(self) -> None:
        """Start it if that is due. If one process has died, the others go too."""
        if not self.children:
            if time.monotonic() >= self._start_at:
                self.start()
        elif dead := [child for child in self.children if child.process.poll() is not None]:
            self._bury(dead[0])
        elif self.ready:
            self.error = None

    def start(self) -> None:
        setup, addresses = self._setup, self._addresses()
        local = [setup.host_index] if setup.addresses else range(max(len(addresses), 1))
        self._start_at = time.monotonic()
        tasks = [Task(setup, self._run_id, self.role, number, addresses) for number in local]
        self.children = [Child(self._launcher, task) for task in tasks]
        pids = {self.role.value: [child.process.pid for child in self.children]}
        log.info("started %s", self.role, extra={"fields": {"pids": pids}})

    def ask_to_stop(self) -> None:
        for child in self.children:
            child.ask_to_stop()

    def await_stop(self, deadline: float) -> bool:
        """Whether it stopped cleanly. It is killed at the deadline."""
        for child in self.children:
            child.process.wait(deadline)
        clean = all(child.process.poll() == 0 for child in self.children)
        self.end()
        return clean

    def end(self) -> None:
        children, self.children = self.children, []
        for child in children:
            child.end()

    def _bury(self, dead: Child) -> None:
        children, code = self.children, dead.process.returncode or 0
        self.end()
        said = next((child.vitals.error for child in children if child.vitals.error), None)
        self.error = said or (f"it got signal {-code}" if code < 0 else f"it exited with {code}")
        if said is None and is_full(self._setup.state):  # Bytewax then aborts, without a word
            self.error += f". Check the free space of {self._setup.state}."
        self.explained = said is not None
        if any(child.vitals.is_final for child in children):
            raise InputError(said)
        steady = time.monotonic() - self._start_at > 3 * LONGEST_PAUSE_S or code == -signal.SIGKILL
        self._pause_s = 0.1 if steady else min(max(2 * self._pause_s, 0.5), LONGEST_PAUSE_S)
        self._start_at = time.monotonic() + self._pause_s
        self.restarts += 1
        log.error("%s stopped, and starts again in %g s: %s", self.role, self._pause_s, self.error)

    def _addresses(self) -> list[str]:
        setup = self._setup
        if self.role not in CLUSTERED:
            return []
        if setup.addresses:
            offset = CLUSTERED.index(self.role)
            return [
                f"{f'[{host}]' if ':' in host else host}:{port + offset}"
                for host, port in setup.addresses
            ]
        return [f"127.0.0.1:{port}" for port in free_ports(setup.processes) if setup.processes > 1]


def free_ports(count: int) -> list[int]:
    with ExitStack() as stack:
        held = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [listener.getsockname()[1] for listener in held]
