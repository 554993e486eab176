"""The smart client inside each host, through which plain stubs' requests reach their primaries."""

import asyncio
import os
from contextlib import suppress
from time import monotonic

from partita.aio.driver import Driver, grpc_link
from partita.aio.link import Link
from partita.core.dialer import Channel
from partita.core.router import Router
from partita.errors import PartitaError, UnavailableError
from partita.limits import DEFAULT_TIMEOUT_SECONDS
from partita_server.host.server.driver import HostDriver

_PIPE_FRAMES = 4


class _Pipe:
    """One end of a link within the process."""

    def __init__(self, inbox: asyncio.Queue[bytes], outbox: asyncio.Queue[bytes]) -> None:
        self._inbox = inbox
        self._outbox = outbox

    async def send(self, frame: bytes) -> None:
        await self._outbox.put(frame)

    async def receive(self) -> bytes:
        return await self._inbox.get()

    async def close(self) -> None:
        """Nothing is held open."""


class _OwnLink(_Pipe):
    """A link to this very host, which spares a request for its own partition the hop."""

    def __init__(self, host: HostDriver) -> None:
        super().__init__(asyncio.Queue(_PIPE_FRAMES), asyncio.Queue(_PIPE_FRAMES))
        self._session = asyncio.create_task(self._serve(host))

    async def _serve(self, host: HostDriver) -> None:
        with suppress(PartitaError):
            await host.serve_batches(_Pipe(self._outbox, self._inbox))
        await self._inbox.put(b"")

    async def receive(self) -> bytes:
        # No response is empty: each has the clock.
        if frame := await super().receive():
            return frame
        raise UnavailableError("the stream has ended")

    async def close(self) -> None:
        self._session.cancel()


class Gateway:
    def __init__(self, host: HostDriver) -> None:
        self._host = host
        self._identity = host.core.reporter.identity
        router = Router([self._identity.address], os.urandom(16))
        self._client = Driver(router, DEFAULT_TIMEOUT_SECONDS, self._open_link)

    def _open_link(self, channel: Channel) -> Link:
        return _OwnLink(self._host) if channel.address == self._identity.address else grpc_link(channel)

    def client(self) -> Driver:
        """The client, with this host's present map."""
        grid_map, router = self._host.core.joined().state.record.map, self._client.router
        if router.dialer.map is None or router.dialer.map.version < grid_map.version:
            router.adopt(grid_map, monotonic())
        return self._client

    async def close(self) -> None:
        await self._client.close()
