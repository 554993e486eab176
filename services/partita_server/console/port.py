"""The console's HTTP port: the page's files for anybody, and the grid's data for those with a token.

It runs on threads of its own, and the event loop is asked only for the feed's latest news.
"""

import asyncio
import io
import logging
import socket
import sys
import threading
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib.resources import files
from pathlib import PurePath
from socketserver import ThreadingTCPServer
from time import monotonic
from typing import TYPE_CHECKING, Any

import msgspec

from partita.credentials import is_ip
from partita.errors import (
    AccessDeniedError,
    InvalidRequestError,
    LimitExceededError,
    PartitaError,
    UnauthenticatedError,
    UnavailableError,
)
from partita.limits import KIB
from partita_server.console.feed import Feed, News
from partita_server.console.locating import locate
from partita_server.console.view import Views
from partita_server.rights import Rights
from partita_server.security import Guard
from partita_server.serving import Listen, StartError
from partita_server.serving.metrics import LOOP_TIMEOUT
from partita_server.v1 import control_pb2

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

log = logging.getLogger("partita.console")

MAX_CONNECTIONS = 64
# A connection has this long for its handshake, for each whole request with the wait before it, and for each
# response.
PATIENCE = 10.0
MAX_BODY_BYTES = 32 * KIB
MAX_REQUEST_BYTES = 2 * MAX_BODY_BYTES

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'; trusted-types 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
# The first that fits.
_STATUSES = (
    (UnauthenticatedError, HTTPStatus.UNAUTHORIZED),
    (AccessDeniedError, HTTPStatus.FORBIDDEN),
    (UnavailableError, HTTPStatus.SERVICE_UNAVAILABLE),
    (PartitaError, HTTPStatus.BAD_REQUEST),
)


def _read_page() -> dict[str, tuple[str, bytes]]:
    """By path. A request is only ever looked up here, so it can name no other file."""
    found = {
        f"/{file.name}": (kind, file.read_bytes())
        for file in (files("partita_server.console") / "page").iterdir()
        if (kind := _TYPES.get(PurePath(file.name).suffix))
    }
    return found | {"/": found["/index.html"]}


class _Allowance(io.RawIOBase):
    """Reads a connection, with a limit on the time and the bytes of each request as a whole."""

    def __init__(self, connection: socket.socket) -> None:
        self._connection = connection
        self.renew()

    def renew(self) -> None:
        self._deadline, self._bytes_left = monotonic() + PATIENCE, MAX_REQUEST_BYTES

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "WriteableBuffer") -> int:
        if (seconds := self._deadline - monotonic()) <= 0 or self._bytes_left <= 0:
            raise TimeoutError
        self._connection.settimeout(seconds)
        self._bytes_left -= (count := self._connection.recv_into(buffer))
        return count


