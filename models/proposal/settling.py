"""Moves each post, by simulation, to the best place near it.

Expected response takes every unit to be as busy as any other, and at rest. Simulation shows which
calls really found a unit at a post, and who else could have come. With those held fixed,

    place = argmin over places  Σ_calls min(the drive from the place, the best other unit's)

which is Lloyd's step for the p-median. A post that moves is used differently, so it is repeated.
Units are placed as they come free, since fixed homes would show only the places that they hold.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ..core.types import Bools, Floats32, Ints
from .arrays import Offers
from .simulator import GIVEN_UP_S
from .trials import Trials
from .week import WeeklyShift

ROUNDS = 2
_PLACES_TRIED = 80
_MOST_CALLS = 40_000


def settled(
    trials: Trials,
    shifts: Sequence[WeeklyShift],
    existing: Bools,
    posts: Sequence[int],
    step: Callable[[], None] = lambda: None,
) -> list[int]:
    """The `posts` after moving. The sites that are not `existing` are the places to choose from."""
    area, jobs, posts = trials.area, trials.sample.jobs, list(posts)
    drive_s, apart_s = trials.from_sites_s, trials.tables.relocate_s[:, area.station_places]
    for _ in range(ROUNDS):
        offers = trials.offers(shifts, [*np.flatnonzero(existing).tolist(), *posts])
        for at, post in enumerate(posts):
            places = np.setdiff1d(np.flatnonzero(~existing), posts)
            near = np.argsort(apart_s[post, places], kind="stable")[:_PLACES_TRIED]
            places = np.append(post, places[near])
            posts[at] = best_place(offers, jobs.cell, jobs.counts, drive_s, places)
        step()
    return posts


def best_place(offers: Offers, cell: Ints, counts: Bools, drive_s: Floats32, places: Ints) -> int:
    """For the post that is now at the first of `places`. `drive_s` is `[cell, site]`.

    Moving it to site 1 would bring it 100 s nearer to the call that it answers. Site 2 is nearer
    still to the other call, but a unit at site 3 would go to that one anyway:

    >>> offers = Offers(np.array([[0, 3], [3, 0]]), np.array([[300.0, 900.0], [50.0, 900.0]]))
    >>> drive_s = np.array([[300.0, 200.0, 400.0], [900.0, 950.0, 100.0]])
    >>> best_place(offers, np.arange(2), np.ones(2, bool), drive_s, np.arange(3))
    1
    """
    there = (offers.site == places[0]) & counts[:, None]
    rows = np.flatnonzero(there.any(1))[:_MOST_CALLS]
    there, bid_s, from_s = there[rows], offers.bid_s[rows], drive_s[np.ix_(cell[rows], places)]
    own_s = np.where(there, bid_s, np.inf).min(1, keepdims=True)
    other_s = np.where(there, GIVEN_UP_S, bid_s).min(1, keepdims=True)
    return int(places[np.minimum(own_s + from_s - from_s[:, :1], other_s).sum(0).argmin()])
