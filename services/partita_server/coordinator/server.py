"""The coordinator's I/O: the store on a thread, a stream for each host, and the admin service."""

import asyncio
import logging
import secrets
from contextlib import suppress
from functools import partial
from time import monotonic
from typing import TYPE_CHECKING, Any

from partita.aio.link import Link, Outbox, pump
from partita.v1 import admin_pb2
from partita_server.config import GridConfig, Timing
from partita_server.console.feed import Feed
from partita_server.console.port import ConsolePort
from partita_server.coordinator.contacts import Stream
from partita_server.coordinator.core import TICK, Answer, CoordinatorCore, Idle, Read, Swap
from partita_server.coordinator.metrics import coordinator_metrics
from partita_server.coordinator.placement_functions import keep_answering
from partita_server.record import RecordError
from partita_server.serving import Call, Listen, Server, StartError, guarded
from partita_server.serving.pacing import Pacer
from partita_server.status import visible_part
from partita_server.store import Store, StoreUnreachableError
from partita_server.tally import Tally
from partita_server.v1 import control_pb2

if TYPE_CHECKING:
    from partita_server.kubernetes.pod_watch import PodWatch

log = logging.getLogger("partita.coordinator")


class CoordinatorServer:
    def __init__(
        self,
        name: str,
        listen: Listen,
        store: Store,
        config: GridConfig,
        pod_watch: "PodWatch | None" = None,
        functions_path: str = "",
        advertised: str = "",
        console_port: int | None = None,
    ) -> None:
        ids = secrets.token_hex(8), secrets.token_hex(8)
        self._core = CoordinatorCore(name, *ids, config, store.can_vanish, monotonic(), advertised)
        self._name = name
        self._store = store
        self._store_seconds = Tally()
        self._pod_watch = pod_watch
        self._listen = listen
        self._console_port = console_port
        self._functions_path = functions_path
        self._outboxes: dict[Stream, Outbox] = {}
        self._news = asyncio.Event()
        self._pacer = Pacer()
        # Then the ticker ends the wait: waking the process costs more than most ticks do.
        self._idles_for_a_tick = False

    def _grid_id(self) -> str:
        return self._core.leading().record.map.grid_id

    def _why_not_ready(self) -> str:
        return "" if self._core.has_reached_store else "the store has not answered yet"

    async def serve(self, stop: asyncio.Event) -> None:
        server = Server(self._listen, self._grid_id, self._why_not_ready)
        admin = admin_pb2.DESCRIPTOR.services_by_name["AdminService"]
        server.add(admin, {method.name: self._admin for method in admin.methods if method.name != "Locate"})
        server.add(control_pb2.DESCRIPTOR.services_by_name["ControlService"], {"Control": self._control})
        feed = Feed(self._core, self._name, server.guard.credentials)
        server.add(
            control_pb2.DESCRIPTOR.services_by_name["ConsoleService"], {"GetOverview": feed.answer_standby}
        )
        if self._console_port:
            ConsolePort(self._listen, self._console_port, server.guard, feed)
        await server.start(lambda: coordinator_metrics(self._core, self._store_seconds))
        log.info("%s listens on %s, and stands by", self._name, self._listen.address)
        if self._pod_watch:
            self._pod_watch.start(partial(setattr, self._core, "pods"))
        await server.set_serving(True)
        ticker = asyncio.create_task(self._keep_ticking(stop))
        stopped = asyncio.create_task(stop.wait())
        stopped.add_done_callback(lambda _: self._pacer.stir())
        answering = asyncio.create_task(keep_answering(self._core, self._functions_path))
        try:
            await self._drive_store()
        except RecordError as error:
            raise StartError(str(error)) from None
        finally:
            ticker.cancel()
            stopped.cancel()
            answering.cancel()
            await feed.close()
            await server.stop(0.1)

    def _is_calm(self) -> bool:
        return self._core.leader.is_calm if self._core.leader else not self._core.restoration

    def _after_input(self) -> None:
        if not self._is_calm():
            self._pacer.stir()
        if listener := self._core.listener:
            for stream in listener.woken:
                if outbox := self._outboxes.get(stream):
                    outbox.wake()
            listener.woken.clear()

    async def _keep_ticking(self, stop: asyncio.Event) -> None:
        while True:
            self._core.stopping = stop.is_set()
            guarded(self._core.tick, monotonic())
            if self._idles_for_a_tick:
                self._news.set()
            leader = self._core.leader
            await self._pacer.pause(
                TICK, (leader.record.settings.timing if leader else Timing()).heartbeat * 0.8
            )

    async def _drive_store(self) -> None:
        steps = self._core.run()
        answer: Answer = None
        while True:
            self._core.now = monotonic()
            try:
                step = steps.send(answer)
            except StopIteration:
                return
            self._after_input()
            answer = await self._carry_out(step)

    async def _carry_out(self, step: Read | Swap | Idle) -> Answer:
        if isinstance(step, Idle):
            self._news.clear()
            self._idles_for_a_tick = step.seconds == TICK
            with suppress(TimeoutError):
                async with asyncio.timeout(None if self._idles_for_a_tick else step.seconds):
                    await self._news.wait()
            return None
        started = monotonic()
        try:
            if isinstance(step, Read):
                return await asyncio.to_thread(self._store.read, step.cell)
            return await asyncio.to_thread(self._store.swap, *step)
        except StoreUnreachableError as error:
            self._core.counts["store_errors"] += 1
            return error
        finally:
            self._store_seconds.add(monotonic() - started)

    async def _control(self, link: Link) -> None:
        core, stream = self._core, Stream()
        listener = core.listener or core.leading()

        def take() -> bytes | None:
            return guarded(listener.take_response, stream, monotonic())

        def deliver(report: bytes) -> None:
            guarded(core.hear, listener, stream, report, monotonic())
            if not self._is_calm():
                self._news.set()
            self._after_input()

        self._outboxes[stream] = outbox = Outbox(take)
        try:
            raise await pump(link, outbox, deliver)
        finally:
            del self._outboxes[stream]
            listener.disconnect(stream, monotonic())
            self._after_input()

    async def _admin(self, request: Any, call: Call) -> Any:
        waiter = asyncio.get_running_loop().create_future()
        self._core.leading().submit(request, waiter, monotonic())
        self._after_input()
        response = await waiter
        is_status = isinstance(response, admin_pb2.GetStatusResponse)
        return visible_part(response, call.rights()) if is_status else response
