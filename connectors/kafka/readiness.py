"""What is checked at a start, so that it is not first found out in a crash or a takeover."""

from collections.abc import Iterable

from confluent_kafka import TopicCollection
from confluent_kafka.admin import AclOperation  # pyright: ignore[reportPrivateImportUsage]

from ..messages.topics import Topic
from .cluster import Cluster, KafkaTrouble, has_controller, log
from .fencing import Fenced, FencedProducer


def check_topics(cluster: Cluster, read: Iterable[Topic], written: Iterable[Topic]) -> None:
    """Raise if a topic or a right is missing. Warn of topics that die with one broker."""
    needed = {
        AclOperation.READ: set(cluster.sources(read)),
        AclOperation.WRITE: {cluster.name(topic) for topic in written},
    }
    names = sorted(set().union(*needed.values()))
    with cluster.administered() as (admin, known):
        if absent := [name for name in names if name not in known.topics]:
            if theirs := [name for name in absent if name in cluster.agency_topics]:
                raise KafkaTrouble(
                    f"Kafka at {cluster.address} has no topic {theirs[0]}, or hides it from this "
                    "client. Check live.incidents.topic, live.units.topic and the client's rights."
                )
            names = [name for name in names if name not in absent]  # made a moment ago
        if not names or not has_controller(known):
            return
        answers = admin.describe_topics(
            TopicCollection(names),
            include_authorized_operations=True,
            request_timeout=cluster.timeout_s,
        )
        topics = [answer.result() for answer in answers.values() if not answer.exception()]
    granted = {topic.name: topic.authorized_operations or [] for topic in topics}
    lacking = [
        f"{right.name.lower()} {name}"
        for right, wanted in needed.items()
        for name in sorted(wanted & granted.keys())
        # A broker that does not even list the right that we have just used does not tell.
        if AclOperation.DESCRIBE in granted[name] and right not in granted[name]
    ]
    if lacking:
        raise KafkaTrouble(
            f"this client is not authorized to {', '.join(lacking)} at {cluster.address}. "
            "Grant it those rights."
        )
    alone = [t.name for t in topics if any(len(part.replicas) == 1 for part in t.partitions)]
    if alone and len(known.brokers) > 1:
        log.warning(
            "these topics have one replica, so the loss of one broker stops them: %s. Add "
            "replicas with Kafka's kafka-reassign-partitions.",
            ", ".join(alone),
        )


def check_transactions(cluster: Cluster) -> None:
    """Raise unless the cluster can fence a leader. It uses a name that no leader has."""
    producer = FencedProducer(cluster, "check")
    try:
        producer.take_over()
    except Fenced:
        pass  # another copy is starting too
    finally:
        producer.discard()
