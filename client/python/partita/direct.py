"""The frames of the direct link, which carries a gRPC stream's messages over a plain TCP or TLS connection.

docs/direct.md has the format. Both ends, blocking or not, read and write it through this module.
"""

import struct

from google.protobuf.message import DecodeError

from partita.errors import InvalidRequestError, LimitExceededError, PartitaError, error_from, failure_from
from partita.limits import KIB
from partita.v1 import types_pb2
from partita.v1.batch_pb2 import DirectOpening

VERSION = 1
MESSAGE, OPENING, ACCEPTANCE, HEARTBEAT, FAILURE = range(5)

MAX_OPENING_BYTES = 8 * KIB
MAX_FRAME_BYTES = 2**32 - 1
# For connecting, the TLS handshake and the opening together.
OPENING_TIMEOUT = 5.0
# Each end sends something in every beat, and gives up on one that it has not heard for some beats.
BEAT_SECONDS, SILENT_BEATS = 2.0, 3
# How long to stay with gRPC before a direct link is tried again.
RETRY_INTERVAL = 10.0

_HEADER = struct.Struct(">BI")
HEADER_BYTES = _HEADER.size


def framed(kind: int, payload: bytes = b"") -> bytes:
    return _HEADER.pack(kind, len(payload)) + payload


def opening(method: str, headers: tuple[tuple[str, str], ...]) -> bytes:
    message = DirectOpening(version=VERSION, method=method, headers=dict(headers))
    return framed(OPENING, message.SerializeToString())


def failure(error: PartitaError) -> bytes:
    return framed(FAILURE, failure_from(error).SerializeToString())


def _not_direct() -> InvalidRequestError:
    return InvalidRequestError("that is not a frame of Partita's direct link; gRPC has another port")


class Frames:
    """Cuts what arrives into frames. One that is too large is refused by its header."""

    def __init__(self, most_bytes: int = MAX_FRAME_BYTES) -> None:
        self.most_bytes = most_bytes
        self.held_bytes = 0
        self._wanted_bytes = HEADER_BYTES
        self._chunks: list[bytes] = []
        # How much of the first chunk has been taken.
        self._start = 0

    def feed(self, data: bytes) -> bool:
        """Returns whether `take` could get any further."""
        self._chunks.append(data)
        self.held_bytes += len(data)
        return self.held_bytes >= self._wanted_bytes

    def is_one_message(self, data: bytes) -> bool:
        """Whether what has just arrived is a whole message and no more, which then need not be fed."""
        size = len(data) - HEADER_BYTES
        return (
            not self.held_bytes
            and 0 <= size <= self.most_bytes
            and _HEADER.unpack_from(data) == (MESSAGE, size)
        )

    def take(self, expected: int) -> bytes | None:
        """The next frame's payload, or None until it has come whole. Raises what a failure says."""
        while self.held_bytes >= self._wanted_bytes:
            if len(self._chunks[0]) - self._start < self._wanted_bytes:
                self._chunks[0] = self._chunks[0][self._start :]
                self._chunks, self._start = [b"".join(self._chunks)], 0
            data = self._chunks[0]
            kind, size = _HEADER.unpack_from(data, self._start)
            if kind != expected and (expected == OPENING or kind not in (HEARTBEAT, FAILURE)):
                raise _not_direct()
            if size > self.most_bytes:
                raise LimitExceededError(f"a request may take {self.most_bytes:,} bytes")
            end = self._start + HEADER_BYTES + size
            if end > len(data):
                self._wanted_bytes = HEADER_BYTES + size
                continue
            payload = data[end - size : end]
            self._start, self._wanted_bytes = end, HEADER_BYTES
            self.held_bytes -= HEADER_BYTES + size
            if end == len(data):
                del self._chunks[0]
                self._start = 0
            if kind == expected:
                return payload
            if kind == FAILURE:
                raise _error_in(payload)
        return None


def _error_in(payload: bytes) -> PartitaError:
    try:
        return error_from(types_pb2.Failure.FromString(payload))
    except DecodeError:
        return _not_direct()
