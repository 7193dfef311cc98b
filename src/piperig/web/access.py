"""Who may look and who may act, decided before a request reaches any route."""

import ipaddress
import secrets
import socket
from dataclasses import dataclass, field
from enum import IntEnum
from urllib.parse import urlsplit

from piperig.errors import InputError

SHORTEST_TOKEN = 16


class Role(IntEnum):
    STRANGER = 0
    VIEWER = 1
    OPERATOR = 2


@dataclass(frozen=True)
class Access:
    address: str = "127.0.0.1"
    view_token: str | None = field(default=None, repr=False)
    control_token: str | None = field(default=None, repr=False)
    host_names: tuple[str, ...] = ()  # further names by which browsers reach this computer

    def __post_init__(self) -> None:
        make = 'make one with python -c "import secrets; print(secrets.token_urlsafe())"'
        if self.view_token is None and (self.host_names or not self.local):
            raise InputError(
                "other computers could reach this service, so it needs a token; set "
                f"PIPERIG_VIEW_TOKEN, and PIPERIG_CONTROL_TOKEN to allow control ({make})."
            )
        for token in (self.view_token, self.control_token):
            if token is not None and not _is_strong(token):
                raise InputError(
                    f"a token needs at least {SHORTEST_TOKEN} ASCII characters, no spaces; {make}."
                )
        if self.view_token is not None and self.view_token == self.control_token:
            raise InputError(f"the viewing and control tokens are the same; {make}.")

    @property
    def local(self) -> bool:
        address = _ip_address(self.address)
        return address.is_loopback if address else self.address == "localhost"

    def url(self, port: int) -> str:
        address = _ip_address(self.address)
        if address and address.is_unspecified:
            return f"http://{socket.gethostname()}:{port}/"
        return (
            f"http://[{address}]:{port}/"
            if ":" in self.address
            else f"http://{self.address}:{port}/"
        )

    def role(self, token: str) -> Role:
        if self.view_token is None and self.control_token is None:
            return Role.OPERATOR
        if _matches(token, self.control_token):
            return Role.OPERATOR
        if self.view_token is None or _matches(token, self.view_token):
            return Role.VIEWER
        return Role.STRANGER

    def knows_host(self, header: str) -> bool:
        """A foreign name in Host is a web page that has pointed its own domain at this computer."""
        try:
            name = urlsplit(f"//{header}").hostname or ""
        except ValueError:
            return False
        if address := _ip_address(name):
            return address.is_loopback or not self.local
        names = ["localhost", self.address, *self.host_names]
        if not self.local:
            names += [socket.gethostname(), f"{socket.gethostname()}.local"]
        return name in (each.lower() for each in names)


def _is_strong(token: str) -> bool:
    return len(token) >= SHORTEST_TOKEN and all("!" <= character <= "~" for character in token)


def _matches(given: str, token: str | None) -> bool:
    return token is not None and secrets.compare_digest(given.encode(), token.encode())


def _ip_address(text: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(text)
    except ValueError:
        return None
