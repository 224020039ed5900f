import errno
import io
import tempfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sirenflow.connectors.feeds.time_order import ROW, TimeSorter
from sirenflow.models.core.errors import InputError


@given(
    st.lists(st.integers(0, 3000), max_size=6),
    st.sampled_from([1, 100, 10_000, 10_000_000]),
    st.sampled_from([1, 700, 5000]),
)
def test_rows_come_out_stably_sorted_and_a_whole_minute_at_a_time(sizes, span_s, run_rows):
    rows = np.zeros(sum(sizes), ROW)
    rows["time"] = np.random.default_rng(0).integers(0, span_s, len(rows))
    rows["segment"] = np.arange(len(rows))
    with TimeSorter(run_rows) as sorter:
        for part in np.split(rows, np.cumsum(sizes, dtype=int)):
            sorter.add(part)
        minutes = list(sorter.minutes())
    expected = sorted(rows.tolist(), key=lambda row: row[0])
    assert [row for minute in minutes for row in minute.tolist()] == expected
    assert len(minutes) == len(set(rows["time"] // 60))
    assert all(minute["time"][0] // 60 == minute["time"][-1] // 60 for minute in minutes)


def test_a_full_temporary_folder_is_named(monkeypatch):
    class Full(io.BytesIO):
        def write(self, data):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: io.BufferedRandom(Full()))
    with pytest.raises(InputError, match=r"No space left.*TMPDIR"), TimeSorter(1) as sorter:
        sorter.add(np.zeros(1, ROW))
