"""Structured logs: one JSON object a line, on stderr."""

import json
import logging
import queue
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import QueueHandler, QueueListener

from ...connectors.messages.topics import iso

MAX_WAITING = 1_000


class _Json(logging.Formatter):
    def __init__(self, role: str) -> None:
        super().__init__()
        self._role = role

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": iso(record.created),
            "level": record.levelname.lower(),
            "role": self._role,
            "pid": record.process,
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            line["error"] = self.formatException(record.exc_info)
        return json.dumps(line)


class _Dropping(QueueHandler):
    def handleError(self, record: logging.LogRecord) -> None:
        """The queue is full, as nobody reads stderr. That must not hold up a call."""


@contextmanager
def json_logs(role: str) -> Iterator[None]:
    """A thread does the writing, and gets a second at the end to finish."""
    waiting: queue.Queue = queue.Queue(MAX_WAITING)
    handler = _Dropping(waiting)
    handler.setFormatter(_Json(role))
    logger = logging.getLogger("sirenflow")
    logger.handlers, logger.propagate = [handler], False
    logger.setLevel(logging.INFO)
    logging.raiseExceptions = False
    QueueListener(waiting, logging.StreamHandler(sys.stderr)).start()
    try:
        yield
    finally:
        deadline = time.monotonic() + 1.0
        while waiting.unfinished_tasks and time.monotonic() < deadline:
            time.sleep(0.01)
