"""Chooses further places to wait.

    F(posts) = Σ_level share × the least expected response of its units, on stations and posts

A level is a part of the day, once with the units on duty and once with only those that are free,
so the posts serve fixed homes and a policy that moves units alike. Posts are added greedily, and
then each is exchanged for a better one for as long as that helps.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..allocation.expected_response import ExpectedResponse
from ..allocation.homes import best_addition, polish
from ..core.types import Bools, Floats, Ints

_PASSES = 2
_SHORTLIST_WORK = 60
"""Each step tries this many candidates in full, over the largest fleet, and at least 2."""


class PostLevel(NamedTuple):
    """So many units, so `busy`, for this `share` of the calls, which fall in cells by `demand`."""

    share: float
    demand: Floats
    units: int
    busy: float


@dataclass(frozen=True)
class _Placed:
    """The best counts found for each level, with these posts open."""

    posts: tuple[int, ...]
    counts: list[Ints]
    seconds: float


class PostSearch:
    """Chooses further posts by expected response.

    `drive_s` is `[cell, site]`. The sites that are not `existing` are the candidates.

    >>> level, drive_s = PostLevel(1.0, np.ones(1), 1, 0.0), np.array([[300.0, 200.0, 100.0]])
    >>> search = PostSearch([level], drive_s, np.ones(3, int), np.arange(3) == 0)
    >>> search.in_order(search.best(1))
    [(2, 200.0)]
    """

    def __init__(
        self, levels: Sequence[PostLevel], drive_s: np.ndarray, capacity: Ints, existing: Bools
    ) -> None:
        asked = np.any([level.demand > 0 for level in levels], 0)
        self._levels = [level._replace(demand=level.demand[asked]) for level in levels]
        self._drive_s, self._capacity, self._existing = drive_s[asked], capacity, existing
        self._nobody = [np.zeros(len(existing), np.int64)] * len(levels)
        self._shortlist = max(_SHORTLIST_WORK // max(level.units for level in levels), 2)

    def best(self, number: int, step: Callable[[], None] = lambda: None) -> list[int]:
        placed = self._placed((), self._nobody)
        while len(placed.posts) < number:
            placed = self._with_one_more(placed)
            step()
        for _ in range(_PASSES):
            before = placed
            for post in before.posts:
                swapped = self._with_one_more(self._without(placed, post))
                placed = swapped if swapped.seconds < placed.seconds - 1e-6 else placed
                step()
            if set(placed.posts) == set(before.posts):
                break
        return list(placed.posts)

    def in_order(self, posts: Sequence[int]) -> list[tuple[int, float]]:
        """The least missed last, each with the seconds a call that it adds to those before."""
        placed, ordered = self._placed(tuple(posts), self._nobody), []
        while placed.posts:
            missed = {post: self._without(placed, post, False).seconds for post in placed.posts}
            post = min(missed, key=missed.__getitem__)
            fewer = self._without(placed, post)
            ordered.append((post, max(fewer.seconds - placed.seconds, 0.0)))
            placed = fewer
        return ordered[::-1]

    @cached_property
    def _everywhere(self) -> list[ExpectedResponse]:
        return self._measures(np.arange(len(self._existing)))

    def _measures(self, sites: Ints) -> list[ExpectedResponse]:
        drive_s = self._drive_s[:, sites]
        return [ExpectedResponse(drive_s, level.demand, level.busy) for level in self._levels]

    def _placed(self, posts: tuple[int, ...], counts: list[Ints], polished: bool = True) -> _Placed:
        """Units that `counts` lacks, or has at a site that is not open, get the best places."""
        sites = np.append(np.flatnonzero(self._existing), np.array(posts, np.int64))
        capacity, placed, seconds = self._capacity[sites], [], 0.0
        for level, measure, whole in zip(self._levels, self._measures(sites), counts, strict=True):
            count = whole[sites]
            for _ in range(level.units - count.sum()):
                count[best_addition(measure, count, capacity - count)[0]] += 1
            count = polish(measure, count, capacity) if polished else count
            seconds += level.share * measure.seconds(count)
            placed.append(np.bincount(sites, count, len(whole)).astype(np.int64))
        return _Placed(posts, placed, seconds)

    def _without(self, placed: _Placed, post: int, polished: bool = True) -> _Placed:
        posts = tuple(each for each in placed.posts if each != post)
        return self._placed(posts, placed.counts, polished)

    def _with_one_more(self, placed: _Placed) -> _Placed:
        saved_s = np.zeros(len(self._capacity))
        for level, measure, count in zip(
            self._levels, self._everywhere, placed.counts, strict=True
        ):
            by_move_s = _saved_by_one_move(measure, count)
            saved_s += level.share * np.maximum(by_move_s, 1e-3 * by_move_s)  # near misses rank too
        closed = np.setdiff1d(np.flatnonzero(~self._existing), placed.posts)
        likeliest = closed[np.argsort(-saved_s[closed], kind="stable")[: self._shortlist]]
        tries = [self._placed((*placed.posts, post), placed.counts) for post in likeliest.tolist()]
        return min(tries, key=lambda each: each.seconds)


def _saved_by_one_move(measure: ExpectedResponse, count: Ints) -> Floats:
    """For each site, what the best move of one unit to it saves."""
    least_s, fewer = np.full(len(count), np.inf), count.copy()
    for leaving in np.flatnonzero(count).tolist():
        fewer[leaving] -= 1
        least_s = np.minimum(least_s, measure.seconds_with_one_more(fewer))
        fewer[leaving] += 1
    return measure.seconds(count) - least_s
