"""Hazelcast: three members with one synchronous backup, through its asyncio and its blocking smart client.

A write is `set`, which unlike `put` does not return the old value.
"""

from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager
from typing import Any

from benchmarks.systems import jvm
from benchmarks.systems.base import Client, System, blocking_client, in_order
from benchmarks.systems.processes import LOOPBACK, client_version, reserve_port


@asynccontextmanager
async def start() -> AsyncIterator[jvm.JvmCluster]:
    import hazelcast.asyncio
    import hazelcast.client

    with ExitStack() as cleanup:
        ports, nodes = [reserve_port(cleanup) for _ in range(jvm.NODES)], []
        for port in ports:
            nodes.append(jvm.Node(cleanup, "HazelcastNode", [port, *ports]))
            await nodes[-1].ask("nodes")  # Started together, they may form two clusters.
        await jvm.settle(nodes)
        settings: dict[str, Any] = {
            "cluster_name": jvm.TABLE,
            "cluster_members": [f"{LOOPBACK}:{port}" for port in ports],
        }
        threaded = hazelcast.client.HazelcastClient(**settings)
        cleanup.callback(threaded.shutdown)
        blocking: Any = threaded.get_map(jvm.TABLE).blocking()
        connection = await hazelcast.asyncio.HazelcastClient.create_and_start(**settings)
        try:
            table: Any = await connection.get_map(jvm.TABLE)
            await table.size()  # Has the partitions placed.
            await jvm.settle(nodes)
            yield jvm.JvmCluster(
                nodes,
                Client(table.get, table.set, in_order(table.get_all), table.put_all),
                blocking_client(blocking.get, blocking.set, blocking.get_all, blocking.put_all),
            )
        finally:
            await connection.shutdown()


def describe() -> str:
    client = client_version("hazelcast-python-client")
    return f"{jvm.describe('hazelcast')}, through {client}; {jvm.NODES} members, one synchronous backup"


SYSTEM = System("Hazelcast", describe, start, jvm.WARM_UP_ROUNDS)
