"""An outside party on the topics: plain confluent-kafka and JSON, none of our connectors."""

import json
import time
from collections import defaultdict
from datetime import UTC, datetime

from confluent_kafka import OFFSET_BEGINNING, Consumer, Producer, TopicPartition

PATIENCE_S = 240
"""Only a failing test waits this long. A loaded machine may have to compile first."""


def stamp(ago_s=0.0):
    return datetime.fromtimestamp(time.time() - ago_s, UTC).isoformat()


class Client:
    """It follows the `topics`, which must exist, from their start."""

    def __init__(self, cluster, topics=("decisions", "notices", "rejects", "moves")):
        self._prefix = cluster.prefix
        shared = {"bootstrap.servers": cluster.address, "log_level": 0}
        shared |= {"socket.nagle.disable": True, "reconnect.backoff.max.ms": 500}
        self._producer = Producer(shared | {"linger.ms": 0, "enable.idempotence": True})
        self._consumer = Consumer(
            shared | {"group.id": "tests", "enable.auto.commit": False, "fetch.wait.max.ms": 10}
        )
        self._heard = defaultdict(list)
        self._consumer.assign(
            [
                TopicPartition(name, number, OFFSET_BEGINNING)
                for name in (f"{cluster.prefix}.{topic}" for topic in topics)
                for number in self._consumer.list_topics(name, 30).topics[name].partitions
            ]
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._consumer.close()

    def send(self, topic, message, key=None, wait=True):
        value = json.dumps(message) if isinstance(message, dict) else message
        self._producer.produce(f"{self._prefix}.{topic}", value, key)
        if wait:
            self.flush()

    def flush(self):
        assert self._producer.flush(PATIENCE_S) == 0

    def listen(self, wait_s=0.0):
        """Take in what has come. Each message gains `heard_at`, by `time.perf_counter`."""
        while message := self._consumer.poll(wait_s):
            heard_at, wait_s = time.perf_counter(), 0.0
            if not message.error():
                topic = message.topic().removeprefix(f"{self._prefix}.")
                self._heard[topic].append(json.loads(message.value()) | {"heard_at": heard_at})

    def heard(self, topic, **fields):
        self.listen()
        return [m for m in self._heard[topic] if all(m.get(k) == v for k, v in fields.items())]

    def expect(self, topic, count=1, timeout_s=PATIENCE_S, **fields):
        """The messages with these fields, once there are `count` of them."""
        deadline = time.monotonic() + timeout_s
        while len(found := self.heard(topic, **fields)) < count:
            assert time.monotonic() < deadline, f"{len(found)} of {count} on {topic} with {fields}"
            self.listen(0.2)
        return found
