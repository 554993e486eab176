"""A gRPC server with health and reflection, and its metrics port."""

import asyncio
import ipaddress
from collections.abc import Callable, Iterable
from itertools import chain
from typing import Any, NamedTuple

import grpc
from google.protobuf.descriptor import ServiceDescriptor
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection
from prometheus_client import CollectorRegistry, Metric, ProcessCollector

from partita.transport import COMMON_OPTIONS
from partita_server.buffers import Buffers
from partita_server.security import Guard, Security
from partita_server.security.demands import demand_of
from partita_server.serving.direct import DirectPort
from partita_server.serving.handlers import MAX_RECEIVED_BYTES, Handlers
from partita_server.serving.metrics import OnLoop, ServerMetrics
from partita_server.serving.pages import Pages

LIVENESS = "liveness"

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
    security: Security = Security()

    @property
    def address(self) -> str:
        return f"[{self.bind}]:{self.port}" if ":" in self.bind else f"{self.bind}:{self.port}"

    @property
    def is_loopback(self) -> bool:
        return self.bind == "localhost" or ipaddress.ip_address(self.bind).is_loopback

    def check(self) -> None:
        try:
            loopback = self.is_loopback
        except ValueError:
            raise StartError(f"--bind takes an IP address, not {self.bind!r}") from None
        self.security.check()
        if not loopback and not self.insecure and not self.security.authenticates:
            raise StartError(
                f"anybody who can reach {self.bind} could read and write; pass --tokens or --tls-mutual, "
                "or --insecure to allow that"
            )


class Server:
    """A gRPC server with health and reflection, and a metrics port."""

    def __init__(self, listen: Listen, grid_id: Callable[[], str], why_not_ready: Callable[[], str]) -> None:
        listen.check()
        self.guard = Guard(listen.security)
        self.buffers = Buffers()
        self._handlers = Handlers(self.buffers, self.guard, grid_id)
        self.direct = DirectPort(self._handlers, self.guard)
        self._why_not_ready = why_not_ready
        self._tasks: list[asyncio.Task[None]] = []
        self._listen = listen
        self._grpc = grpc.aio.server(options=_SERVER_OPTIONS)
        self._health = health.aio.HealthServicer()
        self._services: list[str] = []

    def add(self, service: ServiceDescriptor, behaviours: dict[str, Any]) -> None:
        """Methods that are left out answer UNIMPLEMENTED."""
        handlers = {
            name: self._handlers.make(service.methods_by_name[name], run) for name, run in behaviours.items()
        }
        self._grpc.add_generic_rpc_handlers(
            [grpc.method_handlers_generic_handler(service.full_name, handlers)]
        )
        self._services.append(service.full_name)
        for name, run in behaviours.items():
            if (method := service.methods_by_name[name]).client_streaming:
                self.direct.methods[f"/{service.full_name}/{name}"] = demand_of(method), run

    async def start(self, metrics: Callable[[], Iterable[Metric]]) -> None:
        health_pb2_grpc.add_HealthServicer_to_server(self._health, self._grpc)
        reflection.enable_server_reflection(
            [*self._services, health.SERVICE_NAME, reflection.SERVICE_NAME], self._grpc
        )
        await self.set_serving(False)
        # Readiness needs a grid. Liveness must not, or an outage would restart every process.
        await self._health.set(LIVENESS, health_pb2.HealthCheckResponse.SERVING)
        listen = self._listen
        try:
            if credentials := self.guard.server_credentials():
                self._grpc.add_secure_port(listen.address, credentials)
            else:
                self._grpc.add_insecure_port(listen.address)
        except RuntimeError:
            raise StartError(f"can't listen on {listen.address}; is the port in use?") from None
        if listen.metrics_port:
            self._serve_pages(listen.metrics_port, metrics)
        self._tasks.append(asyncio.create_task(self.guard.keep_fresh()))
        await self._grpc.start()

    def _serve_pages(self, port: int, metrics: Callable[[], Iterable[Metric]]) -> None:
        common = ServerMetrics(self.guard, lambda: not self._why_not_ready(), self._handlers.errors)
        registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        registry.register(OnLoop(lambda: chain(common.read(), metrics())))
        try:
            Pages(self._listen.bind, port, registry, self.guard, self._why_not_ready)
        except OSError as error:
            raise StartError(f"can't serve metrics on port {port}: {error.strerror}") from None
        self._tasks.append(asyncio.create_task(common.keep_measuring()))

    async def set_serving(self, serving: bool) -> None:
        states = health_pb2.HealthCheckResponse
        for service in ("", *self._services):
            await self._health.set(service, states.SERVING if serving else states.NOT_SERVING)

    async def stop(self, grace: float) -> None:
        await asyncio.gather(self._grpc.stop(grace), self.direct.close(grace))
        for task in self._tasks:
            task.cancel()
