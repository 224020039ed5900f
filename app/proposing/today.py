"""Today's roster as one week, taken from the days before the replay."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from difflib import get_close_matches
from fnmatch import fnmatchcase
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from ...connectors.calls.patterns import value_key
from ...connectors.sites.roster import read_roster
from ...connectors.tables import Table
from ...connectors.tables.table import shown
from ...models.core.archive import Shift
from ...models.core.errors import InputError
from ...models.core.types import DAY_S
from ...models.proposal.week import DAY_MIN, WEEK_MIN, WeeklyShift
from ..scenario.assembly.fleet import unit_types
from ..scenario.assembly.fleet_checks import with_known_types
from ..scenario.loaded import LoadedScenario

_YES = ("yes", "y", "true", "t", "1", "x", "fixed")
_NO = ("no", "n", "false", "f", "0")


@dataclass(frozen=True)
class Today:
    """The agency's present set-up, which a proposal is held against.

    `fixed` are those of `shifts` that a proposal must keep.
    """

    shifts: list[WeeklyShift]
    fixed: list[WeeklyShift]


def todays_week(loaded: LoadedScenario) -> Today:
    """Shifts are fixed by the roster's column, by `propose.fixed_units`, or by a tied type."""
    scenario, area = loaded.scenario, loaded.area
    fleet, marked = scenario.fleet, []
    if not fleet.roster:
        shifts = [WeeklyShift(id, 0, WEEK_MIN, kind) for id, kind in unit_types(fleet).items()]
    else:
        span = loaded.start - 8 * DAY_S, loaded.start + 8 * DAY_S
        order = scenario.incidents.date_order or loaded.import_report.date_order
        every, some = (
            read_roster(fleet.roster, area.zone, area.stations, span, order, only)[0]
            for only in (None, _marked_rows)
        )
        every = with_known_types(every, fleet)
        type_of = {shift.unit_id: shift.unit_type for shift in every}
        some = [replace(s, unit_type=s.unit_type or type_of[s.unit_id]) for s in some]
        window = _window(every, loaded.start, area.zone)
        shifts, marked = (
            _folded(each, *window, area.zone) for each in (every, with_known_types(some, fleet))
        )
    if not any(fleet.type_of(shift.unit_type).transports for shift in shifts):
        raise InputError(
            f"{fleet.roster or 'fleet.types'}: no ambulance is on duty in the week of "
            "replay.start, so there is nothing to start from. Add today's shifts."
        )
    whole = _named(scenario.propose.fixed_units, sorted({shift.unit_id for shift in shifts}))
    whole |= {s.unit_id for s in shifts if fleet.type_of(s.unit_type).tied_to_station}
    fixed = [shift for shift in shifts if shift.unit_id in whole]
    return Today(shifts, fixed + [shift for shift in marked if shift.unit_id not in whole])


def _marked_rows(table: Table) -> list[bool]:
    if not (name := table.find("fixed", "is_fixed")):
        return [False] * len(table)
    words = [value_key(value or "no") for value in table.values(name)]
    for row in (row for row, word in enumerate(words) if word not in _YES + _NO):
        raise InputError(
            f"{table.where(row)}: {name} = {shown(table.value(name, row))} is not yes or no. "
            "Write yes for a shift that must stay, or leave it blank."
        )
    return [word in _YES for word in words]


def _named(patterns: Sequence[str], units: list[str]) -> set[str]:
    found = set()
    for pattern in patterns:
        if not (matched := [id for id in units if id == pattern or fnmatchcase(id, pattern)]):
            close = "".join(f" Did you mean {id}?" for id in get_close_matches(pattern, units, 1))
            raise InputError(
                f"propose.fixed_units: no unit of today's week is called {pattern!r}. The units "
                f"are {units[0]} to {units[-1]}.{close}"
            )
        found.update(matched)
    return found


def _wall(instant: float, zone: ZoneInfo) -> datetime:
    return datetime.fromtimestamp(instant, zone).replace(tzinfo=None)


def _window(shifts: Sequence[Shift], start: float, zone: ZoneInfo) -> tuple[datetime, int]:
    """Its beginning and its days: up to seven before `start`, or after it if there are none."""
    first, last = min(s.start for s in shifts), max(s.end for s in shifts)
    if (days := min(int((start - first) / DAY_S + 0.5), 7)) >= 1:
        return _wall(start, zone) - timedelta(days), days
    return _wall(start, zone), max(min(int((last - start) / DAY_S), 7), 1)


def _folded(
    shifts: Sequence[Shift], since: datetime, days: int, zone: ZoneInfo
) -> list[WeeklyShift]:
    """The window is repeated to fill a week. A shift cut at its end joins one cut at its start."""
    spells: dict[str, list[WeeklyShift]] = {}
    for offset in range(0, WEEK_MIN, days * DAY_MIN):
        for shift in shifts:
            begins, ends = (
                round((_wall(at, zone) - since) / timedelta(minutes=1))
                for at in (shift.start, shift.end)
            )
            begins, ends = (
                offset + max(begins, 0),
                min(offset + min(ends, days * DAY_MIN), WEEK_MIN),
            )
            if ends > begins:
                spell = WeeklyShift(
                    shift.unit_id, begins, ends - begins, shift.unit_type, shift.station_id
                )
                spells.setdefault(shift.unit_id, []).append(spell)
    origin = since.weekday() * DAY_MIN + since.hour * 60 + since.minute
    week = []
    for own in spells.values():
        first, last = own[0], own[-1]
        cut = first.start_min == 0 and last.start_min + last.length_min == WEEK_MIN
        if cut and first is not last and first.station_id == last.station_id:
            own = [*own[1:-1], replace(last, length_min=last.length_min + first.length_min)]
        for spell in own:
            begins = 0 if spell.length_min == WEEK_MIN else (spell.start_min + origin) % WEEK_MIN
            week.append(replace(spell, start_min=begins))
    return sorted(week, key=lambda shift: (shift.unit_id, shift.start_min))
