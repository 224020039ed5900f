from itertools import combinations, combinations_with_replacement

import numpy as np
import pytest

from sirenflow.models.proposal.posts import PostLevel, PostSearch

STATIONS, SITES = 2, 9


def least_s(levels, drive_s, sites):
    """By trying every placing of every level's units."""

    def seconds(level, placing):
        chance = (1 - level.busy) * level.busy ** np.arange(level.units)
        return np.average(np.sort(drive_s[:, placing]) @ chance, weights=level.demand)

    return sum(
        level.share
        * min(seconds(level, p) for p in combinations_with_replacement(sites, level.units))
        for level in levels
    )


@pytest.mark.parametrize("seed", range(8))
def test_it_finds_what_enumeration_finds(seed):
    random = np.random.default_rng(seed)
    cells, sites = (random.random(n) + 1j * random.random(n) for n in (25, SITES))
    drive_s = 900 * np.abs(cells[:, None] - sites)
    levels = [PostLevel(0.6, random.random(25), 4, 0.4), PostLevel(0.4, random.random(25), 2, 0.2)]
    search = PostSearch(levels, drive_s, np.full(SITES, 9), np.arange(SITES) < STATIONS)
    posts, adds_s = zip(*search.in_order(search.best(2)), strict=True)

    def with_posts(more):
        return least_s(levels, drive_s, [*range(STATIONS), *more])

    best_s = min(map(with_posts, combinations(range(STATIONS, SITES), 2)))
    assert with_posts(posts) == pytest.approx(best_s)
    assert np.cumsum(adds_s) == pytest.approx(
        [with_posts([]) - with_posts(posts[:n]) for n in (1, 2)], abs=0.01
    )
