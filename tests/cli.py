"""Runs the command as a user would."""

import subprocess
import sys

COMMAND = [sys.executable, "-m", "sirenflow.app"]


def sirenflow(*arguments, expect=0, timeout_s=900, **options):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=timeout_s,
        **options,
    )
    assert done.returncode == expect, done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done
