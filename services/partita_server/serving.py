"""What both kinds of server share: the gRPC server, its links, failures on the wire, and the process
itself."""

import asyncio
import gc
import ipaddress
import logging
import os
import signal
import sys
import threading
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any, NamedTuple, NoReturn, TypeVar

import grpc
from google.protobuf.descriptor import ServiceDescriptor
from google.protobuf.message import DecodeError
from google.protobuf.message_factory import GetMessageClass
from google.rpc import error_details_pb2, status_pb2
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection
from grpc_status import rpc_status
from prometheus_client import CollectorRegistry, ProcessCollector, start_http_server

from partita.errors import InvalidRequestError, PartitaError, UnavailableError, failure_from, status_name
from partita.limits import MAX_MESSAGE_BYTES
from partita.transport import COMMON_OPTIONS, GRID_HEADER, REASON_TRAILER
from partita.v1 import types_pb2

log = logging.getLogger("partita")

T = TypeVar("T")

EXIT_BROKEN_INVARIANT = 70
# Status details travel in headers, which clients limit to 8 KiB.
MAX_STATUS_CHARACTERS = 500
# Peers send more than clients may: a frame can follow a full envelope, and a tail can be a whole window.
MAX_RECEIVED_BYTES = 4 * MAX_MESSAGE_BYTES

_SERVER_OPTIONS = [
    *COMMON_OPTIONS,
    ("grpc.so_reuseport", 0),  # Or two servers would share a port in silence.
    ("grpc.http2.min_ping_interval_without_data_ms", 1000),
    ("grpc.keepalive_permit_without_calls", 1),
    ("grpc.max_receive_message_length", MAX_RECEIVED_BYTES),
]


class StartError(Exception):
    """The server can't start. The message is one line."""


class Listen(NamedTuple):
    bind: str
    port: int
    metrics_port: int | None = None
    insecure: bool = False

    @property
    def address(self) -> str:
        return f"[{self.bind}]:{self.port}" if ":" in self.bind else f"{self.bind}:{self.port}"

    def check(self) -> None:
        try:
            loopback = self.bind == "localhost" or ipaddress.ip_address(self.bind).is_loopback
        except ValueError:
            raise StartError(f"--bind takes an IP address, not {self.bind!r}") from None
        if not loopback and not self.insecure:
            raise StartError(
                f"anybody who can reach {self.bind} could read and write; pass --insecure to allow that"
            )


def guarded(logic: Callable[..., T], *arguments: Any) -> T:
    """Stops the process if the logic fails in a way that it did not mean to. Its state can't be trusted then,
    and the grid is built to survive a crash, not a wrong answer."""
    try:
        return logic(*arguments)
    except PartitaError:
        raise
    except DecodeError as error:
        raise InvalidRequestError(f"the message is not valid: {error}") from None
    except Exception:
        log.critical("an invariant is broken, so the process stops", exc_info=True)
        os._exit(EXIT_BROKEN_INVARIANT)


async def abort(context: Any, error: PartitaError) -> NoReturn:
    code = grpc.StatusCode[status_name(error)]
    reason = types_pb2.Reason.Name(failure_from(error).reason).removeprefix("REASON_")
    status = status_pb2.Status(code=code.value[0], message=str(error)[:MAX_STATUS_CHARACTERS])
    status.details.add().Pack(error_details_pb2.ErrorInfo(reason=reason, domain="partita"))
    trailers = (*rpc_status.to_status(status).trailing_metadata, (REASON_TRAILER, reason))
    await context.abort(code, status.message, trailers)
    raise AssertionError("abort always raises")


def check_grid_header(context: Any, grid_id: str) -> None:
    for name, value in context.invocation_metadata() or ():
        if name == GRID_HEADER and value != grid_id:
            raise UnavailableError("this server belongs to another grid")


class ServerLink:
    """The server's end of a gRPC stream."""

    def __init__(self, context: Any) -> None:
        self._context = context

    async def send(self, frame: bytes) -> None:
        try:
            await self._context.write(frame)
        except (grpc.RpcError, grpc.aio.BaseError):
            raise UnavailableError("the stream has ended") from None

    async def receive(self) -> bytes:
        frame = await self._context.read()
        if not isinstance(frame, bytes):
            raise EndOfStreamError("the stream has ended")
        return frame

    async def close(self) -> None:
        """The stream ends when its handler returns."""


