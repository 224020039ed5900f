"""Proposes how to read an export: its columns, its ambulances, its calls and their priorities."""

from collections import Counter
from pathlib import Path

import numpy as np

from ...connectors.calls.archive import CallFile, first_rows, read_columns
from ...connectors.calls.grouping import same_event
from ...connectors.calls.headers import named
from ...connectors.calls.joined_columns import with_joined
from ...connectors.calls.settings import CallColumns
from ...connectors.tables import Table
from ...connectors.tables.table import distinct, shown
from ...models.core.area import Site
from ..scenario.assembly.inputs import load_calls
from .draft import Concern, Draft
from .evidence import describing_columns, from_times, from_words
from .other_services import mixed_column, telling_columns
from .priority_order import settle_order

_ORDERS = {"mdy": "month first", "dmy": "day first", "ymd": "year first"}
_FILTERED_SHARE = 0.1
"""An ambulance service's own export has a few fire calls, to which it did go."""

_SAME_EVENT_S = 300
_MERGED_SHARE, _SUSPECT_SHARE = 0.2, 0.03


def propose_reading(draft: Draft, path: Path, stations: tuple[Site, ...]) -> CallFile:
    """Fills in `[incidents]`, and returns the export as that reads it."""
    file = load_calls(draft.scenario(), stations)
    if unused := file.import_report.unused_columns:  # `--set` named the time and the place
        for role, name in unused.items():
            draft.set(f"incidents.columns.{role}", name)
        file = load_calls(draft.scenario(), stations)
    sample = first_rows(path, draft.scenario().incidents)
    _columns(draft, file, with_joined(sample, file.import_report.columns))
    for steps in ((_ambulances, _other_services), (_same_events,), (_priorities, _cancelled)):
        before = draft.scenario()
        for step in steps if len(file.calls) else ():
            step(draft, file, sample, path)
        if draft.scenario() != before:
            file = load_calls(draft.scenario(), stations)
    return file


def _columns(draft: Draft, file: CallFile, sample: Table) -> None:
    report = file.import_report
    for role in CallColumns.__struct_fields__:
        if name := report.columns.get(role):
            example = sample.text(name).drop_null()[:1].to_pylist()
            draft.set(f"incidents.columns.{role}", name, f"e.g. {shown(*example or [''])}")
    draft.remark("incidents.columns", "These are chosen by header and by value. Check each one.")
    if "id" not in report.columns:
        draft.remark(
            "incidents.columns", "No id: each row is a call, named for its time and place."
        )
    if "priority" in report.columns and "incidents.columns.priority" not in draft.stated:
        others = [n for n in named(sample.names, "", "priorit") if n != report.columns["priority"]]
        for name in others[:3]:
            draft.remark("incidents.columns", f"Another column of priorities is {shown(name)}.")
    if report.date_order:
        why = f"The dates show that they are {_ORDERS[report.date_order]}."
        draft.set("incidents.date_order", report.date_order, why)
    if report.default_priorities:
        why = f"For the {report.default_priorities:,} calls with no priority. 1 is the most urgent."
        draft.set("dispatch.default_priority", draft.scenario().dispatch.default_priority, why)


def _ambulances(draft: Draft, file: CallFile, _: Table, __: Path) -> None:
    kinds, key = file.import_report.unit_kinds, "incidents.ambulance_types"
    if all(kind.ambulance for kind in kinds) or key in draft.stated:
        return
    ambulances = [kind.name for kind in kinds if kind.ambulance]
    draft.set(key, ambulances, "Only these are modelled as ambulances.")
    for kind in kinds[:12]:
        verdict = "an ambulance" if kind.ambulance else "no ambulance"
        draft.remark(
            "incidents", f"{shown(kind.name)}, {kind.rows:,} rows, is {verdict}: {kind.why}."
        )
    doubts = [f" {shown(k.name)} is not, although {k.why}." for k in kinds if k.doubtful]
    unserved = file.import_report.no_ambulance
    left_out = f" {unserved:,} calls that had none are left out." * bool(unserved)
    taken = f"Units of type {', '.join(map(shown, ambulances[:8]))} are taken for the ambulances."
    draft.attend(Concern.ROWS, f"{taken}{''.join(doubts[:2])}{left_out} See {key}.")


