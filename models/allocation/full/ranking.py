"""Ranks the nearest units at each demand point, at each moment ahead.

A unit's *key* at a point has its cost in the high bits and its entry in the low ones, so that
ranking takes only `least` and `most`. In a large fleet most units are beyond the six nearest to
sixteen neighbouring points. They are left out first, which changes no ranking.
"""

import numpy as np

from ...core.types import Ints
from .compiling import loop, step
from .kernels import CHANCES, DEPTH, ENTRIES, cost_of, costs_s, squared_s
from .lanes import LANES, Lanes, least, load, most, some, spread, store, to_single, to_whole
from .look import MOMENTS, Look

LEAST_CHANCE = 0.02
"""An entry with less is not ranked."""
_STEPS_PER_S, _MOST_S = 16, 100_000
_S_PER_KEY = 1 / _STEPS_PER_S / ENTRIES
_ANYWHERE = np.float32(np.inf)
_Six = tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]


@loop
def rank(look: Look, layer: int, entries: int) -> None:
    """Where there are too few units, the last entry stands in, at some wait beyond the gap."""
    room, cover, _, fleet, tuned, _ = look
    points, anchors, near = cover.squared_s.shape[1], room.listed[0], room.listed[1]
    waited_s = cover.types[-1].later_s + tuned.waiting_jobs * fleet.job_s
    anchors = anchors[: _list_anchors(look, layer, entries, anchors)]
    for c in range(0, points, LANES):
        count, gap_s = _list_near(look, entries, anchors, c, near), load(room.gap_s[layer], c)
        nobody = _key(cost_of(gap_s + waited_s, cover, layer, c), ENTRIES - 1)
        for j in range(len(MOMENTS)):
            keys, relief = (nobody, nobody, nobody, nobody, nobody, nobody), room.moments[j].relief
            for i in range(count):
                entry = np.uint64(near[i])
                if room.there[j, entry] >= LEAST_CHANCE:
                    drive = room.drives[entry * np.uint64(len(MOMENTS)) + np.uint64(j)]
                    cost_s = costs_s(drive, cover, layer, c, relief, gap_s)
                    keys = _with(keys, _key(cost_s, near[i]))
            ranked, ranks, at = room.ranked[layer, j], room.ranks[layer, j], c * DEPTH
            for key in keys:
                store(ranked, at, key & (ENTRIES - 1))
                store(ranks, at, to_single(key & -ENTRIES) * _S_PER_KEY)
                at += LANES
    for j in range(len(MOMENTS)):
        ranked, there = room.ranked[layer, j], room.there[j]
        chances = room.ranks[layer, j, CHANCES:]
        for at in range(points * DEPTH):
            chances[at] = there[np.uint32(ranked[at])]


@step
def _list_anchors(look: Look, layer: int, entries: int, anchors: Ints) -> int:
    """There are none if types differ in speed, since a nearer unit may then be the later."""
    room, cover, count = look.room, look.cover, 0
    for at in range(entries):
        anchors[count] = at
        count += room.entries[at].anchors
    for at in range(entries if count else 0):
        own, first = cover.types[room.entries[at].type], cover.types[room.entries[anchors[0]].type]
        differs = own.later_s != first.later_s or own.drive_factor != first.drive_factor
        if differs and cover.serves[layer, room.entries[at].type]:
            return 0
    return count if count > 2 * DEPTH else 0


@step
def _list_near(look: Look, entries: int, anchors: Ints, c: int, near: Ints) -> int:
    """The entries that ever count, and come nearer to some point than its sixth anchor."""
    room, cover, count, far = look.room, look.cover, 0, spread(_ANYWHERE)
    nearest = far, far, far, far, far, far
    for i in range(len(anchors)):
        row_at = room.drives[anchors[i] * len(MOMENTS)].goal_at
        nearest = _with(nearest, load(cover.squared_s, row_at + c))
    for at in range(entries):
        is_near = False
        for j in range(len(MOMENTS) - 1, -1, -1):
            if room.there[j, at] >= LEAST_CHANCE:
                drive = room.drives[at * len(MOMENTS) + j]
                is_near |= some(squared_s(drive, cover, c) <= nearest[-1])
                if not room.entries[at].moves:
                    break
        near[count] = at
        count += is_near
    return count


@step
def _key(cost_s: Lanes, entry: int) -> Lanes:
    return to_whole(least(cost_s, _MOST_S) * _STEPS_PER_S) * ENTRIES + entry


@step
def _with(six: _Six, new: Lanes) -> _Six:
    """A step of an insertion sort, in every lane at once."""
    a, b, c, d, e, f = six
    return (
        least(a, new),
        least(b, most(a, new)),
        least(c, most(b, new)),
        least(d, most(c, new)),
        least(e, most(d, new)),
        least(f, most(e, new)),
    )
