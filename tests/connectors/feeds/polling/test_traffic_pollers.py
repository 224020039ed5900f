import pytest

from sirenflow.connectors.feeds.polling.boxes import Box
from sirenflow.connectors.feeds.polling.http import FeedError
from sirenflow.connectors.feeds.polling.traffic import InrixSession, LegacyInrixSession, here_poller
from tests.connectors.feeds import payloads as p
from tests.connectors.feeds.payloads import NOON_S
from tests.connectors.feeds.server import Reply, in_turn, polled, vendor

CITY = Box(-75.2, 39.9, -75.0, 40.1)
STATE = Box(-77.0, 39.0, -74.5, 40.5)


def ids(batches):
    return [segment_id for batch in batches for segment_id in batch.segment_id]


def test_here_tiles_a_state_and_gives_a_road_on_a_border_once(client):
    def answer(asked):
        west, south, east, north = map(float, asked.query["in"].removeprefix("bbox:").split(","))
        assert east - west <= 1 and north - south <= 1
        covered.append((east - west) * (north - south))
        return p.here_v7(p.here_result(south, west), p.here_result(40, -76))

    covered = []
    with vendor(answer) as server:
        batches = polled(here_poller(client, server.url, "key", STATE), NOON_S)
    assert sum(covered) == pytest.approx(2.5 * 1.5)
    assert len(ids(batches)) == len(set(ids(batches))) == 7
    assert [shape.segment_id for batch in batches for shape in batch.segments] == ids(batches)
    assert server.asked[0].query["locationReferencing"] == "shape"


def test_a_failed_tile_does_not_cost_the_others_but_a_bad_key_stops_at_once(client):
    pages = []
    with vendor(in_turn("{broken", p.here_v7())) as server, pytest.raises(FeedError):
        for page in here_poller(client, server.url, "key", STATE).poll(NOON_S):
            pages.append(page)
    assert len(pages) == 5
    with vendor(in_turn(Reply(401))) as server, pytest.raises(FeedError, match="Check the key"):
        polled(here_poller(client, server.url, "key", STATE), NOON_S)
    assert len(server.asked) == 1


class Inrix:
    """Issues numbered tokens that expire at 13:00, and honours only the latest."""

    def __init__(self):
        self.tokens, self.refusal, self.widest = 0, None, 2.0

    def __call__(self, asked):
        if "hashToken" in asked.query:
            self.tokens += 1
            expiry = "2024-06-03T13:00:00.0000000Z"
            return {"result": {"token": f"token-no-{self.tokens}", "expiry": expiry}}
        if asked.query["accesstoken"] != f"token-no-{self.tokens}":
            return self.refusal
        north, west, south, east = map(float, asked.query["box"].replace("|", ",").split(","))
        if not 0 < max(east - west, north - south) <= self.widest:
            return Reply(400, {"statusId": 153, "statusText": "BoxTooLarge"})
        return p.inrix()


def test_an_inrix_token_is_kept_until_just_before_it_expires(client):
    inrix = Inrix()
    with vendor(inrix) as server:
        poller = InrixSession(client, server.url, server.url, ("app", "hash")).poller(CITY)
        for later_s, tokens in ((0, 1), (3000, 1), (3550, 2)):
            assert ids(polled(poller, NOON_S + later_s)) == ["101", "102", "103"]
            assert inrix.tokens == tokens
    assert server.asked[1].query["units"] == "0"
    assert server.asked[1].query["box"] == "40.10000|-75.20000,39.90000|-75.00000"


@pytest.mark.parametrize(("status", "status_id"), [(401, 43), (400, 42), (400, 41), (200, 43)])
def test_a_refused_inrix_token_is_renewed(client, status, status_id):
    inrix = Inrix()
    inrix.refusal = Reply(status, {"statusId": status_id, "statusText": "Token"})
    with vendor(inrix) as server:
        poller = InrixSession(client, server.url, server.url, ("app", "hash")).poller(CITY)
        polled(poller, NOON_S)
        inrix.tokens += 1
        assert len(ids(polled(poller, NOON_S + 60))) == 3


def test_a_token_that_never_works_is_renewed_once_and_never_shown(client):
    def answer(asked):
        if "hashToken" in asked.query:
            return {"result": {"token": "the-same-token"}}
        return Reply(400, {"statusId": 42, "statusText": f"Bad {asked.query['accesstoken']}"})

    with vendor(answer) as server, pytest.raises(FeedError, match=r"Bad \*\*\*"):
        polled(InrixSession(client, server.url, server.url, ("a", "h")).poller(CITY), NOON_S)
    assert [a.query.get("accesstoken") for a in server.asked] == [None, "the-same-token"] * 2


def test_a_box_that_inrix_finds_too_large_stays_split(client):
    inrix = Inrix()
    inrix.widest = 0.15
    with vendor(inrix) as server:
        poller = InrixSession(client, server.url, server.url, ("app", "hash")).poller(CITY)
        assert len(ids(polled(poller, NOON_S))) == 3
        server.asked.clear()
        polled(poller, NOON_S + 60)
    assert len(server.asked) == 4


@pytest.mark.parametrize(("host", "path"), [("127.0.0.1", "/regional"), ("localhost", "/api")])
def test_legacy_inrix_moves_to_its_regional_server_but_not_to_another_host(client, host, path):
    def answer(asked):
        if asked.query["Action"] == "GetSegmentSpeedInBox":
            return p.INRIX_XML
        return f"""<Inrix statusId="0" statusText=""><AuthResponse>
            <AuthToken expiry="2024-06-03T13:00:00Z">legacy*token|</AuthToken>
            <ServerPath>http://{host}:{server.url.port}/regional</ServerPath>
            </AuthResponse></Inrix>"""

    with vendor(answer) as server:
        session = LegacyInrixSession(client, server.url, server.url, ("vendor", "consumer"))
        assert ids(polled(session.poller(CITY), NOON_S)) == ["101", "102", "103"]
    assert (server.asked[1].path, server.asked[1].query["Token"]) == (path, "legacy*token|")
