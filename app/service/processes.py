"""Starts a role's process: from a template where that is safe, and from nothing elsewhere.

The template is a fork of the supervisor, made once the scenarios are loaded and before any thread
or Kafka client exists. A role that is forked from it imports and loads nothing again, and shares
that memory with the other roles.
"""

import ctypes
import gc
import os
import pickle
import resource
import signal
import socket
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import NoReturn

import pyarrow as pa

from ...models.core.compiled import load_compiler
from . import ONE_THREAD
from .setup import Role, Setup
from .signals import STOP_SIGNALS
from .task import Task
from .worker import die_with_parent, work

TEMPLATE_PATIENCE_S = 20.0
_PR_SET_CHILD_SUBREAPER = 36


@dataclass
class Process:
    """A child of this process. `returncode` is as in `subprocess`."""

    pid: int
    returncode: int | None = None

    def poll(self) -> int | None:
        if self.returncode is None and (ended := os.waitpid(self.pid, os.WNOHANG))[0]:
            self.returncode = os.waitstatus_to_exitcode(ended[1])
        return self.returncode

    def wait(self, deadline: float) -> None:
        while self.poll() is None and time.monotonic() < deadline:
            time.sleep(0.01)

    def kill(self) -> None:
        if self.returncode is None:
            os.kill(self.pid, signal.SIGKILL)
            self.returncode = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])


class Launcher:
    """The starter of one service's processes. Make it before the supervisor starts any thread."""

    def __init__(self, setup: Setup) -> None:
        self._template: tuple[Process, socket.socket] | None = None
        if sys.platform == "linux" and threading.active_count() == 1:
            self._template = _fork_template(setup)

    def start(self, task: Task, orders: int, reports: int) -> tuple[Process, bytes]:
        """The process, and what it must first be sent on the pipe `orders`."""
        if self._template:
            with suppress(OSError, ValueError):  # the template was killed
                line = self._template[1]
                socket.send_fds(line, [pickle.dumps(task[1:])], [orders, reports])
                return Process(int(line.recv(32))), b""
            self.close()
        command = [sys.executable, "-P", "-m", f"{__package__}.worker", task.role]
        files = [(os.POSIX_SPAWN_DUP2, orders, 0), (os.POSIX_SPAWN_DUP2, reports, 1)]
        pid = os.posix_spawn(
            command[0], command, _environment(), file_actions=files, setsigmask=STOP_SIGNALS
        )
        return Process(pid), pickle.dumps(task)

    def close(self) -> None:
        if self._template:
            self._template[0].kill()
            self._template[1].close()
            self._template = None


def _fork_template(setup: Setup) -> tuple[Process, socket.socket] | None:
    from ..scenario.assembly import area_runtime, learning  # noqa: F401 (three roles use them)

    libc, supervisor = ctypes.CDLL(None), os.getpid()
    if libc.prctl(_PR_SET_CHILD_SUBREAPER, 1):
        return None
    gc.collect()
    gc.freeze()  # a collection would write to every page, and so copy it
    pa.default_memory_pool().release_unused()
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    with _stop_signals_blocked(), warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of Arrow's threads, which allow it
        if (pid := os.fork()) == 0:
            try:
                ours.close()
                _serve(theirs, setup, supervisor)
            finally:
                os._exit(1)
    theirs.close()
    ours.settimeout(TEMPLATE_PATIENCE_S)
    return Process(pid), ours


def _serve(line: socket.socket, setup: Setup, supervisor: int) -> None:
    """Each role is forked twice over, so that it is orphaned and the supervisor adopts it."""
    die_with_parent()
    environment = _environment()
    os.environ.clear()
    os.environ.update(environment)
    if setup.policy != "static" and {Role.DISPATCH, Role.PLAN} & set(setup.local_roles):
        load_compiler()  # once for both, while the supervisor waits for Kafka
        gc.freeze()
    while (request := socket.recv_fds(line, 1 << 16, 2))[0]:
        if (between := os.fork()) == 0:
            if os.fork() == 0:
                _become(Task(setup, *pickle.loads(request[0])), request[1], line, supervisor)
            os._exit(0)
        os.waitpid(between, 0)
        for descriptor in request[1]:
            os.close(descriptor)


def _become(task: Task, descriptors: list[int], line: socket.socket, supervisor: int) -> NoReturn:
    deadline = time.monotonic() + TEMPLATE_PATIENCE_S
    while os.getppid() != supervisor and time.monotonic() < deadline:
        time.sleep(0.001)
    for kind in (getattr(resource, name) for name in dir(resource) if name.startswith("RLIMIT_")):
        with suppress(OSError, ValueError):  # as its child would have them, if they have changed
            resource.setrlimit(kind, resource.prlimit(supervisor, kind))
    with line:
        line.send(b"%d" % os.getpid())
    orders, reports = descriptors
    os.dup2(reports, 1)
    os.close(reports)
    os._exit(work(task, os.fdopen(orders, "rb")))


@contextmanager
def _stop_signals_blocked() -> Iterator[None]:
    """A child inherits the mask."""
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _environment() -> dict[str, str]:
    """Bytewax's own web server would listen on every interface, and it panics at any error."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("BYTEWAX_")}
    return ONE_THREAD | kept | {"RUST_BACKTRACE": "0"}
