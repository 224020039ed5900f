"""Progress and warnings go to stderr, as plain text: users' words are never read as markup."""

import re
import sys
from typing import TextIO

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    r"""Spell out control characters, so that a file's content cannot drive the terminal.

    >>> printable("a\x1b[2J")
    'a\\x1b[2J'
    """
    return _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)


def say(message: str) -> None:
    _write_line(sys.stderr, printable(message))


def warn(message: str) -> None:
    say(f"warning: {message}")


def say_ready() -> None:
    """The line that scripts wait for, on stdout."""
    _write_line(sys.stdout, "ready")


def _write_line(stream: TextIO, line: str) -> None:
    """In one write. Unbuffered, `print` makes two, and a log line can come between them."""
    stream.write(f"{line}\n")
    stream.flush()
