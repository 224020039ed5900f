"""Where Kafka is, how to talk to it, and its topics."""

import logging
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

from confluent_kafka import KafkaError, KafkaException, Producer
from confluent_kafka.admin import AdminClient, NewTopic  # pyright: ignore[reportPrivateImportUsage]

from ...models.core.errors import InputError
from ..messages.topics import MAX_BULK_BYTES, Topic

Client = TypeVar("Client")
log = logging.getLogger("sirenflow.kafka")

_DEFAULTS = {
    "client.id": "sirenflow",
    "socket.nagle.disable": True,
    "socket.keepalive.enable": True,
    "reconnect.backoff.max.ms": 1_000,
    "message.max.bytes": 2 * MAX_BULK_BYTES,
    "topic.metadata.refresh.interval.ms": 30_000,
    "log_level": 3,
}
_ROOMY = {"max.message.bytes": str(2 * MAX_BULK_BYTES)}
_SHORT_LIVED = _ROOMY | {"retention.ms": "86400000", "segment.ms": "86400000"}
_TOPIC_SETTINGS = {
    Topic.FORECASTS: _ROOMY,
    Topic.JOURNAL: _ROOMY,
    Topic.FLEET: _SHORT_LIVED,
    Topic.SPEEDS: _SHORT_LIVED,
}
_SECRET_WORDS = ("password", "secret", "pem", "passphrase", "oauthbearer.config")


class KafkaTrouble(InputError):
    """Kafka did not do what was asked in time. A later try may succeed."""


@dataclass(frozen=True)
class Cluster:
    """`client` holds librdkafka settings, secrets among them. `timeout_s` bounds every wait."""

    address: str
    prefix: str = "sirenflow"
    client: Mapping[str, Any] = field(default_factory=dict, repr=False)
    timeout_s: float = 30.0

    def name(self, topic: Topic) -> str:
        return topic.under(self.prefix)

    def open(
        self, kind: type[Client], preferred: Mapping[str, Any], required: Mapping[str, Any]
    ) -> Client:
        """A client. The user's settings override the `preferred` ones, but not the `required`."""
        settings = {**_DEFAULTS, **preferred, **self.client, **required}
        try:
            return kind({**settings, "bootstrap.servers": self.address, "logger": log})  # type: ignore
        except (KafkaException, TypeError, ValueError) as error:
            reason = self.explain(error.args[0])
            raise InputError(f"kafka.client: {reason}. See librdkafka's settings.") from None

    def explain(self, error: object) -> str:
        """librdkafka's words, without any secret that they quote."""
        text = error.str() if isinstance(error, KafkaError) else str(error)
        for key, value in self.client.items():
            if value and any(word in key for word in _SECRET_WORDS):
                text = text.replace(str(value), "***")
        return text

    def unreachable(self, cause: object) -> KafkaTrouble:
        return KafkaTrouble(
            f"Kafka at {self.address} did not answer within {self.timeout_s:g} s "
            f"({self.explain(cause)}). Check the address, the broker and kafka.client."
        )

    def ensure_topics(self, topics: Iterable[Topic] = Topic) -> None:
        """Create those that are missing. Where that is not allowed, they must appear on use."""
        errors: list[KafkaError] = []
        admin = self.open(
            AdminClient, {"allow.auto.create.topics": True}, {"error_cb": errors.append}
        )
        try:
            known = admin.list_topics(timeout=self.timeout_s)
            missing = [topic for topic in topics if self.name(topic) not in known.topics]
            # The built-in cluster names a controller that does not exist, so a request would hang.
            if missing and known.controller_id in known.brokers:
                self._create(admin, missing)
            for topic in missing:
                self._await_topic(admin, self.name(topic))
        except KafkaException as error:
            admin.poll(0)
            causes = [e for e in errors if e.code() != KafkaError._ALL_BROKERS_DOWN]
            raise self.unreachable(causes[-1] if causes else error.args[0]) from None

    def _create(self, admin: AdminClient, topics: list[Topic]) -> None:
        """One partition each keeps a call and its updates in order, with or without a key."""
        wanted = [
            NewTopic(self.name(topic), 1, config=_TOPIC_SETTINGS.get(topic, {})) for topic in topics
        ]
        for name, outcome in admin.create_topics(wanted, request_timeout=self.timeout_s).items():
            try:
                outcome.result()
            except KafkaException as error:
                if error.args[0].code() != KafkaError.TOPIC_ALREADY_EXISTS:
                    log.warning("cannot create topic %s: %s", name, self.explain(error.args[0]))

    def _await_topic(self, admin: AdminClient, name: str) -> None:
        deadline = time.monotonic() + self.timeout_s
        while error := admin.list_topics(name, timeout=self.timeout_s).topics[name].error:
            denied = error.code() == KafkaError.TOPIC_AUTHORIZATION_FAILED
            if denied or time.monotonic() > deadline:
                raise KafkaTrouble(
                    f"topic {name} at {self.address} cannot be used or created "
                    f"({self.explain(error)}). Create it, or grant this client the right to."
                )
            time.sleep(0.1)


@contextmanager
def builtin_cluster() -> Iterator[str]:
    """The address of a throw-away cluster on loopback, which lives inside this process."""
    host = Producer({"test.mock.num.brokers": 1, "log_level": 0})
    (broker,) = host.list_topics(timeout=30).brokers.values()
    yield f"{broker.host}:{broker.port}"
    del host
