"""The `[incidents]` table: where the calls are, and how to read them."""

from pathlib import Path

from ....connectors.calls.settings import CallFormat


class IncidentSettings(CallFormat, frozen=True):
    """The `[incidents]` table: a file of calls, and how to read it."""

    path: Path | None = None
