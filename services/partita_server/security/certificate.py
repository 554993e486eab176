"""A server's certificate. Before one is used, the server shakes hands with itself as its peers would."""

import ssl
from contextlib import suppress
from typing import Any, NamedTuple

from partita.errors import InvalidRequestError
from partita.tls import Pem, Tls, check_pem, ssl_context

_ROUND_TRIPS = 4


class Certificate(NamedTuple):
    pem: Pem
    for_http: ssl.SSLContext
    for_direct: ssl.SSLContext


def _shake_hands(pem: Pem, name: str | None, mutual: bool) -> Any:
    client, up, down = ssl_context(ssl.PROTOCOL_TLS_CLIENT, pem, True), ssl.MemoryBIO(), ssl.MemoryBIO()
    client.check_hostname = bool(name)
    caller = client.wrap_bio(down, up, server_hostname=name)
    called = ssl_context(ssl.PROTOCOL_TLS_SERVER, pem, mutual).wrap_bio(up, down, server_side=True)
    for end in (caller, called) * _ROUND_TRIPS:
        with suppress(ssl.SSLWantReadError):
            end.do_handshake()
    return caller.getpeercert()


def load_certificate(
    tls: Tls, mutual: bool, tokenless: bool, content: tuple[bytes | None, ...]
) -> Certificate:
    pem = check_pem(content)
    try:
        seen = _shake_hands(pem, tls.server_name, mutual) if pem.ca else {}
        certificate = Certificate(
            pem, *(ssl_context(ssl.PROTOCOL_TLS_SERVER, pem, one) for one in (False, mutual))
        )
    except (OSError, ValueError) as error:
        problem = getattr(error, "verify_message", None) or getattr(error, "reason", None) or error
        raise InvalidRequestError(f"the other servers would refuse the TLS certificate: {problem}") from None
    # It is what tells a server from a client then, and a wildcard would not.
    if mutual and tokenless and tls.server_name not in [name for _, name in seen.get("subjectAltName", ())]:
        raise InvalidRequestError(f"the TLS certificate does not have the very name {tls.server_name!r}")
    return certificate
