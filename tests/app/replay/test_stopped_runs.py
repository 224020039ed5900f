"""A full disk or an interruption gives a clear end, and leaves the earlier result as it was."""

import errno
import os
import resource
import signal
import subprocess
import time

import pytest

from sirenflow.app.demo.city import write_city
from sirenflow.connectors.history.catalog import connect
from sirenflow.connectors.history.files import atomically
from sirenflow.connectors.history.folder import UNFINISHED, new_run_folder
from tests.cli import COMMAND, sirenflow
from tests.histories import generated_records, write_history


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    return write_city(tmp_path_factory.mktemp("city"), units=6, history_days=7, replay_days=120)


@pytest.fixture
def out(tmp_path):
    with new_run_folder(tmp_path / "out") as folder:
        write_history(folder, generated_records())
    return tmp_path / "out"


def files_of(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_failed_write_names_its_file_and_keeps_the_old_one(tmp_path):
    (tmp_path / "kept").write_text("old")
    with pytest.raises(OSError, match=r"No space left.*kept"), atomically(tmp_path / "kept") as new:
        new.write_text("half")
        raise OSError(errno.ENOSPC, "Error writing bytes to file")
    assert files_of(tmp_path) == {tmp_path / "kept": b"old"}


def test_a_full_disk(city, out):
    """A limit on file size stands in for the disk. It is above numba's cache files."""

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000))

    before = files_of(out)
    arguments = "replay", city, "--out", out, "--overwrite", "--policy", "static"
    done = sirenflow(*arguments, expect=2, preexec_fn=limit)
    assert ".parquet" in done.stderr.splitlines()[-1]
    assert "free space" in done.stderr.splitlines()[-1]
    assert files_of(out) == before


@pytest.mark.parametrize(
    ("command", "stop"),
    [
        ("replay --policy static", signal.SIGINT),
        ("replay --policy static", signal.SIGTERM),
        ("compare --policy practice --processes 2", signal.SIGINT),
        ("compare --policy practice --processes 2", signal.SIGKILL),
    ],
)
def test_an_interruption(city, out, command, stop):
    before = files_of(out)
    arguments = [*COMMAND, *command.split(), city, "--out", out, "--overwrite"]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True, process_group=0) as process:
        while process.poll() is None and not any((out / UNFINISHED).rglob(".rows.parquet.*")):
            time.sleep(0.05)
        # A terminal's Ctrl-C goes to the workers too.
        (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)
        said = process.communicate(timeout=120)[1]  # returns once every worker has ended
    assert process.returncode != 0
    assert "Traceback" not in said
    assert (out / UNFINISHED).exists() == (stop == signal.SIGKILL)
    assert not any((out / UNFINISHED).rglob("summary.json"))
    assert before.items() <= files_of(out).items()
    with connect(out) as db:
        assert db.execute("SELECT count(*) FROM areas").fetchall() == [(2,)]
