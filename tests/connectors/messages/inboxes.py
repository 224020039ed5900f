"""An inbox as a scenario's tables would give it, and what it reads from one message."""

from datetime import UTC, datetime
from pathlib import Path
from types import SimpleNamespace

from sirenflow.app.scenario.assembly.messages import build_inbox
from sirenflow.app.scenario.settings.loading import scenario_of
from sirenflow.connectors.messages.topics import Topic
from tests.connectors.messages.senders import Sent, as_json

NOON = datetime(2024, 6, 1, 12, tzinfo=UTC).timestamp()
CALL = {"id": "C1", "time": "2024-06-01T08:00:00-04:00", "lat": 36.85, "lon": -76.02}


def loaded(area_id="town", timezone="America/New_York", **tables):
    area = {"id": area_id, "timezone": timezone, "stations": "stations.csv"}
    return SimpleNamespace(scenario=scenario_of({"area": area} | tables, Path("city.toml")))


def inbox_of(**tables):
    return build_inbox([loaded(**tables)])


def agency(kind="incidents", timezone="America/New_York", **format):
    """Reads a message on the agency's topic `cad`."""
    area_zone, zone = {"timezone": timezone}, format.pop("zone", None)
    format |= {"topic": "cad"} | ({"timezone": zone} if zone else {})
    inbox = inbox_of(live={kind: format, "status_feed": True}, **area_zone)
    return lambda value, **more: read(inbox, value, source="cad", topic=Topic(kind), **more)


def arriving(value, sent_at=NOON + 2, **more):
    sent = (
        value
        if isinstance(value, Sent)
        else Sent(as_json(value) if isinstance(value, dict) else value)
    )
    return sent._replace(sent_at=sent_at, **more)


def read(inbox, value, **more):
    return [item for _, item in inbox.read(arriving(value, **more))]
