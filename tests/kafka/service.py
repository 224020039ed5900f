"""Runs `sirenflow run` as an operator would."""

import json
import os
import signal
import subprocess
import threading
import time
import urllib.error
import urllib.request
from contextlib import contextmanager, suppress

from sirenflow.connectors.history.catalog import connect
from tests.cli import COMMAND
from tests.kafka.client import PATIENCE_S


def eventually(check, timeout_s=PATIENCE_S):
    """What `check` gives, once that is true."""
    deadline = time.monotonic() + timeout_s
    while not (found := check()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.1)
    return found


class Service:
    def __init__(self, scenarios, state, cluster, *options, command=COMMAND):
        self.state, self._command = state, command
        self.arguments = ["run", *scenarios, "--state", state, "--kafka", cluster.address]
        self.arguments += ["--set", f"kafka.prefix={cluster.prefix}", *options]
        self.process = None
        self.stdout, self.stderr = [], []

    def __enter__(self):
        return self

    def __exit__(self, kind, *_):
        if self.process and self.process.poll() is None:
            self.kill()
        if kind:
            print("".join(self.stderr[-80:]))

    def start(self, *options, wait=True):
        self.stdout = []
        self.process = subprocess.Popen(
            [*self._command, *map(str, [*self.arguments, *options])],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        for pipe, lines in ((self.process.stdout, self.stdout), (self.process.stderr, self.stderr)):
            threading.Thread(target=_copy, args=(pipe, lines), daemon=True).start()
        return self.await_ready() if wait else self

    def await_ready(self, line="ready"):
        eventually(lambda: self.stdout or self.process.poll() is not None, 400)
        assert self.stdout == [f"{line}\n"], "".join(self.stderr)
        return self

    def says(self):
        """The last line on stdout."""
        return self.stdout[-1].strip() if self.stdout else None

    @contextmanager
    def frozen(self):
        os.killpg(self.process.pid, signal.SIGSTOP)
        try:
            yield
        finally:
            os.killpg(self.process.pid, signal.SIGCONT)

    def kill(self, whole_group=True):
        with suppress(ProcessLookupError):
            (os.killpg if whole_group else os.kill)(self.process.pid, signal.SIGKILL)
        self.process.wait()

    def stop(self):
        self.process.terminate()
        assert self.process.wait(PATIENCE_S) == 0, "".join(self.stderr)

    def logged(self, field):
        lines = []
        for line in self.stderr:
            with suppress(ValueError):  # cut short by a kill
                lines += [json.loads(line)] if line.startswith("{") else []
        return [line[field] for line in lines if field in line]

    def pids(self, role):
        """The role's latest processes."""
        return [started[role] for started in self.logged("pids") if role in started][-1]

    def get(self, path):
        url = self.logged("monitor")[-1] + path
        try:
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            reply = direct.open(url, timeout=PATIENCE_S)
        except urllib.error.HTTPError as error:
            reply = error
        with reply:
            return reply.status, reply.read().decode()

    def health(self):
        return json.loads(self.get("/healthz")[1])

    def count(self, rows):
        return self.query(f"SELECT count(*) FROM {rows}")[0][0]

    def query(self, sql):
        with connect(self.state) as db:
            return db.execute(sql).fetchall()


def _copy(pipe, lines):
    with pipe:
        for line in pipe:
            lines.append(line)
