"""The page, and the three requests behind it: a chart, one frame, and a stream of frames."""

import asyncio
import math
import socket
import threading
import time
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import suppress
from pathlib import Path

import msgspec
import uvicorn
from starlette.applications import Starlette
from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response, StreamingResponse
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ...models.core.errors import InputError
from ..terminal.console import say
from .access import TOKEN_VARIABLE, Listen, url_of
from .frames import FrameSource

LOOK_EVERY_S = 0.05
HEARTBEAT_S = 1.0
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


def serve(
    sources: Mapping[str, FrameSource],
    listen: Listen,
    listener: socket.socket,
    stop: threading.Event | None = None,
) -> None:
    """Block until `stop` is set or a signal comes. No request is logged."""
    app = _guarded(_routes(sources, lambda: server.should_exit), listen)
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        server_header=False,
        lifespan="off",
        ws="none",
        timeout_graceful_shutdown=1,
    )
    server = uvicorn.Server(config)

    def relay(stop: threading.Event) -> None:
        stop.wait()
        server.should_exit = True

    if stop:
        threading.Thread(target=relay, args=(stop,), daemon=True).start()
    say(f"The board is at {url_of(listener)}")
    with suppress(KeyboardInterrupt):
        server.run([listener])


def _routes(sources: Mapping[str, FrameSource], stopping: Callable[[], bool]) -> Starlette:
    def source_of(request: Request) -> FrameSource:
        area_id = request.query_params.get("area") or next(iter(sources))
        if area_id not in sources:
            raise HTTPException(404, "There is no such area.")
        return sources[area_id]

    def chart(request: Request) -> Response:
        return _json({"areas": list(sources), "chart": source_of(request).chart})

    def frame(request: Request) -> Response:
        try:
            return _json(source_of(request).frame(_moment(request.query_params.get("at"))))
        except InputError as error:
            raise HTTPException(503, str(error)) from None

    def stream(request: Request) -> Response:
        frames = _frames(source_of(request), stopping)
        unbuffered = {"X-Accel-Buffering": "no"}
        return StreamingResponse(frames, media_type="text/event-stream", headers=unbuffered)

    page = StaticFiles(directory=Path(__file__).with_name("static"), html=True)
    data = [Route(f"/data/{answer.__name__}", answer) for answer in (chart, frame, stream)]
    return Starlette(routes=[*data, Mount("/", page)])


async def _frames(source: FrameSource, stopping: Callable[[], bool]) -> AsyncIterator[bytes]:
    """Each frame is whole, so a slow reader skips some and nothing queues up for it."""
    version, sent_at = None, -math.inf
    while not stopping():
        if source.version != version or time.monotonic() - sent_at >= HEARTBEAT_S:
            version, sent_at = source.version, time.monotonic()
            yield b"data: " + msgspec.json.encode(source.frame()) + b"\n\n"
        await asyncio.sleep(LOOK_EVERY_S)


def _moment(text: str | None) -> float | None:
    if text is None:
        return None
    with suppress(ValueError):
        if math.isfinite(at := float(text)):
            return at
    raise HTTPException(400, "Give `at` as seconds since 1970.")


def _json(content: object) -> Response:
    return Response(msgspec.json.encode(content), media_type="application/json")


def _guarded(app: ASGIApp, listen: Listen) -> ASGIApp:
    if listen.token:
        challenge = {"WWW-Authenticate": 'Basic realm="Sirenflow board", charset="UTF-8"'}
        refusal = PlainTextResponse(
            "Give the token as the password, with any name.", 401, challenge
        )
    else:
        refusal = PlainTextResponse(f"Open it as localhost, or set {TOKEN_VARIABLE}.", 403)

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(HEADERS)
            await send(message)

        asked = Headers(scope=scope)
        admitted = listen.admits(asked.get("host", ""), asked.get("authorization", ""))
        await (app if admitted else refusal)(scope, receive, send_with_headers)

    return guarded
