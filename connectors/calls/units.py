"""The units that an export says were sent: one entry for each unit on each call."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import pyarrow as pa

from ...models.core.archive import Texts
from ...models.core.errors import InputError
from ...models.core.types import Bools, Ints
from ..tables import Table, name_key, read_ids
from ..tables.table import distinct, shown
from .ambulances import UnitKind, all_assumed, numbered_types, type_from_id, unit_kinds
from .grouping import Groups
from .recognition import Roles
from .rows import CallRows
from .settings import STAGES
from .stage_checks import Stages

_SEVERAL_UNITS_SHARE = 0.02
_OVERLAP_S = 120.0
_OVERLAPPING_SHARE = 0.25


@dataclass(frozen=True)
class SentUnits:
    """An entry for each unit sent to each call.

    `row` is each entry's first row of the table, and `call` its group. `other_rows` marks the
    rows of the table that belong to a unit that is no ambulance. `alone` says that each call is one
    row, and its unit an ambulance. `stages` is then empty, since the call's are the unit's.
    """

    row: Ints
    call: Ints
    id: Texts
    type: Texts
    ambulance: Bools
    stages: Stages
    cancelled: Bools
    other_rows: Bools
    kinds: list[UnitKind]
    warnings: list[str]
    alone: bool


def text_column(table: Table, roles: Roles, role: str, rows: Ints) -> Texts:
    """The role's values in these rows, with "" for a blank, or for all if it has no column."""
    if role not in roles:
        return np.broadcast_to(np.array("", object), len(rows))
    values, index = distinct(read_ids(table, roles[role]))
    return np.array(values, object)[index[rows]]


def sent_units(
    table: Table, roles: Roles, rows: CallRows, groups: Groups, ambulance_types: tuple[str, ...]
) -> SentUnits:
    """A unit's rows for each status, or for each patient, are folded into one entry."""
    units = _entries(table, roles, rows, groups)
    first, stages = units.first_rows, {s: units.fold(np.fmin, rows.stages[s]) for s in STAGES}
    stages["cleared"] = units.fold(np.fmax, rows.stages["cleared"])
    call, ids = groups.of_row[first], text_column(table, roles, "unit", first)

    transported = ~np.isnan(stages["at_hospital"])
    if "hospital" in roles and "at_hospital" not in roles:
        transported |= units.fold(np.logical_or, table.filled(roles["hospital"]))
    if not transported.any() and "transport" in name_key(roles.get("left_scene", "")):
        transported = ~np.isnan(stages["left_scene"])
    types = _types(ids, text_column(table, roles, "unit_type", first))
    if "unit_type" not in roles:
        types = numbered_types(ids, types, transported)
    kinds, warnings = unit_kinds(types, stages, transported, ambulance_types), []
    others = [kind.name for kind in kinds if not kind.ambulance]
    if kinds and len(others) == len(kinds):
        raise InputError(
            f"{table.source}: incidents.ambulance_types matches no unit. The types are "
            f"{', '.join(map(shown, others[:20]))}."
        )
    if others and not ambulance_types and (np.bincount(call) > 1).mean() < _SEVERAL_UNITS_SHARE:
        warnings += any(others) * [
            f"{table.source}: each call names one unit, and some look like no ambulance "
            f"({', '.join(map(shown, others[:6]))}). One may have gone too, so all calls are kept. "
            "To leave these out, list the others in incidents.ambulance_types."
        ]
        kinds, others = all_assumed(kinds, "each call names only one unit"), []
    ambulance = np.ones(len(types), bool)
    if others:
        ambulance = ~np.fromiter(map(set(others).__contains__, types.tolist()), bool, len(types))
    if (share := _overlapping(ids, rows.time[first], stages)) > _OVERLAPPING_SHARE:
        warnings.append(
            f"{table.source}: {share:.0%} of the jobs in {roles['unit']} begin before the same "
            "unit's last one ended, so its values are not taken for vehicles."
        )
        ids = np.full(len(ids), "", object)
    cancelled = units.fold(np.logical_or, rows.cancelled)
    other_rows, alone = units.rows_of(~ambulance), units is groups and not others
    stages = {} if alone else stages
    return SentUnits(
        first, call, ids, types, ambulance, stages, cancelled, other_rows, kinds, warnings, alone
    )


def _entries(table: Table, roles: Roles, rows: CallRows, groups: Groups) -> Groups:
    """A status row that names no unit is the call's own. A unit sent twice has two entries."""
    if "status" not in roles and len(groups.starts) == len(groups.order):
        return groups
    order, name = groups.order, roles.get("unit") or roles["unit_type"]
    unit, sent = distinct(table.text(name))[1], np.nan_to_num(rows.stages["dispatched"])
    if "status" in roles:
        order, sent = order[table.filled(name)[order]], np.zeros(len(table))
    else:
        nameless = ~table.filled(name) | ("unit" not in roles)
        unit = np.where(nameless, -1 - np.arange(len(table)), unit)
    keys = np.stack([unit, sent, groups.of_row])
    order = order[np.lexsort(keys[:, order])]
    starts = np.flatnonzero(np.diff(keys[:, order], prepend=np.nan).any(0))
    return Groups.of(order, starts, len(table))


def _types(ids: Texts, types: Texts) -> Texts:
    """A blank type is the one that the unit has on other rows, or else its call sign's letters.

    Types that differ only in case or punctuation take their commonest spelling.
    """
    spelling = {name_key(name): name for name, _ in Counter(types.tolist()).most_common()[::-1]}
    types = _mapped(lambda name: spelling[name_key(name)], types)
    if (blank := types == "").any():
        known = dict(zip(ids[~blank].tolist(), types[~blank].tolist(), strict=True)) | {"": ""}
        types[blank] = _mapped(lambda id: known.get(id) or type_from_id(id), ids[blank])
    return types


def _mapped(function: Callable[[str], str], values: Texts) -> Texts:
    """The function is called once for each distinct value."""
    return np.fromiter(map(cache(function), values.tolist()), object, len(values))


def _overlapping(ids: Texts, time: np.ndarray, stages: Stages) -> float:
    """The share of jobs that begin during another of the same unit, as a station's jobs do."""
    unit = pa.array(ids, pa.string()).dictionary_encode().indices.to_numpy()
    began = np.fmax.reduce([time, stages["dispatched"], stages["en_route"]])
    order = np.argsort(began)
    order = order[
        unit.astype(np.min_scalar_type(unit.max(initial=0)))[order].argsort(kind="stable")
    ]
    order = order[(ids != "")[order]]
    following = np.diff(unit[order]) == 0
    early = began[order[1:]] < stages["cleared"][order[:-1]] - _OVERLAP_S
    return float(early[following].mean()) if following.sum() >= 20 else 0.0