class EndOfStreamError(UnavailableError):
    """The client has finished sending."""


def _handler(method: Any, behaviour: Callable[..., Awaitable[Any]]) -> Any:
    """A stream in both directions gets a link of raw frames; a stream of responses gets a function to send
    them."""

    async def on_link(requests: object, context: Any) -> None:
        try:
            await behaviour(ServerLink(context))
        except EndOfStreamError:
            return
        except PartitaError as error:
            await abort(context, error)

    async def on_request(data: bytes, context: Any) -> Any:
        try:
            request = guarded(GetMessageClass(method.input_type).FromString, data)
            return await behaviour(request, context)
        except PartitaError as error:
            await abort(context, error)

    if method.client_streaming:
        return grpc.stream_stream_rpc_method_handler(on_link)
    make: Any = (
        grpc.unary_stream_rpc_method_handler
        if method.server_streaming
        else grpc.unary_unary_rpc_method_handler
    )
    return make(on_request, response_serializer=lambda response: response.SerializeToString())


class Server:
    """A gRPC server with health and reflection, and a metrics port."""

    def __init__(self, listen: Listen) -> None:
        listen.check()
        self.registry = CollectorRegistry()
        self._listen = listen
        self._grpc = grpc.aio.server(options=_SERVER_OPTIONS)
        self._health = health.aio.HealthServicer()
        self._services: list[str] = []

    def add(self, service: ServiceDescriptor, behaviours: dict[str, Any]) -> None:
        """Methods that are left out answer UNIMPLEMENTED."""
        handlers = {name: _handler(service.methods_by_name[name], run) for name, run in behaviours.items()}
        self._grpc.add_generic_rpc_handlers(
            [grpc.method_handlers_generic_handler(service.full_name, handlers)]
        )
        self._services.append(service.full_name)

    async def start(self) -> None:
        health_pb2_grpc.add_HealthServicer_to_server(self._health, self._grpc)
        reflection.enable_server_reflection(
            [*self._services, health.SERVICE_NAME, reflection.SERVICE_NAME], self._grpc
        )
        await self.set_serving(False)
        listen = self._listen
        try:
            self._grpc.add_insecure_port(listen.address)
        except RuntimeError:
            raise StartError(f"can't listen on {listen.address}; is the port in use?") from None
        if listen.metrics_port:
            ProcessCollector(registry=self.registry)
            try:
                start_http_server(listen.metrics_port, listen.bind, self.registry)
            except OSError as error:
                raise StartError(
                    f"can't serve metrics on port {listen.metrics_port}: {error.strerror}"
                ) from None
        await self._grpc.start()

    async def set_serving(self, serving: bool) -> None:
        states = health_pb2.HealthCheckResponse
        for service in ("", *self._services):
            await self._health.set(service, states.SERVING if serving else states.NOT_SERVING)

    async def stop(self, grace: float) -> None:
        await self._grpc.stop(grace)


def run_process(serve: Callable[[asyncio.Event], Coroutine[Any, Any, None]], stop_with_parent: bool) -> None:
    """Runs a server, whose event is set by SIGTERM or Ctrl-C. A second Ctrl-C ends it at once."""
    logging.basicConfig(
        level=logging.INFO, format="%(asctime)s %(levelname)-7s %(message)s", stream=sys.stderr
    )
    if stop_with_parent:
        threading.Thread(target=_exit_at_end_of_input, daemon=True).start()
    # What exists by now lives for ever, and a batch makes many short-lived objects and no cycles.
    gc.freeze()
    gc.set_threshold(20_000, 20, 20)

    async def main() -> None:
        stop, loop = asyncio.Event(), asyncio.get_running_loop()
        loop.add_signal_handler(signal.SIGTERM, stop.set)
        loop.add_signal_handler(signal.SIGINT, lambda: os._exit(130) if stop.is_set() else stop.set())
        await serve(stop)

    import uvloop

    uvloop.run(main())


def _exit_at_end_of_input() -> None:
    while os.read(0, 1024):
        pass
    os._exit(1)
