"""Runs a host's logic on the loop: its timer, its links to peers, and its clients' streams."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from time import monotonic
from typing import Any, TypeVar

from partita.aio.link import EndOfStreamError, GrpcLink, Link, Outbox
from partita.credentials import Credentials, headers
from partita.errors import PartitaError
from partita.limits import MAX_REQUEST_OPERATIONS
from partita.transport import BATCH_METHOD
from partita.v1.batch_pb2 import BatchRequest
from partita_server.host.core import TICK, HostCore
from partita_server.host.member import Member
from partita_server.host.peers import Peer
from partita_server.host.server.peer_links import PeerLink
from partita_server.host.stream import Stream
from partita_server.security import Caller
from partita_server.serving import Call, guarded
from partita_server.serving.pacing import Pacer
from partita_server.serving.parsing import parse

T = TypeVar("T")

SLOWEST_TICK = 0.13
# An envelope that has no frames is smaller.
HEARTBEAT_BYTES = 128
MAX_REQUEST_FIELDS = 8 * MAX_REQUEST_OPERATIONS


@asynccontextmanager
async def _until_done(task: asyncio.Task[None]) -> AsyncIterator[None]:
    """Cuts its body short when the task ends. A stream that can't be answered must not stay open."""

    def cut_short(_: object) -> None:
        if is_running:
            limit.reschedule(0)

    is_running = True
    with suppress(TimeoutError):
        async with asyncio.timeout(None) as limit:
            task.add_done_callback(cut_short)
            try:
                yield
            finally:
                is_running = False


class HostDriver:
    def __init__(self, core: HostCore, credentials: Credentials) -> None:
        self.core = core
        self.credentials = credentials
        self.forwarded = {"data": 0, "admin": 0, "stream": 0}
        self.reports = Outbox(lambda: self.step(core.take_report))
        self.relayed_streams = 0
        # Replaced, after it is set, by each new map.
        self.map_changed = asyncio.Event()
        self.call_queued = asyncio.Event()
        self.disk_due = asyncio.Event()
        self._map_version = 0
        self._pacer = Pacer()
        self._streams: dict[Stream, Outbox] = {}
        self._peers: dict[Peer, PeerLink] = {}

    def step(self, logic: Callable[..., T], *arguments: Any) -> T:
        """Calls the logic with the time, and wakes whatever then has news. Taking a response or an envelope
        makes none, and needs no step."""
        result = guarded(logic, *arguments, now := monotonic())
        if self.core.reporter.due:
            self.reports.wake()
        if member := self.core.member:
            streams, peers = member.calls.woken, member.replication.woken
            if now > self._pacer.stirred_until and (streams or not member.is_idle):
                self._pacer.stir()
            for peer in peers:
                (self._peers.get(peer) or self._open_peer(member, peer)).outbox.wake()
            peers.clear()
            for stream in streams:
                if outbox := self._streams.get(stream):
                    outbox.wake()
            streams.clear()
            if member.state.disk.is_due:
                self.disk_due.set()
            if member.functions.queue:
                self.call_queued.set()
            if member.state.record.map.version != self._map_version:
                self._follow_map(member)
        return result

    def _follow_map(self, member: Member) -> None:
        self._map_version = member.state.record.map.version
        for peer in [peer for peer in self._peers if member.state.peers.get(peer.id) is not peer]:
            self._peers.pop(peer).task.cancel()
        for link in self._peers.values():
            link.map_changed.set()
        self._pacer.stir()
        self.map_changed.set()
        self.map_changed = asyncio.Event()

    async def keep_ticking(self) -> None:
        while True:
            self.step(self.core.tick)
            quick = 0.001 if self.core.member and self.core.member.behind else TICK
            # A little over half, so that every second tick brings a heartbeat.
            await self._pacer.pause(quick, min(SLOWEST_TICK, self.core.timing.heartbeat * 0.51))

    async def close(self) -> None:
        tasks = [link.task for link in self._peers.values()]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    # Peers.

    def _open_peer(self, member: Member, peer: Peer) -> PeerLink:
        outbox = Outbox(lambda: guarded(member.envelopes.take, peer, monotonic()) if peer.has_news else None)
        link = self._peers[peer] = PeerLink(peer, member.state, self.credentials, outbox)
        return link

    async def serve_peer(self, link: Link) -> None:
        while True:
            if (
                len(envelope := await link.receive()) > HEARTBEAT_BYTES
                and monotonic() > self._pacer.stirred_until
            ):
                self._pacer.stir()
            self.step(self.core.joined().receive_envelope, envelope)

    # Clients.

    async def serve_client(self, call: Call) -> None:
        await self.serve_batches(call, Caller(call.token, call.rights))

    async def serve_batches(self, link: Link, caller: Caller) -> None:
        request = await parse(BatchRequest, await link.receive(), MAX_REQUEST_FIELDS)
        member = self.core.joined()
        if target := member.streams.check_hello(request):
            request.hello.forward = False  # One hop, and no further.
            # With the client's token and not this host's, so that the other host checks the client's rights.
            onward = GrpcLink(
                self.credentials, target.address, BATCH_METHOD, headers(caller.token, self.core.grid_id)
            )
            await self._relay(link, onward, request.SerializeToString())
            return
        stream, relieved = member.streams.open_stream(request), asyncio.Event()

        stream.rights, sending = caller.rights, True

        def take() -> bytes | None:
            nonlocal sending
            response = guarded(member.streams.take_response, stream, monotonic())
            sending = response is not None
            relieved.set()
            return response

        async def wait_while(condition: Callable[[], bool]) -> None:
            while condition() and not sender.done():
                relieved.clear()
                await relieved.wait()

        self._streams[stream] = Outbox(take)
        sender = asyncio.create_task(self._streams[stream].drain_into(link))
        sender.add_done_callback(lambda _: relieved.set())
        try:
            async with _until_done(sender):
                with suppress(EndOfStreamError):
                    while not sender.done():
                        self.step(member.streams.receive_request, stream, request)
                        del request  # It may be large, and the wait long.
                        # A client that does not read its replies is not read either.
                        if stream.congested:
                            await wait_while(lambda: stream.congested)
                        request = await parse(BatchRequest, await link.receive(), MAX_REQUEST_FIELDS)
                # The client has sent its last, and still gets every reply.
                await wait_while(
                    lambda: bool(stream.reply_bytes or stream.waiting_bytes or stream.waits) or sending
                )
            caller.rights()  # Sending ends when a token is withdrawn, and the client should know why.
        finally:
            sender.cancel()
            del self._streams[stream]
            member.streams.close_stream(stream)

    async def _relay(self, client: Link, host: GrpcLink, hello: bytes) -> None:
        async def copy(source: Link, sink: Link) -> PartitaError:
            try:
                while True:
                    await sink.send(await source.receive())
            except PartitaError as error:
                return error

        self.relayed_streams += 1
        self.forwarded["stream"] += 1
        copies: list[asyncio.Task[PartitaError]] = []
        try:
            with suppress(PartitaError):  # Receiving tells the cause.
                await host.send(hello)
            copies += asyncio.create_task(copy(client, host)), asyncio.create_task(copy(host, client))
            ended, _ = await asyncio.wait(copies, return_when=asyncio.FIRST_COMPLETED)
            cause = ended.pop().result()
            if isinstance(cause, EndOfStreamError) and not copies[1].done():
                await host.finish()
                cause = await copies[1]
            raise cause
        finally:
            self.relayed_streams -= 1
            for task in copies:
                task.cancel()
            await host.close()
