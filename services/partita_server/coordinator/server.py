"""The coordinator's I/O: the store on a thread, a stream for each host, and the admin service."""

import asyncio
import secrets
from collections.abc import Iterator
from contextlib import suppress
from time import monotonic
from typing import Any

from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from partita.aio.link import Link, Outbox, pump
from partita.errors import UnavailableError
from partita.v1 import admin_pb2
from partita_server.config import GridConfig
from partita_server.coordinator.contacts import Stream
from partita_server.coordinator.core import TICK, Answer, CoordinatorCore, Idle, Read, Swap
from partita_server.record import RecordError
from partita_server.serving import Call, Listen, Server, StartError, guarded
from partita_server.store import Store, StoreUnreachableError
from partita_server.v1 import control_pb2


class CoordinatorServer(Collector):
    def __init__(self, name: str, listen: Listen, store: Store, config: GridConfig) -> None:
        self._core = CoordinatorCore(name, secrets.token_hex(8), secrets.token_hex(8), config, monotonic())
        self._store = store
        self._listen = listen
        self._outboxes: dict[Stream, Outbox] = {}
        self._news = asyncio.Event()

    async def serve(self, stop: asyncio.Event) -> None:
        server = Server(self._listen)
        admin = admin_pb2.DESCRIPTOR.services_by_name["AdminService"]
        server.add(admin, {method.name: self._admin for method in admin.methods if method.name != "Locate"})
        server.add(control_pb2.DESCRIPTOR.services_by_name["ControlService"], {"Control": self._control})
        server.registry.register(self)
        await server.start()
        await server.set_serving(True)
        ticker = asyncio.create_task(self._keep_ticking(stop))
        try:
            await self._drive_store()
        finally:
            ticker.cancel()
            await server.stop(0.1)

    def _after_input(self) -> None:
        if leader := self._core.leader:
            for stream in leader.woken:
                if outbox := self._outboxes.get(stream):
                    outbox.wake()
            leader.woken.clear()

    async def _keep_ticking(self, stop: asyncio.Event) -> None:
        while True:
            self._core.stopping = stop.is_set()
            guarded(self._core.tick, monotonic())
            await asyncio.sleep(TICK)

    async def _drive_store(self) -> None:
        steps = self._core.run()
        answer: Answer = None
        while True:
            self._core.now = monotonic()
            try:
                step = steps.send(answer)
            except StopIteration:
                return
            except RecordError as error:
                raise StartError(str(error)) from None
            self._after_input()
            answer = await self._carry_out(step)

    async def _carry_out(self, step: Read | Swap | Idle) -> Answer:
        if isinstance(step, Idle):
            self._news.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(step.seconds):
                    await self._news.wait()
            return None
        try:
            if isinstance(step, Read):
                return await asyncio.to_thread(self._store.read, step.cell)
            return await asyncio.to_thread(self._store.swap, *step)
        except StoreUnreachableError as error:
            return error

    async def _control(self, link: Link) -> None:
        leader, stream = self._core.leading(), Stream()

        def take() -> bytes | None:
            return guarded(leader.take_response, stream, monotonic())

        def deliver(report: bytes) -> None:
            if self._core.leader is not leader:
                raise UnavailableError("the coordinator has stopped leading")
            guarded(leader.receive, stream, report, monotonic())
            guarded(leader.answer_requests, monotonic())
            self._news.set()
            self._after_input()

        self._outboxes[stream] = outbox = Outbox(take)
        try:
            raise await pump(link, outbox, deliver)
        finally:
            del self._outboxes[stream]
            leader.disconnect(stream, monotonic())

    async def _admin(self, request: Any, call: Call) -> Any:
        leader, waiter = self._core.leading(), asyncio.get_running_loop().create_future()
        call.check_grid(leader.record.map.grid_id)
        leader.submit(request, waiter, monotonic())
        self._after_input()
        return await waiter

    def collect(self) -> Iterator[Metric]:
        leader = self._core.leader
        yield GaugeMetricFamily("partita_coordinator_leading", "1 if this coordinator leads.", bool(leader))
        if leader:
            yield GaugeMetricFamily(
                "partita_map_version", "The version of the map.", leader.record.map.version
            )
