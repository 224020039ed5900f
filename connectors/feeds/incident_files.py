"""A file of calls as `Incident` events: an export, or pages saved from Socrata or ArcGIS."""

import re
import shlex
from datetime import UTC
from pathlib import Path

from ...models.core.errors import InputError
from ..calls.incidents import Incidents, as_incidents, looks_like_calls
from ..calls.joined_columns import with_joined
from ..calls.recognition import find_columns, place_columns
from ..calls.settings import CallColumns, CallFormat
from ..tables import Table, name_key, read_table
from ..tables.numbers import matches
from .columns import FeedHints, require_zone

_CALL_WORDS = r"incident|^call(?!sign)|crash|accident|collision|priority|severity|dispatch"
_MORE_CALL_WORDS = (
    r"emergenc|ambulance|^ems|medic|patient|^cad|alarm|nature|problem|complaint|onscene|enroute"
    r"|response|disposition|einsatz|intervention|etimes"
)
_NO_MEASUREMENT = re.compile(
    r"(id|no|nr|nbr|num|number|code|key|index)$|zip|post|district|zone|beat|ward|tract|block|area"
    r"|region|precinct|council|year|month|week|day|hour|minute|date|time|^lat|^lon|^lng|^[xy]$"
    r"|coord|easting|northing|address|street|^unnamed|^column"
)
_INSTRUMENT = re.compile(r"sensor|device|detector|monitor|gauge|buoy|vehicle|^trip|^route")


def speaks_of_calls(table: Table, words: str = _CALL_WORDS) -> bool:
    return any(re.search(words, name_key(name)) for name in table.names)


def _measurements(table: Table, roles: dict[str, str]) -> list[str]:
    """Weather, air, buses and tremors have a time and a place too. These columns give them away."""
    if speaks_of_calls(table, f"{_CALL_WORDS}|{_MORE_CALL_WORDS}"):
        return []
    sample, found = table.take(slice(1_000)), []
    for name in table.names:
        key, filled = name_key(name), sample.filled(name).sum()
        is_numeric = 2 * matches(sample.text(name), r"^[-+]?\d[\d.]*(,\w*)*$").sum() > filled
        is_flag = set(sample.values(name)) <= {"1", None}
        is_other = name not in roles.values() and not _NO_MEASUREMENT.search(key)
        if _INSTRUMENT.search(key) or (is_other and is_numeric and not is_flag):
            found.append(name)
    return found


def read_incident_file(path: Path, format: CallFormat, hints: FeedHints) -> Incidents:
    table = read_table(path)
    if not len(table) and not table.malformed:
        return Incidents([], [], [f"{path} holds no rows."])
    recognised = format.columns.time or looks_like_calls(table)
    roles = find_columns(table, format.columns, crs=format.crs)[0] if recognised else {}
    if not place_columns(roles):
        raise InputError(
            f"{path}: this is no known format of traffic or weather, and no table of incidents, "
            f"which needs a time and coordinates. {table.listing} If it is one, name them with "
            "--column time=NAME, --column lat=NAME and --column lon=NAME."
        )
    if format.columns == CallColumns() and (measured := _measurements(table, roles)):
        raise InputError(
            f"{path}: this is no known format of traffic or weather. It is not taken for calls, as "
            f"no column is named for them and {', '.join(measured[:5])} may hold measurements. If "
            f"its rows are calls, say so with --column time={shlex.quote(roles['time'])}."
        )
    if hints.zone is None:
        require_zone(with_joined(table, roles), roles["time"], roles.get("clock"), hints)
    incidents = as_incidents(table, hints.zone or UTC, format)
    if 2 * len(incidents.rejects) > len(table) + len(table.malformed):
        first = incidents.rejects[0]
        raise InputError(f"{path}: most rows were refused. Row {first.position}: {first.reason}")
    return incidents
