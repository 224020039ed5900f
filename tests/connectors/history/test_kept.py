import pytest

from sirenflow.connectors.history import kept as module
from sirenflow.connectors.history.kept import kept


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(module, "FOLDER", tmp_path)


def test_bytes_are_made_again_only_when_their_source_changes():
    assert kept("views", "one", lambda: b"first") == b"first"
    assert kept("views", "one", lambda: b"second") == b"first"
    assert kept("views", "two", lambda: b"third") == b"third"


@pytest.mark.parametrize("size", [0, 10, 34])
def test_a_file_that_was_cut_short_is_not_used(tmp_path, size):
    kept("views", "one", lambda: b"first")
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes()[:size])
    assert kept("views", "one", lambda: b"again") == b"again"


def test_a_folder_that_takes_no_file_costs_only_time(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(module, "FOLDER", tmp_path / "file")
    assert [kept("views", "one", lambda n=n: bytes(n)) for n in (1, 2)] == [bytes(1), bytes(2)]
