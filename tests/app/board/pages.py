"""Starts a board as a user would, and finds its address."""

import re
import signal
import subprocess
import threading
from contextlib import contextmanager
from queue import Queue

from tests.cli import COMMAND

SCRIPT = "<script>alert(1)</script>"


def rename_first_station(scenario, name=SCRIPT):
    path = scenario.with_name("stations.csv")
    path.write_text(re.sub(r"(?m)^S01,[^,]+", f"S01,{name}", path.read_text()))


@contextmanager
def serving(*arguments, command=COMMAND, timeout_s=600, **options):
    """Yields the process, with its `url` and what it `said`. Ctrl-C must end it cleanly."""
    process = subprocess.Popen(
        [*command, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        **options,
    )
    process.said, urls = [], Queue()

    def listen():
        for line in process.stdout:
            process.said.append(line)
            if found := re.search(r"The board is at (http://[^\s\"]+/)", line):
                urls.put(found[1])
        urls.put(None)

    listener = threading.Thread(target=listen, daemon=True)
    listener.start()
    try:
        process.url = urls.get(timeout=timeout_s)
        assert process.url, "".join(process.said)
        yield process
    finally:
        process.send_signal(signal.SIGINT)
        try:
            process.wait(60)
        finally:
            process.kill()
    listener.join(10)
    said = "".join(process.said)
    assert process.returncode == 0 and "Traceback" not in said, said
