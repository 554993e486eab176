"""Turns a server's functions into gRPC handlers, which admit callers and requests and put reasons on
failures.

A stream in both directions gets a link of raw frames. Any other method gets its parsed request and a
`Call`. A few of those requests are read at a time, so that a crowd of large ones waits in its senders'
memory and not in ours.
"""

import asyncio
from collections import Counter
from collections.abc import Awaitable, Callable
from contextlib import suppress
from time import monotonic
from typing import Any

import grpc
from google.protobuf.message_factory import GetMessageClass
from google.rpc import error_details_pb2, status_pb2
from grpc_status import rpc_status

from partita.aio.link import EndOfStreamError
from partita.errors import (
    PartitaError,
    UnavailableError,
    failure_from,
    reason_name,
    status_name,
)
from partita.limits import MAX_MESSAGE_BYTES
from partita.transport import GRID_HEADER, REASON_TRAILER, TOKEN_HEADER
from partita_server.buffers import BUSY, SMALL_BYTES, Buffers
from partita_server.rights import Rights
from partita_server.security import Caller, Guard
from partita_server.security.demands import Demand, demand_of
from partita_server.serving.parsing import parse

# Status details travel in headers, which clients limit to 8 KiB. The text goes twice, once at three times its
# size.
MAX_STATUS_BYTES = 1200
READ_AT_ONCE = 3
# A sender that takes longer than this loses its place to the next, and a large request waits as long for
# room.
PATIENCE = 1.0
# A request is parsed, encoded and framed again on its way.
COPIES_OF_A_REQUEST = 6
MAX_REQUEST_FIELDS = 1_000_000
# Peers send more than clients may: a frame can follow a full envelope, and a tail can be a whole window.
MAX_RECEIVED_BYTES = 4 * MAX_MESSAGE_BYTES
SESSION_HEADER = "partita-session"


def _status(error: PartitaError) -> tuple[grpc.StatusCode, str, tuple[Any, ...]]:
    code = grpc.StatusCode[status_name(error)]
    reason = reason_name(failure_from(error).reason)
    text = str(error)[:MAX_STATUS_BYTES].encode(errors="replace")[:MAX_STATUS_BYTES].decode(errors="ignore")
    status = status_pb2.Status(code=code.value[0], message=text)
    status.details.add().Pack(error_details_pb2.ErrorInfo(reason=reason, domain="partita"))
    return code, status.message, (*rpc_status.to_status(status).trailing_metadata, (REASON_TRAILER, reason))


class Call:
    """The server's end of one RPC, which is a link."""

    def __init__(self, context: Any, buffers: Buffers, caller: Caller, demand: Demand) -> None:
        self.token = caller.token
        # The handle in its header, and the gateway's client that keeps to it.
        self.session: str | None = None
        self.client: Any = None
        self.time_remaining: Callable[[], float | None] = context.time_remaining
        self.buffers = buffers
        self._context = context
        self._kept_bytes = 0
        self._caller = caller
        self._demand = demand
        self._request: Any = None
        self._checked: Rights | None = None

    def rights(self) -> Rights:
        """The caller's present rights. Raises unless they cover this RPC."""
        if (rights := self._caller.rights()) is not self._checked:
            self._demand.before_reading(rights)
            if self._request is not None:
                self._demand.of_request(rights, self._request)
            self._checked = rights
        return rights

    def authorize(self, request: Any, lasting: bool) -> None:
        self._demand.of_request(self.rights(), request)
        if lasting:
            self._request = request

    def keep(self, size: int) -> None:
        """Counts bytes until the RPC has ended."""
        if size > SMALL_BYTES:
            if not self._kept_bytes:
                self._context.add_done_callback(self._release)
            self._kept_bytes += size
            self.buffers.used += size

    def _release(self, context: object) -> None:
        self.buffers.used -= self._kept_bytes

    async def wait_for_room(self, seconds: float, half: bool = False) -> None:
        give_up_at = monotonic() + seconds
        while self.buffers.half_full if half else self.buffers.full:
            if monotonic() >= give_up_at:
                raise UnavailableError(BUSY)
            await asyncio.sleep(0.01)

    async def send(self, frame: bytes) -> None:
        self.rights()
        self.buffers.used += len(frame)
        try:
            await self._context.write(frame)
        except (grpc.RpcError, grpc.aio.BaseError):
            raise UnavailableError("the stream has ended") from None
        finally:
            self.buffers.used -= len(frame)

    async def send_all(self, frames: list[bytes]) -> None:
        """Takes the frames out of the list, and counts them while they wait their turn."""
        self.buffers.used += sum(map(len, frames))
        try:
            while frames:
                self.buffers.used -= len(frames[0])
                await self.send(frames.pop(0))
        finally:
            self.buffers.used -= sum(map(len, frames))

    async def receive(self) -> bytes:
        frame = await self._context.read()
        if not isinstance(frame, bytes):
            raise EndOfStreamError("the stream has ended")
        self.rights()
        return frame

    async def close(self) -> None:
        """The stream ends when its handler returns."""


