"""Headless Chromium for tests of pages. Import `browser` and `visit`, and mark the test `browser`.

`visit(url)` opens a page. When the test ends, it fails if a page logged an error, opened a dialog
or asked for anything outside its own origin.
"""

import os
import shutil
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

LAPTOP = {"width": 1366, "height": 768}
WALL = {"width": 3840, "height": 2160}
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


expect.set_options(timeout=30_000)


def find_chromium():
    names = ("chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=find_chromium(), args=FLAGS)
        try:
            yield launched
        finally:
            launched.close()


@dataclass
class Visit:
    """An open page, with what went wrong in it. Outside requests are stopped, never sent."""

    page: Any
    errors: list = field(default_factory=list)
    outside: list = field(default_factory=list)


def open_page(launched, url, viewport=LAPTOP, **context_options):
    page = launched.new_context(viewport=viewport, **context_options).new_page()
    seen = Visit(page)

    def is_outside(address):
        parts = urlsplit(address)
        return parts.scheme not in ("data", "blob") and parts[:2] != urlsplit(url)[:2]

    def stop(route):
        seen.outside.append(route.request.url)
        route.abort()

    def dismiss(dialog):
        seen.errors.append(f"dialog: {dialog.message}")
        dialog.dismiss()

    page.route(is_outside, stop)
    page.on("dialog", dismiss)
    page.on("pageerror", lambda error: seen.errors.append(str(error)))
    page.on("console", lambda line: seen.errors.append(line.text) if line.type == "error" else None)
    page.goto(url)
    return seen


@pytest.fixture(scope="module")
def browser():
    if find_chromium() is None:
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop("no chromium on PATH; install it to test the pages")
    with chromium() as launched:
        yield launched


@pytest.fixture
def visit(browser):
    visits = []

    def go(url, viewport=LAPTOP, **context_options):
        visits.append(open_page(browser, str(url), viewport, **context_options))
        return visits[-1]

    yield go
    for seen in visits:
        seen.page.context.close()
    assert [problem for seen in visits for problem in seen.errors + seen.outside] == []
