"""ASGI middleware that decides which host names a server answers to, and who may read and write."""

import base64
import hmac
import ipaddress
from collections.abc import Collection
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from taskplan.runtime.access import Access, as_text

MAY_WRITE = "guard.may_write"
"""The key in a request's scope that tells the application whether to offer writing."""
USER = "guard.user"
"""The key of the user's name, from a trusted proxy or else the login. None if neither gives one."""
_MONITORING = ("/health", "/metrics")
_READING = ("GET", "HEAD", "OPTIONS")
_PROXY_HEADERS = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip", "via")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def host_name(address: str) -> str:
    """The name in a Host header or a URL, in lower case and without port or brackets. Empty if it has none."""
    try:
        return urlsplit(address if "//" in address else f"//{address}").hostname or ""
    except ValueError:
        return ""


class Guard:
    """Refuses unknown host names, writes from other sites' pages, and writes without the password.

    A write is a WebSocket, or any method but GET, HEAD and OPTIONS. With no password, only a direct request to a server
    that is `local` and has no `hosts` may write, or a user whom a trusted proxy names.

    Args:
        app: What is guarded.
        local: The server listens on loopback alone. One that does not, and has no `hosts`, answers to any name.
        hosts: The names that it answers to besides loopback's, such as a proxy's.
        password: Asked for by HTTP Basic authentication, with any user name.
        access: Whether reading needs a login too, and which proxies are trusted.
    """

    def __init__(
        self,
        app: ASGIApp,
        *,
        local: bool = True,
        hosts: Collection[str] = (),
        password: str | None = None,
        access: Access | None = None,
    ) -> None:
        self.app, self.local, self.hosts = app, local, {host_name(host) for host in hosts} - {""}
        self.password, self.access = password, access or Access()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self.app(scope, receive, send)
            return
        headers = Headers(scope=scope)
        is_direct = self.local and not self.hosts and not any(name in headers for name in _PROXY_HEADERS)
        vouched_for, (name, password) = self.access.proxys_user(scope), _login_in(headers)
        is_logged_in = hmac.compare_digest(password, self.password.encode()) if self.password else bool(vouched_for)
        scope[MAY_WRITE] = bool(self.password or vouched_for) or (is_direct and not self.access.trusted_proxies)
        scope[USER] = vouched_for or (as_text(name) if is_logged_in else None)
        if (refusal := self._refusal(scope, headers, is_logged_in)) is None:
            await self.app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await refusal(scope, receive, send)

    def _refusal(self, scope: Scope, headers: Headers, is_logged_in: bool) -> Response | None:
        name, writes = host_name(headers.get("host", "")), scope.get("method") not in _READING
        # Or any web page could reach the server by pointing a name of its own at 127.0.0.1.
        if (self.local or self.hosts) and not (is_loopback(name) or name in self.hosts):
            return PlainTextResponse("This server does not answer to that host name.", 400)
        if writes and self._is_cross_site(headers):
            return PlainTextResponse("Another site's page may not write here.", 403)
        if writes and not scope[MAY_WRITE]:
            return PlainTextResponse("This server is read-only, since it is shared and has no password.", 403)
        is_protected = self.access.protects_reading and scope["path"] not in _MONITORING
        if is_protected and not is_logged_in and not self.password:
            return PlainTextResponse("Log in through the proxy.", 403)
        if self.password and (writes or is_protected) and not is_logged_in:
            challenge = {"WWW-Authenticate": 'Basic realm="Any user name, and the password", charset="UTF-8"'}
            return PlainTextResponse("This needs the password.", 401, challenge)
        return None

    def _is_cross_site(self, headers: Headers) -> bool:
        """Browsers send one of these two headers with every write. A request with neither is a program's."""
        if site := headers.get("sec-fetch-site"):
            return site not in ("same-origin", "none")
        if (origin := headers.get("origin")) is None:
            return False
        # A proxy may have put its own Host in place of the browser's.
        is_proxied = is_loopback(host_name(headers.get("host", ""))) and host_name(origin) in self.hosts
        return not is_proxied and origin.partition("://")[2].lower() != headers.get("host", "").lower()


def _login_in(headers: Headers) -> tuple[bytes, bytes]:
    """The user name and the password."""
    scheme, _, credentials = headers.get("authorization", "").partition(" ")
    try:
        return base64.b64decode(credentials).partition(b":")[::2] if scheme.lower() == "basic" else (b"", b"")
    except ValueError:
        return b"", b""
