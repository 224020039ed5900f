"""Sends calls to a service while it and its broker are killed, then counts what went wrong."""

import os
import random
import signal
import threading
import time
import uuid
from collections import defaultdict
from contextlib import suppress
from typing import NamedTuple

import duckdb

from sirenflow.app.service.monitor import STALLED_S
from sirenflow.app.service.setup import Role
from sirenflow.connectors.history.catalog import connect
from sirenflow.connectors.kafka.cluster import Cluster
from tests.cli import sirenflow
from tests.kafka.areas import BRISK, Calls, write_area
from tests.kafka.client import Client
from tests.kafka.service import Service, eventually

VICTIMS = ("group", "dispatch", "parent", "archive", "dispatch", "group", "learn", "dispatch")
KEYS = {
    "decisions": "incident_id",
    "incidents": "incident_id",
    "responses": "incident_id",
    "journal": "sequence",
    "moves": "unit_id, time, station_id",
    "forecasts": "window_start, cell_id",
}
DECISIONS = "SELECT incident_id, unit_id, round(eta_s, 6), method FROM decisions"


class Outcome(NamedTuple):
    """Every count should be zero."""

    lost: int
    conflicting: int
    repeated: int
    duplicate_rows: int
    rows_unlike_topic: int
    unlike_in_replay: int
    bad_queries: int


def run_trial(broker, folder, incidents, kills, frozen_s, seed=0):
    """Returns the outcome, and how many queries ran meanwhile."""
    luck, scenario = random.Random(seed), write_area(folder, units=24)
    cluster, call = Cluster(broker.address, f"trial-{uuid.uuid4().hex[:8]}"), Calls(scenario)
    faults = [VICTIMS[i % len(VICTIMS)] for i in range(kills)] + ["broker", "freeze"]
    luck.shuffle(faults)
    ids = [f"call-{i}" for i in range(incidents)]
    with Service([scenario], folder / "state", cluster, *BRISK, "--board", "off") as service:
        service.start()
        with Client(cluster, ["decisions"]) as client, _Reader(service.state) as reader:

            def send(some):
                for id in some:
                    client.send("incidents", call(id), luck.choice([None, "town"]), wait=False)
                    time.sleep(luck.uniform(0, 0.03))

            for number, fault in enumerate(faults):
                share = ids[number :: len(faults)]
                cut = luck.randrange(len(share))
                send(share[:cut])
                _inflict(fault, service, broker, frozen_s, lambda s=share[cut:]: send(s))
                if luck.random() < 0.8:  # otherwise the next fault comes during the recovery
                    _await_health(service)
            client.flush()
            _await_health(service)
            with suppress(AssertionError):
                client.expect("decisions", incidents)
            service.stop()
            client.listen(1.0)
            heard = client.heard("decisions")
    return _judge(ids, heard, service, scenario, folder, reader.bad), reader.queries


def _inflict(fault, service, broker, frozen_s, send_the_rest):
    if fault == "freeze":
        with broker.frozen():
            send_the_rest()
            time.sleep(frozen_s)
            if frozen_s > 2 * STALLED_S[Role.DISPATCH] and service.stdout:
                assert service.get("/healthz")[0] == 503
        return
    if fault == "broker":
        broker.kill()
        send_the_rest()
        broker.start()
        return
    if fault in ("group", "parent"):
        service.kill(whole_group=fault == "group")
        service.start(wait=False)
    else:
        eventually(lambda: _killed(service, fault))
    send_the_rest()


def _killed(service, role):
    _start_if_gone(service)
    with suppress(ProcessLookupError, IndexError):
        pid = service.pids(role)[0]
        if os.getpgid(pid) == service.process.pid:
            os.kill(pid, signal.SIGKILL)
            return True
    return False


def _start_if_gone(service):
    """A start during an outage of Kafka gives up, so we stand in for the operator's restart."""
    if service.process.poll() is not None:
        service.start(wait=False)


def _await_health(service):
    def healthy():
        _start_if_gone(service)
        return service.stdout and service.health()["status"] == "ok"

    eventually(healthy, 400)


class _Reader(threading.Thread):
    """One open DuckDB connection. A query is bad if it fails, shows doubles or loses a row."""

    def __init__(self, state):
        super().__init__()
        self._db, self._done = connect(state), threading.Event()
        self.queries = self.bad = 0

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self._done.set()
        self.join()
        self._db.close()

    def run(self):
        seen = 0
        while not self._done.wait(0.2):
            self.queries += 1
            try:
                query = "SELECT count(*), count(DISTINCT incident_id) FROM decisions"
                rows, distinct = self._db.execute(query).fetchone()
                self.bad += rows != distinct or rows < seen
                seen = rows
            except duckdb.Error:
                self.bad += 1


def _judge(ids, heard, service, scenario, folder, bad_queries):
    versions = defaultdict(set)
    for d in heard:
        versions[d["incident_id"]].add((d["unit_id"], d["decided_at"], d["eta_s"], d["method"]))
    on_topic = {(d["incident_id"], d["unit_id"]) for d in heard}
    rows = set(service.query(DECISIONS))
    doubles = "SELECT count(*) - count(DISTINCT ({})) FROM {}"
    sirenflow("replay", scenario, "--journal", service.state, "--out", folder / "again", *BRISK)
    with connect(folder / "again") as db:
        replayed = set(db.execute(DECISIONS).fetchall())
    return Outcome(
        lost=len(set(ids) - versions.keys()),
        conflicting=sum(len(found) > 1 for found in versions.values()),
        repeated=len(heard) - len(versions),
        duplicate_rows=sum(service.query(doubles.format(k, t))[0][0] for t, k in KEYS.items()),
        rows_unlike_topic=len(on_topic ^ {row[:2] for row in rows}),
        unlike_in_replay=len(rows ^ replayed),
        bad_queries=bad_queries,
    )
