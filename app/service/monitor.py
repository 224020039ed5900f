"""`/healthz` and `/metrics`, served by the supervisor from what its children report."""

import errno
import json
import socket
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from prometheus_client import CONTENT_TYPE_LATEST, Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from ...flows.live.status import LeaderStanding
from ...models.core.errors import InputError
from .children import Group
from .setup import Address, Role

DEFAULT_ADDRESS = ("127.0.0.1", 8701)
STALLED_S = {Role.DISPATCH: 10.0}
OTHERS_STALLED_S = 300.0
_ONLY_DISPATCH = {
    f"sirenflow_{name}" for name in ("leader", "terms", "withdrawals", "catching_up_seconds")
}


def condition(group: Group) -> str:
    """`ok`, or what is wrong with a role."""
    children = group.children
    if children and (blocked := children[0].vitals.blocked):
        return f"gives no advice: {blocked}"
    if not children or not group.ready:
        return f"down: {group.error}" if group.error else "starting"
    polled_at = children[0].vitals.value("sirenflow_polled_timestamp_seconds")
    if polled_at and time.time() - polled_at > STALLED_S.get(group.role, OTHERS_STALLED_S):
        return f"stalled for {time.time() - polled_at:.0f} s: Kafka may not be answering"
    return "ok"


def health(groups: Sequence[Group]) -> dict[str, Any]:
    """`down` if dispatch is, or where it does not run here, if anything is."""
    roles = {group.role.value: condition(group) for group in groups}
    roles = roles or {"supervisor": "starting"}
    essential = [roles[Role.DISPATCH]] if Role.DISPATCH in roles else [*roles.values()]
    vitals = [child.vitals for group in groups for child in group.children]
    if any(report.value("sirenflow_checkpoints_failing") for report in vitals):
        roles["checkpoints"] = "cannot be written: check the disk's free space"
    for report in vitals:
        roles |= report.warnings
    status = "ok" if set(roles.values()) <= {"ok"} else "degraded"
    return {
        "status": status if set(essential) <= {"ok"} else "down",
        "leader": any(group.standing is LeaderStanding.LEADER for group in groups),
        "roles": roles,
    }


class Metrics(Collector):
    """The supervisor's own metrics, and those of every child under its role."""

    def __init__(self, groups: Sequence[Group]) -> None:
        self._groups = groups

    def collect(self) -> list[Metric]:
        up = GaugeMetricFamily("sirenflow_up", "1 while a role works.", labels=["role"])
        restarts = CounterMetricFamily("sirenflow_restarts", "Deaths of a role.", labels=["role"])
        merged: dict[str, Metric] = {}
        for group in self._groups:
            up.add_metric([group.role], condition(group) == "ok")
            restarts.add_metric([group.role], group.restarts)
            for child in group.children:
                whose = {"role": group.role.value, "process": str(child.process_id)}
                for name, kind, text, samples in child.vitals.metrics:
                    leads = group.role is Role.DISPATCH and not child.process_id
                    if name in _ONLY_DISPATCH and not leads:
                        continue
                    metric = merged.setdefault(name, Metric(name, text, kind))
                    for sample, labels, value in samples:
                        metric.add_sample(sample, labels | whose, value)
        state = GaugeMetricFamily("sirenflow_health", "1 for /healthz's status.", labels=["status"])
        now = health(self._groups)["status"]
        for status in ("ok", "degraded", "down"):
            state.add_metric([status], status == now)
        return [up, restarts, state, *merged.values()]


@contextmanager
def monitoring(address: Address, groups: Sequence[Group]) -> Iterator[str]:
    """Yields the URL. Only the default address gives way to a free port when it is busy."""

    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            path = self.path.partition("?")[0]
            if path == "/healthz":
                report = health(groups)
                down = report["status"] == "down"
                status = HTTPStatus.SERVICE_UNAVAILABLE if down else HTTPStatus.OK
                self._reply(status, "application/json", json.dumps(report).encode())
            elif path == "/metrics":
                self._reply(HTTPStatus.OK, CONTENT_TYPE_LATEST, generate_latest(Metrics(groups)))
            else:
                self._reply(HTTPStatus.NOT_FOUND, "text/plain", b"Try /healthz or /metrics.\n")

        def _reply(self, status: HTTPStatus, kind: str, body: bytes) -> None:
            self.send_response(status)
            self.send_header("Content-Type", kind)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, format: str, *args: Any) -> None:
            pass

    with _bind(address, Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        host = f"[{address[0]}]" if ":" in address[0] else address[0]
        try:
            yield f"http://{host}:{server.server_address[1]}"
        finally:
            server.shutdown()


def _bind(address: Address, handler: type[BaseHTTPRequestHandler]) -> ThreadingHTTPServer:
    class Server(ThreadingHTTPServer):
        address_family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET

        def handle_error(self, request: Any, client_address: Any) -> None:
            """A client that hangs up is not worth a traceback."""

    try:
        return Server(address, handler)
    except OSError as error:
        if error.errno == errno.EADDRINUSE and address == DEFAULT_ADDRESS:
            return Server((address[0], 0), handler)
        raise InputError(
            f"--monitor: cannot listen on {address[0]}:{address[1]} ({error.strerror}). Choose "
            "another address or port."
        ) from None
