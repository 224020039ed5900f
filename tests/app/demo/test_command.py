"""The demonstration's options. tests/test_wheel.py runs it to the end."""

import pytest

from sirenflow.app.cli.commands import demo
from tests.cli import sirenflow


def test_each_run_without_out_gets_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(demo, "_compare", lambda out, _: out.mkdir(parents=True))
    for _ in range(3):
        demo.command()
    assert sorted(path.name for path in tmp_path.glob("runs/*")) == ["demo", "demo-2", "demo-3"]


@pytest.mark.parametrize("mode", [(), ("--live",)], ids=["replayed", "live"])
def test_a_folder_in_use_is_left_alone(tmp_path, mode):
    (tmp_path / "notes.txt").write_text("mine")
    assert "new or empty" in sirenflow("demo", *mode, "--out", tmp_path, expect=2).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ("--speed 5", "Add --live"),
        ("--live --speed nan", "1 to 600"),
        ("--live --overwrite", "Leave"),
    ],
)
def test_options_that_do_not_fit_are_explained(tmp_path, options, remedy):
    assert remedy in sirenflow("demo", *options.split(), expect=2, cwd=tmp_path).stderr
