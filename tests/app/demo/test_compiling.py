import signal
import subprocess

import pytest

from sirenflow.app.demo import compiling


@pytest.fixture
def started(monkeypatch):
    """The processes that are started, on a machine with two cores."""
    processes, start = [], subprocess.Popen

    def noting(*words, **options):
        processes.append(start(*words, **options))
        return processes[-1]

    monkeypatch.setattr(subprocess, "Popen", noting)
    monkeypatch.setattr(compiling, "cpu_count", lambda: 2)
    return processes


@pytest.mark.slow
def test_the_small_replay_succeeds(started):
    with compiling.compiling_full():
        pass
    assert [process.returncode for process in started] == [0]


def test_a_failure_in_the_block_ends_it_and_leaves_no_files(started):
    with pytest.raises(ValueError), compiling.compiling_full():
        raise ValueError
    (process,) = started
    assert process.returncode == -signal.SIGKILL
    assert not process.args[-1].parent.exists()
