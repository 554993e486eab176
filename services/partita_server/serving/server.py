"""A gRPC server with health and reflection, and its metrics port."""

import ipaddress
from typing import Any, NamedTuple

import grpc
from google.protobuf.descriptor import ServiceDescriptor
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection
from prometheus_client import CollectorRegistry, ProcessCollector, start_http_server

from partita.limits import MAX_MESSAGE_BYTES
from partita.transport import COMMON_OPTIONS
from partita_server.buffers import Buffers
from partita_server.serving.handlers import Handlers

# Peers send more than clients may: a frame can follow a full envelope, and a tail can be a whole window.
MAX_RECEIVED_BYTES = 4 * MAX_MESSAGE_BYTES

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


class Server:
    """A gRPC server with health and reflection, and a metrics port."""

    def __init__(self, listen: Listen) -> None:
        listen.check()
        self.registry = CollectorRegistry()
        self.buffers = Buffers()
        self._handlers = Handlers(self.buffers)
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

    async def start(self) -> None:
        health_pb2_grpc.add_HealthServicer_to_server(self._health, self._grpc)
        reflection.enable_server_reflection(
            [*self._services, health.SERVICE_NAME, reflection.SERVICE_NAME], self._grpc
        )
        await self.set_serving(False)
        # Readiness needs a grid. Liveness must not, or an outage would restart every process.
        await self._health.set(LIVENESS, health_pb2.HealthCheckResponse.SERVING)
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