def _other_services(draft: Draft, file: CallFile, sample: Table, path: Path) -> None:
    """Where the export shows that an ambulance went, the type of the call does not matter."""
    known = any(not kind.assumed for kind in file.import_report.unit_kinds)
    if known or draft.states("incidents.filter") or not (names := telling_columns(sample)):
        return
    table = read_columns(path, draft.scenario().incidents, names)
    columns = [mixed_column(table, name) for name in names]
    mixed = [column for column in columns if column.medical.any() and column.other.any()]
    if not mixed:
        return
    said_medical = np.logical_or.reduce([column.medical for column in columns])
    said_medical[file.rows] |= ~np.isnan(file.calls.at_hospital_at)
    sure = [column for column in mixed if said_medical[column.other].mean() < 0.2]
    ids = file.import_report.columns.get("id")
    best = max(sure or mixed, key=lambda column: (column.other.sum(), column.name != ids))
    found = (
        f"{best.other.sum():,} of {len(table):,} rows look like no ambulance's work by {best.name} "
        f"({', '.join(map(shown, best.other_labels[:3]))})"
    )
    if sure and best.other.mean() >= _FILTERED_SHARE:
        draft.set("incidents.filter", {best.name: best.patterns}, f"{found}.")
        remedy = "If ambulances go to those, remove incidents.filter."
        draft.attend(Concern.ROWS, f"{found}, and are left out. {remedy}")
    else:
        _offer(draft, "incidents.filter", {best.name: best.patterns}, f"{found}, but are kept.")


def _same_events(draft: Draft, file: CallFile, _: Table, __: Path) -> None:
    calls, key = file.calls, "incidents.merge_within_s"
    within_m = draft.scenario().incidents.merge_within_m
    event = same_event(calls.time, calls.lat, calls.lon, _SAME_EVENT_S, within_m)
    repeats = int((event != np.arange(len(calls))).sum())
    # So many would meet by chance: the same places, met at other calls' times.
    turned = np.random.default_rng(0).permutation(len(calls))
    chance = same_event(calls.time, calls.lat[turned], calls.lon[turned], _SAME_EVENT_S, within_m)
    share = (repeats - (chance != np.arange(len(calls))).sum()) / len(calls)
    if key in draft.stated or repeats < 3 or share < _SUSPECT_SHARE:
        return
    found = (
        f"{repeats:,} of {len(calls):,} calls come within {_SAME_EVENT_S // 60} minutes and "
        f"{within_m:g} m of another, like one event under several ids"
    )
    if share >= _MERGED_SHARE:
        draft.set(key, _SAME_EVENT_S, f"{found}.")
        remedy = f"If each needed its own ambulance, remove {key}."
        draft.attend(Concern.ROWS, f"{found}, and are merged into it. {remedy}")
    else:
        _offer(draft, key, _SAME_EVENT_S, f"{found}, but are kept apart.")


def _priorities(draft: Draft, file: CallFile, sample: Table, path: Path) -> None:
    name, key = file.import_report.columns.get("priority"), "incidents.priorities"
    if not name or draft.states(key):
        return
    describing = describing_columns(sample)
    table = read_columns(path, draft.scenario().incidents, [name, *describing])
    every_value, table = distinct(table.text(name))[0], table.take(file.rows)
    texts, index = distinct(table.text(name))
    values = np.array(texts, object)[index]
    counts = Counter(values.tolist())
    counts.update(dict.fromkeys(every_value, 0))
    del counts[""]
    if not counts.total():
        return
    words = [from_words(values, table, column) for column in describing]
    order = settle_order(name, counts, words, from_times(values, file.calls))
    if order.mapping:
        draft.set(key, order.mapping, f"1 is the most urgent. They are ranked {order.why}.")
        first = min(order.mapping.values())
        urgent = ", ".join([shown(v) for v, rank in order.mapping.items() if rank == first][:6])
        text = f"In {name}, the most urgent is taken to be {urgent}, {order.why}."
    else:
        text = f"The values of {name} are ranked as usual (1 or Echo first), {order.why}."
        draft.remark("incidents", text)
        draft.remark("incidents", 'For another order: priorities = { "3" = 1, "2" = 2, "1" = 3 }')
    if order.mapping or not order.shown_by_evidence:
        draft.attend(Concern.PRIORITIES, f"{text} To change that, set {key}.")


def _cancelled(draft: Draft, file: CallFile, _: Table, __: Path) -> None:
    count, key = file.import_report.cancelled, "incidents.keep_cancelled"
    found = f"{count:,} calls were cancelled before an ambulance was on scene"
    if not count or key in draft.stated:
        return
    if file.units.names_units and "cleared" in file.import_report.columns:
        draft.set(key, True, f"{found}. Each keeps a unit until it was stood down.")
    else:
        draft.set(key, False, f"{found}.")
        draft.attend(Concern.DETAIL, f"{found}, and are left out. Set {key} = true to keep them.")


def _offer(draft: Draft, key: str, value: object, reason: str) -> None:
    draft.suggest(key, value, reason)
    draft.attend(Concern.ROWS, f"{reason} The scenario has {key} ready, as a comment.")
