"""A bare grpcio stream that echoes a value: the least that a lone call over gRPC can cost from Python.

Run as a program, this is its server.
"""

import sys
from collections.abc import AsyncIterator, Iterator, Mapping
from contextlib import ExitStack, asynccontextmanager
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from queue import SimpleQueue
from typing import Any

import grpc
import uvloop

from benchmarks.plan import BenchmarkError
from benchmarks.systems.base import ECHO, Client, Style, System, either_client
from benchmarks.systems.processes import LOOPBACK, ServerProcess, reserve_port
from partita.transport import CHANNEL_OPTIONS, COMMON_OPTIONS

ROOT = str(Path(__file__).resolve().parents[2])


async def serve(address: str) -> None:
    async def echo(requests: object, context: Any) -> None:
        while isinstance(frame := await context.read(), bytes):
            await context.write(frame)

    server = grpc.aio.server(
        options=[*COMMON_OPTIONS, ("grpc.http2.min_ping_interval_without_data_ms", 1000)]
    )
    handler: Any = grpc.stream_stream_rpc_method_handler(echo)
    server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler("Echo", {"Echo": handler})])
    server.add_insecure_port(address)
    await server.start()
    await server.wait_for_termination()


class Echo:
    """It keeps the values on the client's side, and sends the one that is asked for there and back."""

    def __init__(self, pid: int, call: Any, requests: SimpleQueue[bytes], replies: Iterator[bytes]) -> None:
        self.pids = [pid]
        self._call = call
        self._requests, self._replies = requests, replies
        self._values: dict[str, bytes] = {}
        self.client = Client(self._get, self._unused, self._unused, self._put_many)

    async def _get(self, key: str) -> bytes | None:
        await self._call.write(self._values[key])
        frame: bytes = await self._call.read()
        return frame

    async def _get_blocking(self, key: str) -> bytes | None:
        self._requests.put(self._values[key])
        return next(self._replies)

    async def _put_many(self, items: dict[str, bytes]) -> None:
        self._values.update(items)

    async def _unused(self, *arguments: object) -> Any:
        raise BenchmarkError("the echo stands in for a lone get alone")

    def ways(self, style: Style) -> Mapping[str, Client]:
        blocking = replace(self.client, get=self._get_blocking)
        return either_client(style, self.client, blocking) if style == "lone" else {}

    async def settle(self) -> None:
        """It has no backups."""


@asynccontextmanager
async def start() -> AsyncIterator[Any]:
    with ExitStack() as cleanup:
        address = f"{LOOPBACK}:{reserve_port(cleanup)}"
        command = ["env", "-C", ROOT, sys.executable, "-m", __name__, address]
        server = ServerProcess(cleanup, "the echo", command)
        requests: SimpleQueue[bytes] = SimpleQueue()
        cleanup.callback(requests.put, b"")
        threaded: Any = cleanup.enter_context(grpc.insecure_channel(address, CHANNEL_OPTIONS))
        replies = threaded.stream_stream("/Echo/Echo")(iter(requests.get, b""), wait_for_ready=True)
        async with grpc.aio.insecure_channel(address, CHANNEL_OPTIONS) as channel:
            open_stream: Any = channel.stream_stream("/Echo/Echo")
            yield Echo(server.pid, open_stream(wait_for_ready=True), requests, replies)


SYSTEM = System(ECHO, lambda: f"a stream echo on grpcio {version('grpcio')}, to one server", start)

if __name__ == "__main__":
    uvloop.run(serve(sys.argv[1]))
