"""HTTP for the pollers: deadlines, retries, rate limits, and secrets kept out of all it says."""

import json
import logging
import math
import random
import re
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from email.utils import parsedate_to_datetime
from urllib.parse import quote, quote_plus
from xml.sax.saxutils import escape

import httpx

from ....models.core.errors import InputError
from ..documents import MAX_DOCUMENT_BYTES, Document, vendor_error

ATTEMPTS = 4
LONGEST_RETRY_WAIT_S = 60.0
LONGEST_QUOTA_WAIT_S = 86_400.0
_DISTINCTIVE_CHARS = 8
_PASSING = (202, 408, 425, 429)
"""Socrata answers 202 while it is still working on a query."""
_USER_AGENT = "sirenflow (ambulance dispatch decision support)"

# httpx logs each address that it requests, and some vendors take the key in the address.
logging.getLogger("httpx").setLevel(logging.WARNING)
logging.getLogger("httpcore").setLevel(logging.WARNING)


class FeedError(InputError):
    """A failed request. `passing` means that it may work later, after `wait_s`."""

    def __init__(
        self,
        message: str,
        *,
        passing: bool,
        status: int = 0,
        wait_s: float = 0.0,
        body: Document | None = None,
    ) -> None:
        super().__init__(message)
        self.passing, self.status, self.wait_s, self.body = passing, status, wait_s, body


def checked_url(text: str, where: str) -> httpx.URL:
    with suppress(httpx.InvalidURL, ValueError):
        url = httpx.URL(text)
        if url.scheme in ("http", "https") and url.host and (url.port or 0) < 1 << 16:
            return url
    raise InputError(f"{where} is not a web address. Start it with https://.")


