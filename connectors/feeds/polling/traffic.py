"""Polls HERE or INRIX for every tile of an area."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

import httpx
import numpy as np

from ....models.core.errors import InputError
from ....models.core.events import Traffic
from ....models.core.records.inputs import Reject
from .. import here_v7, inrix
from ..documents import Document, instant
from ..readings import selected
from .boxes import Box
from .http import Client, FeedError
from .protocol import Item, Page

HERE_TILE_DEGREES = 0.99
INRIX_TILE_DEGREES = 1.99
_SMALLEST_TILE_DEGREES = 0.05
_TOKEN_MARGIN_S = 120.0
_UNSTATED_TOKEN_LIFE_S = 3_000.0
_TOKEN_STATUS_IDS = ("41", "42", "43")
_TOO_LARGE_STATUS_IDS = ("153", "154")


def _status_id(error: FeedError) -> str:
    return str(error.body.read(object, "statusId")) if error.body else ""


class TiledPoller:
    """A poller of traffic that covers an area in tiles.

    A tile that fails does not cost the others. One that is refused as too large is split.
    """

    def __init__(
        self,
        tiles: list[Box],
        fetch: Callable[[Box, float], Document],
        read: Callable[[Document], Iterable[Traffic | Reject]],
    ) -> None:
        self._tiles, self._fetch, self._read = tiles, fetch, read

    def poll(self, now: float) -> Iterator[Page]:
        seen: set[str] = set()
        failures: list[InputError] = []
        waiting = deque(self._tiles)
        while waiting:
            tile = waiting.popleft()
            try:
                document = self._fetch(tile, now)
                items = [_unseen(item, seen) for item in self._read(document)]
            except FeedError as error:
                if _status_id(error) in _TOO_LARGE_STATUS_IDS and (parts := self._split(tile)):
                    waiting += parts
                elif error.status in (401, 403, 429) or (len(failures) >= 2 and not seen):
                    raise
                else:
                    failures.append(error)
            except InputError as error:
                failures.append(error)
            else:
                yield Page(document.data, items)
        if failures:
            raise failures[0]

    def _split(self, tile: Box) -> list[Box]:
        side = max(tile.east - tile.west, tile.north - tile.south)
        if side < _SMALLEST_TILE_DEGREES:
            return []
        parts = tile.tiles(side / 2)
        self._tiles = [other for other in self._tiles if other != tile] + parts
        return parts

    def delivered(self) -> None:
        """Each poll gives the whole present state, so there is nothing to remember."""


def _unseen(item: Traffic | Reject, seen: set[str]) -> Item:
    """Roads near a tile's edge come with both tiles."""
    if isinstance(item, Reject):
        return item
    new = np.array([segment_id not in seen for segment_id in item.segment_id])
    seen.update(item.segment_id)
    return selected(item, new)


def here_poller(client: Client, url: httpx.URL, key: str, box: Box) -> TiledPoller:
    def fetch(tile: Box, now: float) -> Document:
        area = "bbox:" + ",".join(f"{edge:.5f}" for edge in tile)
        return client.document(url, {"in": area, "locationReferencing": "shape", "apiKey": key})

    return TiledPoller(box.tiles(HERE_TILE_DEGREES), fetch, here_v7.read_flow)


class InrixSession:
    """A session with INRIX's current API.

    Holds a token. It is renewed before it expires, and once more if INRIX refuses it.
    """

    def __init__(
        self, client: Client, url: httpx.URL, token_url: httpx.URL, credentials: tuple[str, str]
    ) -> None:
        self._client, self._url, self._token_url = client, url, token_url
        self._credentials = credentials
        self._token = ""
        self._renew_at = -math.inf

    def poller(self, box: Box) -> TiledPoller:
        return TiledPoller(box.tiles(INRIX_TILE_DEGREES), self._fetch, inrix.read_speeds)

    def _fetch(self, tile: Box, now: float) -> Document:
        corners = f"{tile.north:.5f}|{tile.west:.5f}", f"{tile.south:.5f}|{tile.east:.5f}"
        if now >= self._renew_at:
            self._renew(now)
        try:
            return self._speeds(*corners)
        except FeedError as error:
            if error.status != 401 and _status_id(error) not in _TOKEN_STATUS_IDS:
                raise
        self._renew(now)
        return self._speeds(*corners)

    def _renew(self, now: float) -> None:
        # The old token may come back unchanged, and must not be blanked in that answer.
        self._client.forget(self._token)
        self._renew_at = -math.inf
        token, expiry = self._request_token()
        if not isinstance(token, str) or not token:
            problem = f"{self._client.name} answered with no token. Check --token-url."
            raise FeedError(problem, passing=False, status=401)
        self._token = self._client.hide(token)
        self._renew_at = now + _UNSTATED_TOKEN_LIFE_S
        with suppress(ValueError):
            self._renew_at = instant(str(expiry), "expiry") - _TOKEN_MARGIN_S

    def _request_token(self) -> tuple[object, object]:
        query = {"appId": self._credentials[0], "hashToken": self._credentials[1]}
        answer = inrix.plain_keys(self._client.document(self._token_url, query).read(dict))
        result = next(iter(inrix.objects(answer, "result")), {})
        return result.get("token"), result.get("expiry")

    def _speeds(self, north_west: str, south_east: str) -> Document:
        query = {"box": f"{north_west},{south_east}", "units": 0, "SpeedOutputFields": "All"}
        return self._client.document(self._url, query | {"accesstoken": self._token})


class LegacyInrixSession(InrixSession):
    """A session with INRIX's legacy API, whose token names the server to use."""

    def _request_token(self) -> tuple[object, object]:
        vendor_id, consumer_id = self._credentials
        query = {"Action": "GetSecurityToken", "vendorId": vendor_id, "consumerId": consumer_id}
        answer = inrix.plain_keys(self._client.document(self._token_url, query).read(dict))
        result = next(iter(inrix.objects(answer, "authresponse", "result")), {})
        for server in inrix.objects(result, "serverpath")[:1]:
            self._move_to(_text(server))
        for token in inrix.objects(result, "authtoken"):
            return _text(token), token.get("expiry")
        return result.get("token"), result.get("tokenexpiryutc")

    def _move_to(self, address: str) -> None:
        """Use the regional server that INRIX names, but only within the domain that we asked."""
        with suppress(httpx.InvalidURL):
            named, asked = httpx.URL(address), self._token_url
            in_domain = asked.host.endswith(".inrix.com") and named.host.endswith(".inrix.com")
            if in_domain or named.host == asked.host:
                self._url = named.copy_with(scheme=asked.scheme)

    def _speeds(self, north_west: str, south_east: str) -> Document:
        query = {
            "Action": "GetSegmentSpeedInBox",
            "Corner1": north_west,
            "Corner2": south_east,
            "Units": 0,
            "SpeedOutputFields": "All",
            "Token": self._token,
        }
        return self._client.document(self._url, query)


def _text(element: dict[str, object]) -> str:
    value = element.get("value")
    return str(value[0]) if isinstance(value, list) and value else ""
