"""Where Kafka is, how to talk to it, and its topics."""

import logging
import re
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

from confluent_kafka import KafkaError, KafkaException, Producer
from confluent_kafka.admin import (
    AdminClient,
    ClusterMetadata,  # pyright: ignore[reportPrivateImportUsage]
    NewTopic,  # pyright: ignore[reportPrivateImportUsage]
)

from ...models.core.errors import InputError
from ..messages.topics import MAX_BULK_BYTES, Topic

Client = TypeVar("Client")
Partition = tuple[str, int]
"""A partition as stored state names it: `("units", 0)`, or `("agency:cad.events", 0)`."""
AGENCY = "agency:"
REPLICAS = 3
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


class _OnceAMinute(logging.Filter):
    """Drops repeats of a log line. librdkafka has one for every try of every client.

    It also calls a fenced producer fatal, which to a deposed leader is a matter of course.
    """

    def __init__(self) -> None:
        super().__init__()
        self._said_at: dict[str, float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        now = time.monotonic()
        gist = re.sub(r"#\w+-\d+|\(after .*", "", record.getMessage())
        self._said_at = {text: at for text, at in self._said_at.items() if at > now - 60}
        return "has been fenced" not in gist and self._said_at.setdefault(gist, now) == now


log.addFilter(_OnceAMinute())


@dataclass(frozen=True)
class Cluster:
    """A Kafka cluster, and the topics of one service on it.

    `client` holds librdkafka settings, secrets among them. `timeout_s` bounds every wait.
    `agency_topics` are the agency's own, by name: each is read along with the topic of its kind.
    """

    address: str
    prefix: str = "sirenflow"
    client: Mapping[str, Any] = field(default_factory=dict, repr=False)
    timeout_s: float = 30.0
    replicas: int | None = None
    agency_topics: Mapping[str, Topic] = field(default_factory=dict)

    def name(self, topic: Topic) -> str:
        return topic.under(self.prefix)

    def sources(self, topics: Iterable[Topic]) -> dict[str, str]:
        """The Kafka name of each topic that carries these kinds, with its name in a `Partition`."""
        kinds = list(topics)
        theirs = {name: AGENCY + name for name, kind in self.agency_topics.items() if kind in kinds}
        return {self.name(topic): topic.value for topic in kinds} | theirs

    def name_of(self, partition: Partition) -> str:
        name = partition[0]
        return name.removeprefix(AGENCY) if name.startswith(AGENCY) else self.name(Topic(name))

    def topic_of(self, partition: Partition) -> Topic:
        name = partition[0]
        theirs = name.startswith(AGENCY)
        return self.agency_topics[name.removeprefix(AGENCY)] if theirs else Topic(name)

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

    @contextmanager
    def administered(self) -> Iterator[tuple[AdminClient, ClusterMetadata]]:
        """An admin client, and what it sees. A wrong password or certificate fails at once."""
        errors: list[KafkaError] = []
        required = {"error_cb": errors.append, "log_level": 0}
        admin = self.open(AdminClient, {"allow.auto.create.topics": True}, required)
        try:
            yield admin, self._first_answer(admin, errors)
        except KafkaException as error:
            admin.poll(0)
            causes = [e for e in errors if e.code() != KafkaError._ALL_BROKERS_DOWN]
            raise self.unreachable(causes[-1] if causes else error.args[0]) from None

    def ensure_topics(self, topics: Iterable[Topic] = Topic) -> None:
        """Create those that are missing. Where that is not allowed, they must appear on use."""
        with self.administered() as (admin, known):
            missing = [topic for topic in topics if self.name(topic) not in known.topics]
            if missing and has_controller(known):
                replicas = self.replicas or min(REPLICAS, len(known.brokers))
                refused = self._create(admin, missing, replicas)
                if refused and not self.replicas:  # a hosted cluster may allow only its default
                    refused = self._create(admin, list(refused), -1)
                for reason in set(refused.values()):
                    log.warning("cannot create topics under %s: %s", self.prefix, reason)
            for topic in missing:
                self._await_topic(admin, self.name(topic))

    def _first_answer(self, admin: AdminClient, errors: list[KafkaError]) -> ClusterMetadata:
        deadline, wait_s = time.monotonic() + self.timeout_s, 0.5
        while True:
            try:
                return admin.list_topics(timeout=max(min(wait_s, deadline - time.monotonic()), 0.1))
            except KafkaException:
                admin.poll(0)
                if refusal := next(filter(_is_refusal, errors), None):
                    raise KafkaTrouble(
                        f"Kafka at {self.address} and this client do not accept each other "
                        f"({self.explain(refusal)}). Check the user, the password and the "
                        "certificates in kafka.client."
                    ) from None
                if time.monotonic() >= deadline:
                    raise
                wait_s *= 1.5

    def _create(self, admin: AdminClient, topics: list[Topic], replicas: int) -> dict[Topic, str]:
        """One partition each keeps a call and its updates in order. Returns why any was refused."""
        safe = {"min.insync.replicas": "2"} if replicas >= REPLICAS else {}
        wanted = [
            NewTopic(self.name(topic), 1, replicas, config=_TOPIC_SETTINGS.get(topic, {}) | safe)
            for topic in topics
        ]
        outcomes, refused = admin.create_topics(wanted, request_timeout=self.timeout_s), {}
        for topic in topics:
            try:
                outcomes[self.name(topic)].result()
            except KafkaException as error:
                if error.args[0].code() != KafkaError.TOPIC_ALREADY_EXISTS:
                    refused[topic] = self.explain(error.args[0])
        return refused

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


def has_controller(known: ClusterMetadata) -> bool:
    """The built-in cluster names a controller that does not exist, so a request to it hangs."""
    return known.controller_id in known.brokers


def _is_refusal(error: KafkaError) -> bool:
    """A broker that goes down during a handshake gives the same codes, in other words."""
    words = r"authentication failed|invalid credentials|verify failed|unsupported sasl|alert"
    is_handshake = error.code() in (KafkaError._AUTHENTICATION, KafkaError._SSL)
    return is_handshake and re.search(words, error.str(), re.IGNORECASE) is not None


@contextmanager
def builtin_cluster() -> Iterator[str]:
    """The address of a throw-away cluster on loopback, which lives inside this process."""
    host = Producer({"test.mock.num.brokers": 1, "log_level": 0})
    (broker,) = host.list_topics(timeout=30).brokers.values()
    yield f"{broker.host}:{broker.port}"
    del host
