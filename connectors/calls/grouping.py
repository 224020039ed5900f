"""Decides which rows are one call: those of one id, and those of one event under several ids."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...models.core.geo import distance_m
from ...models.core.types import DAY_S, HOUR_S, Bools, Floats, Ints
from .rows import CallRows

REUSED_AFTER_S = 7 * DAY_S
REUSED_ELSEWHERE_AFTER_S = 6 * HOUR_S
ELSEWHERE_M = 500.0
_MOST_CALLS_BETWEEN = 300


def picked(values: np.ndarray, rows: Ints) -> np.ndarray:
    """`values[rows]`, but a column that is one value repeated still takes no memory."""
    repeated = len(values) and values.strides == (0,)
    return np.broadcast_to(values[:1], len(rows)) if repeated else values[rows]


@dataclass(frozen=True)
class Groups:
    """Rows in groups. `order` lists the rows group by group, and `starts` where each group begins.

    `of_row` is each row's group, or -1 for a row in none.
    """

    order: Ints
    starts: Ints
    of_row: Ints

    @classmethod
    def of(cls, order: Ints, starts: Ints, rows: int) -> Self:
        of_row = np.full(rows, -1)
        of_row[order] = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(order)))
        return cls(order, starts, of_row)

    @property
    def first_rows(self) -> Ints:
        return self.order if len(self.starts) == len(self.order) else self.order[self.starts]

    def fold(self, function: np.ufunc, values: np.ndarray) -> np.ndarray:
        if len(self.starts) == len(self.order):
            return picked(values, self.order)
        return function.reduceat(values[self.order], self.starts)

    def first(self, wanted: Bools) -> Ints:
        """Each group's first wanted row, else its first row."""
        if len(self.starts) == len(self.order):
            return self.order
        order, rank = self.order, np.zeros(len(self.of_row), np.int64)
        rank[order] = np.arange(len(order)) + len(order) * ~wanted[order]
        return order[self.fold(np.minimum, rank) % max(len(order), 1)]

    def spread(self, values: Floats) -> Floats:
        """For each row, its group's value."""
        return np.append(values, np.nan)[self.of_row]

    def rows_of(self, chosen: Bools) -> Bools:
        return np.append(chosen, False)[self.of_row]


def group_by_id(rows: CallRows, lat: Floats, lon: Floats, usable: Bools) -> tuple[Groups, Ints]:
    """Each call's rows in order of time, and which use of its id each call is."""
    code = rows.id.dictionary_encode().indices.fill_null(-1).to_numpy().astype(np.int64)
    code = np.where(code < 0, len(code) + np.arange(len(code)), code)
    order = np.flatnonzero(usable)
    if np.bincount(code[order], minlength=1).max() <= 1:
        return Groups.of(order, np.arange(len(order)), len(code)), np.ones(len(order), np.int64)
    order = order[np.lexsort((rows.time[order], code[order]))]
    new_id = np.diff(code[order], prepend=-1) != 0
    gap_s = np.diff(rows.time[order], prepend=-np.inf)
    new_call = new_id | (gap_s > REUSED_AFTER_S)
    late = np.flatnonzero(~new_call & (gap_s > REUSED_ELSEWHERE_AFTER_S))
    here, before = order[late], order[late - 1]
    new_call[late] = distance_m(lat[here], lon[here], lat[before], lon[before]) > ELSEWHERE_M
    starts = np.flatnonzero(new_call)
    return Groups.of(order, starts, len(code)), count_since(new_id[starts])


def regrouped(groups: Groups, event: Ints, time: Floats) -> Groups:
    """The groups of one `event` as one, in the order of the groups that they join."""
    joined = event[groups.of_row[groups.order]]
    follows = joined != groups.of_row[groups.order]
    by_event = np.lexsort((follows, time[groups.order], joined))
    starts = np.flatnonzero(np.diff(joined[by_event], prepend=-1))
    return Groups.of(groups.order[by_event], starts, len(groups.of_row))


def same_event(time: Floats, lat: Floats, lon: Floats, within_s: float, within_m: float) -> Ints:
    """For each call, the earliest call that is this near to it, which may be itself.

    Only the first call of an event gathers others, so a busy corner does not chain into one event.

    >>> here = np.full(4, 36.8), np.full(4, -76.0)
    >>> same_event(np.array([0.0, 100, 200, 290]), *here, 120, 100).tolist()
    [0, 0, 2, 2]
    """
    order = np.argsort(time, kind="stable")
    time, lat, lon = time[order], lat[order], lon[order]
    pairs: list[tuple[int, int]] = []
    later = np.arange(len(time))
    for lag in range(1, _MOST_CALLS_BETWEEN):
        later = later[later >= lag]
        if not len(later := later[time[later] - time[later - lag] <= within_s]):
            break
        apart_m = distance_m(lat[later], lon[later], lat[later - lag], lon[later - lag])
        pairs += ((call, call - lag) for call in later[apart_m <= within_m].tolist())
    first = np.arange(len(time))
    for call, earlier in sorted(pairs):
        if first[call] == call and first[earlier] == earlier:
            first[call] = earlier
    event = np.empty_like(first)
    event[order] = order[first]
    return event


def count_since(restart: Bools) -> Ints:
    """1 at each restart, then 2, 3, ..."""
    index = np.arange(len(restart))
    return index - np.maximum.accumulate(np.where(restart, index, 0)) + 1
