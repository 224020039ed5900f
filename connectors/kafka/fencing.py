"""A producer that Kafka shuts out as soon as another takes its name.

Kafka gives each `transactional.id` an epoch. `take_over` raises it and aborts whatever the last
holder had not committed. From then on the brokers refuse the last holder's messages, however long
it was frozen or cut off.
"""

from confluent_kafka import KafkaError, KafkaException

from .cluster import Cluster, KafkaTrouble
from .producer import CheckedProducer, Outgoing

TRANSACTION_MS = 15_000
"""Kafka aborts a transaction that is open for longer. Until then it holds consumers back."""


class FencedProducer(CheckedProducer):
    """A transactional producer, named `PREFIX.ROLE`. Consumers see nothing until `commit`."""

    def __init__(self, cluster: Cluster, role: str) -> None:
        self._name = f"{cluster.prefix}.{role}"
        self._is_open = False
        settings = {
            "transactional.id": self._name,
            "transaction.timeout.ms": TRANSACTION_MS,
            "message.timeout.ms": TRANSACTION_MS,
            "retry.backoff.ms": 10,  # each transaction first waits for the last one to be closed
            "retry.backoff.max.ms": 250,
            "log_level": 0,  # every failure is raised
        }
        super().__init__(cluster, settings)

    def take_over(self) -> None:
        """Shut out the name's last holder. Call it once, before the first `send`."""
        try:
            self._producer.init_transactions(self._cluster.timeout_s / 2)  # it waits twice that
        except KafkaException as error:
            raise self._cannot(error.args[0]) from None

    def send(self, message: Outgoing) -> None:
        if not self._is_open:
            try:
                self._producer.begin_transaction()
            except KafkaException as error:
                raise self._cannot(error.args[0]) from None
            self._is_open = True
        super().send(message)

    def commit(self) -> None:
        if self._is_open:
            self.flush()
            try:
                self._producer.commit_transaction(self._cluster.timeout_s)
            except KafkaException as error:
                raise self._cannot(error.args[0]) from None
            self._is_open = False

    def _cannot(self, error: KafkaError) -> KafkaTrouble:
        if error.code() == KafkaError._FENCED:
            return Fenced(f"another copy of the service has taken {self._name} over.")
        return KafkaTrouble(
            f"Kafka at {self._cluster.address} gives no transaction to {self._name} "
            f"({self._cluster.explain(error)}). --standby needs the right to write to the "
            f"transactional ids that begin with {self._cluster.prefix}., and as many brokers as "
            "the cluster's transaction.state.log.replication.factor."
        )

    def _check(self, wait_s: float) -> None:
        try:
            super()._check(wait_s)
        except KafkaTrouble as trouble:
            if "fenced" in str(trouble).lower() or "old epoch" in str(trouble):
                raise self._cannot(KafkaError(KafkaError._FENCED)) from None
            raise


class Fenced(KafkaTrouble):
    """Another producer has taken this one's name."""
