import numpy as np
import pytest
from numba import njit

from sirenflow.models.allocation.full import DemandPoints, FullAllocator, lanes
from sirenflow.models.allocation.full.lanes import (
    LANES,
    least,
    load,
    most,
    padded,
    root,
    some,
    spread,
    store,
    to_double,
    to_single,
    to_whole,
    total,
    where,
    whole_part,
)
from sirenflow.models.allocation.full.locality import Circles, Part, cut_down, draw_around
from sirenflow.models.allocation.settings import AllocationSettings
from sirenflow.models.core.compiled.stamps import stamp_of
from tests.models.situations import make_area, make_situation


def all_forms(singles, wholes, at):
    x = load(singles, at)
    y = where(x < 40, root(most(x, 0) * 2.5), least(x - 50, x * 0.1) + x)
    store(singles, 1, y)
    k = (to_whole(y * 16) * 8 + 3) & -4
    store(wholes, LANES, most(least(k, load(wholes, 0)), -100))
    z = where(k == 0, spread(np.float32(7)), to_single(k - 1))
    return total(to_double(whole_part(z * 0.3)) + spread(0.5)), some(x <= -15)


def test_compiled_lanes_give_the_bits_of_plain_arrays():
    compiled, random = njit(all_forms), np.random.default_rng(0)
    for at in range(2 * LANES):
        singles = random.uniform(-20, 90, (3, LANES)).astype(np.float32)
        wholes = random.integers(-500, 5_000, 2 * LANES, np.int32)
        copies = singles.copy(), wholes.copy()
        assert compiled(singles, wholes, at) == all_forms(*copies, at)
        assert np.array_equal(singles, copies[0])
        assert np.array_equal(wholes, copies[1])


def test_a_change_to_a_compiled_form_changes_the_stamp_of_its_users(monkeypatch):
    before = stamp_of(load)
    monkeypatch.setattr(lanes._arithmetic, "__code__", lanes._compare.__code__)
    assert stamp_of(load) != before


def test_padding_adds_only_zeros_and_begins_on_a_cache_line():
    table = padded(np.ones((2, LANES + 1)), spare_rows=1)
    assert (table.shape, table.sum(), table.ctypes.data % 64) == ((3, 2 * LANES), 34, 0)


@pytest.mark.parametrize("point", [0, 301, 575])
def test_a_part_has_the_nearest_points_of_each_place_in_view(point):
    """The cells lie on a lattice, so many are equally far."""
    area = make_area([(4 * (i % 10), 4 * (i // 10)) for i in range(100)])
    situation = make_situation(area, list(range(96)), 30.0)
    points = DemandPoints(area, np.ones(area.cells), 96)
    whole = FullAllocator(AllocationSettings(), points).look(situation)
    circles = Circles.empty(points, situation.tables)
    part = Part.empty(96, len(area.place_lat), 1, 1, len(points.cells))
    whole = whole._replace(units=whole.units.view(np.recarray))  # to run it uncompiled
    for centre in (150, point):  # the first leaves its rows behind
        draw_around(circles, whole.cover, centre)
        local = cut_down(whole, circles, part, np.array([99]), np.array([50]))
    table, row_of = points.squared_s(situation.tables), situation.tables.origin_of
    nearest = np.sort(np.lexsort((points.cells, table[row_of[points.cells[point]]]))[:256])
    assert np.array_equal(local.cover.weight, whole.cover.weight[:, nearest])
    assert local.units[0] == whole.units[50]
    assert 30 < len(local.units) < 96
    for place in (*local.units["place"], area.cells + 99):
        row = local.cover.squared_s[local.cover.row_of[place]]
        assert np.array_equal(row, table[row_of[place], nearest])
