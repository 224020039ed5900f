"""The `[live]` and `[kafka]` tables."""

from ...models.settings import Settings


class LiveSettings(Settings, frozen=True):
    pass


class KafkaSettings(Settings, frozen=True):
    prefix: str = "sirenflow"
