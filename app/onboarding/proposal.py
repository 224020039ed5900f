"""Proposes a scenario for an export: its columns, a split, a fleet, and a reason for each guess."""

import os
import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from ...connectors.calls.archive import CallFile, first_rows
from ...connectors.calls.priorities import proposed_mapping
from ...connectors.calls.settings import CallColumns
from ...connectors.tables import Table, name_key
from ...connectors.tables.table import distinct, shown
from ...models.core.archive import CallArchive
from ...models.core.area import Site
from ...models.core.limits import MAX_UNITS
from ...models.core.types import DAY_S, Floats
from ..scenario.assembly.inputs import load_calls, load_sites
from ..scenario.assembly.period import midnight
from ..scenario.settings.loading import apply_overrides, scenario_of
from ..scenario.settings.scenario import Scenario
from .draft import Draft
from .workload import WAIT_CHANCE, units_for, workload

REPLAY_SHARE = 0.3
MOST_REPLAY_DAYS = 91
MOST_REPLAY_CALLS = 20_000
_STRAY_GAP_S = 60 * DAY_S
_ORDERS = {"mdy": "month first", "dmy": "day first", "ymd": "year first"}
_MEDICAL = re.compile(r"(?i)\b(ems|medical|medic|ambulance)\b")
_NOT_MEDICAL = re.compile(r"(?i)\b(fire|police|law)\b")


def propose(
    out: Path, timezone: str, files: dict[str, Path | None], overrides: Sequence[str]
) -> Draft:
    """`files` has a path for each key that names one. What `overrides` state is never guessed."""
    draft = Draft()
    calls_path = files["incidents.path"] or out
    draft.set("area.id", _area_id(calls_path), "The name in reports, and the key on Kafka topics.")
    draft.set("area.timezone", timezone, "Times without an offset are read in this zone.")
    for key, path in files.items():
        if path is not None:
            draft.set(key, _relative(path, out.parent))
    from_shell = apply_overrides(draft.tables, overrides)
    scenario = scenario_of(draft.copy(), out, from_shell)
    _rebase_paths(draft, scenario, from_shell, out.parent)

    stations, hospitals, _ = load_sites(scenario)
    file = load_calls(scenario, stations)
    if (
        file.import_report.unused_columns
    ):  # `--set` named some columns, and the rest are still to guess
        for role, name in file.import_report.unused_columns.items():
            draft.set(f"incidents.columns.{role}", name)
        scenario = scenario_of(draft.copy(), out)
        file = load_calls(scenario, stations)
    sample = first_rows(scenario.incidents.path or calls_path, scenario.incidents)
    _describe_columns(draft, file, sample, scenario)
    if len(file.calls):
        start, end = _propose_split(draft, file.calls.time, scenario)
        _propose_field(draft, file.calls.between(-np.inf, start) or file.calls, scenario)
        scenario = scenario_of(draft.copy(), out)
        if (calls := file.calls.between(start, end)) and not scenario.fleet.roster:
            _propose_fleet(draft, calls, end - start, stations, hospitals, scenario)
    return draft


def _area_id(calls: Path) -> str:
    """The file's name, or its folder's if that says more."""
    stem = calls.name.partition(".")[0]
    generic = re.fullmatch(r"(?i)[\W\d_]*(calls|crashes|incidents|export|data|ems)?[\W\d_]*", stem)
    name = calls.absolute().parent.name if generic else stem
    return re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:60] or "area"


def _relative(path: Path, folder: Path) -> str:
    """Relative if the two are near, so that they can be moved together."""
    path = path.expanduser()
    whole = path.parent.resolve() / path.name
    try:
        relative = Path(os.path.relpath(whole, folder.resolve()))
    except ValueError:  # another drive
        return whole.as_posix()
    climb = relative.parts.count("..")
    far = climb > min(2, len(folder.resolve().parts) - 2) or str(relative).startswith("~")
    return (whole if far else relative).as_posix()


def _rebase_paths(draft: Draft, scenario: Scenario, from_shell: set[str], folder: Path) -> None:
    """A path given by `--set` may be relative to the shell, and must become so to the file."""
    for section, table in draft.tables.items():
        for key, value in table.items() if isinstance(table, dict) else ():
            setting = getattr(getattr(scenario, section), key, None)
            if isinstance(setting, Path) and value in from_shell:
                table[key] = _relative(setting, folder)


def _describe_columns(draft: Draft, file: CallFile, sample: Table, scenario: Scenario) -> None:
    import_report = file.import_report
    for role in CallColumns.__struct_fields__:
        if name := import_report.columns.get(role):
            example = sample.text(name).drop_null()[:1].to_pylist()
            draft.set(f"incidents.columns.{role}", name, f"e.g. {shown(*example or [''])}")
    draft.remark("incidents.columns", "Guessed by name and content. Check each one.")
    if "id" not in import_report.columns:
        draft.remark(
            "incidents.columns", "No id: each row is a call, named for its time and place."
        )
    if import_report.date_order:
        why = f"The dates show that they are {_ORDERS[import_report.date_order]}."
        draft.set("incidents.date_order", import_report.date_order, why)
    if "priority" not in import_report.columns or import_report.default_priorities:
        unranked = import_report.default_priorities
        why = f"For the {unranked:,} calls with no priority. 1 is the most urgent."
        draft.set("dispatch.default_priority", scenario.dispatch.default_priority, why)
    if not scenario.incidents.priorities and (
        mapping := proposed_mapping(import_report.priorities)
    ):
        draft.tables["incidents"]["priorities"] = mapping
        draft.remark("incidents.priorities", "Guessed. 1 is the most urgent: check the order.")
    elif "priority" in import_report.columns and not scenario.incidents.priorities:
        draft.remark("incidents", "Priority 1 is taken as the most urgent. If it is not, map the")
        draft.remark("incidents", 'values: priorities = { "3" = 1, "2" = 2, "1" = 3 }')
    if import_report.cancelled:
        why = f"{import_report.cancelled:,} calls were cancelled before a unit was on scene."
        draft.set("incidents.keep_cancelled", False, why)
    if not scenario.incidents.filter:
        _suggest_filter(draft, sample)


