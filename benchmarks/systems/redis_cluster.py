"""Redis Cluster, through the asyncio cluster client of valkey-glide.

Bulk calls are offered in two ways: MGET and MSET, which glide splits by slot, and a non-atomic batch of
single commands, which it sends as one pipeline a server. Reads go to primaries, as Partita's do. glide is
imported on first use, so that the rows without a peer run without it.
"""

from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

from benchmarks.machine import resident_bytes
from benchmarks.plan import BenchmarkError
from benchmarks.systems import redis_servers
from benchmarks.systems.base import Client, Style, System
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


class RedisCluster:
    def __init__(self, servers: Sequence[redis_servers.Server], connection: "GlideClusterClient") -> None:
        self._servers = servers
        self.pids = [server.pid for server in servers]
        # glide types its keys as a union, and lists and mappings are invariant in them.
        mget, mset = cast(Any, connection.mget), cast(Any, connection.mset)
        self.client = Client(connection.get, connection.set, mget, mset)
        self._ways: dict[Style, dict[str, Client]] = {
            "concurrent": {"": self.client},
            "bulk": {"MGET/MSET": self.client, "a pipeline": _pipelined(self.client, connection)},
            "lone": {"": self.client},
            "blocking": {},
        }

    def ways(self, style: Style) -> Mapping[str, Client]:
        return self._ways[style]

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

    glide.Logger.init(glide.LogLevel.OFF)  # It would write into the report. Failures are raised anyway.
    async with redis_servers.running(settings or {}) as servers:
        addresses = [glide.NodeAddress(LOOPBACK, server.port) for server in servers]
        config = glide.GlideClusterClientConfiguration(addresses, request_timeout=TIMEOUT_MS)
        try:
            connection = await glide.GlideClusterClient.create(config)
            try:
                yield RedisCluster(servers, connection)
            finally:
                await connection.close()
        except glide.GlideError as error:
            raise BenchmarkError(f"a call to Redis failed: {error}") from error


def describe() -> str:
    return (
        f"{redis_servers.installed_version()} through {client_version('valkey-glide')}; "
        f"{redis_servers.PRIMARIES} primaries with one asynchronous replica each, no persistence"
    )


SYSTEM = System("Redis Cluster", describe, start)
