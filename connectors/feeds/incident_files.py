"""A file of calls as `Incident` events: an export, or pages saved from Socrata or ArcGIS."""

from datetime import UTC
from pathlib import Path

from ...models.core.errors import InputError
from ..calls.incidents import Incidents, as_incidents, looks_like_calls
from ..calls.recognition import find_columns, place_columns
from ..calls.settings import CallFormat
from ..tables import read_table
from .columns import FeedHints, require_zone


def read_incident_file(path: Path, format: CallFormat, hints: FeedHints) -> Incidents:
    table = read_table(path)
    if not len(table) and not table.malformed:
        return Incidents([], [], [f"{path} holds no rows."])
    recognised = format.columns.time or looks_like_calls(table)
    roles = find_columns(table, format.columns)[0] if recognised else {}
    if not place_columns(roles):
        raise InputError(
            f"{path}: this is no known format of traffic or weather, and no table of incidents, "
            f"which needs a time and coordinates. {table.listing} If it is one, name them with "
            "--column time=NAME, --column lat=NAME and --column lon=NAME."
        )
    if hints.zone is None:
        require_zone(table, roles["time"], roles.get("clock"), hints)
    incidents = as_incidents(table, hints.zone or UTC, format)
    if 2 * len(incidents.rejects) > len(table) + len(table.malformed):
        first = incidents.rejects[0]
        raise InputError(f"{path}: most rows were refused. Row {first.position}: {first.reason}")
    return incidents