class Handlers:
    def __init__(self, buffers: Buffers, guard: Guard, grid_id: Callable[[], str]) -> None:
        self.errors: Counter[int] = Counter()
        self._buffers = buffers
        self._guard = guard
        self._grid_id = grid_id
        self._readers = asyncio.Semaphore(READ_AT_ONCE)

    def open(self, context: Any, demand: Demand) -> Call:
        """Nothing that a caller sends is read before this."""
        headers = dict(context.invocation_metadata() or ())
        # First, or a client that finds another grid at a dead host's address would blame its token.
        if GRID_HEADER in headers and headers[GRID_HEADER] != (grid_id := self._grid_id()):
            raise UnavailableError(
                f"this server {'belongs to another grid' if grid_id else 'has no grid yet'}"
            )
        call = Call(context, self._buffers, self._guard.identify(headers.get(TOKEN_HEADER), context), demand)
        call.session = headers.get(SESSION_HEADER)
        call.rights()
        return call

    def count(self, error: PartitaError) -> None:
        self.errors[failure_from(error).reason] += 1

    def make(self, method: Any, behaviour: Callable[..., Awaitable[Any]]) -> Any:
        demand = demand_of(method)

        async def run(context: Any) -> bytes | None:
            call = self.open(context, demand)
            if method.client_streaming:
                # Otherwise the first write and an early refusal could both try to send the headers.
                await context.send_initial_metadata(())
                with suppress(EndOfStreamError):
                    await behaviour(call)
                return None
            request = await self._admit(call, GetMessageClass(method.input_type))
            call.authorize(request, method.server_streaming or hasattr(request, "wait_ms"))
            response = await behaviour(request, call)
            if method.server_streaming:
                return None
            data: bytes = response.SerializeToString()
            call.keep(len(data))
            return data

        async def handle(requests: object, context: Any) -> bytes | None:
            try:
                return await run(context)
            except PartitaError as error:
                status = _status(error)
                self.count(error)
            # Out here, the error is gone, and with it the frames that hold the request.
            await context.abort(*status)
            return None

        # On the wire, one request looks like a stream of one. Taking it as that lets us say when it is read.
        if method.server_streaming:
            return grpc.stream_stream_rpc_method_handler(handle)
        return grpc.stream_unary_rpc_method_handler(handle)

    async def _admit(self, call: Call, kind: Any) -> Any:
        await self._readers.acquire()
        has_place = True

        def give_up_place() -> None:
            nonlocal has_place
            if has_place:
                has_place = False
                self._readers.release()

        timer = asyncio.get_running_loop().call_later(PATIENCE, give_up_place)
        try:
            data = await call.receive()
            if SMALL_BYTES < len(data) <= MAX_MESSAGE_BYTES:
                await call.wait_for_room(PATIENCE)
                call.keep(COPIES_OF_A_REQUEST * len(data))
            return await parse(kind, data, MAX_REQUEST_FIELDS)
        finally:
            timer.cancel()
            give_up_place()
