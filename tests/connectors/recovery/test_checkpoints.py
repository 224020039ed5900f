import pytest

from sirenflow.connectors.kafka.reader import Positions
from sirenflow.connectors.recovery.checkpoints import Checkpoint, CheckpointWriter, read_checkpoint
from sirenflow.models.core.errors import InputError
from sirenflow.models.core.machine import pack

CHECKPOINT = Checkpoint(
    Positions("c", {("incidents", 2): 9}),
    frozenset({("units", 0, 4)}),
    Positions(),
    {"a": b"state"},
)


def test_a_failed_write_is_flagged_and_the_next_one_mends_it(tmp_path):
    path = tmp_path / "later" / "checkpoint"
    writer = CheckpointWriter(path)
    writer.submit(Checkpoint())
    writer.wait()
    assert writer.failing
    path.parent.mkdir()
    writer.submit(CHECKPOINT)
    writer.wait()
    assert not writer.failing and read_checkpoint(path) == CHECKPOINT


@pytest.mark.parametrize(
    ("content", "words"),
    [(b"", "damaged"), (pack((1, 5, pack(CHECKPOINT))), "damaged"), (pack((9, {})), "format 9")],
    ids=range(3),
)
def test_an_unusable_file_is_refused(tmp_path, content, words):
    (tmp_path / "checkpoint").write_bytes(content)
    with pytest.raises(InputError, match=words):
        read_checkpoint(tmp_path / "checkpoint")
