"""Settles the order of an export's priorities from the evidence in it, or asks.

Words and dispatch codes say their own order. Numbers and letters are a scale that may run either
way: a column that describes them decides, or else the recorded times of the common values. Other
values join the priority that they most resemble.
"""

import re
import shlex
from collections import Counter
from dataclasses import dataclass
from itertools import combinations

from ...connectors.calls.priorities import (
    URGENT,
    determinant_priority,
    number_in,
    usual_priority,
)
from ...connectors.tables import name_key
from ...connectors.tables.table import shown
from ...models.core.errors import InputError
from ...models.core.limits import MAX_PRIORITY
from .draft import toml_value
from .evidence import ColumnEvidence

COMMON_SHARE = 0.1
"""A rarer value is often a special case, such as a crew that came upon its patient."""

_RARE_SHARE = 0.05
_LETTERS = "oabcde"


@dataclass(frozen=True)
class PriorityOrder:
    """An order of priorities, and why. `mapping` is empty if the values can stand as they are."""

    mapping: dict[str, int]
    why: str
    shown_by_evidence: bool


@dataclass(frozen=True)
class _Scale:
    """Values with their `places`, the lowest being the most urgent by custom.

    `customary` says whether custom can be relied on when there is no evidence.
    """

    places: dict[str, int]
    customary: bool


def settle_order(
    column: str, counts: Counter[str], words: list[ColumnEvidence], times: ColumnEvidence
) -> PriorityOrder:
    """`counts` has the number of calls of each value. Raises `InputError` with the question."""
    total, evidence = counts.total(), [*words, times]
    worded = {value: p for value in counts if (p := _own_priority(value))}
    why, proven = "as their own words or codes say", True
    if len(counts) < 2 or 2 * sum(counts[value] for value in worded) > total:
        anchors = worded or {value: usual_priority(value) or URGENT for value in counts}
    elif scale := _scale(counts):
        forward, source = _direction(scale, counts, words, times)
        if forward is None and (source or not scale.customary):
            raise _question(column, counts, source)
        anchors = _ranked(scale, forward is not False, counts)
        why, proven = (f"as shown by {source}", True) if source else ("by custom alone", False)
    elif anchors := _tiers(counts, evidence):
        why = f"as shown by {next(e.source for e in evidence if _tiers(counts, [e]))}"
    else:
        raise _question(column, counts, "")

    mapping = worded | anchors
    for value in counts.keys() - mapping.keys():
        like = _most_like(value, anchors, evidence)
        if like is None and counts[value] >= _RARE_SHARE * total and len(value) == 1:
            raise _question(column, counts, "")
        mapping[value] = like or URGENT
    if all(determinant_priority(v) or v == str(priority) for v, priority in mapping.items()):
        return PriorityOrder({}, why, proven)
    return PriorityOrder(dict(sorted(mapping.items(), key=lambda item: item[::-1])), why, proven)


def _own_priority(value: str) -> int | None:
    on_a_scale = number_in(value) is not None or _code(value) or name_key(value) in list(_LETTERS)
    return determinant_priority(value) or (None if on_a_scale else usual_priority(value))


def _code(value: str) -> int | None:
    code = re.match(r"code(\d)(?!\d)", name_key(value))
    return int(code[1]) if code else None


def _scale(counts: Counter[str]) -> _Scale | None:
    plain = [value for value in counts if not determinant_priority(value)]
    numbers = {value: n for value in plain if (n := number_in(value)) is not None}
    if len(set(numbers.values())) > 1:
        first = min(numbers.values())
        return _Scale(numbers, first <= 1 or first >= 10)
    codes = {value: -code for value in plain if (code := _code(value))}
    if len(set(codes.values())) > 1:
        return _Scale(codes, min(codes.values()) == -3)
    letters = {v: -_LETTERS.index(name_key(v)) for v in plain if name_key(v) in list(_LETTERS)}
    if len(set(letters.values())) > 1 and not numbers:
        return _Scale(letters, set(range(-5, 0)) <= set(letters.values()))
    return None


