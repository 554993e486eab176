"""Runs the client's logic on an asyncio loop: a task for each stream, and a timer while calls are open."""

import asyncio
from collections.abc import Callable
from time import monotonic
from typing import Any, TypeVar

import grpc

from partita.aio.direct import open_direct
from partita.aio.link import GrpcLink, Link, Outbox, pump, raise_if_cancelled
from partita.client import BaseDriver, log
from partita.core.admin import PAUSE, AdminCall, Attempts
from partita.core.dialer import Channel
from partita.core.jobs import TAKE, Job, Plan
from partita.core.router import TICK, Router
from partita.credentials import Credentials
from partita.errors import InvalidRequestError, OutcomeUnknownError, PartitaError
from partita.transport import BATCH_METHOD, error_from_rpc
from partita.v1 import batch_pb2

T = TypeVar("T")

# Ticking stops this long after the last call, so that an idle client costs nothing and a busy one need not
# restart its timer for each call.
IDLE_TICKS = 50


class Driver(BaseDriver):
    def __init__(self, router: Router, timeout: float, credentials: Credentials) -> None:
        super().__init__(router, timeout, credentials)
        self._loop = asyncio.get_running_loop()
        self._streams: dict[Channel, tuple[asyncio.Task[None], Outbox]] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._undoing: set[asyncio.Task[None]] = set()
        self._upkeep: list[asyncio.Task[None]] = []
        self._ticks_left = 0

    def _enter(self) -> asyncio.AbstractEventLoop:
        """Checks that a call can be made, and sees to its ticks."""
        if self.unusable:
            raise self.refusal()
        if asyncio.get_running_loop() is not self._loop:
            raise InvalidRequestError(
                "an asyncio client belongs to the loop that connected it; connect again"
            )
        if not self._ticks_left:
            self._loop.call_later(TICK, self._tick)
        self._ticks_left = IDLE_TICKS
        return self._loop

    def _tick(self) -> None:
        if self.unusable:
            return
        self.router.tick(monotonic())
        self.carry_out_effects()
        self._ticks_left = IDLE_TICKS if self.router.busy else self._ticks_left - 1
        if self._ticks_left:
            self._loop.call_later(TICK, self._tick)

    async def connect(self) -> None:
        waiter = self._enter().create_future()
        self.router.connect(waiter, self.timeout, monotonic())
        self.carry_out_effects()
        await waiter

    def one(
        self,
        operation: batch_pb2.Operation,
        table: str,
        key: bytes,
        value: bytes | None = None,
        argument: int | None = None,
        ttl_ms: int = 0,
        timeout: float | None = None,
    ) -> "asyncio.Future[Any]":
        waiter, router = self._enter().create_future(), self.router
        timeout = self.timeout if timeout is None else timeout
        router.submit_one(operation, table, key, value, argument, ttl_ms, waiter, timeout, monotonic())
        if router.effects:
            self.carry_out_effects()
        return waiter

    async def run(self, plan: Plan[T], deadline: float | None = None) -> T:
        """Each job has the client's timeout, unless all share a deadline."""
        job = waiter = None
        try:
            step = next(plan)
            while True:
                if isinstance(step, Job):
                    job, waiter = step, self._submit(step, deadline)
                    await (asyncio.shield(waiter) if job.operation == TAKE else waiter)
                    step = plan.send(job)
                elif isinstance(step, AdminCall):
                    step = plan.send(await self.admin(step))
                else:
                    await asyncio.sleep(step or 0)
                    step = next(plan)
        except StopIteration as finished:
            result: T = finished.value
            return result
        except asyncio.CancelledError:
            if job and job.undo:
                self.undo(job.undo, waiter)
            raise

    def _submit(self, job: Job, deadline: float | None) -> "asyncio.Future[None]":
        if self.unusable:
            job.waiter = waiter = asyncio.get_running_loop().create_future()
            job.refuse(self.refusal())
            return waiter
        waiter, now = self._enter().create_future(), monotonic()
        timeout = job.timeout_from(now, self.timeout) if deadline is None else deadline - now
        self.router.submit(job, waiter, timeout, now)
        self.carry_out_effects()
        return waiter

    def undo(self, plan: Callable[[], Plan[None]], after: "asyncio.Future[None] | None" = None) -> None:
        """In the background, where the caller's cancellation can't reach."""

        async def carry_out() -> None:
            try:
                if after and not after.done():
                    await after
                await self.run(plan())
            except PartitaError as error:
                log.error("a take was cancelled, and %s", error)

        self._undoing.add(task := self._loop.create_task(carry_out()))
        task.add_done_callback(self._undoing.discard)

    def run_until_closed(self, plan: Plan[None]) -> None:
        self._upkeep.append(self._loop.create_task(self.run(plan)))

    async def admin(self, call: AdminCall[T]) -> T:
        attempts = Attempts(call, self.timeout, monotonic())
        while True:
            if self.unusable:
                raise attempts.final(self.refusal())
            self._enter()
            address, timeout = attempts.next(self.router.dialer, monotonic())
            method = self.admin_method(grpc.aio, address, call)
            try:
                return self.admin_result(
                    call, await method(call.request, timeout=timeout, metadata=self.headers())
                )
            except grpc.RpcError as error:
                attempts.failed(self.router.dialer, error_from_rpc(error), monotonic())
            except asyncio.CancelledError:
                raise_if_cancelled()
                attempts.failed(self.router.dialer, OutcomeUnknownError("the client was closed"), monotonic())
            self.carry_out_effects()
            await asyncio.sleep(PAUSE)

    async def open_link(self, channel: Channel) -> Link:
        address, headers = channel.address, self.headers(channel)
        if channel.direct_port:
            return await open_direct(self.credentials, address, channel.direct_port, BATCH_METHOD, headers)
        return GrpcLink(self.credentials, address, BATCH_METHOD, headers)

    def dial(self, channel: Channel) -> None:
        outbox = Outbox(lambda: self.router.take_request(channel, monotonic()))
        task = self._loop.create_task(self._run_stream(channel, outbox))
        self._streams[channel] = task, outbox
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def _run_stream(self, channel: Channel, outbox: Outbox) -> None:
        def deliver(frame: bytes) -> None:
            self.router.receive(channel, frame, monotonic())
            self.carry_out_effects()

        try:
            cause: Exception = await pump(await self.open_link(channel), outbox, deliver)
        except PartitaError as error:
            cause = error
        except Exception as error:
            log.exception("the stream to %s failed", channel.address)
            cause = error
        self.router.closed(channel, cause, monotonic())
        self.carry_out_effects()

    def wake(self, channel: Channel) -> None:
        if stream := self._streams.get(channel):
            stream[1].wake()

    def hang_up(self, channel: Channel) -> None:
        self._streams.pop(channel)[0].cancel()

    async def close(self) -> None:
        await asyncio.sleep(0)  # A take that was cancelled just now has yet to learn of it.
        if self._undoing and not self.unusable:
            await asyncio.wait(self._undoing)
        if self.unusable:
            return
        self.mark_closed()
        self.router.close(monotonic())
        self.carry_out_effects()
        for task in self._upkeep:
            task.cancel()
        channels = self.admin_channels.values()
        await asyncio.gather(
            *self._tasks, *self._upkeep, *(channel.close() for channel in channels), return_exceptions=True
        )
