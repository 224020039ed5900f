"""What each child of the supervisor runs. As a program, it first reads its `Task` from stdin."""

import ctypes
import logging
import os
import pickle
import signal
import sys
import threading
from collections.abc import Iterator
from typing import BinaryIO

import msgspec

from ...connectors.recovery.heartbeats import PrefixInUse
from ...flows.live.metrics import REGISTRY
from ...flows.live.status import FlowStatus
from ...models.core.errors import InputError
from .logs import json_logs
from .roles import run_role
from .state import is_full, locked
from .task import Family, Task, Vitals

REPORT_EVERY_S = 1.0
_PR_SET_PDEATHSIG = 1
log = logging.getLogger("sirenflow.worker")


def die_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def work(task: Task, orders: BinaryIO) -> int:
    """Do the task, and return the exit status. Nothing that it prints reaches stdout."""
    die_with_parent()
    pipe = os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    stop, ready, status = threading.Event(), threading.Event(), FlowStatus()
    threading.Thread(target=_obey, args=(orders, stop), daemon=True).start()
    reporter = _Reporter(pipe, ready, status)
    with json_logs(task.role):
        try:
            # Should a killed supervisor's child linger, its successor waits for it here.
            with locked(task.setup.state, f"{task.role}-process-{task.process_id}", 30.0):
                run_role(task, stop, ready, status)
        except BaseException as error:  # a Rust panic is no Exception
            explained = _explain(error, task)
            if explained is None:
                log.exception("%s failed", task.role)
            is_final = any(isinstance(cause, PrefixInUse) for cause in _causes(error))
            reporter.send(explained, is_final, last=True)
            return 1
    return 0


def _obey(orders: BinaryIO, stop: threading.Event) -> None:
    """The pipe closes when the supervisor dies, and we go with it."""
    while orders.read(1):
        stop.set()
    os._exit(1)


class _Reporter:
    def __init__(self, pipe: BinaryIO, ready: threading.Event, status: FlowStatus) -> None:
        self._pipe = pipe
        self._ready = ready
        self._status = status
        self._turn = threading.Lock()
        threading.Thread(target=self._repeat, daemon=True).start()

    def send(self, error: str | None = None, is_final: bool = False, last: bool = False) -> None:
        metrics = [
            Family(m.name, m.type, m.documentation, [sample[:3] for sample in m.samples])
            for m in REGISTRY.collect()
        ]
        condition = self._status.standing, self._status.blocked, self._status.warnings
        vitals = Vitals(self._ready.is_set(), error, is_final, *condition, metrics)
        self._turn.acquire()
        self._pipe.write(msgspec.json.encode(vitals) + b"\n")
        if not last:
            self._turn.release()

    def _repeat(self) -> None:
        while True:
            (self._status.changed if self._ready.is_set() else self._ready).wait(REPORT_EVERY_S)
            self._status.changed.clear()
            self.send()


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error:
        yield error
        error = error.__cause__ or error.__context__


def _explain(failure: BaseException, task: Task) -> str | None:
    """The user's side of a failure, from under what Bytewax wraps it in. None for a bug."""
    state, said = task.setup.state, ""
    for error in _causes(failure):
        if isinstance(error, InputError):
            return str(error)
        if isinstance(error, OSError) and error.errno:
            where = error.filename or state
            return f"{where}: {error.strerror}. Check the path, its rights and free space."
        said += str(error)
    if "Sqlite" in said or is_full(state):
        return f"{state}: cannot write the recovery store. Check its rights and free space."
    return None


def main() -> int:
    try:
        task: Task = pickle.load(sys.stdin.buffer)
    except (EOFError, pickle.UnpicklingError):  # the supervisor is gone
        return 1
    return work(task, sys.stdin.buffer)


if __name__ == "__main__":
    os._exit(main())  # without waiting for librdkafka's threads, which a dead broker would hold
