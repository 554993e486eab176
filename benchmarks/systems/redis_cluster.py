"""Redis Cluster, through the asyncio cluster client of valkey-glide, and for a lone caller also through the
blocking one of valkey-py, with its compiled parser.

Bulk calls are offered in two ways: MGET and MSET, which glide splits by slot, and a non-atomic batch of
single commands, which it sends as one pipeline a server. Reads go to primaries, as Partita's do. The clients
are imported on first use, so that the rows without a peer run without them.
"""

from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager, closing
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

from benchmarks.machine import resident_bytes
from benchmarks.plan import BenchmarkError
from benchmarks.systems import redis_servers
from benchmarks.systems.base import Client, Style, System, blocking_client, either_client
from benchmarks.systems.processes import LOOPBACK, client_version
from benchmarks.waiting import until
from partita.limits import DEFAULT_TIMEOUT_SECONDS

if TYPE_CHECKING:
    from glide import GlideClusterClient

# glide's own 250 ms would fail a run for one hiccup of a busy machine.
TIMEOUT_MS = int(DEFAULT_TIMEOUT_SECONDS * 1000)


def _pipelined(client: Client, connection: "GlideClusterClient") -> Client:
    from glide import ClusterBatch

    async def get_many(keys: list[str]) -> Sequence[object]:
        batch = ClusterBatch(is_atomic=False)
        for key in keys:
            batch.get(key)
        return await connection.exec(batch, raise_on_error=True) or []

    async def put_many(items: dict[str, bytes]) -> None:
        batch = ClusterBatch(is_atomic=False)
        for key, value in items.items():
            batch.set(key, value)
        await connection.exec(batch, raise_on_error=True)

    return replace(client, get_many=get_many, put_many=put_many)


def _blocking(threaded: Any) -> Client:
    def get_all(keys: list[str]) -> dict[str, object]:
        return dict(zip(keys, threaded.mget_nonatomic(keys)))

    return blocking_client(threaded.get, threaded.set, get_all, threaded.mset_nonatomic)


class RedisCluster:
    def __init__(
        self, servers: Sequence[redis_servers.Server], connection: "GlideClusterClient", threaded: Any
    ) -> None:
        self._servers = servers
        self.pids = [server.pid for server in servers]
        # glide types its keys as a union, and lists and mappings are invariant in them.
        mget, mset = cast(Any, connection.mget), cast(Any, connection.mset)
        self.client = Client(connection.get, connection.set, mget, mset)
        self._connection = connection
        self._blocking = _blocking(threaded)

    def ways(self, style: Style) -> Mapping[str, Client]:
        if style == "bulk":
            return {"MGET/MSET": self.client, "a pipeline": _pipelined(self.client, self._connection)}
        return either_client(style, self.client, self._blocking)

    async def settle(self) -> None:
        await until(lambda: redis_servers.in_sync(self._servers), "the Redis replicas to catch up")

    async def copies(self) -> int:
        return sum(int(server.ask("DBSIZE")) for server in self._servers)

    async def held_bytes(self) -> int:
        return resident_bytes(self.pids)

    async def accounted_bytes(self) -> Mapping[str, int]:
        memory = [server.fields("INFO", "memory") for server in self._servers]
        names = {"used_memory": "used_memory", "replication buffers": "mem_total_replication_buffers"}
        return {name: sum(int(fields[field]) for fields in memory) for name, field in names.items()}


@asynccontextmanager
async def start(settings: Mapping[str, str] | None = None) -> AsyncIterator[RedisCluster]:
    import glide
    import valkey

    glide.Logger.init(glide.LogLevel.OFF)  # It would write into the report. Failures are raised anyway.
    async with redis_servers.running(settings or {}) as servers:
        addresses = [glide.NodeAddress(LOOPBACK, server.port) for server in servers]
        config = glide.GlideClusterClientConfiguration(addresses, request_timeout=TIMEOUT_MS)
        try:
            connection = await glide.GlideClusterClient.create(config)
            try:
                threaded: Any = valkey.ValkeyCluster(LOOPBACK, servers[0].port)
                with closing(threaded):
                    yield RedisCluster(servers, connection, threaded)
            finally:
                await connection.close()
        except (glide.GlideError, valkey.ValkeyError) as error:
            raise BenchmarkError(f"a call to Redis failed: {error}") from error


def describe() -> str:
    return (
        f"{redis_servers.installed_version()} through {client_version('valkey-glide')}, and for a lone "
        f"caller also {client_version('valkey')} with {client_version('libvalkey')}; "
        f"{redis_servers.PRIMARIES} primaries with one asynchronous replica each, no persistence"
    )


SYSTEM = System("Redis Cluster", describe, start)
