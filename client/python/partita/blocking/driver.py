"""Runs the client's logic for threads: one lock around the router, a reader for each stream, and a ticker.

It uses gRPC's blocking API rather than a hidden event loop, which would add two thread hops to each call and
clash with any loop of the program's own.
"""

import threading
import time
from collections.abc import Iterator
from time import monotonic
from typing import Any, TypeVar

import grpc

from partita.client import IDLE_TICKS, BaseDriver, log
from partita.core.admin import PAUSE, AdminCall, Attempts
from partita.core.dialer import Channel
from partita.core.plans import Plan
from partita.core.router import TICK, Router
from partita.transport import BATCH_METHOD, CHANNEL_OPTIONS, error_from_rpc
from partita.v1 import admin_pb2_grpc, batch_pb2

T = TypeVar("T")


class _Waiter:
    """A future for one thread, at the price of one bare lock."""

    __slots__ = ("_error", "_pending", "_result", "_settled")

    def __init__(self) -> None:
        self._pending = threading.Lock()
        self._pending.acquire()
        self._settled = False
        self._result: Any = None
        self._error: BaseException | None = None

    def done(self) -> bool:
        return self._settled

    def set_result(self, result: Any, /) -> None:
        self._result, self._settled = result, True
        self._pending.release()

    def set_exception(self, error: BaseException, /) -> None:
        self._error = error
        self.set_result(None)

    def wait(self) -> Any:
        self._pending.acquire()
        if self._error:
            raise self._error
        return self._result


class _Stream:
    def __init__(self, lock: threading.RLock) -> None:
        self.woken = threading.Condition(lock)
        self.call: Any = None
        self.ended = False


class Driver(BaseDriver):
    def __init__(self, router: Router, timeout: float) -> None:
        super().__init__(router, timeout)
        self._lock = threading.RLock()
        self._streams: dict[Channel, _Stream] = {}
        self._threads: list[threading.Thread] = []
        self._admin_channels: dict[str, grpc.Channel] = {}
        self._ticks_left = 0

    def _start(self, name: str, target: Any, *arguments: Any) -> None:
        thread = threading.Thread(target=target, args=arguments, name=f"partita-{name}", daemon=True)
        self._threads = [*(other for other in self._threads if other.is_alive()), thread]
        thread.start()

    def __enter__(self) -> None:
        """Enters the router on behalf of a caller."""
        self.check_usable()  # Before the lock: in a forked child, it may be held for ever.
        self._lock.acquire()
        if self.unusable:
            self._lock.release()
            raise self.refusal()

    def __exit__(self, *exception: object) -> None:
        try:
            self.carry_out_effects()
            if not self._ticks_left:
                self._start("ticker", self._keep_ticking)
            self._ticks_left = IDLE_TICKS
        finally:
            self._lock.release()

    def _keep_ticking(self) -> None:
        while True:
            time.sleep(TICK)
            with self._lock:
                if self.unusable:
                    return
                self.router.tick(monotonic())
                self.carry_out_effects()
                self._ticks_left = IDLE_TICKS if self.router.busy else self._ticks_left - 1
                if not self._ticks_left:
                    return

    def connect(self) -> None:
        waiter = _Waiter()
        with self:
            self.router.connect(waiter, self.timeout, monotonic())
        waiter.wait()

    def one(
        self,
        operation: batch_pb2.Operation,
        table: str,
        key: bytes,
        value: bytes | None = None,
        argument: int | None = None,
        ttl_ms: int = 0,
    ) -> Any:
        waiter = _Waiter()
        with self:
            self.router.submit_one(
                operation, table, key, value, argument, ttl_ms, waiter, self.timeout, monotonic()
            )
        return waiter.wait()

    def run(self, plan: Plan[T]) -> T:
        try:
            job = next(plan)
            while True:
                waiter = _Waiter()
                with self:
                    self.router.submit(job, waiter, self.timeout, monotonic())
                job = plan.send(waiter.wait())
        except StopIteration as finished:
            result: T = finished.value
            return result

    def admin(self, call: AdminCall[T]) -> T:
        attempts = Attempts(call, self.timeout, monotonic())
        while True:
            with self:
                address, timeout = attempts.next(self.router.dialer, monotonic())
                if address not in self._admin_channels:
                    self._admin_channels[address] = grpc.insecure_channel(
                        f"dns:///{address}", CHANNEL_OPTIONS
                    )
                method = getattr(admin_pb2_grpc.AdminServiceStub(self._admin_channels[address]), call.method)
            try:
                return call.result(method(call.request, timeout=timeout, metadata=self.grid_header()))
            except grpc.RpcError as error:
                with self:
                    attempts.failed(self.router.dialer, error_from_rpc(error), monotonic())
            time.sleep(PAUSE)

    def dial(self, channel: Channel) -> None:
        self._streams[channel] = stream = _Stream(self._lock)
        self._start("reader", self._read, channel, stream)

    def _requests(self, channel: Channel, stream: _Stream) -> Iterator[bytes]:
        while True:
            with self._lock:
                request = None
                while (
                    not stream.ended and (request := self.router.take_request(channel, monotonic())) is None
                ):
                    stream.woken.wait()
            if request is None:
                return
            yield request

    def _read(self, channel: Channel, stream: _Stream) -> None:
        problem = "the stream has ended"
        with grpc.insecure_channel(f"dns:///{channel.address}", CHANNEL_OPTIONS) as connection:
            try:
                open_stream: Any = connection.stream_stream(BATCH_METHOD)
                call = open_stream(self._requests(channel, stream))
                with self._lock:
                    stream.call = call
                    if stream.ended:
                        return
                for frame in call:
                    with self._lock:
                        self.router.receive(channel, frame, monotonic())
                        self.carry_out_effects()
            except grpc.RpcError as error:
                problem = str(error_from_rpc(error))
            except Exception as error:
                log.exception("the stream to %s failed", channel.address)
                problem = str(error)
            with self._lock:
                self.router.closed(channel, problem, monotonic())
                self.carry_out_effects()

    def wake(self, channel: Channel) -> None:
        if stream := self._streams.get(channel):
            stream.woken.notify()

    def hang_up(self, channel: Channel) -> None:
        stream = self._streams.pop(channel)
        stream.ended = True
        stream.woken.notify()
        if stream.call:
            stream.call.cancel()

    def close(self) -> None:
        if self.unusable:
            return
        with self._lock:
            self.mark_closed()
            self.router.close(monotonic())
            self.carry_out_effects()
        for channel in self._admin_channels.values():
            channel.close()
        for thread in self._threads:
            thread.join()
