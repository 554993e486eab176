"""Holds a server's certificates and tokens, keeps them fresh, and tells who a caller is."""

import asyncio
import logging
import ssl
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import grpc

from partita.credentials import Credentials
from partita.errors import InvalidRequestError, UnauthenticatedError
from partita.renewed import Renewed
from partita.tls import Tls, is_pem
from partita_server.rights import ANY_CLIENT, OWN_PROCESS, Rights
from partita_server.security.certificate import load_certificate
from partita_server.security.tokens import digest, parse_folder, read_folder

log = logging.getLogger("partita.security")

REFRESH_INTERVAL = 0.5


class Security(NamedTuple):
    tokens: Path | None = None
    tls: Tls | None = None
    mutual: bool = False

    @property
    def authenticates(self) -> bool:
        return bool(self.tokens) or self.mutual

    def check(self) -> None:
        tls = self.tls
        if tls and (not tls.cert or any(is_pem(part) for part in (tls.ca, tls.cert, tls.key))):
            raise InvalidRequestError(
                "a server's TLS needs --tls-cert and --tls-key, and takes paths of files"
            )
        if self.mutual and not (tls and tls.ca):
            raise InvalidRequestError("--tls-mutual needs --tls-ca, --tls-cert and --tls-key")
        if self.mutual and not self.tokens and not (tls and tls.server_name):
            raise InvalidRequestError(
                "--tls-mutual without --tokens needs --tls-server-name, which tells the grid's own "
                "certificates from its clients'"
            )


class Caller(NamedTuple):
    token: str | None
    # Asked again for each message, so that an open stream loses a right when its token does.
    rights: Callable[[], Rights]

    def __repr__(self) -> str:
        return "<caller>"


class Guard:
    """Raises if the files can't be used."""

    def __init__(self, security: Security) -> None:
        security.check()
        self._security = security
        folder, tls = security.tokens, security.tls
        self.tokens = Renewed(partial(read_folder, folder), parse_folder) if folder else None
        self.certificate = (
            Renewed(tls.read, partial(load_certificate, tls, security.mutual, not folder)) if tls else None
        )
        # How this process calls the others.
        self.credentials = Credentials(
            lambda: self.tokens.value.own_secret if self.tokens else None,
            lambda: self.certificate.value.pem if self.certificate else None,
            tls.server_name if tls else None,
        )

    @property
    def watched(self) -> dict[str, Renewed[Any]]:
        kinds: dict[str, Renewed[Any] | None] = {"tokens": self.tokens, "tls": self.certificate}
        return {kind: files for kind, files in kinds.items() if files}

    async def keep_fresh(self) -> None:
        while self.watched:
            await asyncio.sleep(REFRESH_INTERVAL)
            for kind, files in self.watched.items():
                value, problem = files.value, files.problem
                if await asyncio.to_thread(files.refresh) is not value:
                    log.info("the %s files have changed, and are in use", kind)
                elif files.problem and files.problem != problem:
                    log.error("the %s files have changed, and are not used: %s", kind, files.problem)

    def server_credentials(self) -> grpc.ServerCredentials | None:
        if (certificate := self.certificate) is None:
            return None
        served = None

        def news() -> Any:
            """gRPC asks before each handshake."""
            nonlocal served
            if served is (pem := certificate.value.pem):
                return None
            served = pem
            return grpc.ssl_server_certificate_configuration([(pem.key or b"", pem.cert or b"")], pem.ca)

        return grpc.dynamic_ssl_server_credentials(news(), news, self._security.mutual)

    def direct_context(self) -> ssl.SSLContext | None:
        return self.certificate.value.for_direct if self.certificate else None

    def identify(self, authorization: str | None, context: Any) -> Caller:
        if tokens := self.tokens:
            scheme, _, token = (authorization or "").partition(" ")
            key = digest(token := token.strip())

            def rights() -> Rights:
                if scheme.lower() != "bearer":
                    raise UnauthenticatedError(
                        'the grid needs a token, sent as "authorization: Bearer TOKEN"'
                    )
                if (found := tokens.value.by_digest.get(key)) is None:
                    raise UnauthenticatedError("the grid does not know this token")
                return found

            return Caller(token, rights)
        tls = self._security.tls
        if (
            self._security.mutual
            and tls
            and str(tls.server_name).encode() not in (context.peer_identities() or ())
        ):
            return Caller(None, lambda: ANY_CLIENT)
        return Caller(None, lambda: OWN_PROCESS)
