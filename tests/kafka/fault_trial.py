"""Two copies of the service on three brokers, under a test dispatcher, through many faults."""

import os
import random
import signal
import time
from collections import Counter, defaultdict
from contextlib import ExitStack, suppress
from itertools import cycle, islice
from typing import NamedTuple

from confluent_kafka.admin import AlterConfigOpType, ConfigEntry, ConfigResource

from sirenflow.connectors.kafka.cluster import Cluster
from tests.kafka.areas import write_area
from tests.kafka.audit import Findings, advice, advice_for_busy_units, audit
from tests.kafka.dispatcher import HURRIED, Dispatcher
from tests.kafka.service import Service, eventually

FAULTS = (
    "frozen leader", "killed dispatch", "killed broker", "killed archive", "killed leader",
    "short freeze", "killed learn", "frozen leader", "killed plan", "frozen leader",
)  # fmt: skip
TAKEOVERS = ("frozen leader", "killed dispatch", "killed leader")
LED_TOPICS = ("units", "incidents", "decisions", "journal", "moves")


class Trial(NamedTuple):
    """`waits_s` has, for each kind of fault, how long a call sent just after it went undecided."""

    findings: Findings
    faults: Counter
    calls: int
    responses: int
    advice: int
    waits_s: dict
    stale_when_heard: int
    mean_load: float


def run_trial(kafka, folder, faults, seed=0, on_fault=lambda *_: None):
    """`on_fault` is told of each, and can end the trial early by returning true."""
    luck, scenario = random.Random(seed), write_area(folder)
    cluster = Cluster(kafka.address, f"trial-{seed}")
    kinds = list(islice(cycle(FAULTS), faults))
    luck.shuffle(kinds)
    options = [*HURRIED, "--standby", "--board=off", "--monitor=127.0.0.1:0"]
    with ExitStack() as stack:
        copies = [Service([scenario], folder / name, cluster, *options) for name in "ab"]
        for copy, line in zip(copies, ("ready", "standby"), strict=True):
            stack.enter_context(copy).start(wait=False).await_ready(line)
        _stamp_on_arrival(kafka, cluster)
        probes, loads = defaultdict(list), []
        with Dispatcher(cluster, scenario, units=20, seed=seed) as dispatcher:
            faulty = _Faults(kafka, cluster, copies, dispatcher, luck)
            for number, kind in enumerate(kinds):
                time.sleep(luck.uniform(0.2, 1.0))
                probes[kind].append(call := faulty.inflict(kind))
                loads.append(os.getloadavg()[0])
                if on_fault(number, kind, _wait_s(dispatcher, call)):
                    break
            faulty.await_calm()
        _finish(copies, dispatcher)
        return Trial(
            audit(dispatcher, copies),
            Counter(kinds[: len(loads)]),
            len(dispatcher.calls),
            sum(bool(call.arrivals) for call in dispatcher.calls.values()),
            len(list(advice(dispatcher))),
            {kind: [_wait_s(dispatcher, c) for c in calls] for kind, calls in probes.items()},
            len(advice_for_busy_units(dispatcher, "heard_at")),
            sum(loads) / len(loads),
        )


class _Faults:
    def __init__(self, kafka, cluster, copies, dispatcher, luck):
        self._kafka, self._cluster, self._copies = kafka, cluster, copies
        self._dispatcher, self._luck = dispatcher, luck
        self._led = cycle(LED_TOPICS)

    def inflict(self, kind):
        """Returns the call that was sent just after the fault, once that has its decision."""
        leader = self.await_calm(kind in TAKEOVERS)
        if kind == "killed broker":
            return self._kill_broker()
        if kind in ("frozen leader", "short freeze"):
            with leader.frozen():
                call = self._dispatcher.take_call("follow")
                if kind == "frozen leader":
                    self._await_decision(call)
                time.sleep(self._luck.uniform(0.5, 2.0))
        elif kind == "killed leader":
            leader.kill(whole_group=self._luck.random() < 0.5)
            self._await_decision(call := self._dispatcher.take_call("follow"))
            leader.start(wait=False)
        else:
            victim = leader if kind == "killed dispatch" else self._luck.choice(self._copies)
            eventually(lambda: _killed(victim, kind.removeprefix("killed ")))
            call = self._dispatcher.take_call("follow")
        return self._await_decision(call)

    def await_calm(self, with_standby=True):
        """The leader, once there is just one. Other roles may still be recovering."""

        def leader():
            reports = [(copy, _health(copy)) for copy in self._copies]
            working = [(c, h["leader"]) for c, h in reports if h and h["status"] != "down"]
            leaders = [copy for copy, leads in working if leads]
            return len(leaders) == 1 and len(working) > with_standby and leaders[0]

        return eventually(leader, 600)

    def _kill_broker(self):
        kafka, name = self._kafka, f"{self._cluster.prefix}.{next(self._led)}"
        eventually(kafka.is_whole)
        broker = kafka.brokers[eventually(kafka.partitions)[name].leader]
        broker.kill()
        call = self._await_decision(self._dispatcher.take_call("follow"))
        eventually(lambda: all(broker.node not in p.isrs for p in kafka.partitions().values()))
        broker.start()
        eventually(kafka.is_whole)
        return call

    def _await_decision(self, call):
        eventually(lambda: _wait_s(self._dispatcher, call) is not None)
        return call


def _health(copy):
    if copy.process.poll() is not None:  # a start during an outage of Kafka gives up
        copy.start(wait=False)
    with suppress(OSError):
        return copy.health() if copy.stdout else None
    return None


def _killed(copy, role):
    with suppress(ProcessLookupError, IndexError):
        pid = copy.pids(role)[0]
        if os.getpgid(pid) == copy.process.pid:
            os.kill(pid, signal.SIGKILL)
            return True
    return False


def _wait_s(dispatcher, call):
    heard = (one for one in dispatcher.heard["decisions"] if one.message["incident_id"] == call.id)
    return next((one.heard_at - call.time for one in heard), None)


def _stamp_on_arrival(kafka, cluster):
    """Advice is then timed by the broker that took it, not by the service that sent it."""
    entry = ConfigEntry(
        "message.timestamp.type", "LogAppendTime", incremental_operation=AlterConfigOpType.SET
    )
    topics = [
        ConfigResource("topic", f"{cluster.prefix}.{topic}", incremental_configs=[entry])
        for topic in ("decisions", "moves", "notices")
    ]
    for outcome in kafka.admin.incremental_alter_configs(topics).values():
        outcome.result()


def _finish(copies, dispatcher):
    """A last call shows that each copy's archive has all that came before it."""
    last = dispatcher.take_call("cancel")
    for copy in copies:
        eventually(lambda c=copy: c.count(f"incidents WHERE incident_id = '{last.id}'"))
    for copy in sorted(copies, key=lambda copy: not copy.health()["leader"]):
        copy.stop()
    dispatcher.listen(2.0)
