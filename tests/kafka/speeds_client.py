"""Follows the service's own topic of road speeds, which is not JSON."""

from sirenflow.connectors.messages.topics import Topic, decode
from tests.kafka.client import Client


class SpeedsClient(Client):
    """It keeps only each message's offset, shard, lowest ratio and oldest reading."""

    def __init__(self, cluster):
        super().__init__(cluster, ["speeds"])

    def listen(self, wait_s=0.0):
        while message := self._consumer.poll(wait_s):
            wait_s = 0.0
            if not message.error() and len((speeds := decode(Topic.SPEEDS, message.value())).edges):
                lowest = {"ratio": speeds.ratio.min(), "measured_at": speeds.measured_at.min()}
                self._heard["speeds"].append(
                    {"offset": message.offset(), "shard": speeds.shard} | lowest
                )
