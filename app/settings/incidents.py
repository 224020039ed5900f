"""The `[incidents]` table: where the calls are, and how to read them."""

from pathlib import Path

from ...models.settings import Settings


class IncidentColumns(Settings, frozen=True):
    id: str | None = None
    time: str | None = None
    lat: str | None = None
    lon: str | None = None
    priority: str | None = None
    on_scene: str | None = None
    cleared: str | None = None


class IncidentSettings(Settings, frozen=True):
    path: Path | None = None
    columns: IncidentColumns = IncidentColumns()
