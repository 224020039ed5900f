"""Writes shifts as a roster that a user can correct, and that `read_roster` reads back."""

import math
from collections.abc import Iterable
from datetime import datetime, tzinfo

from ...models.core.archive import Shift
from ..tables.writing import csv_text


def roster_text(shifts: Iterable[Shift], zone: tzinfo) -> str:
    """A dated row for each shift, in local time. Fractions of a second lengthen the shift."""
    shifts = sorted(shifts, key=lambda shift: (shift.start, shift.unit_id))
    typed = any(shift.unit_type for shift in shifts)
    return csv_text(
        {
            "unit_id": shift.unit_id,
            "start": _local(math.floor(shift.start), zone),
            "end": _local(math.ceil(shift.end), zone),
            "station_id": shift.station_id,
            **({"type": shift.unit_type} if typed else {}),
        }
        for shift in shifts
    )


def _local(instant: float, zone: tzinfo) -> str:
    """Only the second pass of a repeated hour needs its offset."""
    time = datetime.fromtimestamp(instant, zone)
    return (time if time.fold else time.replace(tzinfo=None)).isoformat(" ")
