from contextlib import closing

import pytest

from sirenflow.connectors.feeds.polling.http import Client


@pytest.fixture
def waits():
    return []


@pytest.fixture
def client(waits, monkeypatch):
    """It notes each wait instead of sleeping."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with closing(Client("vendor", 1e9, 30, waits.append)) as client:
        yield client
