"""Certificates: where they are, and whether they can be used. gRPC itself would only say "can't connect"."""

import os
import ssl
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeAlias

from partita.errors import InvalidRequestError
from partita.renewed import read_small, text_of

Source: TypeAlias = str | os.PathLike[str] | bytes | None

_PARTS = {"ca": "TLS CA", "cert": "TLS certificate", "key": "TLS key"}


@dataclass(frozen=True)
class Tls:
    """Each of `ca`, `cert` and `key` is a path, or PEM. Files are read again for each new connection.

    Without `ca`, the public authorities are trusted. `cert` and `key` are for a grid that demands mutual TLS.
    `server_name` is the name that every host's certificate must have, if that is not the name dialled.
    """

    ca: Source = field(default=None, repr=False)
    cert: Source = field(default=None, repr=False)
    key: Source = field(default=None, repr=False)
    server_name: str | None = None

    def __post_init__(self) -> None:
        for part, what in _PARTS.items():
            if not isinstance(source := getattr(self, part), str | os.PathLike | bytes | None):
                raise InvalidRequestError(f"the {what} must be a path or PEM, not {type(source).__name__}")
        if (self.cert is None) != (self.key is None):
            raise InvalidRequestError("a TLS certificate and its key must be given together")
        name = self.server_name
        if name is not None and not (
            isinstance(name, str) and name.isascii() and name.isprintable() and name
        ):
            raise InvalidRequestError(f"the TLS server name {name!r:.80} is not a name")

    def read(self) -> tuple[bytes | None, ...]:
        return tuple(_read(getattr(self, part), what) for part, what in _PARTS.items())


def is_pem(source: Source) -> bool:
    return isinstance(source, bytes) or (isinstance(source, str) and "-----BEGIN" in source)


def _read(source: Source, what: str) -> bytes | None:
    if source is None or isinstance(source, bytes):
        return source
    return str(source).encode(errors="replace") if is_pem(source) else read_small(Path(source), what)


@dataclass(frozen=True)
class Pem:
    """The checked content of a `Tls`."""

    ca: bytes | None = field(repr=False)
    cert: bytes | None = field(repr=False)
    key: bytes | None = field(repr=False)
    # Of the certificate, if there is one.
    expires_at: float = 0.0


def check_pem(content: tuple[bytes | None, ...]) -> Pem:
    """Each part is written out again, since gRPC takes less than other programs do, and says nothing of
    why."""
    from cryptography import x509
    from cryptography.exceptions import UnsupportedAlgorithm
    from cryptography.hazmat.primitives import serialization as forms
    from cryptography.hazmat.primitives.asymmetric import ec, rsa

    def certificates(data: bytes, what: str) -> tuple[Any, bytes]:
        try:
            found = x509.load_pem_x509_certificates(_as_ascii(data))
        except (ValueError, x509.InvalidVersion):
            raise InvalidRequestError(f"the {what} is not a certificate in PEM form") from None
        return found[0], b"".join(one.public_bytes(forms.Encoding.PEM) for one in found)

    ca, cert, key = content
    ca = None if ca is None else certificates(ca, "TLS CA")[1]
    if cert is None or key is None:
        return Pem(ca, None, None)
    leaf, cert = certificates(cert, "TLS certificate")
    try:
        private = forms.load_pem_private_key(_as_ascii(key), None)
        fits = private.public_key() == leaf.public_key()
    except TypeError:
        raise InvalidRequestError("the TLS key is encrypted; give it without a password") from None
    except (ValueError, UnsupportedAlgorithm):
        raise InvalidRequestError("the TLS key is not a private key in PEM form") from None
    if not isinstance(private, rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey):
        raise InvalidRequestError("the TLS key must be RSA or ECDSA; gRPC takes no other")
    if not fits:
        raise InvalidRequestError("the TLS key does not belong to the certificate")
    if (end := leaf.not_valid_after_utc) < datetime.now(UTC):
        raise InvalidRequestError(f"the TLS certificate expired on {end:%Y-%m-%d at %H:%M} UTC")
    key = private.private_bytes(forms.Encoding.PEM, forms.PrivateFormat.PKCS8, forms.NoEncryption())
    return Pem(ca, cert, key, end.timestamp())


def _as_ascii(data: bytes) -> bytes:
    return "\n".join(text_of(data).splitlines()).encode(errors="replace")


@contextmanager
def _as_file(data: bytes) -> Iterator[str]:
    """`ssl` reads a key only from a file. This one has no name, and on Linux touches no disk."""
    in_memory = hasattr(os, "memfd_create")
    with open(os.memfd_create("key"), "w+b") if in_memory else tempfile.TemporaryFile() as file:
        file.write(data)
        file.flush()
        file.seek(0)
        yield f"/dev/fd/{file.fileno()}"


def ssl_context(protocol: ssl._SSLMethod, pem: Pem, verifies: bool) -> ssl.SSLContext:
    context = ssl.SSLContext(protocol)
    context.check_hostname = False
    context.verify_mode = ssl.CERT_REQUIRED if verifies else ssl.CERT_NONE
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    if pem.ca:
        context.load_verify_locations(cadata=pem.ca.decode())
    elif verifies:
        context.load_default_certs()
    if pem.cert and pem.key:
        with _as_file(pem.cert) as cert, _as_file(pem.key) as key:
            context.load_cert_chain(cert, key)
    return context
