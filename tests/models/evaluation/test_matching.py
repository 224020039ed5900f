from hypothesis import given
from hypothesis import strategies as st

from sirenflow.models.evaluation.matching import Match, match, sizes_to_try


def search(mean_at, units, mean_s, most):
    curve = {units: mean_at(units)}
    while sizes := sizes_to_try(curve, units, mean_s, most):
        assert not sizes & set(curve) and max(sizes) <= most
        curve |= {size: mean_at(size) for size in sizes}
    return match(curve, units, mean_s), len(curve) - 1


@given(st.integers(1, 200), st.floats(0.2, 4), st.floats(0, 0.9), st.floats(0.5, 0.999))
def test_the_search_agrees_with_trying_every_size(units, exponent, floor, share):
    def mean_at(size):
        return 300 * (floor + (1 - floor) * (units / size) ** exponent)

    most = 2 * units + 1
    found, replays = search(mean_at, units, 300 * share, most)
    enough = [size - units for size in range(units + 1, most + 1) if mean_at(size) <= 300 * share]
    assert (found.too_few, found.enough) == (
        (enough[0] - 1, enough[0]) if enough else (most - units, None)
    )
    assert replays <= 12


@given(st.lists(st.sampled_from([0.0, 100.0, 250.0, 300.0, 400.0]), min_size=10, max_size=10))
def test_an_uneven_curve_still_ends_on_two_neighbouring_replays(means_s):
    curve = dict(enumerate([300.0, *means_s], start=10))
    found, _ = search(curve.get, 10, 200.0, 20)
    assert curve[10 + found.too_few] > 200
    assert found.enough in (None, found.too_few + 1)
    assert found.too_few == 10 if found.enough is None else curve[10 + found.enough] <= 200


def test_full_stations_leave_nothing_to_try():
    assert search(lambda size: 300.0, 5, 200.0, 5) == (Match(0, None, None), 0)
