"""The direct link for threads."""

import errno
import os
import select
import socket
import ssl
import threading
from contextlib import suppress
from time import monotonic

from partita import direct
from partita.credentials import Credentials, Headers, host_of
from partita.direct import ACCEPTANCE, BEAT_SECONDS, HEARTBEAT, MESSAGE, SILENT_BEATS, Frames, framed
from partita.errors import UnavailableError
from partita.limits import KIB
from partita.transport import BATCH_METHOD, why_not_connected

READ_BYTES = 256 * KIB
CANCEL_CHECK_SECONDS = 0.05
_WOULD_BLOCK = BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError


class DirectSocket:
    """One thread may send while another receives, and any may `cancel`.

    OpenSSL allows one call at a time on a connection, so the socket never blocks: each call takes the lock,
    and the waiting is done outside it.
    """

    def __init__(self, credentials: Credentials, address: str, port: int) -> None:
        try:
            self._context, self._name = credentials.ssl_for(address)
            self._socket = socket.socket()
        except OSError as error:
            raise why_not_connected(error) from None
        self._target = host_of(address), port
        self._frames = Frames()
        self._lock = threading.Lock()
        self._buffer = memoryview(bytearray(READ_BYTES))
        self._is_cancelled = False
        self._unsent = memoryview(b"")

    def open(self, headers: Headers) -> None:
        """Returns once the host has accepted a batch stream."""
        try:
            self._connect(monotonic() + direct.OPENING_TIMEOUT)
        except (OSError, UnicodeError) as error:
            raise why_not_connected(error) from None
        self._write(direct.opening(BATCH_METHOD, headers))
        self.receive(ACCEPTANCE, direct.OPENING_TIMEOUT)

    def _connect(self, give_up_at: float) -> None:
        """In steps, since a client that is being closed must not wait for a port that is silent."""

        def pause(writing: bool) -> None:
            while not self._wait(writing, CANCEL_CHECK_SECONDS):
                if self._is_cancelled or monotonic() > give_up_at:
                    raise TimeoutError

        for family, kind, _, _, target in socket.getaddrinfo(*self._target, type=socket.SOCK_STREAM):
            self._use(socket.socket(family, kind))
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._socket.setblocking(False)
            if (code := self._socket.connect_ex(target)) in (errno.EINPROGRESS, errno.EWOULDBLOCK):
                pause(writing=True)
                code = self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)
            if not code:
                break
        else:
            raise OSError(code, os.strerror(code))
        if self._context:
            secured = self._context.wrap_socket(
                self._socket, server_hostname=self._name, do_handshake_on_connect=False
            )
            self._use(secured)
            while True:
                try:
                    secured.do_handshake()
                    break
                except _WOULD_BLOCK as error:
                    pause(isinstance(error, ssl.SSLWantWriteError))

    def _use(self, new: socket.socket) -> None:
        with self._lock:
            self._socket.close()
            self._socket = new

    def _wait(self, writing: bool, seconds: float) -> bool:
        if not hasattr(select, "poll"):
            sockets = [self._socket]
            return any(select.select([] if writing else sockets, sockets if writing else [], [], seconds))
        poll = select.poll()  # `select` fails on a high descriptor.
        poll.register(self._socket, select.POLLOUT if writing else select.POLLIN)
        return bool(poll.poll(seconds * 1000))

    def _write_some(self) -> bool:
        """Returns whether all has gone."""
        try:
            with self._lock:
                self._unsent = self._unsent[self._socket.send(self._unsent) :]
        except _WOULD_BLOCK:
            return False
        except OSError:
            raise UnavailableError("the stream has ended") from None
        return not self._unsent

    def _flush(self) -> None:
        while self._unsent and not self._write_some():
            self._wait(True, BEAT_SECONDS)

    def _write(self, data: bytes) -> None:
        self._flush()
        self._unsent = memoryview(data)
        self._flush()

    def send(self, frame: bytes) -> None:
        self._write(framed(MESSAGE, frame))

    def begin_sending(self, frame: bytes) -> bool:
        """Never waits. Returns whether all has gone; if not, `send` or `beat` must come next."""
        self._unsent = memoryview(framed(MESSAGE, frame))
        try:
            return self._write_some()
        except UnavailableError:
            return False

    def beat(self) -> None:
        self._write(framed(HEARTBEAT))

    def receive(self, kind: int = MESSAGE, seconds: float | None = None) -> bytes:
        """Without `seconds`, it waits for as long as the host is heard from."""
        give_up_at, silent_beats = seconds and monotonic() + seconds, 0
        while (frame := self._frames.take(kind)) is None:
            patience = give_up_at - monotonic() if give_up_at else BEAT_SECONDS
            if self._is_cancelled or patience <= 0 or silent_beats == SILENT_BEATS:
                raise UnavailableError("no answer")
            # A TLS record is smaller than the buffer, so none is ever left half read inside OpenSSL.
            if self._wait(False, patience):
                silent_beats = 0
                self._read()
            else:
                silent_beats += 1
        return frame

    def _read(self) -> None:
        try:
            with self._lock:
                size = self._socket.recv_into(self._buffer)
        except _WOULD_BLOCK:
            return
        except OSError:
            size = 0
        if not size:
            raise UnavailableError("the stream has ended")
        self._frames.feed(bytes(self._buffer[:size]))

    def cancel(self) -> None:
        """Makes the threads that use it fail."""
        self._is_cancelled = True
        with suppress(OSError), self._lock:
            # Not `SSLSocket`'s own, after which it would send in the clear.
            socket.socket.shutdown(self._socket, socket.SHUT_RDWR)

    def close(self) -> None:
        """Once no other thread uses it."""
        with self._lock:
            self._socket.close()
