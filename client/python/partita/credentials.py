"""Gives every connection its TLS, and every call its headers, with its token."""

import ipaddress
import os
import re
import ssl
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import grpc

from partita.errors import InvalidRequestError
from partita.renewed import Renewed, read_small, text_of
from partita.tls import Pem, Tls, check_pem, ssl_context
from partita.transport import CHANNEL_OPTIONS, GRID_HEADER, TOKEN_HEADER

Headers: TypeAlias = tuple[tuple[str, str], ...]

MAX_TOKEN_CHARACTERS = 512
_TOKEN = re.compile(rf"[!-~]{{1,{MAX_TOKEN_CHARACTERS}}}")


def check_token(token: object) -> str:
    """The line end that a file leaves on it is dropped. No error repeats the token."""
    if not isinstance(token, str):
        raise InvalidRequestError(f"a token must be a str, not {type(token).__name__}")
    if not _TOKEN.fullmatch(token := token.strip()):
        raise InvalidRequestError(f"a token is 1 to {MAX_TOKEN_CHARACTERS} ASCII characters, without spaces")
    return token


def tokens_in(data: bytes) -> list[str]:
    """A token file has one a line. The first is the one to send."""
    return [check_token(line) for line in text_of(data).splitlines() if line.strip()] or [check_token("")]


def host_of(address: str) -> str:
    return address.rpartition(":")[0].strip("[]")


def is_ip(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True


def headers(token: str | None, grid_id: str = "") -> Headers:
    pairs = (TOKEN_HEADER, token and f"Bearer {token}"), (GRID_HEADER, grid_id)
    return tuple((name, value) for name, value in pairs if value)


class Credentials:
    """`token` and `pem` are asked anew each time, so what is renewed is used without a restart."""

    def __init__(
        self,
        token: Callable[[], str | None] = lambda: None,
        pem: Callable[[], Pem | None] = lambda: None,
        server_name: str | None = None,
        seeds: Sequence[str] = (),
    ) -> None:
        self.token = token
        self.pem = pem
        self._server_name = server_name
        self._seeds = [host_of(seed) for seed in seeds]
        self._ssl: tuple[Pem, ssl.SSLContext] | None = None

    def headers(self, grid_id: str = "") -> Headers:
        return headers(self.token(), grid_id)

    def _expected_name(self, host: str) -> str:
        """A pod's address is in no certificate, so such a host must have the name that led to the grid."""
        if is_ip(host) and host not in self._seeds:
            return next((seed for seed in self._seeds if not is_ip(seed)), host)
        return host

    def channel(self, api: Any, address: str, name: str | None = None) -> Any:
        """`api` is `grpc` or `grpc.aio`. `name` is what the address was resolved from."""
        target, pem = f"dns:///{address}", self.pem()
        if pem is None:
            return api.insecure_channel(target, CHANNEL_OPTIONS)
        name, options = self._server_name or name or self._expected_name(host_of(address)), CHANNEL_OPTIONS
        if name != host_of(address):
            options = [*options, ("grpc.ssl_target_name_override", name)]
        return api.secure_channel(target, grpc.ssl_channel_credentials(pem.ca, pem.key, pem.cert), options)

    def ssl_for(self, address: str) -> tuple[ssl.SSLContext | None, str | None]:
        """For a direct link: the context, and the name that the host's certificate must have."""
        if (pem := self.pem()) is None:
            return None, None
        if self._ssl is None or self._ssl[0] is not pem:
            context = ssl_context(ssl.PROTOCOL_TLS_CLIENT, pem, True)
            context.check_hostname = True
            self._ssl = pem, context
        return self._ssl[1], self._server_name or self._expected_name(host_of(address))


def token_from_file(path: str | os.PathLike[str]) -> Callable[[], str]:
    return Renewed(partial(read_small, Path(path), "token file"), lambda data: tokens_in(data)[0]).refresh


def _tls_from_environment() -> Tls | None:
    parts = [os.environ.get(f"PARTITA_TLS_{part}") or None for part in ("CA", "CERT", "KEY", "SERVER_NAME")]
    return Tls(*parts) if any(parts) else None


def client_credentials(
    token: str | os.PathLike[str] | None, tls: Tls | None, seeds: Sequence[str]
) -> Credentials:
    """What is not given comes from the environment."""
    if not isinstance(tls, Tls | None):
        raise InvalidRequestError(f"tls must be a partita.Tls, not {type(tls).__name__}")
    tls = tls or _tls_from_environment()
    if token is None:
        file = os.environ.get("PARTITA_TOKEN_FILE")
        token = os.environ.get("PARTITA_TOKEN") or (Path(file) if file else None)
    fixed = None if token is None or isinstance(token, os.PathLike) else check_token(token)
    return Credentials(
        token_from_file(token) if isinstance(token, os.PathLike) else lambda: fixed,
        Renewed(tls.read, check_pem).refresh if tls else lambda: None,
        tls.server_name if tls else None,
        seeds,
    )
