"""What every command shares."""

from importlib.metadata import version
from types import SimpleNamespace

from sirenflow.app.terminal.console import say, say_ready
from tests.cli import sirenflow


def test_the_release_is_printed():
    assert sirenflow("--version").stdout == f"sirenflow {version('sirenflow')}\n"


def test_a_line_is_one_write_so_that_no_log_line_can_split_it(monkeypatch):
    writes = []
    with monkeypatch.context() as patch:
        for name in ("sys.stdout", "sys.stderr"):
            patch.setattr(name, SimpleNamespace(write=writes.append, flush=lambda: None))
        say("The board is up")
        say_ready()
    assert writes == ["The board is up\n", "ready\n"]
