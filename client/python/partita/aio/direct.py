"""The link on a plain TCP or TLS connection, for both of its ends."""

import asyncio
from typing import cast

from partita import direct
from partita.aio.link import Link
from partita.credentials import Credentials, Headers, host_of
from partita.direct import (
    ACCEPTANCE,
    BEAT_SECONDS,
    HEADER_BYTES,
    HEARTBEAT,
    MESSAGE,
    SILENT_BEATS,
    Frames,
    framed,
)
from partita.errors import UnavailableError
from partita.transport import LOOKAHEAD_BYTES, why_not_connected

# An end that has taken none of what waits for it in this many beats is given up.
STALLED_BEATS = 15


class Connection(asyncio.Protocol):
    """It reads ahead only a little, so a receiver that does not ask holds its sender back."""

    transport: asyncio.Transport

    def __init__(self, most_bytes: int = direct.MAX_FRAME_BYTES) -> None:
        self.frames = Frames(most_bytes)
        self._loop = asyncio.get_running_loop()
        self.lost = self._loop.create_future()
        self._why_lost = "the stream has ended"
        # None until the connection is made.
        self._timer: asyncio.TimerHandle | None = None
        # It gets a message, or None to look at the frames.
        self._receiver: asyncio.Future[bytes | None] | None = None
        self._wanted_kind = MESSAGE
        self._writable = asyncio.Event()
        self._writable.set()
        self._is_paused = self._is_ending = False
        self._silent_beats = self._stalled_beats = self._unsent_bytes = 0

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self._timer = self._loop.call_later(BEAT_SECONDS, self._beat)

    def connection_lost(self, error: Exception | None) -> None:
        if self._timer:
            self._timer.cancel()
        self.lost.set_result(None)
        self._writable.set()
        self._wake_receiver()

    def data_received(self, data: bytes) -> None:
        self._silent_beats = 0
        if self._receiver and self._wanted_kind == MESSAGE and self.frames.is_one_message(data):
            self._wake_receiver(data[HEADER_BYTES:])
            return
        if not self._is_ending and self.frames.feed(data):
            self._wake_receiver()
        if self._receiver is None and self.frames.held_bytes > LOOKAHEAD_BYTES and not self._is_paused:
            self._is_paused = True
            self.transport.pause_reading()

    def _wake_receiver(self, message: bytes | None = None) -> None:
        receiver, self._receiver = self._receiver, None
        if receiver and not receiver.done():
            receiver.set_result(message)

    def _read_on(self) -> None:
        if self._is_paused and not self.transport.is_closing():
            self._is_paused = False
            self.transport.resume_reading()

    def pause_writing(self) -> None:
        self._writable.clear()

    def resume_writing(self) -> None:
        self._stalled_beats = 0
        self._writable.set()

    def _beat(self) -> None:
        """It counts beats and not time, so a pause of this process is not held against the other."""
        self._timer = self._loop.call_later(BEAT_SECONDS, self._beat)
        before, self._unsent_bytes = self._unsent_bytes, self.transport.get_write_buffer_size()
        is_stalled = not self._writable.is_set() and self._unsent_bytes >= before
        self._stalled_beats = self._stalled_beats + 1 if is_stalled else 0
        self._silent_beats += not self._is_paused
        if self._silent_beats > SILENT_BEATS or self._stalled_beats > STALLED_BEATS:
            self._why_lost = "no answer"
            self.transport.abort()
        elif self._writable.is_set():
            self.write(framed(HEARTBEAT))

    def write(self, data: bytes) -> None:
        if not self._is_ending and not self.transport.is_closing():
            self.transport.write(data)

    async def send(self, frame: bytes) -> None:
        if self.transport.is_closing():
            raise UnavailableError(self._why_lost)
        self.transport.write(framed(MESSAGE, frame))
        if not self._writable.is_set():
            await self._writable.wait()

    async def receive(self, kind: int = MESSAGE) -> bytes:
        if self.frames.held_bytes:
            await asyncio.sleep(0)  # A backlog must not keep the loop from other links.
        self._wanted_kind = kind
        while not self.frames.held_bytes or (frame := self.frames.take(kind)) is None:
            if self.lost.done():
                raise UnavailableError(self._why_lost)
            if self._is_paused:
                self._read_on()
            self._receiver = receiver = self._loop.create_future()
            if (frame := await receiver) is not None:
                break
        return frame

    async def close(self) -> None:
        if self._timer and not self.lost.done():
            self.transport.abort()

    async def end_with(self, failure: bytes) -> None:
        """Closing with unread input would reset the connection, and the failure might be lost with it. So the
        other end gets a moment to hang up first."""
        self.write(failure)
        self._is_ending, self.frames = True, Frames()
        self._read_on()
        await asyncio.wait([self.lost], timeout=BEAT_SECONDS)


async def open_direct(
    credentials: Credentials, address: str, port: int, method: str, headers: Headers
) -> Link:
    """Returns once the host at `address` has accepted the stream on its direct port."""
    try:
        context, name = credentials.ssl_for(address)
        async with asyncio.timeout(direct.OPENING_TIMEOUT):
            _, connection = await asyncio.get_running_loop().create_connection(
                Connection, host_of(address), port, ssl=context, server_hostname=name
            )
            try:
                connection.write(direct.opening(method, headers))
                await connection.receive(ACCEPTANCE)
            except BaseException:
                await connection.close()
                raise
    except (OSError, UnicodeError) as error:
        raise why_not_connected(error) from None
    return connection
