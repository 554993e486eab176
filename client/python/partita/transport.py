"""What every connection in Partita shares: options, addresses, and the meaning of a failure."""

import os
import re
from typing import Any

import grpc

from partita.errors import (
    InvalidRequestError,
    OutcomeUnknownError,
    PartitaError,
    UnavailableError,
    error_from,
)
from partita.limits import DEFAULT_PORT, KIB
from partita.v1 import types_pb2

BATCH_METHOD = "/partita.v1.BatchService/Batch"
REASON_TRAILER = "partita-reason"
# A request that carries this header is refused by a host of any other grid.
GRID_HEADER = "partita-grid-id"
TOKEN_HEADER = "authorization"
# How far a link reads ahead of its receiver.
LOOKAHEAD_BYTES = 512 * KIB

COMMON_OPTIONS: list[tuple[str, Any]] = [
    # All four are needed before a frozen peer is noticed.
    ("grpc.keepalive_time_ms", 2000),
    ("grpc.keepalive_timeout_ms", 4000),
    ("grpc.http2.ping_timeout_ms", 4000),
    ("grpc.http2.max_pings_without_data", 0),
    # A fixed window, since probing for the best one adds a ping to nearly every batch.
    ("grpc.http2.bdp_probe", 0),
    ("grpc.http2.lookahead_bytes", LOOKAHEAD_BYTES),
    ("grpc.enable_channelz", 0),
]
CHANNEL_OPTIONS: list[tuple[str, Any]] = [
    *COMMON_OPTIONS,
    # Otherwise a new channel inherits an old one's backoff, which grows to two minutes.
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
    ("grpc.min_reconnect_backoff_ms", 5000),  # In effect, the timeout for connecting.
    ("grpc.dns_min_time_between_resolutions_ms", 1000),
    ("grpc.service_config_disable_resolution", 1),
    ("grpc.enable_http_proxy", 0),  # A proxy from the environment would capture even loopback.
    ("grpc.enable_retries", 0),
    ("grpc.max_receive_message_length", -1),  # Hosts bound what they send.
]

_TLS_TROUBLES = {
    "CERTIFICATE_VERIFY_FAILED": "the server's certificate is not trusted: {}",
    "Hostname Verification": "the server's certificate is for another name; set the TLS server name",
    "WRONG_VERSION_NUMBER": "the server does not use TLS",
    "Socket closed": "the server hung up; it may want TLS, or a client certificate that it trusts",
}

_ADDRESS = re.compile(r"(?P<host>\[[0-9A-Fa-f:.]+\]|[A-Za-z0-9_.-]{1,253})(:(?P<port>[0-9]{1,5}))?")


def parse_addresses(text: str, default_port: int = DEFAULT_PORT) -> list[str]:
    if not isinstance(text, str):
        raise InvalidRequestError(f'an address is text like "host:port,host:port", not {type(text).__name__}')
    addresses = []
    for item in text.split(","):
        match = _ADDRESS.fullmatch(item.strip())
        if not match or not 0 < int(match["port"] or default_port) < 65536:
            raise InvalidRequestError(f"{item!r:.80} is not an address; use host:port")
        addresses.append(f"{match['host']}:{int(match['port'] or default_port)}")
    return addresses


def seed_addresses(address: str | None) -> list[str]:
    """The given addresses; else those in the environment; else the ones that `partita up` listens on."""
    if address is None:
        local = ",".join(f"127.0.0.1:{DEFAULT_PORT + index}" for index in range(3))
        address = os.environ.get("PARTITA_ADDRESS") or local
    return parse_addresses(address)


def _cause_in(details: str) -> str:
    cause = details.removesuffix(": OK").rpartition(": ")[2]
    for sign, meaning in _TLS_TROUBLES.items():
        if sign in details:
            return meaning.format(cause)
    return cause


def why_not_connected(error: Exception) -> UnavailableError:
    """For a socket's error."""
    cause = getattr(error, "verify_message", None) or getattr(error, "strerror", None) or str(error)
    return UnavailableError(f"can't connect ({cause or 'no answer'})")


def error_from_rpc(error: Any) -> PartitaError:
    """The error that a failed RPC stands for. `error` is a `grpc.RpcError`, blocking or asyncio."""
    details = error.details() or error.code().name
    for name, value in error.trailing_metadata() or ():
        if name == REASON_TRAILER:
            number = dict(types_pb2.Reason.items()).get(f"REASON_{value}", 0)
            return error_from(types_pb2.Failure(reason=number, message=details))  # type: ignore[arg-type]
    if error.code() == grpc.StatusCode.UNIMPLEMENTED:
        return UnavailableError("that is not the port of a Partita host")
    if error.code() == grpc.StatusCode.UNAVAILABLE and details.startswith("failed to connect"):
        return UnavailableError(f"can't connect ({_cause_in(details)})")
    if error.code() == grpc.StatusCode.UNAVAILABLE and details.startswith(("DNS", "errors resolving")):
        return UnavailableError("can't resolve the name")
    return OutcomeUnknownError(details)
