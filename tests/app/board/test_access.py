import base64
import socket

import pytest

from sirenflow.app.board import access
from sirenflow.app.board.access import TOKEN_VARIABLE, Listen, listen_on
from sirenflow.models.core.errors import InputError

TOKEN = "sixteen-letters-é"


@pytest.fixture(autouse=True)
def no_token(monkeypatch):
    monkeypatch.delenv(TOKEN_VARIABLE, raising=False)


@pytest.mark.parametrize(
    ("address", "host"),
    [("9000", "127.0.0.1"), ("localhost:9000", "localhost"), ("[::1]:9000", "::1")],
)
def test_loopback_needs_no_token(address, host):
    assert listen_on(address) == Listen(host, 9000)


@pytest.mark.parametrize("address", ["0.0.0.0:9000", "[::]:9000", "127.0.0.1.example:9000"])
def test_any_other_address_needs_a_token(address, monkeypatch):
    with pytest.raises(InputError, match=TOKEN_VARIABLE):
        listen_on(address)
    monkeypatch.setenv(TOKEN_VARIABLE, "short")
    with pytest.raises(InputError, match="too short"):
        listen_on(address)
    monkeypatch.setenv(TOKEN_VARIABLE, TOKEN)
    assert listen_on(address).token == TOKEN
    assert TOKEN not in repr(listen_on(address))


@pytest.mark.parametrize(
    "address", ["", "localhost", ":9000", "localhost:99999", "http://a:1", "²"]
)
def test_a_bad_address_shows_a_good_one(address):
    with pytest.raises(InputError, match="HOST:PORT"):
        listen_on(address)


def test_without_a_token_only_loopback_names_are_served():
    hosts = ["localhost", "LOCALHOST:1", "127.0.0.1:80", "[::1]:80", "localhost.example", "", "a@b"]
    assert [Listen("127.0.0.1", 0).admits(host, "") for host in hosts] == [True] * 4 + [False] * 3


def test_the_token_comes_as_a_password_or_a_bearer():
    def admits(authorization):
        return Listen("127.0.0.1", 0, TOKEN).admits("localhost", authorization)

    def basic(text):
        return "Basic " + base64.b64encode(text.encode()).decode()

    assert admits(basic(f"anyone:{TOKEN}"))
    assert admits(f"Bearer {TOKEN}".encode().decode("latin-1"))
    assert not any(map(admits, ["", "Bearer ", basic(f"a:{TOKEN}x"), basic(TOKEN), "Basic é"]))


def test_a_busy_port_is_an_error_unless_it_is_the_default(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(InputError, match="Choose another"):
            listen_on(str(port)).bind()
        monkeypatch.setattr(access, "DEFAULT_ADDRESS", f"127.0.0.1:{port}")
        with listen_on(str(port)).bind() as listener:
            assert listener.getsockname()[1] != port
