"""Runs `sirenflow run` on librdkafka's throw-away cluster, under a clock that the caller sets.

Like the other helpers here it uses only what is public, so that it can drive any release.
"""

import base64
import json
import os
import re
import signal
import struct
import subprocess
import time
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

import httpx
from confluent_kafka import OFFSET_BEGINNING, Consumer, Producer, TopicPartition

from tests.cli import COMMAND

AREA = "generated-city"
PREFIX = "sirenflow."
PATIENCE_S = 400
"""Only a failing test waits this long. A loaded machine may have to compile first."""


def eventually(check, every_s=0.05):
    """What `check` gives, once that is true."""
    deadline = time.monotonic() + PATIENCE_S
    while not (found := check()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(every_s)
    return found


def get(url, **query):
    return httpx.get(url, params=query, timeout=PATIENCE_S, trust_env=False)


class Process:
    """A command that runs until it is stopped, with all that it prints in `log`."""

    def __init__(self, arguments, log, **options):
        self._log = log
        with log.open("wb") as file:
            self._process = subprocess.Popen(
                [*COMMAND, *arguments], stdout=file, stderr=file, start_new_session=True, **options
            )

    def __enter__(self):
        return self

    def __exit__(self, kind, *_):
        try:
            if kind is None:
                self._process.terminate()
                assert self._process.wait(PATIENCE_S) == 0, self.said
                self.check_unharmed()
            else:
                print(self.said)
        finally:
            if self._process.poll() is None:
                with suppress(ProcessLookupError):
                    os.killpg(self._process.pid, signal.SIGKILL)
                self._process.wait()

    @property
    def said(self):
        return self._log.read_text(encoding="utf-8", errors="replace")

    def check_unharmed(self):
        """The supervisor would restart a role that cannot read its state, again and again."""
        assert not re.search(r"Traceback|starts again in", self.said), self.said

    def wait_until(self, check, every_s=0.1):
        def look():
            assert self._process.poll() is None, self.said
            self.check_unharmed()
            return check()

        return eventually(look, every_s)

    def printed(self, pattern):
        return self.wait_until(lambda: re.search(pattern, self.said))[1]

    @property
    def board(self):
        return self.printed(r"The board is at (http://[^\s\"]+)/")

    @property
    def monitor(self):
        return self.printed(r'"monitor": ?"(http://[^"]+)"')


class Stage:
    """`folder` holds `city/scenario.toml`, and the service's `state`."""

    def __init__(self, folder, cluster_id="generated-cluster"):
        self.folder, self._cluster_id = folder, cluster_id
        self._host = Producer({"test.mock.num.brokers": 1, "log_level": 0})
        (broker,) = self._host.list_topics(timeout=PATIENCE_S).brokers.values()
        self._address = f"{broker.host}:{broker.port}"
        client = {"bootstrap.servers": self._address, "log_level": 0}
        self._producer = Producer(client | {"linger.ms": 0, "enable.idempotence": True})
        self._consumer = Consumer(
            client | {"group.id": "stage", "enable.auto.commit": False, "fetch.wait.max.ms": 10}
        )
        self._followed, self._messages = {}, []
        self._clock, self._offset_s = folder / "clock", 0.0
        self._clock.write_bytes(struct.pack("d", self._offset_s))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._consumer.close()
        del self._producer, self._host

    def set_clock(self, moment):
        """It runs on from there."""
        self._offset_s = datetime.fromisoformat(moment).timestamp() - time.time()
        with self._clock.open("r+b") as file:
            file.write(struct.pack("d", self._offset_s))

    def now(self):
        return datetime.fromtimestamp(time.time() + self._offset_s, UTC)

    @contextmanager
    def service(self, *options):
        """Yields once every role is up, and stops them cleanly."""
        run = ["run", "city/scenario.toml", "--state", "state", "--kafka", self._address]
        run += ["--monitor", "127.0.0.1:0", "--board", "127.0.0.1:0", *options]
        paths = [str(Path(__file__).with_name("shim")), os.environ.get("PYTHONPATH")]
        environment = os.environ | {
            "PYTHONPATH": os.pathsep.join(filter(None, paths)),
            "STAGE_CLOCK": str(self._clock),
            "STAGE_CLUSTER": self._cluster_id,
        }
        log = self.folder / "service.log"
        with Process(run, log, cwd=self.folder, env=environment) as self.running:
            self.running.printed(r"(?m)^(ready)$")
            health = f"{self.running.monitor}/healthz"
            self.running.wait_until(lambda: get(health).json()["status"] == "ok")
            self._follow()
            yield self.running

    def send(self, topic, **fields):
        """Dated now, unless it has a `time`. A field that is None is left out."""
        now = self.now()
        fields = {"time": now.isoformat()} | fields
        value = json.dumps({name: value for name, value in fields.items() if value is not None})
        self._producer.produce(PREFIX + topic, value, AREA, timestamp=int(now.timestamp() * 1000))
        assert self._producer.flush(PATIENCE_S) == 0

    def heard(self, topic, **fields):
        self._listen()
        values = (json.loads(m.value()) for m in self._messages if m.topic() == PREFIX + topic)
        return [value for value in values if fields.items() <= value.items()]

    def expect(self, topic, **fields):
        """The first message with these fields, once it has come."""
        return self.running.wait_until(lambda: self.heard(topic, **fields))[0]

    def topics(self):
        return sorted(self._follow())

    def dump(self):
        """Every message on the cluster, as `load` takes them."""
        parts = [part for parts in self._follow().values() for part in parts]
        total = sum(self._consumer.get_watermark_offsets(part, PATIENCE_S)[1] for part in parts)
        eventually(lambda: self._listen() >= total)
        return [
            {
                "topic": message.topic(),
                "partition": message.partition(),
                "timestamp": message.timestamp()[1],
                "key": message.key() and message.key().decode(),
                "value": base64.b64encode(message.value()).decode(),
            }
            for message in self._messages
        ]

    def load(self, messages):
        """On an empty cluster, each gets the offset that it had."""
        for message in messages:
            self._producer.produce(**message | {"value": base64.b64decode(message["value"])})
        assert self._producer.flush(PATIENCE_S) == 0

    def _follow(self):
        for name, topic in self._consumer.list_topics(timeout=PATIENCE_S).topics.items():
            if name not in self._followed:
                parts = [TopicPartition(name, part, OFFSET_BEGINNING) for part in topic.partitions]
                self._consumer.incremental_assign(parts)
                self._followed[name] = parts
        return self._followed

    def _listen(self):
        while message := self._consumer.poll(0):
            assert not message.error(), message.error()
            self._messages.append(message)
        return len(self._messages)
