import numpy as np
import pytest

from sirenflow.models.calibration.driving import FittedDriving, RecordedDrives, with_equal_means


@pytest.mark.parametrize("longest_m", [500, 20_000], ids=["never cruising", "mostly cruising"])
def test_each_priority_is_brought_to_its_recorded_mean(longest_m):
    metres, rank = np.linspace(100, longest_m, 200), np.arange(200) % 2
    driving = FittedDriving(factors=(1.0, 1.4), overhead_s=(20.0, 40.0), spread=(0.3, 0.3))
    recorded_s = driving.mean_s(metres, rank, 0 * rank) * np.where(rank, 0.9, 1.2)
    drives = RecordedDrives(metres[None], rank, 0 * rank, recorded_s, rank)
    stretched = with_equal_means(driving, drives, fewest=30)
    assert drives.modelled_s(stretched) == pytest.approx(recorded_s)
