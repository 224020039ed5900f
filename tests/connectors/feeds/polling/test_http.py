import gzip
import logging
import time
from email.utils import formatdate

import pytest

from sirenflow.connectors.feeds.polling import http
from sirenflow.connectors.feeds.polling.http import Client, FeedError
from tests.connectors.feeds.server import Reply, in_turn, vendor

KEY = "s3cret/key+with=marks"


def failure(client, *replies):
    with vendor(in_turn(*replies)) as server, pytest.raises(FeedError) as caught:
        client.document(server.url, {"apiKey": KEY})
    return caught.value, len(server.asked)


def test_passing_failures_are_retried_with_growing_waits(client, waits):
    cut_short = Reply(200, "{", {"Content-Length": 99})
    with vendor(in_turn(Reply(503, "<html>busy"), Reply(0), cut_short, "fine")) as server:
        assert client.get(server.url, {}) == b"fine"
    assert len(waits) == 3 and 0.5 <= waits[0] <= 1 <= waits[1] <= 2 <= waits[2] <= 4
    assert "sirenflow" in server.asked[0].headers["User-Agent"]


def test_it_gives_up_and_does_not_repeat_a_request_that_was_wrong(client):
    error, requests = failure(client, Reply(500))
    assert (error.passing, requests) == (True, http.ATTEMPTS)
    error, requests = failure(client, Reply(414, {"title": "Too long", "status": 414}))
    assert (error.passing, requests) == (False, 1) and "Too long" in str(error)


def test_a_short_retry_after_is_waited_for(client, waits):
    with vendor(in_turn(Reply(429, headers={"Retry-After": 7}), "fine")) as server:
        client.get(server.url, {})
    assert waits == [7]


@pytest.mark.parametrize(
    "header",
    [
        lambda: {"Retry-After": formatdate(time.time() + 5000, usegmt=True)},
        lambda: {"X-RateLimit-Reset": int(time.time()) + 5000, "X-RateLimit-Remaining": 0},
        lambda: {"Ratelimit-Reset": 5000, "Retry-After": "soon"},
    ],
)
def test_a_used_up_quota_is_left_to_the_schedule(client, header):
    error, requests = failure(client, Reply(429, headers=header()))
    assert requests == 1 and error.wait_s == pytest.approx(5000, abs=120)


@pytest.mark.parametrize("prefix", ["X-RateLimit", "Ratelimit"])
def test_a_burst_refused_with_quota_left_does_not_wait_for_the_reset(client, waits, prefix):
    headers = {f"{prefix}-Reset": int(time.time()) + 50_000, f"{prefix}-Remaining": 40}
    with vendor(in_turn(Reply(429, headers=headers), "fine")) as server:
        assert client.get(server.url, {}) == b"fine"
    assert max(waits) <= 1


def test_a_query_that_is_still_being_processed_is_asked_again(client):
    with vendor(in_turn(Reply(202), "fine")) as server:
        assert client.get(server.url, {}) == b"fine"


def test_requests_keep_to_the_rate(client, waits):
    slow = Client("vendor", 0.001, 30, waits.append)
    with vendor(in_turn("fine")) as server:
        for _ in range(3):
            slow.get(server.url, {})
    assert waits == pytest.approx([1000, 1000], abs=100)


@pytest.mark.parametrize("drip_s", [0.02, 1])
def test_a_slow_or_silent_response_times_out(client, drip_s):
    hasty = Client("vendor", 1e9, 0.1, lambda seconds: None)
    error, _ = failure(hasty, Reply(200, "x" * 9999, drip_s=drip_s))
    assert error.passing and "0.1 s" in str(error)


def test_a_response_that_unpacks_past_the_limit_is_refused(client, monkeypatch):
    monkeypatch.setattr(http, "MAX_DOCUMENT_BYTES", 1 << 20)
    packed = Reply(200, gzip.compress(b" " * (2 << 20)), {"Content-Encoding": "gzip"})
    assert "limit of 1 MiB" in str(failure(client, packed)[0])


def test_a_redirect_is_not_followed(client):
    error, requests = failure(client, Reply(302, headers={"Location": "/elsewhere"}))
    assert requests == 1 and "--url" in str(error)


@pytest.mark.parametrize("key", [KEY, "k3y", "123456789"])
@pytest.mark.parametrize("status", [200, 401])
def test_an_echoed_key_reaches_no_error_and_no_log(client, caplog, key, status):
    caplog.set_level(logging.DEBUG)
    client.hide(key)
    quoted = key.replace("/", "%2F").replace("+", "%2B").replace("=", "%3D")
    body = {"error": "Unauthorized", "error_description": f"{key} in ?apiKey={quoted} is wrong"}
    error, _ = failure(client, Reply(status, body))
    assert "*** in ?apiKey=*** is wrong" in str(error)
    assert "s3cret" not in caplog.text


def test_a_body_loses_a_distinctive_key_and_keeps_its_numbers(client):
    client.hide(KEY)
    client.hide("123456789")
    with vendor(in_turn(f"{KEY} 123456789")) as server:
        assert client.get(server.url, {}) == b"*** 123456789"