def _suggest_filter(draft: Draft, sample: Table) -> None:
    """Only a suggestion: which calls an ambulance answers is not ours to guess."""
    for name in sample.names:
        values = distinct(sample.text(name))[0]
        medical = [value for value in values if _MEDICAL.search(value)]
        mixed = medical and any(_NOT_MEDICAL.search(v) for v in values if v not in medical)
        if mixed and len(values) <= 40 and "unit" not in name_key(name):
            draft.suggest("incidents.filter", {name: medical}, "Not every row looks like EMS.")
            return


def _propose_split(draft: Draft, times: Floats, scenario: Scenario) -> tuple[float, float]:
    """Replay the last part of the record, and train on what comes before it."""
    zone, stated = ZoneInfo(scenario.area.timezone), scenario.replay
    if stated.end and times[0] < stated.end.instant(zone):
        times = times[times < stated.end.instant(zone)]
    if not stated.start:
        times = _without_strays(times)
    first, last = (datetime.fromtimestamp(t, zone).date() for t in (times[0], times[-1]))
    days = (last - first).days + 1
    start = last - timedelta(min(max(round(days * REPLAY_SHARE), 1), MOST_REPLAY_DAYS) - 1)
    if len(times) > MOST_REPLAY_CALLS:
        start = max(start, datetime.fromtimestamp(times[-MOST_REPLAY_CALLS], zone).date())
    if days > 1:  # a record that stops early in its last day, or after a hole, must leave enough
        latest = datetime.fromtimestamp(times[-min(len(times) // 10 + 1, 1_000)], zone).date()
        start = max(min(start, latest), first + timedelta(1))
    trained = int(np.searchsorted(times, _instant(start, zone)))
    draft.set("replay.start", start, f"The {trained:,} calls before this only train the models.")
    why = f"Exclusive. {len(times) - trained:,} calls are replayed."
    draft.set("replay.end", last + timedelta(1), "Exclusive." if stated.start else why)
    return (
        stated.start.instant(zone) if stated.start else _instant(start, zone),
        stated.end.instant(zone) if stated.end else midnight(times[-1], zone, days_on=1),
    )


def _instant(day: date, zone: ZoneInfo) -> float:
    return datetime(day.year, day.month, day.day, tzinfo=zone).timestamp()


def _without_strays(times: Floats) -> Floats:
    """A few calls months away from the rest have mistyped years, and must not set the period."""
    spells = np.split(times, np.flatnonzero(np.diff(times) > _STRAY_GAP_S) + 1)
    largest = max(map(len, spells))
    return np.concatenate([spell for spell in spells if len(spell) * 20 >= largest])


def _propose_field(draft: Draft, calls: CallArchive, scenario: Scenario) -> None:
    known_s = calls.service_s[calls.service_s > 0]
    if len(known_s) >= 5:
        default_s = int(min(np.median(known_s), scenario.service.max_s))
        why = "The median of those recorded. For calls with no service time."
    else:
        default_s = int(scenario.service.default_s)
        why = "Assumed: the export has no service times. Results depend on it."
    draft.set("service.default_s", default_s, why)
    draft.set("service.max_s", int(scenario.service.max_s), "Longer service times are cut to this.")
    if scenario.area.hospitals and len(known_s) >= 5:
        why = "Set it to 0 if the recorded times already include the trip to hospital."
        draft.set("service.transport_share", scenario.service.transport_share, why)
    model = "roads" if scenario.area.roads else "straight"
    draft.set("travel.model", model, 'With area.roads, "roads" drives on the streets.')
    if model == "straight":
        draft.set(
            "travel.speed_kmh", scenario.travel.speed_kmh, "Assumed: 30 mph in a straight line."
        )
    draft.set("travel.turnout_s", 0, "Assumed: units leave at once.")


def _propose_fleet(
    draft: Draft,
    calls: CallArchive,
    span_s: float,
    stations: tuple[Site, ...],
    hospitals: tuple[Site, ...],
    scenario: Scenario,
) -> None:
    work = workload(calls, span_s, stations, hospitals, scenario)
    units = max(units_for(work.peak_load), 2)
    draft.remark(
        "fleet",
        f"{work.calls_per_h:.1f} calls an hour at {work.busy_s / 60:.0f} minutes each keep "
        f"{work.load:.1f} units busy, and {work.peak_load:.1f} at the peak.",
    )
    why = f"Guessed: at the peak, at most {WAIT_CHANCE:.0%} of calls find none free. Put your own."
    room = sum(MAX_UNITS if s.capacity is None else s.capacity for s in stations)
    if 0 < room < units:
        units, why = room, f"All that the stations hold; the workload asks for {units}."
    draft.set("fleet.units", units, why)
