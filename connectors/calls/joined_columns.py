"""A date or a time of day that is spread over several columns, named as `Year + Month + Day`."""

import re
from collections.abc import Mapping
from dataclasses import replace

import pyarrow as pa

from ..tables import Table, name_key, read_ids
from ..tables.numbers import matches
from ..tables.table import TEXT, pc

JOINER = " + "
_DATE_PARTS = (
    (r"year|yr|yyyy|jahr|annee|ano", r"^((19|20)\d\d|\d\d)$"),
    (r"month(name|num(ber)?)?|mon|mm|monat|mois|mes", r"^(0?[1-9]|1[012]|\pL{3,12}\.?)$"),
    (r"day(ofmonth|num(ber)?)?|dd|tag|jour|dia", r"^(0?[1-9]|[12]\d|3[01])$"),
)
_CLOCK_PARTS = (
    (r"hour|hr|hh|stunde|heure|hora", r"^([01]?\d|2[0-4])$"),
    (r"minute|min|minuto", r"^[0-5]?\d$"),
    (r"second|sec|sekunde", r"^[0-5]?\d$"),
)


def parts_of(table: Table, name: str) -> list[str]:
    """The columns that a name joins; only itself if it joins none."""
    parts = [table.find(part) for part in name.split(JOINER)]
    return [name] if None in parts or len(parts) == 1 else [part for part in parts if part]


def with_joined(table: Table, roles: Mapping[str, str]) -> Table:
    """The table with a column for a joined `time` (year first) and for a joined `clock`."""
    for role, mark in (("time", "-"), ("clock", ":")):
        if role in roles and len(parts := parts_of(table, roles[role])) > 1:
            cells = [pc.utf8_lpad(read_ids(table, part), 2, "0") for part in parts]
            if role == "time":
                cells[0] = pc.replace_substring_regex(cells[0], r"^(\d\d)$", r"20\1")
            joined = pc.binary_join_element_wise(*cells, pa.scalar(mark, TEXT))
            table = replace(table, columns=table.columns | {roles[role]: joined})
    return table


def split_times(sample: Table) -> dict[str, str]:
    """The joined `time` and `clock` that the table has the parts of."""
    date, clock = (_parts(sample, kinds) for kinds in (_DATE_PARTS, _CLOCK_PARTS))
    found = {"time": date if len(date) == 3 else [], "clock": clock if len(clock) > 1 else []}
    return {role: JOINER.join(parts) for role, parts in found.items() if parts}


def _parts(sample: Table, kinds: tuple[tuple[str, str], ...]) -> list[str]:
    """Columns whose names differ only in the part, such as `Call Year` and `Call Month`."""
    found: dict[str, list[str]] = {}
    for position, (words, form) in enumerate(kinds):
        for name in sample.names:
            if not (rest := re.fullmatch(rf"(.*?)(?:{words})(?P<after>of.*)?", name_key(name))):
                continue
            stem = rest[1] + (rest["after"] or "")
            parts = found.setdefault(stem, [])
            if len(parts) == position and matches(read_ids(sample, name), form).mean() > 0.6:
                parts.append(name)
    return max(found.values(), key=len, default=[])
