"""A stand-in for a vendor, on loopback."""

import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, unquote, urlsplit

import httpx

from tests.connectors.feeds.payloads import as_bytes


class Asked(NamedTuple):
    path: str
    query: dict
    headers: dict


class Reply(NamedTuple):
    """Each byte of the body waits `drip_s`. A status of 0 hangs up."""

    status: int
    body: object = b""
    headers: dict | None = None
    drip_s: float = 0


class Vendor(NamedTuple):
    url: httpx.URL
    asked: list[Asked]


def in_turn(*replies):
    """Answers with each in turn, and then with the last for ever."""
    waiting = list(replies)
    return lambda asked: waiting.pop(0) if len(waiting) > 1 else waiting[0]


@contextmanager
def vendor(answer):
    """`answer(asked)` gives a `Reply`, or a body to send with HTTP 200."""
    log = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            address = urlsplit(self.path)
            log.append(Asked(unquote(address.path), dict(parse_qsl(address.query)), self.headers))
            reply = answer(log[-1])
            reply = reply if isinstance(reply, Reply) else Reply(200, reply)
            if reply.status:
                with suppress(ConnectionError):
                    self.send(reply, as_bytes(reply.body))

        def send(self, reply, body):
            self.send_response(reply.status)
            for name, value in ({"Content-Length": len(body)} | (reply.headers or {})).items():
                self.send_header(name, value)
            self.end_headers()
            for part in [bytes([byte]) for byte in body] if reply.drip_s else [body]:
                time.sleep(reply.drip_s)
                self.wfile.write(part)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield Vendor(httpx.URL(f"http://127.0.0.1:{server.server_port}/api"), log)
        finally:
            server.shutdown()


def polled(poller, now):
    """The items of one poll, each page of them delivered."""
    items = []
    for page in poller.poll(now):
        items += page.items
        poller.delivered()
    return items
