"""The program that each child of the supervisor runs: `python -m ... ROLE REPORT_DESCRIPTOR`."""

import ctypes
import logging
import os
import pickle
import shutil
import signal
import sys
import threading
from typing import BinaryIO

import msgspec

from ...flows.live.metrics import REGISTRY
from ...models.core.errors import InputError
from .children import Family, Task, Vitals
from .logs import json_logs
from .roles import run_role
from .state import locked

REPORT_EVERY_S = 1.0
FULL_DISK_BYTES = 8 << 20
_PR_SET_PDEATHSIG = 1
log = logging.getLogger("sirenflow.worker")


def main() -> int:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    try:
        task: Task = pickle.load(sys.stdin.buffer)
    except (EOFError, pickle.UnpicklingError):  # the supervisor is gone
        return 1
    pipe = os.fdopen(int(sys.argv[2]), "wb", buffering=0)
    stop, ready = threading.Event(), threading.Event()
    threading.Thread(target=_obey, args=(stop,), daemon=True).start()
    reporter = _Reporter(pipe, ready)
    with json_logs(task.role):
        try:
            # Should a killed supervisor's child linger, its successor waits for it here.
            with locked(task.setup.state, f"{task.role}-process-{task.process_id}", 30.0):
                run_role(task, stop, ready)
        except BaseException as error:  # a Rust panic is no Exception
            explained = _explain(error, task)
            if explained is None:
                log.exception("%s failed", task.role)
            reporter.send(explained, last=True)
            return 1
    return 0


def _obey(stop: threading.Event) -> None:
    """The pipe closes when the supervisor dies, and we go with it."""
    while sys.stdin.buffer.read(1):
        stop.set()
    os._exit(1)


class _Reporter:
    def __init__(self, pipe: BinaryIO, ready: threading.Event) -> None:
        self._pipe = pipe
        self._ready = ready
        self._turn = threading.Lock()
        threading.Thread(target=self._repeat, daemon=True).start()

    def send(self, error: str | None = None, last: bool = False) -> None:
        metrics = [
            Family(m.name, m.type, m.documentation, [sample[:3] for sample in m.samples])
            for m in REGISTRY.collect()
        ]
        self._turn.acquire()
        self._pipe.write(msgspec.json.encode(Vitals(self._ready.is_set(), error, metrics)) + b"\n")
        if not last:
            self._turn.release()

    def _repeat(self) -> None:
        self._ready.wait()
        while True:
            self.send()
            threading.Event().wait(REPORT_EVERY_S)


def _explain(error: BaseException | None, task: Task) -> str | None:
    """The user's side of a failure, from under what Bytewax wraps it in. None for a bug."""
    state, said = task.setup.state, ""
    while error:
        if isinstance(error, InputError):
            return str(error)
        if isinstance(error, OSError) and error.errno:
            where = error.filename or state
            return f"{where}: {error.strerror}. Check the path, its rights and free space."
        said += str(error)
        error = error.__cause__ or error.__context__
    if "Sqlite" in said or shutil.disk_usage(state).free < FULL_DISK_BYTES:
        return f"{state}: cannot write the recovery store. Check its rights and free space."
    return None


if __name__ == "__main__":
    os._exit(main())  # without waiting for librdkafka's threads, which a dead broker would hold