class _Handler(BaseHTTPRequestHandler):
    server: "ConsolePort"
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def setup(self) -> None:
        super().setup()
        self.rfile.close()
        self._allowance = _Allowance(self.connection)
        self.rfile = io.BufferedReader(self._allowance)

    def handle_one_request(self) -> None:
        self._allowance.renew()
        super().handle_one_request()

    def log_message(self, format: str, *args: Any) -> None:
        """What a caller has sent stays out of the log."""

    def version_string(self) -> str:
        return "partita"

    def peer_identities(self) -> list[bytes]:
        """The guard asks, to tell the grid's own certificate. A viewer needs no more than a client has."""
        return []

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        try:
            body = self._read_body()
            self._check_host()
            if (self.command, path) == ("GET", "/api/overview"):
                rights = self._rights()
                self._send(HTTPStatus.OK, self.server.views.body(*self.server.latest(), rights))
            elif (self.command, path) == ("POST", "/api/locate"):
                rights = self._rights()
                place = locate(body, self.server.latest()[1].status, rights)
                self._send(HTTPStatus.OK, msgspec.json.encode(place))
            elif self.command != "POST" and path in self.server.page:
                kind, content = self.server.page[path]
                self._send(HTTPStatus.OK, content, kind)
            else:
                self._fail(HTTPStatus.NOT_FOUND, "the console has no such page")
        except PartitaError as error:
            self._fail(next(status for kind, status in _STATUSES if isinstance(error, kind)), str(error))

    do_HEAD = do_POST = do_GET

    def _read_body(self) -> bytes:
        length = self.headers.get("Content-Length", "0")
        # After a refusal here, nobody knows where the next request begins.
        was_last, self.close_connection = self.close_connection, True
        if "Transfer-Encoding" in self.headers or not (length.isascii() and length.isdigit()):
            raise InvalidRequestError("a body needs a Content-Length")
        if len(length) > 9 or int(length) > MAX_BODY_BYTES:
            raise LimitExceededError(f"a request's body may take {MAX_BODY_BYTES:,} bytes")
        self.close_connection = was_last
        return self.rfile.read(int(length))

    def _check_host(self) -> None:
        """Otherwise any web site could read an open grid on loopback, by pointing its own name there."""
        given = self.headers.get("Host", "localhost").lower()
        name = given[1:].partition("]")[0] if given.startswith("[") else given.partition(":")[0]
        if self.server.is_private and name != "localhost" and not is_ip(name):
            raise AccessDeniedError(
                "a grid without tokens on loopback is shown only as localhost, or by address"
            )

    def _rights(self) -> Rights:
        return self.server.guard.identify(self.headers.get("Authorization"), self).rights()

    def _fail(self, status: HTTPStatus, message: str) -> None:
        self._send(status, msgspec.json.encode({"error": message}))

    def send_error(self, code: int, message: str | None = None, explain: str | None = None) -> None:
        """For what is not HTTP, or has another method."""
        self.close_connection = True
        self._fail(HTTPStatus(code), HTTPStatus(code).phrase.lower())

    def _send(self, status: HTTPStatus, body: bytes, kind: str = "application/json") -> None:
        self.connection.settimeout(PATIENCE)
        self.send_response(status)
        headers = {**_HEADERS, "Content-Type": f"{kind}; charset=utf-8", "Content-Length": str(len(body))}
        if status == HTTPStatus.UNAUTHORIZED:
            headers["WWW-Authenticate"] = "Bearer"
        if self.close_connection:
            headers["Connection"] = "close"
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)


class ConsolePort(ThreadingTCPServer):
    """Serves from when it is made until the process ends."""

    allow_reuse_address = daemon_threads = True
    request_queue_size = MAX_CONNECTIONS

    def __init__(self, listen: Listen, port: int, guard: Guard, feed: Feed) -> None:
        self.address_family = socket.AF_INET6 if ":" in listen.bind else socket.AF_INET
        self.guard = guard
        self.is_private = listen.is_loopback and not listen.security.authenticates and not listen.insecure
        self.page = _read_page()
        self.views = Views(feed.name)
        self._feed = feed
        self._loop = asyncio.get_running_loop()
        self._places = threading.BoundedSemaphore(MAX_CONNECTIONS)
        try:
            super().__init__((listen.bind, port), _Handler)
        except OSError as error:
            raise StartError(f"can't serve the console on port {port}: {error.strerror}") from None
        # It is never shut down, so it need not wake to look.
        threading.Thread(target=self.serve_forever, args=(3600,), daemon=True).start()

    def latest(self) -> tuple[News, control_pb2.GetOverviewResponse]:
        try:
            news = asyncio.run_coroutine_threadsafe(self._feed.latest(), self._loop).result(LOOP_TIMEOUT)
        except TimeoutError:
            raise UnavailableError(f"{self._feed.name} is too busy to answer") from None
        if news.overview is None:
            raise UnavailableError(news.problem)
        return news, news.overview

    def verify_request(self, request: Any, client_address: Any) -> bool:
        return self._places.acquire(blocking=False)

    def finish_request(self, request: Any, client_address: Any) -> None:
        try:
            request.settimeout(PATIENCE)
            # With mutual TLS, this context demands a certificate, as the gRPC port does.
            if context := self.guard.direct_context():
                request = context.wrap_socket(request, server_side=True)
            with request:
                super().finish_request(request, client_address)
        finally:
            self._places.release()

    def handle_error(self, request: Any, client_address: Any) -> None:
        level = logging.DEBUG if isinstance(sys.exception(), OSError | RuntimeError) else logging.ERROR
        log.log(level, "a request to the console failed", exc_info=True)