def _direction(
    scale: _Scale, counts: Counter[str], words: list[ColumnEvidence], times: ColumnEvidence
) -> tuple[bool | None, str]:
    """Whether the scale runs as is customary, and what shows it. None with a source is a clash."""
    values = sorted(scale.places, key=scale.places.__getitem__)
    common = [value for value in values if counts[value] >= COMMON_SHARE * counts.total()]
    verdicts: dict[str, bool | None] = {}
    for evidence, judged in [*((each, values) for each in words), (times, common)]:
        weight = Counter()
        for first, second in combinations(judged, 2):
            if scale.places[first] != scale.places[second]:
                weight[evidence.compare(first, second)] += counts[first] * counts[second]
        if weight[1] or weight[-1]:
            clear = weight[1] > 2 * weight[-1] or weight[-1] > 4 * weight[1]
            verdicts[evidence.source] = weight[1] > weight[-1] if clear else None
    decided = {source: way for source, way in verdicts.items() if way is not None}
    ways = set(decided.values())
    return (ways.pop() if len(ways) == 1 else None), " and ".join(decided or verdicts)


def _ranked(scale: _Scale, forward: bool, counts: Counter[str]) -> dict[str, int]:
    """On a scale that is turned round, a value with hardly any calls joins its neighbour."""
    places = sorted(set(scale.places.values()))
    if forward and places[0] >= 1 and places[-1] <= MAX_PRIORITY:
        return scale.places
    if not forward:
        used = {p for value, p in scale.places.items() if counts[value] > 0.002 * counts.total()}
        places = sorted(used or places, reverse=True)
    nearest = {v: min(places, key=lambda p: abs(p - place)) for v, place in scale.places.items()}
    return {v: min(places.index(place) + 1, MAX_PRIORITY) for v, place in nearest.items()}


def _tiers(counts: Counter[str], evidence: list[ColumnEvidence]) -> dict[str, int]:
    """The common values in steps of urgency, by the first evidence that shows any."""
    for each in evidence:
        common = [v for v in each.means if counts[v] >= _RARE_SHARE * counts.total()]
        tiers, heads = {}, []
        for value in sorted(common, key=each.means.__getitem__):
            if not heads or each.compare(heads[-1], value):
                heads.append(value)
            tiers[value] = min(len(heads), MAX_PRIORITY)
        if len(heads) > 1:
            return tiers
    return {}


def _most_like(value: str, anchors: dict[str, int], evidence: list[ColumnEvidence]) -> int | None:
    """Each kind of evidence counts alike, however widely it spreads the anchors."""
    distance: Counter[str] = Counter()
    usable = [e for e in evidence if value in e.means]
    judged = [anchor for anchor in anchors if all(anchor in e.means for e in usable)]
    for each in usable:
        if any(each.compare(*pair) for pair in combinations(judged, 2)):
            means = [each.means[anchor] for anchor in judged]
            gaps = ((mean - each.means[value]) / (max(means) - min(means)) for mean in means)
            distance.update({a: gap**2 for a, gap in zip(judged, gaps, strict=True)})
    return anchors[min(distance, key=lambda a: (distance[a], anchors[a]))] if distance else None


def _question(column: str, counts: Counter[str], clash: str) -> InputError:
    values = sorted((v for v, _ in counts.most_common(40)), key=lambda v: (number_in(v) or 0, v))
    held = ", ".join(f"{shown(value)} ({counts[value]:,} calls)" for value in values)
    problem = f"{clash} give no one order" if clash else "nothing in the file shows their order"

    def flag(ordered: list[str]) -> str:
        mapping = {value: min(rank, MAX_PRIORITY) for rank, value in enumerate(ordered, 1)}
        return "--set " + shlex.quote(f"incidents.priorities={toml_value(mapping)}")

    return InputError(
        f"which priorities are the most urgent? {column} holds {held}, and {problem}. Run this "
        f"again with your own order, where 1 is the most urgent and values may share a number:\n"
        f"  {flag(values)}\nor\n  {flag(values[::-1])}\n"
        "To treat all calls alike, give --set incidents.columns.priority="
    )
