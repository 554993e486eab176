"""A server's direct port. It admits each connection as gRPC's port admits a stream, and gives it to the same
code."""

import asyncio
import socket
from collections import Counter
from collections.abc import Awaitable, Callable, Mapping

from partita import direct
from partita.aio.direct import Connection
from partita.errors import InvalidRequestError, PartitaError
from partita.limits import MAX_MESSAGE_BYTES
from partita.v1.batch_pb2 import DirectOpening
from partita_server.security import Guard
from partita_server.security.demands import Demand
from partita_server.serving.handlers import MAX_RECEIVED_BYTES, Call, Handlers
from partita_server.serving.process import guarded

BACKLOG = 1024
ACCEPT_PAUSE = 0.1
# Connections that have yet to be admitted. More wait in the backlog.
MAX_OPENING = 256

Stream = tuple[Demand, Callable[[Call], Awaitable[None]]]


class _Context:
    """What `Handlers` needs of gRPC's context."""

    def __init__(self, connection: Connection, headers: Mapping[str, str]) -> None:
        self.read, self.write = connection.receive, connection.send
        self.invocation_metadata = headers.items
        self._certificate = connection.transport.get_extra_info("peercert") or {}

    def peer_identities(self) -> list[bytes]:
        return [str(name).encode() for _, name in self._certificate.get("subjectAltName", ())]

    def time_remaining(self) -> None:
        """A stream has no deadline."""


class DirectPort:
    def __init__(self, handlers: Handlers, guard: Guard) -> None:
        # By their gRPC names.
        self.methods: dict[str, Stream] = {}
        self.streams: Counter[str] = Counter()
        self._handlers = handlers
        self._guard = guard
        self._accepting: asyncio.Task[None] | None = None
        self._connections: set[asyncio.Task[None]] = set()
        self._opening = asyncio.Semaphore(MAX_OPENING)

    def open(self, bind: str, port: int) -> None:
        """Raises `OSError`."""
        is_v6 = ":" in bind
        listener = socket.create_server(
            (bind, port),
            family=socket.AF_INET6 if is_v6 else socket.AF_INET,
            backlog=BACKLOG,
            dualstack_ipv6=bind == "::",
        )
        listener.setblocking(False)
        self._accepting = asyncio.create_task(self._accept(listener))
        self._accepting.add_done_callback(lambda _: listener.close())

    async def close(self, grace: float = 0) -> None:
        if accepting := self._accepting:
            self._accepting = None
            accepting.cancel()
            await asyncio.wait([accepting])
        if self._connections:
            _, lasting = await asyncio.wait(self._connections, timeout=grace)
            for task in lasting:
                task.cancel()

    async def _accept(self, listener: socket.socket) -> None:
        while True:
            async with self._opening:
                pass
            try:
                accepted, _ = await asyncio.get_running_loop().sock_accept(listener)
            except OSError:  # No descriptor is free, say.
                await asyncio.sleep(ACCEPT_PAUSE)
                continue
            self._connections.add(task := asyncio.create_task(self._run(accepted)))
            task.add_done_callback(self._connections.discard)
            await asyncio.sleep(0)

    async def _run(self, accepted: socket.socket) -> None:
        connection = Connection(direct.MAX_OPENING_BYTES)
        try:
            # Out here, the error is gone, and with it the frames that hold the request.
            if failure := await self._admit(connection, accepted):
                await connection.end_with(failure)
        finally:
            await connection.close()

    async def _admit(self, connection: Connection, accepted: socket.socket) -> bytes | None:
        """Returns the frame with the failure that ends the stream, if there is someone to tell."""
        task = asyncio.current_task()
        assert task
        try:
            async with self._opening, asyncio.timeout(direct.OPENING_TIMEOUT):
                await asyncio.get_running_loop().connect_accepted_socket(
                    lambda: connection, accepted, ssl=self._guard.direct_context()
                )
                # As in gRPC, a caller that has gone ends its stream, whatever that is waiting for.
                connection.lost.add_done_callback(lambda _: task.cancel())
                opening = guarded(DirectOpening.FromString, await connection.receive(direct.OPENING))
            await self._serve(connection, opening)
        except PartitaError as error:
            if not connection.lost.done():
                self._handlers.count(error)
                return direct.failure(error)
        except OSError:
            pass  # It failed its handshake, or said nothing in time.
        return None

    async def _serve(self, connection: Connection, opening: DirectOpening) -> None:
        if opening.version < direct.VERSION or opening.method not in self.methods:
            raise InvalidRequestError(
                f"the direct link needs version {direct.VERSION} or later, and serves batch streams alone"
            )
        demand, behaviour = self.methods[opening.method]
        call = self._handlers.open(_Context(connection, opening.headers), demand)
        connection.frames.most_bytes = MAX_RECEIVED_BYTES if demand.is_internal else MAX_MESSAGE_BYTES
        connection.write(direct.framed(direct.ACCEPTANCE))
        self.streams[opening.method] += 1
        try:
            await behaviour(call)
        finally:
            self.streams[opening.method] -= 1
