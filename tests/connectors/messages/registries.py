"""A schema registry on loopback that a test can take down. It has only the routes that are used."""

import json
import re
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        registry, path = self.server, self.path.partition("?")[0]
        registry.answering.wait(30)
        if registry.fails_with:
            return self._send(registry.fails_with, {"message": "not now"})
        subject = re.fullmatch(r"/subjects/(.+)/versions/1", path)
        id = registry.subjects.get(subject[1]) if subject else path.rpartition("/")[2]
        if id not in registry.schemas:
            return self._send(404, {"error_code": 40403, "message": "Schema not found"})
        version = {"subject": subject[1], "id": int(id), "version": 1} if subject else {}
        return self._send(200, registry.schemas[id] | version)

    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self._send(200, {"id": self.server.add(body, self.path.split("/")[2])})

    def _send(self, status, body):
        data = json.dumps(body).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        self.wfile.write(data)

    def log_message(self, *_):
        pass


class MockRegistry(ThreadingHTTPServer):
    """It hangs while `answering` is clear, and gives the status `fails_with` if that is set."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.schemas, self.subjects, self.fails_with = {}, {}, None
        self.answering = threading.Event()
        self.answering.set()

    def add(self, body, subject=None):
        known = (id for id, schema in self.schemas.items() if schema == body)
        id = self.subjects[subject] = next(known, str(len(self.schemas) + 1))
        self.schemas[id] = body
        return int(id)


@contextmanager
def mock_registry():
    with MockRegistry() as registry:
        threading.Thread(target=registry.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield registry
        finally:
            registry.answering.set()
            registry.shutdown()


def until(condition, patience_s=30):
    deadline = time.monotonic() + patience_s
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return found
