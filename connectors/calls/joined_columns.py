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
    (r"day(ofmonth|num(ber)?)?|date|dd|tag|jour|dia", r"^(0?[1-9]|[12]\d|3[01])$"),
)
_NO_PART = r"week|birth|fiscal|age"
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
    """The leading parts that are there. Minutes count only if named like their hour."""
    found: list[tuple[str, str]] = []
    for words, form in kinds:
        stems = {
            name: rest[1] + (rest["after"] or "")
            for name in sample.names
            if (rest := re.fullmatch(rf"(.*?)(?:{words})(?P<after>of.*)?", name_key(name)))
            and not re.search(_NO_PART, name_key(name))
            and matches(read_ids(sample, name), form).sum() > 0.6 * len(sample)
        }
        alike = [name for name, stem in stems.items() if found and stem == found[0][1]]
        if not (options := alike or (list(stems) if kinds is _DATE_PARTS or not found else [])):
            break
        name = min(options, key=lambda option: len(stems[option]))
        found.append((name, stems[name]))
    return [name for name, _ in found]
