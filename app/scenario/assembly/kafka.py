"""From the `--kafka` option, the `[kafka]` table and the environment to a cluster."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import msgspec

from ....connectors.kafka.cluster import Cluster
from ....models.core.errors import InputError
from ..settings.live import KafkaSettings

ENVIRONMENT_PREFIX = "SIRENFLOW_KAFKA_CLIENT_"


def build_cluster(address: str, settings: KafkaSettings | None = None) -> Cluster:
    """`SIRENFLOW_KAFKA_CLIENT_SASL_PASSWORD` sets `sasl.password`, and so on for any setting."""
    settings = settings or KafkaSettings()
    for broker in address.split(","):
        port = re.fullmatch(r"\s*(?:\w+://)?(?:[\w.-]+|\[[\w:.%]+\]):(\d{1,5})\s*", broker)
        if not port or not 0 < int(port[1]) < 65_536:
            raise InputError(f"--kafka {address}: write it as HOST:PORT, such as localhost:9092.")
    client = dict(_flatten(settings.client))
    for name, value in os.environ.items():
        if name.startswith(ENVIRONMENT_PREFIX):
            client[name.removeprefix(ENVIRONMENT_PREFIX).lower().replace("_", ".")] = value
    return Cluster(address, settings.prefix, client, settings.timeout_s, settings.replicas)


def kafka_settings(overrides: Sequence[str] | None) -> KafkaSettings:
    """The `[kafka]` table from `--set` alone, for a command that was given no scenario."""
    table: dict[str, Any] = {"client": {}}
    for text in overrides or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if name.startswith("kafka.client."):
            table["client"][name.removeprefix("kafka.client.")] = value.strip("\"'")
        elif name in ("kafka.prefix", "kafka.timeout_s", "kafka.replicas"):
            table[name.removeprefix("kafka.")] = value.strip("\"'")
        else:
            raise InputError(
                f"--set {name}: without a scenario, the keys are kafka.prefix, kafka.timeout_s, "
                "kafka.replicas and kafka.client.NAME."
            )
    try:
        return msgspec.convert(table, KafkaSettings, strict=False)
    except msgspec.ValidationError as error:
        raise InputError(f"--set kafka: {error}. Correct the value.") from None


def _flatten(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """TOML reads an unquoted `sasl.username` as a table within a table."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            text = str(value).lower() if isinstance(value, bool) else str(value)
            yield prefix + key, _expand(text, prefix + key)


def _expand(text: str, key: str) -> str:
    try:
        return re.sub(r"\$\{(\w+)\}", lambda name: os.environ[name[1]], text)
    except KeyError as missing:
        raise InputError(
            f"kafka.client.{key} needs the environment variable {missing.args[0]}. Set it."
        ) from None
