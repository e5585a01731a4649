"""Who may read from a server and write to it, and by what name, as its environment says."""

import os
from contextlib import suppress
from dataclasses import dataclass
from ipaddress import IPv4Network, IPv6Network, ip_address, ip_network
from typing import Self

from starlette.datastructures import Headers
from starlette.types import Scope

from taskplan.schemas.problems import TaskplanError

_READING, _PROXIES, _HEADER = "TASKPLAN_PROTECT_READING", "TASKPLAN_TRUSTED_PROXIES", "TASKPLAN_USER_HEADER"


@dataclass(frozen=True)
class Access:
    protects_reading: bool = False
    trusted_proxies: tuple[IPv4Network | IPv6Network, ...] = ()
    user_header: str = ""
    """In which a trusted proxy names the user whom it has logged in."""

    @classmethod
    def from_environment(cls, password: str | None) -> Self:
        try:
            proxies = tuple(map(ip_network, os.environ.get(_PROXIES, "").replace(",", " ").split()))
        except ValueError as error:
            raise TaskplanError(f"{_PROXIES}: {error}. List addresses such as 127.0.0.1 or 10.0.0.0/24.") from None
        if bool(proxies) != bool(header := os.environ.get(_HEADER, "").strip()):
            raise TaskplanError(f"Set both {_PROXIES} and {_HEADER}, such as X-Forwarded-User, or neither.")
        protects_reading = os.environ.get(_READING, "").lower() not in ("", "0", "no", "false", "off")
        if protects_reading and not (password or proxies):
            raise TaskplanError(f"{_READING} needs a login to ask for. Set TASKPLAN_PASSWORD too.")
        return cls(protects_reading, proxies, header)

    def proxys_user(self, scope: Scope) -> str | None:
        """The name in the header, if the connection itself comes from a trusted proxy. Of two, one is not the proxy's."""
        names = Headers(scope=scope).getlist(self.user_header)
        with suppress(ValueError):
            peer = ip_address((scope.get("client") or [""])[0])
            if len(names) == 1 and any(peer in network for network in self.trusted_proxies):
                return as_text(names[0].encode("latin-1"))
        return None


def as_text(name: bytes) -> str | None:
    try:
        return name.decode().strip() or None
    except UnicodeDecodeError:
        return name.decode("latin-1").strip()
