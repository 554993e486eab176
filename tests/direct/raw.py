"""The direct link on a bare socket, written from its page and not from the library."""

import socket
import struct
import threading
from contextlib import closing, suppress

import grpc

from partita.transport import BATCH_METHOD, REASON_TRAILER
from partita.v1 import batch_pb2, types_pb2

MESSAGE, OPENING, ACCEPTANCE, HEARTBEAT, FAILURE = range(5)


def frame(kind, payload=b""):
    return struct.pack(">BI", kind, len(payload)) + payload


def opening(method=BATCH_METHOD, version=1, **headers):
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    message = batch_pb2.DirectOpening(version=version, method=method, headers=headers)
    return frame(OPENING, message.SerializeToString())


class Raw:
    def __init__(self, port, context=None, timeout=30):
        self.socket = socket.create_connection(("127.0.0.1", port), timeout)
        if context:
            self.socket = context.wrap_socket(self.socket, server_hostname="127.0.0.1")
        self._file = self.socket.makefile("rb")

    def next_frame(self):
        """Its kind and payload, or None twice at the end."""
        with suppress(ConnectionError, struct.error):
            kind, size = struct.unpack(">BI", self._file.read(5))
            return kind, self._file.read(size)
        return None, None

    def answer(self):
        """A message, or the name of what else came, with a failure's text."""
        kind, payload = self.next_frame()
        while kind == HEARTBEAT:
            kind, payload = self.next_frame()
        if kind == FAILURE:
            failure = types_pb2.Failure.FromString(payload)
            return types_pb2.Reason.Name(failure.reason).removeprefix("REASON_"), failure.message
        return {MESSAGE: payload, ACCEPTANCE: ("ACCEPTED", ""), None: ("ENDED", "")}[kind]

    def close(self):
        with suppress(OSError):
            self.socket.shutdown(socket.SHUT_RDWR)
        self._file.close()
        self.socket.close()


def answer_to(port, data, context=None):
    with closing(Raw(port, context)) as raw:
        raw.socket.sendall(data)
        return raw.answer()


class _Call(grpc.RpcError):
    """Like gRPC's, it is both the responses and the error that ends them."""

    def __init__(self, port, frames, parse, timeout):
        self._raw, self._parse, self._ending = Raw(port, timeout=timeout), parse, None
        self._cancelled, self._lock = threading.Event(), threading.Lock()
        self._raw.socket.sendall(opening())
        assert self._raw.answer() == ("ACCEPTED", "")
        for work in (lambda: self._send(frame(MESSAGE, one) for one in frames), self._beat):
            threading.Thread(target=work, daemon=True).start()

    def _send(self, frames):
        with suppress(OSError):
            for data in frames:
                with self._lock:
                    self._raw.socket.sendall(data)

    def _beat(self):
        while not self._cancelled.wait(2):
            self._send([frame(HEARTBEAT)])

    def __iter__(self):
        return self

    def __next__(self):
        if isinstance(answer := self._raw.answer(), bytes):
            return self._parse(answer)
        self._ending = answer
        self.cancel()
        raise self

    def trailing_metadata(self):
        return [(REASON_TRAILER, self._ending[0])]

    def code(self):
        return grpc.StatusCode.UNKNOWN

    def details(self):
        return self._ending[1]

    def cancel(self):
        self._cancelled.set()
        self._raw.close()


class DirectChannel:
    """A gRPC channel whose batch streams take the direct link, so that one test covers both links."""

    def __init__(self, channel, port):
        self._channel, self._port = channel, port

    def __getattr__(self, name):
        return getattr(self._channel, name)

    def stream_stream(self, method, serialize=bytes, parse=bytes):
        if method != BATCH_METHOD:
            return self._channel.stream_stream(method, serialize, parse)
        return lambda requests, timeout: _Call(self._port, map(serialize, requests), parse, timeout)
