"""Reads an archive into the messages that a user would see."""

from sirenflow.connectors.feeds.archives import TrafficArchive, read_weather_archive
from sirenflow.connectors.feeds.columns import FeedHints
from sirenflow.connectors.messages.topics import as_messages
from sirenflow.models.core.records.inputs import Reject
from tests.connectors.feeds.payloads import as_bytes


def saved(folder, payload, name="file"):
    (folder / name).write_bytes(as_bytes(payload))
    return folder / name


def traffic(path, segments=None, period=(), **hints):
    """The messages and the rejects."""
    items = list(TrafficArchive(path, segments, FeedHints("traffic.", **hints)).read(*period))
    rejects = [item for item in items if isinstance(item, Reject)]
    return [m for item in items[len(rejects) :] for m in as_messages(item)], rejects


def weather(path, forecasts=False, **hints):
    return read_weather_archive(path, FeedHints("weather.", **hints), forecasts=forecasts)


def column(messages, name):
    return [message.get(name) for message in messages]
