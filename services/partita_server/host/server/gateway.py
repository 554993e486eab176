"""The smart client inside each host, through which plain stubs' requests reach their primaries.

It has the grid's own rights. A request gets here only after its caller's have been checked.
"""

import asyncio
import os
from contextlib import suppress
from time import monotonic
from typing import TypeVar

from partita.aio.driver import Driver
from partita.aio.link import Link
from partita.core.admin import AdminCall
from partita.core.dialer import Channel
from partita.core.jobs import Job, Plan
from partita.core.plans import watching
from partita.core.router import Router
from partita.core.sessions import in_session
from partita.errors import PartitaError, UnavailableError
from partita.limits import DEFAULT_TIMEOUT_SECONDS
from partita.v1.query_pb2 import PrepareRequest, PrepareResponse
from partita_server.host.server.driver import HostDriver
from partita_server.host.server.parsing import Parsing
from partita_server.rights import OWN_PROCESS
from partita_server.security import Caller
from partita_server.serving import Call

T = TypeVar("T")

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
        self._serving = asyncio.create_task(self._serve(host))

    async def _serve(self, host: HostDriver) -> None:
        with suppress(PartitaError):
            await host.serve_batches(_Pipe(self._outbox, self._inbox), Caller(None, lambda: OWN_PROCESS))
        await self._inbox.put(b"")

    async def receive(self) -> bytes:
        # No response is empty: each has the clock.
        if frame := await super().receive():
            return frame
        raise UnavailableError("the stream has ended")

    async def close(self) -> None:
        self._serving.cancel()


class _OnwardLink:
    """Counts the requests that it sends."""

    def __init__(self, link: Link, forwarded: dict[str, int]) -> None:
        self._link = link
        self._forwarded = forwarded
        self._has_said_hello = False

    async def send(self, frame: bytes) -> None:
        self._forwarded["data"] += self._has_said_hello
        self._has_said_hello = True
        await self._link.send(frame)

    async def receive(self) -> bytes:
        return await self._link.receive()

    async def close(self) -> None:
        await self._link.close()


class Gateway(Driver):
    def __init__(self, host: HostDriver) -> None:
        self.requests = 0
        self.parsing = Parsing()
        self._host = host
        self._address = host.core.reporter.identity.address
        super().__init__(Router([self._address], os.urandom(16)), DEFAULT_TIMEOUT_SECONDS, host.credentials)
        self.router.dialer.own_address = self._address

    async def open_link(self, channel: Channel) -> Link:
        if channel.address == self._address:
            return _OwnLink(self._host)
        return _OnwardLink(await super().open_link(channel), self._host.forwarded)

    async def admin(self, call: AdminCall[T]) -> T:
        """All that a plan ever asks for in this way is a parse."""
        assert isinstance(call.request, PrepareRequest)
        return call.result(PrepareResponse(statement=await self.parsing.statement(call.request)))

    def client(self, call: Call) -> Driver:
        """The one for this request."""
        if call.client is None:
            self.requests += 1
            call.client = in_session(self.current(), call.session)
        client: Driver = call.client
        return client

    async def run_for(self, call: Call, plan: Plan[T], deadline: float) -> T:
        """Only the primary knows which tables a function touches, so it is sent the caller's rights."""

        def attach(step: object) -> None:
            if isinstance(step, Job):
                step.rights = call.rights().encoded

        call.session = None  # A stub may send its header with every RPC, and these take no handle.
        return await self.client(call).run(watching(plan, attach), deadline)

    def current(self) -> Driver:
        """With this host's present map."""
        grid_map, router = self._host.core.joined().state.record.map, self.router
        own = grid_map.hosts.get(self._host.core.joined().state.host_id)
        if own and (router.readers.own_host, router.readers.zone) != (own.id, own.zone):
            router.settle_in(own)
        if router.dialer.map is None or router.dialer.map.version < grid_map.version:
            router.adopt(grid_map, monotonic())
        router.dialer.home = own.id if own else 0
        return self
