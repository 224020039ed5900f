import pytest

from sirenflow.connectors.history import segments
from sirenflow.connectors.history.catalog import connect
from sirenflow.connectors.history.files import write_seeds
from sirenflow.connectors.history.folder import SERVICE, write_marker
from sirenflow.connectors.history.sink import HistorySink
from sirenflow.models.core.records.dispatch import IncidentRow


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(segments, "FULL_BYTES", 1_000)
    write_marker(tmp_path, SERVICE)
    write_seeds(tmp_path)
    return tmp_path


def calls(ids, area="a", priority=1):
    return [(area, IncidentRow(str(id), 0.0, 1.0, 2.0, priority, "x0y0")) for id in ids]


def ids_in(db):
    return [
        row[0] for row in db.execute("SELECT incident_id::INT FROM incidents ORDER BY 1").fetchall()
    ]


@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("stored", range(1, 5))
def test_a_crash_at_any_epoch_leaves_each_row_once(folder, stored, closed):
    """The epoch after the `stored` ones was written and snapshotted, but that was lost."""
    sink = HistorySink(folder, "test")
    part, snapshots = sink.build_part("", "", None), []
    epochs = [calls(range(10 * n, 10 * n + 10)) for n in range(6)]
    for batch in epochs[: stored + 1]:
        part.write_batch(batch)
        snapshots.append(part.snapshot())
    if closed:
        part.close()
    with connect(folder) as db:
        seen = ids_in(db)
        part = sink.build_part("", "", snapshots[stored - 1])
        assert ids_in(db) == list(range(10 * stored))
        assert closed or seen == ids_in(db)
        for batch in epochs[stored:]:
            part.write_batch(batch)
            part.snapshot()
        part.close()
        assert ids_in(db) == list(range(60))


def test_small_batches_are_compacted_under_an_open_reader(folder):
    part = HistorySink(folder, "test").build_part("", "", None)
    with connect(folder) as db:
        for number in range(60):
            part.write_batch(calls([number]))
            part.snapshot()
            assert ids_in(db) == list(range(number))
    assert len(list((folder / "history" / "incidents").iterdir())) < 7
