import pytest

from sirenflow.connectors.feeds.polling import weather
from sirenflow.connectors.feeds.polling.boxes import Box
from sirenflow.models.core.errors import InputError
from tests.connectors.feeds import payloads as p
from tests.connectors.feeds.payloads import NOON_S
from tests.connectors.feeds.server import Reply, in_turn, polled, vendor

CITY = Box(-75.1, 39.9, -74.9, 40.1)
POLLERS = {
    "open-meteo": (lambda c, url: weather.open_meteo_poller(c, url, "", CITY), p.open_meteo()),
    "weatherbit": (lambda c, url: weather.weatherbit_poller(c, url, "key", CITY), p.weatherbit()),
    "dark sky": (lambda c, url: weather.dark_sky_poller(c, url, "a key", CITY), p.dark_sky()),
    "nws": (lambda c, url: weather.nws_poller(c, url, ["KAAA"]), p.nws()),
    "iem": (lambda c, url: weather.iem_poller(c, url, ["AAA"]), p.IEM),
}
REQUESTS = {
    "open-meteo": ("/api", {"latitude": "40.0", "longitude": "-75.0", "timeformat": "unixtime"}),
    "weatherbit": ("/api", {"lat": "40.0", "lon": "-75.0", "units": "M", "key": "key"}),
    "dark sky": ("/api/a key/40.0,-75.0", {"units": "si"}),
    "nws": ("/api/stations/KAAA/observations", {"start": "2024-06-03T09:20:00Z"}),
    "iem": ("/api", {"station": "AAA", "tz": "UTC", "sts": "2024-06-03T09:20Z"}),
}


@pytest.mark.parametrize("name", POLLERS)
def test_each_observation_is_given_once_and_no_forecast_ever(client, name):
    build, response = POLLERS[name]
    now = NOON_S + 1200
    with vendor(in_turn(response)) as server:
        poller = build(client, server.url)
        rows = polled(poller, now)
        assert polled(poller, now + 7200) == []
    assert 15 in [row.temperature_c for row in rows]
    assert all(row.time <= now and (row.lat, row.lon) == (40, -75) for row in rows)
    path, query = REQUESTS[name]
    assert server.asked[0].path == path and query.items() <= server.asked[0].query.items()


def test_an_observation_waits_for_its_time_and_comes_again_if_revised_or_undelivered(client):
    incomplete = p.nws(precipitationLastHour=None)
    with vendor(in_turn(incomplete, incomplete, incomplete, p.nws())) as server:
        poller = weather.nws_poller(client, server.url, ["KAAA"])
        assert polled(poller, NOON_S - 3600) == []
        assert len(next(poller.poll(NOON_S)).items) == 1
        assert [row.precipitation_mm for row in polled(poller, NOON_S)] == [None]
        assert [row.precipitation_mm for row in polled(poller, NOON_S)] == [2]


def test_an_unknown_station_does_not_cost_the_others(client):
    missing, pages = Reply(404, {"title": "Not Found", "status": 404, "detail": "No KXXX"}), []
    with vendor(in_turn(missing, p.nws())) as server, pytest.raises(InputError, match="No KXXX"):
        for page in weather.nws_poller(client, server.url, ["KXXX", "KAAA"]).poll(NOON_S):
            pages.append(page)
    assert len(pages) == 1


def test_iem_answering_in_words_is_an_error(client):
    with vendor(in_turn("Invalid times.")) as server, pytest.raises(InputError, match="Invalid"):
        polled(weather.iem_poller(client, server.url, ["AAA"]), NOON_S)


def test_nws_gives_the_hourly_report_though_later_ones_have_come(client):
    between = [p.nws(f"2024-06-03T11:{m}:00Z", precipitationLastHour=None) for m in (50, 55)]
    reports = [between[1], p.nws("2024-06-03T11:53:00Z", rawMessage="KAAA 031153Z"), between[0]]

    def answer(asked):
        return reports[0] if asked.path.endswith("latest") else {"features": reports}

    with vendor(answer) as server:
        rows = polled(weather.nws_poller(client, server.url, ["KAAA"]), NOON_S)
    assert [row.precipitation_mm for row in rows] == [None, 2, None]
