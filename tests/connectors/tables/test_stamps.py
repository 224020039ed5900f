"""The quick way through a long column of times gives what the general one does."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from sirenflow.connectors.tables import stamps
from sirenflow.connectors.tables.table import texts


@pytest.mark.parametrize(
    "form", ["%m/%d/%Y %I:%M:%S %p", "%Y-%m-%dT%H:%M:%SZ", "%d.%m.%Y %H:%M:%S.%f", "%Y-%m-%d"]
)
@pytest.mark.parametrize("odd", [[], [None], ["2024-01-01T99:99:99Z"]])
def test_clock_times_of_one_width(form, odd, monkeypatch):
    seconds = np.random.default_rng(0).uniform(0, 1e6, 500)
    column = texts([*(f"{datetime(2024, 1, 1) + timedelta(0, s):{form}}" for s in seconds), *odd])
    usual = stamps.take_apart(column)
    monkeypatch.setattr(stamps, "_ROWS_WORTH_KEYS", 1)
    quick = stamps.take_apart(column)
    assert np.array_equal(quick.clock_s, usual.clock_s, equal_nan=True)
    assert [quick.zones[i] for i in quick.zone_of] == [usual.zones[i] for i in usual.zone_of]
