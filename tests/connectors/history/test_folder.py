import pytest

from sirenflow.connectors.history.catalog import connect
from sirenflow.connectors.history.folder import (
    MARKER,
    SERVICE,
    UNFINISHED,
    new_run_folder,
    read_marker,
    write_marker,
)
from sirenflow.models.core.errors import InputError


def deliver(out, overwrite=False, **files):
    with new_run_folder(out, overwrite) as folder:
        for name, text in files.items():
            (folder / name).write_text(text)


def content(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.name != MARKER}


def test_a_new_or_empty_folder_is_filled(tmp_path, monkeypatch):
    deliver(tmp_path / "runs" / "first", a="1")
    (tmp_path / "empty").mkdir()
    monkeypatch.chdir(tmp_path / "empty")
    deliver(type(tmp_path)(), a="1")
    assert content(tmp_path / "runs" / "first") == content(tmp_path / "empty") == {"a": "1"}
    assert read_marker(tmp_path / "empty").kind == "replay"


def test_an_earlier_result_needs_overwrite(tmp_path):
    deliver(tmp_path, a="1")
    with pytest.raises(InputError, match="Add --overwrite"):
        deliver(tmp_path, a="2")
    assert content(tmp_path) == {"a": "1"}


def test_overwrite_removes_our_files_and_keeps_the_users(tmp_path):
    deliver(tmp_path, a="1", stale="1")
    (tmp_path / "notes").write_text("mine")
    (tmp_path / "b").write_text("also mine")
    deliver(tmp_path, True, a="2", b="2")
    assert content(tmp_path) == {"a": "2", "b": "2", "b.kept": "also mine", "notes": "mine"}


@pytest.mark.parametrize("overwrite", [False, True])
def test_users_files_are_never_replaced(tmp_path, overwrite):
    (tmp_path / "summary.json").write_text("mine")
    with pytest.raises(InputError, match="not a Sirenflow result"):
        deliver(tmp_path, overwrite)
    with pytest.raises(InputError, match="is a file"):
        deliver(tmp_path / "summary.json", overwrite)
    assert content(tmp_path) == {"summary.json": "mine"}


def test_a_marker_cannot_name_files_outside_its_folder(tmp_path):
    (tmp_path / "mine").write_text("mine")
    (tmp_path / "run").mkdir()
    write_marker(tmp_path / "run", "replay", ("../mine", str(tmp_path / "mine"), ".."))
    deliver(tmp_path / "run", True, a="1")
    assert (tmp_path / "mine").read_text() == "mine"


@pytest.mark.parametrize("place", [".", "state"])
def test_a_services_state_is_never_replaced(tmp_path, place):
    write_marker(tmp_path, "demo", ("state",))
    (tmp_path / place).mkdir(exist_ok=True)
    write_marker(tmp_path / place, SERVICE)
    with pytest.raises(InputError, match="live service"):
        deliver(tmp_path, True)


def test_a_failure_leaves_things_as_they_were(tmp_path):
    deliver(tmp_path / "old", a="1")
    for out in (tmp_path / "old", tmp_path / "new"):
        with pytest.raises(KeyboardInterrupt), new_run_folder(out, True) as folder:
            (folder / "a").write_text("half")
            raise KeyboardInterrupt
    assert content(tmp_path / "old") == {"a": "1"}
    assert not (tmp_path / "new").exists()


def test_a_second_writer_is_refused_and_harms_nothing(tmp_path):
    with new_run_folder(tmp_path) as folder:
        (folder / "a").write_text("1")
        with pytest.raises(InputError, match="being written"):
            deliver(tmp_path, True, a="2")
    assert content(tmp_path) == {"a": "1"}


def test_what_a_killed_run_left_is_named_and_then_cleared(tmp_path):
    (tmp_path / UNFINISHED / "new").mkdir(parents=True)
    (tmp_path / UNFINISHED / "new" / "half").write_text("")
    with pytest.raises(InputError, match="has not finished"):
        connect(tmp_path)
    deliver(tmp_path, a="1")
    assert content(tmp_path) == {"a": "1"}
