"""Each row of a table of calls as numbers, before rows are merged or refused."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pyarrow as pa

from ...models.core.types import Bools, Floats, Ints
from ..tables import (
    DateOrder,
    Places,
    Table,
    Times,
    read_ids,
    read_numbers,
    read_places,
    read_times,
)
from ..tables.numbers import matches
from ..tables.table import TEXT, distinct, pc, shown
from .midnights import placeholders, stop_without_times_of_day, too_often_midnight
from .priorities import URGENT, determinant_priority, is_plain, priorities_of
from .recognition import Roles, place_columns
from .settings import STAGES, CallFormat
from .statuses import rows_at_stages, says_cancelled

NO_PRIORITY = 0
_ORDER_SETTING = "incidents.date_order"


@dataclass(frozen=True)
class CallRows:
    """The rows of a table of calls, as numbers. NaN is unknown.

    `stages` has an instant for each of `STAGES`, and `entered` is when the call was ready to send.
    """

    id: pa.Array
    time: Floats
    places: Places
    priority: Ints
    entered: Floats
    stages: dict[str, Floats]
    service_s: Floats
    cancelled: Bools
    date_order: DateOrder | None
    priorities: dict[str, int | None]
    warnings: list[str]


def parse_rows(table: Table, roles: Roles, format: CallFormat, zone: tzinfo) -> CallRows:
    warnings: list[str] = []
    rows, nothing = len(table), np.broadcast_to(np.nan, len(table))
    times = _call_times(table, roles, format, zone, warnings)
    places = Places(nothing, nothing, np.ones(rows, bool))
    if names := place_columns(roles):
        places = read_places(table, names, crs=format.crs, setting="incidents.crs")

    def later_times(role: str, previous: Floats) -> Floats:
        if role not in roles:
            return nothing
        read = read_times(
            table,
            roles[role],
            zone,
            order=format.date_order,
            likely_order=times.order,
            setting=_ORDER_SETTING,
            after=times.instant,
        )
        unread = table.filled(roles[role]) & np.isnan(read.instant) & ~np.isnan(times.instant)
        warnings.extend(counted(table, unread, roles[role], "not a time, and taken as missing"))
        instant = np.where((read.instant < previous) & read.repeated, read.later, read.instant)
        unset = placeholders(table, roles[role], read.clock_s, instant - previous)
        what = "what the export writes for no time, and taken as missing"
        warnings.extend(counted(table, unset, roles[role], what))
        return np.where(unset, np.nan, instant)

    entered = later_times("entered", times.instant)
    stages, previous = {}, times.instant
    for stage in STAGES:
        stages[stage] = later_times(stage, previous)
        previous = np.fmax(previous, stages[stage])
    cancelled = np.zeros(rows, bool)
    if "status" in roles:
        at = rows_at_stages(table, roles["status"])
        when = later_times("status_time", times.instant) if "status_time" in roles else previous
        for stage in (stage for stage in STAGES if stage not in roles):
            stages[stage] = np.where(at[stage], when, np.nan)
        cancelled |= at["cancelled"]
    if "cancelled" in roles:
        cancelled |= says_cancelled(table, roles["cancelled"])
    service_s = nothing
    for role, seconds in (("service_min", 60), ("service_s", 1)):
        if role in roles:
            service_s = read_numbers(table, roles[role]) * seconds
    priority, priorities = _priorities(table, roles, format, warnings)
    ids = _ids(table, roles, warnings)
    return CallRows(
        ids,
        times.instant,
        places,
        priority,
        entered,
        stages,
        service_s,
        cancelled,
        times.order,
        priorities,
        warnings,
    )


def counted(table: Table, rows: Bools, name: str, what: str) -> list[str]:
    """A warning about some values of a column, with the first as an example; none if no rows."""
    if not rows.any():
        return []
    row, more = int(rows.argmax()), int(rows.sum()) - 1
    others = f" So {'is' if more == 1 else 'are'} {more:,} more." if more else ""
    return [f"{table.where(row)}: {name} = {shown(table.value(name, row))} is {what}.{others}"]


def _call_times(
    table: Table, roles: Roles, format: CallFormat, zone: tzinfo, warnings: list[str]
) -> Times:
    name = roles["time"]
    times = read_times(
        table, name, zone, clock=roles.get("clock"), order=format.date_order, setting=_ORDER_SETTING
    )
    read = ~np.isnan(times.instant)
    bare = read & ~times.has_clock
    stop_without_times_of_day(table, name, times)
    if too_often_midnight(times.clock_s[read]):
        what = "midnight, as more calls are than chance allows: it may stand for an unknown time"
        warnings += counted(table, read & (times.clock_s == 0), roles.get("clock", name), what)
    for rows, what in (
        (bare, "a date with no time of day, and taken as midnight"),
        (
            times.repeated,
            "in the repeated hour of a clock change, and taken as its first occurrence",
        ),
        (times.skipped, "in the hour that the clocks skipped, and taken as an hour later"),
    ):
        warnings += counted(table, rows, name, what)
    return times


def _ids(table: Table, roles: Roles, warnings: list[str]) -> pa.Array:
    if "id" not in roles:
        return pa.nulls(len(table), TEXT)
    ids = read_ids(table, roles["id"])
    rounded = matches(ids, r"^\d([.,]\d+)?[eE]\+\d+$")
    what = "an id that a spreadsheet has rounded, so its row is taken as a call of its own"
    warnings += counted(table, rounded, roles["id"], what)
    unset = rounded | matches(ids, r"(?i)^(0+|-1|unknown|\?+)$")
    if not rounded.any() and unset.sum() < 2:  # a lone 0 is where the counting began
        return ids
    return pc.if_else(pa.array(unset), pa.scalar(None, TEXT), ids)


def _priorities(
    table: Table, roles: Roles, format: CallFormat, warnings: list[str]
) -> tuple[Ints, dict[str, int | None]]:
    if "priority" not in roles:
        return np.full(len(table), NO_PRIORITY), {}
    name = roles["priority"]
    values, index = distinct(table.text(name))
    known = priorities_of(values[:-1], format.priorities)
    priority = np.array([*(known[value] or URGENT for value in values[:-1]), NO_PRIORITY])[index]
    unknown = np.array([*(known[value] is None for value in values[:-1]), False])[index]
    what = "not in incidents.priorities, and taken as the most urgent"
    warnings += counted(table, unknown, name, what)
    certain = {value for value in known if is_plain(value) or determinant_priority(value)}
    guessed = sorted((p, v) for v, p in known.items() if p and v not in certain)
    if guessed and not format.priorities:
        listed = ", ".join(f"{shown(value)} as {number}" for number, value in guessed[:12])
        warnings.append(
            f"{table.source}: in {name}, took {listed}, where 1 is the most urgent. "
            "State your own order in incidents.priorities."
        )
    return priority, known
