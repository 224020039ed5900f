import numpy as np
import pytest

from sirenflow.models.forecast.demand.blend import SegmentBlend


@pytest.mark.parametrize("true_weight", [0.0, 0.3, 1.0])
def test_segments_get_the_weight_that_the_calls_bear_out(true_weight):
    random, blend = np.random.default_rng(0), SegmentBlend()
    by_cells, by_segments = random.dirichlet(np.ones(50), 2)
    for _ in range(500):
        blend.expect(by_cells, by_segments)
        truth = (1 - true_weight) * by_cells + true_weight * by_segments
        blend.learn(random.choice(50, 6, p=truth).tolist())
    assert blend.weight == pytest.approx(true_weight)


def test_a_few_lucky_calls_and_calls_in_new_cells_give_them_none():
    blend = SegmentBlend()
    blend.expect(np.array([1.0, 1.0]), np.array([1.9, 0.1]))
    blend.learn([0, 0, 0, 7, -1])
    blend.learn([0] * 50)  # no forecast was kept for this hour
    assert blend.weight == 0
