"""The link: an ordered stream of frames in both directions, and its implementation on gRPC."""

import asyncio
from collections.abc import Callable
from typing import Any, Protocol

import grpc

from partita.credentials import Credentials, Headers
from partita.errors import PartitaError, UnavailableError
from partita.transport import error_from_rpc


class EndOfStreamError(UnavailableError):
    """The other end has finished sending."""


class Link(Protocol):
    """One task may send while another receives. Both raise a `PartitaError` once the link is closed."""

    async def send(self, frame: bytes) -> None: ...
    async def receive(self) -> bytes: ...
    async def close(self) -> None: ...


class GrpcLink:
    """A connection of its own for each link, so that a new one resolves the name again and has no backoff."""

    def __init__(
        self, credentials: Credentials, address: str, method: str, headers: Headers, name: str | None = None
    ) -> None:
        self.channel: grpc.aio.Channel = credentials.channel(grpc.aio, address, name)
        open_stream: Any = self.channel.stream_stream(method)
        self._call = open_stream(metadata=headers)

    async def settled(self) -> None:
        """Returns once the server has taken the stream, or the link has failed."""
        await self._call.initial_metadata()

    async def send(self, frame: bytes) -> None:
        try:
            await self._call.write(frame)
        except (grpc.RpcError, asyncio.InvalidStateError, grpc.aio.InternalError):
            # The cause is for `receive` to tell.
            raise UnavailableError("the stream has ended") from None

    async def receive(self) -> bytes:
        try:
            frame = await self._call.read()
        except grpc.RpcError as error:
            raise error_from_rpc(error) from None
        if not isinstance(frame, bytes):
            raise EndOfStreamError("the stream has ended")
        return frame

    async def finish(self) -> None:
        """Says that nothing more will be sent."""
        await self._call.done_writing()

    async def close(self) -> None:
        self._call.cancel()
        await self.channel.close()


def raise_if_cancelled() -> None:
    """Closing a channel cancels its calls, which looks just like the caller being cancelled."""
    task = asyncio.current_task()
    if task and task.cancelling():
        raise asyncio.CancelledError


class Outbox:
    """Pulls frames from the logic as fast as a link takes them, so nothing queues up in between."""

    def __init__(self, take: Callable[[], bytes | None]) -> None:
        self._take = take
        self._sleep: asyncio.Future[None] | None = None

    def wake(self) -> None:
        if (sleep := self._sleep) and not sleep.done():
            sleep.set_result(None)

    async def drain_into(self, link: Link) -> None:
        """Returns when the link is closed."""
        take, create_future = self._take, asyncio.get_running_loop().create_future
        try:
            while True:
                while (frame := take()) is not None:
                    await link.send(frame)
                self._sleep = sleep = create_future()
                await sleep
        except PartitaError:
            return


async def pump(link: Link, outbox: Outbox, deliver: Callable[[bytes], None]) -> PartitaError:
    """Runs a link in both directions until it fails, closes it, and returns the cause."""
    sender = asyncio.create_task(outbox.drain_into(link))
    try:
        while True:
            deliver(await link.receive())
    except PartitaError as error:
        return error
    finally:
        sender.cancel()
        await link.close()
