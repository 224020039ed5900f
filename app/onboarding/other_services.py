"""Finds the rows of an export that are no ambulance's work: fire, police and traffic calls."""

import re
from dataclasses import dataclass

import numpy as np

from ...connectors.calls.headers import header_key
from ...connectors.tables import Table
from ...connectors.tables.table import distinct
from ...models.core.types import Bools, Ints

_MEDICAL = re.compile(
    r"(?<!non)(?<!non[- ])(?<!not )\b(ems|med|medic|medical|paramedic|ambulance|aid|als|bls|emd|"
    r"sick|illness|(?<!no )injur\w*|patient|victim|person|cardiac|breathing|chest|stroke|seizure|"
    r"overdose|unconscious|falls?|trauma|burns?|inhalation|rescue)\b"
)
_OTHER = re.compile(
    r"\b(fires?|alarms?|smoke|hazmat|hazardous|gas|odou?r|wires?|burning|police|law|sheriff|pd|fd|"
    r"burglary|theft|parking|lockout|elevator|leak|obstruction|blocked|disabled vehicle|"
    r"traffic (stop|hazard|control|signal)|no[nt][- ]?(medical|ems))\b|^traffic$"
)
_TELLING_HEADER = (
    r"type|categ|nature|problem|title|desc|agency|service|discipl|group|class|dep|kind"
)
_OTHER_HEADER = r"unit|vehicle|apparatus|station|dispo|outcome|propert|location|address|transport"
_PREFIX = re.compile(r"([^\W\d_][\w /&]{0,24}?)(\s*[:|]|\s+[-–]|-(?=\w))")
_FEW = 12


@dataclass(frozen=True)
class MixedColumn:
    """A column that marks some rows as `medical` and some as `other`.

    `patterns` are the entry of `incidents.filter` that leaves the others out.
    """

    name: str
    medical: Bools
    other: Bools
    other_labels: list[str]
    patterns: list[str]


def telling_columns(sample: Table) -> list[str]:
    """Those that may say which service a call was for."""

    def telling(name: str) -> bool:
        values, index = distinct(sample.text(name))
        prefixed = any(_prefixes(values, np.bincount(index, minlength=len(values))))
        return len(values) <= _FEW or prefixed or bool(re.search(_TELLING_HEADER, header_key(name)))

    return [n for n in sample.names if not re.search(_OTHER_HEADER, header_key(n)) and telling(n)]


def mixed_column(table: Table, name: str) -> MixedColumn:
    """A value is judged by its prefix, as in `EMS: FALL`, where the column has a few of them.

    What is neither plainly medical nor plainly not, such as a collision, is kept.
    """
    values, index = distinct(table.text(name))
    rows = np.bincount(index, minlength=len(values))
    prefixes = _prefixes(values, rows)
    labels = [p[1] if p else value for p, value in zip(prefixes, values, strict=True)]
    patterns = [f"{p[0]}*" if p else value for p, value in zip(prefixes, values, strict=True)]

    judge = _nfirs if _is_nfirs(name, values) else _by_words
    verdicts = {label: judge(label) for label in set(labels)}
    medical, other = (np.array([verdicts[x] is side for x in labels]) for side in (True, False))
    commonest = [i for i in np.argsort(-rows, kind="stable").tolist() if rows[i]]
    kept = list(dict.fromkeys(patterns[i] for i in commonest if not other[i]))
    if len(kept) > _FEW or rows[~medical & ~other].any():
        kept = list(dict.fromkeys(f"!{patterns[i]}" for i in commonest if other[i]))
    other_labels = list(dict.fromkeys(labels[i] for i in commonest if other[i]))
    return MixedColumn(name, medical[index], other[index], other_labels, kept)


def _prefixes(values: list[str], rows: Ints) -> list[re.Match[str] | None]:
    """None for every value, unless most rows have one of a few."""
    prefixes = [_PREFIX.match(value) for value in values]
    prefixed = sum(count for count, prefix in zip(rows, prefixes, strict=True) if prefix)
    kinds = {prefix[1].casefold() for prefix in prefixes if prefix}
    usual = prefixed >= 0.8 * rows[:-1].sum() and len(kinds) <= _FEW
    return prefixes if usual else [None] * len(values)


def _by_words(label: str) -> bool | None:
    """
    >>> [_by_words(x) for x in ("Medical alarm", "Auto Fire Alarm", "Traffic", "Traffic collision")]
    [True, False, False, None]
    """
    words = label.casefold().replace("_", " ")
    return True if _MEDICAL.search(words) else False if _OTHER.search(words) else None


def _is_nfirs(name: str, values: list[str]) -> bool:
    coded = [value for value in values if re.match(r"\d{3}(?!\d)", value)]
    rescue = any(value.startswith("32") for value in coded)
    return "type" in header_key(name) and rescue and len(coded) >= 0.9 * (len(values) - 1)


def _nfirs(code: str) -> bool | None:
    """The 300s are rescue and EMS. Assisting a person (554) and a cancelled call (611) may be."""
    return None if not code or code[:3] in ("554", "611", "661") else code[0] == "3"
