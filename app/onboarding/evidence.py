"""What an export itself says about how urgent each value of its priority column is."""

import re
from dataclasses import dataclass

import numpy as np

from ...connectors.calls.priorities import determinant_priority, worded_priority
from ...connectors.tables import Table, name_key
from ...connectors.tables.table import distinct
from ...models.core.archive import CallArchive, Texts
from ...models.core.types import Floats

_SIRENS = r"lights?(and)?sirens?"
_STANDARD_ERRORS = 3.0


@dataclass(frozen=True)
class ColumnEvidence:
    """A mean score for each priority value that has enough calls. Lower is more urgent.

    Two values differ if their means are `least_gap` apart, and more than chance allows.
    """

    source: str
    least_gap: float
    means: dict[str, float]
    errors: dict[str, float]

    def compare(self, first: str, second: str) -> int:
        """1 if the first is plainly more urgent, -1 if the second is, and otherwise 0."""
        if first not in self.means or second not in self.means:
            return 0
        gap = self.means[second] - self.means[first]
        chance = _STANDARD_ERRORS * np.hypot(self.errors[first], self.errors[second])
        return int(np.sign(gap)) if abs(gap) >= max(self.least_gap, chance) else 0


def describing_columns(sample: Table) -> list[str]:
    """Those that say in words how urgent most calls are, such as "Life-threatening"."""
    levels = {name: _levels(sample, name) for name in sample.names}
    known = {name: level[~np.isnan(level)] for name, level in levels.items()}
    return [n for n, level in known.items() if len(level) > 0.3 * len(sample) and np.ptp(level)]


def from_words(values: Texts, table: Table, name: str) -> ColumnEvidence:
    """`table` has a row for each of `values`."""
    return _evidence(name, values, _levels(table, name), least_gap=0.15, least_calls=3)


def from_times(values: Texts, calls: CallArchive) -> ColumnEvidence:
    """Urgent calls are reached sooner. The score is the logarithm of the recorded response.

    It runs from dispatch where that is recorded, as some kinds of call take longer to take down.
    """
    seconds = calls.arrived_at - calls.dispatched_at
    if (seconds > 0).sum() < (calls.recorded_response_s > 0).sum() / 2:
        seconds = calls.recorded_response_s
    seconds = np.where(seconds > 0, seconds, np.nan)
    score = np.log(np.clip(seconds, 60, 7_200))
    return _evidence("the recorded response times", values, score, least_gap=0.08, least_calls=8)


def _evidence(
    source: str, values: Texts, score: Floats, least_gap: float, least_calls: int
) -> ColumnEvidence:
    known = ~np.isnan(score)
    names, index = np.unique(values[known].astype(str), return_inverse=True)
    count = np.bincount(index)
    means = np.bincount(index, score[known]) / count
    errors = np.sqrt(np.bincount(index, (score[known] - means[index]) ** 2)) / count
    enough = np.flatnonzero(count >= least_calls).tolist()
    by_value = ({str(names[i]): float(column[i]) for i in enough} for column in (means, errors))
    return ColumnEvidence(source, least_gap, *by_value)


def _levels(table: Table, name: str) -> Floats:
    values, index = distinct(table.text(name))
    if len(values) > 40:
        return np.array([determinant_priority(v) or np.nan for v in values], float)[index]
    return np.array([_level(value, name) or np.nan for value in values], float)[index]


def _level(value: str, header: str) -> int | None:
    """
    >>> [_level(v, "") for v in ("Potentially Life-Threatening", "No lights and sirens", "Redwood")]
    [1, 3, None]
    >>> _level("Y", "Life threatening"), _level("N", "Life threatening")
    (1, 3)
    """
    key = name_key(value)
    if re.fullmatch("y|yes|true|n|no|false", key):
        return None if _level(header, "") != 1 else 1 if key[0] in "yt" else 3
    if sirens := re.search(rf"(no|without)?{_SIRENS}", key):
        return 3 if sirens[1] else 1
    return determinant_priority(value) or worded_priority(value, whole_words=True)