class Client:
    """An HTTP client for one service.

    Makes at most `per_s` requests a second. A response must be whole within `timeout_s`.
    """

    def __init__(
        self,
        name: str,
        per_s: float,
        timeout_s: float,
        sleep: Callable[[float], object] = time.sleep,
    ) -> None:
        self.name = name
        self._gap_s, self._timeout_s, self._sleep = 1 / per_s, timeout_s, sleep
        self._next_at = 0.0
        self._secrets: list[list[bytes]] = []
        self._http = httpx.Client(timeout=timeout_s, headers={"User-Agent": _USER_AGENT})

    def close(self) -> None:
        self._http.close()

    def hide(self, secret: str) -> str:
        """From now on, blank the secret in every response and message, however it is quoted."""
        in_json = json.dumps(secret)[1:-1]
        forms = secret, quote(secret, safe=""), quote_plus(secret), escape(secret), in_json
        spellings = dict.fromkeys([*forms, in_json.replace("/", r"\/")])
        self._secrets.append([form.encode() for form in spellings if form])
        return secret

    def forget(self, secret: str) -> None:
        self._secrets = [forms for forms in self._secrets if forms[0] != secret.encode()]

    def _scrubbed(self, body: bytes) -> bytes:
        """A secret that is short or all digits could be part of the data, and is left."""
        for forms in self._secrets:
            if len(forms[0]) >= _DISTINCTIVE_CHARS and not forms[0].isdigit():
                for form in forms:
                    body = body.replace(form, b"***")
        return body

    def _quotable(self, words: object) -> str:
        """Another's words, without any secret, and short."""
        text = str(words)
        for forms in self._secrets:
            for form in forms:
                text = text.replace(form.decode(), "***")
        return text[:500]

    def get(
        self,
        url: httpx.URL,
        query: Mapping[str, str | float],
        headers: Mapping[str, str] | None = None,
    ) -> bytes:
        """The body of a successful response. Passing failures are retried with backoff."""
        attempt = 1
        while True:
            try:
                return self._get_once(url.copy_merge_params(query), headers or {})
            except FeedError as error:
                if not error.passing or attempt == ATTEMPTS or error.wait_s > LONGEST_RETRY_WAIT_S:
                    raise
                self._sleep(max(error.wait_s, 2 ** (attempt - 1) * random.uniform(0.5, 1)))
                attempt += 1

    def document(
        self,
        url: httpx.URL,
        query: Mapping[str, str | float],
        headers: Mapping[str, str] | None = None,
    ) -> Document:
        """A JSON or XML response. An error that comes with HTTP 200 is still an error."""
        body = self.get(url, query, headers)
        try:
            document = Document(self.name, body)
        except InputError as error:
            raise FeedError(str(error), passing=True) from None
        if cause := vendor_error(document):
            code = self._code_in(document)
            raise self._refusal(code, f"an error ({self._quotable(cause)})", document)
        return document

    @staticmethod
    def _code_in(document: Document) -> int:
        error = document.read(object, "error")
        code = error.get("code") if isinstance(error, dict) else None
        return code if isinstance(code, int) else 400

    def _get_once(self, url: httpx.URL, headers: Mapping[str, str]) -> bytes:
        if (early_s := self._next_at - time.monotonic()) > 0:
            self._sleep(early_s)
        self._next_at = time.monotonic() + self._gap_s
        deadline = time.monotonic() + self._timeout_s
        try:
            with self._http.stream("GET", url, headers=headers) as response:
                body = self._scrubbed(self._whole(response, deadline))
        except httpx.TimeoutException:
            raise FeedError(
                f"{self.name}: {url.host} did not answer in {self._timeout_s:g} s. "
                "Check the network, or raise --timeout.",
                passing=True,
            ) from None
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise FeedError(
                f"{self.name}: the request to {url.host} failed ({self._quotable(error)}). "
                "Check --url and the network.",
                passing=True,
            ) from None
        if response.status_code != 200:
            raise self._failure(response, body)
        return body

    def _whole(self, response: httpx.Response, deadline: float) -> bytes:
        body = bytearray()
        for chunk in response.iter_bytes():
            body += chunk
            if time.monotonic() > deadline:
                raise httpx.ReadTimeout("the body came too slowly")
            if len(body) > MAX_DOCUMENT_BYTES:
                raise FeedError(
                    f"{self.name}: the response is over the limit of {MAX_DOCUMENT_BYTES >> 20} "
                    "MiB. Ask for a smaller area.",
                    passing=False,
                )
        return bytes(body)

    def _failure(self, response: httpx.Response, body: bytes) -> FeedError:
        document, cause = None, None
        with suppress(InputError):
            document = Document(self.name, body)
            cause = vendor_error(document) or document.read(object, "message")
        cause = cause or httpx.codes.get_reason_phrase(response.status_code) or "no cause given"
        what = f"HTTP {response.status_code} ({self._quotable(cause)})"
        return self._refusal(response.status_code, what, document, asked_wait_s(response))

    def _refusal(
        self, status: int, what: str, body: Document | None, wait_s: float = 0.0
    ) -> FeedError:
        passing = status in _PASSING or status >= 500
        if status in (401, 403, 498, 499):
            remedy = "Check the key, and what its plan allows."
        elif status == 429:
            remedy = "The quota is used up. Poll less often with --every, or lower --rate."
        elif 300 <= status < 400:
            remedy = "Redirects are not followed: give the new address with --url."
        else:
            remedy = (
                "Try again later." if passing else "Check the key, --url and the other options."
            )
        message = f"{self.name} answered with {what}. {remedy}"
        return FeedError(message, passing=passing, status=status, wait_s=wait_s, body=body)


def asked_wait_s(response: httpx.Response) -> float:
    """From `Retry-After`, or from the time at which a used-up quota resets.

    Weatherbit also answers 429 to a burst, with the headers of a daily quota that has room left.
    """
    names = ["retry-after"]
    for prefix in ("ratelimit", "x-ratelimit") if response.status_code == 429 else ():
        if not re.match("[1-9]", response.headers.get(f"{prefix}-remaining", "0")):
            names.append(f"{prefix}-reset")
    for text in filter(None, map(response.headers.get, names)):
        try:
            value = float(text) if text[0].isdigit() else parsedate_to_datetime(text).timestamp()
        except (ValueError, OverflowError):
            continue
        is_epoch = value > 1e9 or not text[0].isdigit()
        if math.isfinite(value):
            return min(max(value - time.time() if is_epoch else value, 0), LONGEST_QUOTA_WAIT_S)
    return 0.0
