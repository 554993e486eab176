"""Ignite: three servers with an atomic cache, one backup and FULL_SYNC, through pyignite's partition-aware
asyncio and blocking clients."""

from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager

from benchmarks.systems import jvm
from benchmarks.systems.base import Client, System, blocking_client, in_order
from benchmarks.systems.processes import LOOPBACK, client_version, reserve_port


@asynccontextmanager
async def start() -> AsyncIterator[jvm.JvmCluster]:
    import pyignite

    with ExitStack() as cleanup:
        ports = [[reserve_port(cleanup) for _ in ("discovery", "peers", "clients")] for _ in range(jvm.NODES)]
        nodes = [jvm.Node(cleanup, "IgniteNode", [*own, *(other[0] for other in ports)]) for own in ports]
        await jvm.settle(nodes)
        addresses = [(LOOPBACK, own[2]) for own in ports]
        threaded = pyignite.Client(partition_aware=True)
        cleanup.enter_context(threaded.connect(addresses))
        blocking = threaded.get_cache(jvm.TABLE)
        connection = pyignite.AioClient(partition_aware=True)
        async with connection.connect(addresses):
            cache = await connection.get_cache(jvm.TABLE)
            yield jvm.JvmCluster(
                nodes,
                Client(cache.get, cache.put, in_order(cache.get_all), cache.put_all),
                blocking_client(blocking.get, blocking.put, blocking.get_all, blocking.put_all),
            )


def describe() -> str:
    client = client_version("pyignite")
    servers = f"{jvm.NODES} servers, one backup, FULL_SYNC"
    return f"{jvm.describe('ignite-core')}, through {client}, partition-aware; {servers}"


SYSTEM = System("Ignite", describe, start, jvm.WARM_UP_ROUNDS)
