"""Partita as a user gets it: a `LocalGrid` of three hosts, and clients, all with default settings."""

import asyncio
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager, suppress
from functools import partial
from importlib.metadata import version
from typing import TypeVar

import grpc

import partita
from benchmarks.machine import resident_bytes
from benchmarks.systems.base import (
    DIRECT,
    GRPC,
    Client,
    Style,
    System,
    blocking_client,
    either_client,
    in_order,
)
from benchmarks.waiting import POLL_SECONDS, in_thread, until
from partita.policies import Persistence
from partita.transport import CHANNEL_OPTIONS
from partita.v1.map_pb2 import WatchPartitionMapRequest
from partita.v1.map_pb2_grpc import MapServiceStub
from partita_server import LocalGrid

T = TypeVar("T")

QUIET_SECONDS = 0.7
HOSTS = 3
TABLE = "bench"


class PartitaGrid:
    def __init__(self, local: LocalGrid, grid: partita.aio.Grid, blocking: partita.Grid) -> None:
        self.local = local
        self._grid = grid
        table, waited = grid.table(TABLE), blocking.table(TABLE)
        self.client = Client(table.get, table.put, in_order(table.get_many), table.put_many)
        self._blocking = blocking_client(waited.get, waited.put, waited.get_many, waited.put_many)

    @property
    def pids(self) -> list[int]:
        return [process.pid for process in (*self.local.hosts, *self.local.coordinators)]

    def ways(self, style: Style) -> Mapping[str, Client]:
        return either_client(style, self.client, self._blocking)

    async def settle(self) -> None:
        """Backups are synchronous, so only moves can be outstanding."""
        await until(lambda: in_thread(self._is_balanced), "the grid to be balanced")

    def _is_balanced(self) -> bool:
        # One look at a time, since a thread that waits for long can't be interrupted.
        try:
            self.local.wait_balanced(timeout=0)
        except TimeoutError:
            return False
        return True

    async def add_host(self) -> None:
        """Returns once it listens."""
        await in_thread(self.local.add_host)

    async def once_rebalanced(self, note: Callable[[], T]) -> T:
        """What `note` gave at the last map of a rebalance. Polling the status would slow it."""

        async def follow() -> None:
            async with grpc.aio.insecure_channel(self.local.hosts[-1].address, CHANNEL_OPTIONS) as channel:
                watch = MapServiceStub(channel).WatchPartitionMap
                while True:
                    with suppress(grpc.RpcError):  # The host may not have joined yet.
                        async for response in watch(WatchPartitionMapRequest()):
                            if response.HasField("map"):
                                notes.append(note())
                    await asyncio.sleep(POLL_SECONDS)

        async def is_over() -> bool:
            await asyncio.sleep(QUIET_SECONDS)
            seen.append(len(notes))
            return seen[-2] == seen[-1] > 0 and await in_thread(self._is_balanced)

        notes: list[T] = []
        seen, following = [0], asyncio.create_task(follow())
        try:
            await until(is_over, "the grid to be balanced")
        finally:
            following.cancel()
        return notes[-1]

    async def map_version(self) -> int:
        return int((await self._grid.status())["map_version"])

    async def copies_on_newest_host(self) -> int:
        hosts = {host["name"]: host for host in (await self._grid.status())["hosts"]}
        newest = hosts[self.local.hosts[-1].name]
        return int(newest["entries"] + newest["backup_entries"])

    async def _total(self, field: str) -> int:
        return sum(host[field] for host in (await self._grid.status())["hosts"])

    async def copies(self) -> int:
        return await self._total("entries") + await self._total("backup_entries")

    async def held_bytes(self) -> int:
        return resident_bytes(self.pids)

    async def accounted_bytes(self) -> Mapping[str, int]:
        return {"counted against the budget": await self._total("bytes")}


@asynccontextmanager
async def start(persistence: Persistence | None = None, direct: bool = False) -> AsyncIterator[PartitaGrid]:
    with (
        LocalGrid(hosts=HOSTS, config={"direct": direct}, persistence=persistence) as local,
        partita.connect(local.address) as blocking,
    ):
        async with await partita.aio.connect(local.address) as grid:
            yield PartitaGrid(local, grid, blocking)


def describe() -> str:
    return (
        f"{version('partita')} on grpcio {version('grpcio')} and protobuf {version('protobuf')}; "
        f"{HOSTS} hosts and a coordinator, one synchronous backup, default settings"
    )


SYSTEM = System(GRPC, describe, start)
DIRECT_SYSTEM = System(DIRECT, lambda: "the same, with `direct: true`", partial(start, direct=True))
