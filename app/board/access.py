"""Where the board listens, and who may look at it."""

import base64
import errno
import hmac
import ipaddress
import os
import re
import socket
from dataclasses import dataclass, field

from ...models.core.errors import InputError

DEFAULT_ADDRESS = "127.0.0.1:8700"
TOKEN_VARIABLE = "SIRENFLOW_BOARD_TOKEN"
MIN_TOKEN_CHARS = 16
_ADDRESS = re.compile(r"(?:\[(?P<six>[\w:.%]+)\]|(?P<name>[\w.-]+))(?::(?P<port>[0-9]{1,5}))?")


@dataclass(frozen=True)
class Listen:
    """The address that the board is served at, and the token that a visitor must give, if any."""

    host: str
    port: int
    token: str | None = field(default=None, repr=False)

    def bind(self) -> socket.socket:
        """A listening socket. Only the default address gives way to a free port when it is busy."""
        family = socket.AF_INET6 if ":" in self.host else socket.AF_INET
        try:
            return socket.create_server((self.host, self.port), family=family)
        except (OSError, TypeError) as error:
            busy = isinstance(error, OSError) and error.errno == errno.EADDRINUSE
            if busy and f"{self.host}:{self.port}" == DEFAULT_ADDRESS:
                return socket.create_server((self.host, 0))
            raise InputError(
                f"--board: cannot listen on {self.host}:{self.port} "
                f"({getattr(error, 'strerror', error)}). Choose another address or port."
            ) from None

    def admits(self, host_header: str, authorization: str) -> bool:
        """Without a token, the Host check keeps out pages that point their own name at loopback."""
        if self.token is None:
            named = _ADDRESS.fullmatch(host_header)
            return named is not None and _is_loopback(named["six"] or named["name"])
        return hmac.compare_digest(_offered_token(authorization), os.fsencode(self.token))


def listen_on(address: str) -> Listen:
    """Read `HOST:PORT`, or a bare port on loopback, and the token from the environment."""
    parts = _ADDRESS.fullmatch(f"127.0.0.1:{address}" if address.isdigit() else address)
    if not parts or not parts["port"] or int(parts["port"]) > 65_535:
        raise InputError(f"--board {address}: write it as HOST:PORT, such as {DEFAULT_ADDRESS}.")
    host, token = parts["six"] or parts["name"], os.environ.get(TOKEN_VARIABLE, "").strip()
    if token and len(token) < MIN_TOKEN_CHARS:
        raise InputError(
            f"{TOKEN_VARIABLE} is too short. Use {MIN_TOKEN_CHARS} characters or more."
        )
    if not token and not _is_loopback(host):
        raise InputError(
            f"--board {address}: the board shows where calls are, so it needs a token to listen "
            f"beyond this machine. Set {TOKEN_VARIABLE} to a secret of {MIN_TOKEN_CHARS} "
            "characters or more."
        )
    return Listen(host, int(parts["port"]), token or None)


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://{f'[{host}]' if ':' in host else host}:{port}/"


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _offered_token(authorization: str) -> bytes:
    """A bearer token, or the password that a browser asked for."""
    scheme, _, value = authorization.partition(" ")
    if scheme.lower() == "bearer":
        return value.strip().encode("latin-1")
    try:
        return base64.b64decode(value).partition(b":")[2] if scheme.lower() == "basic" else b""
    except ValueError:
        return b""
