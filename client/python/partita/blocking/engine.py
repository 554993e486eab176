"""The threads behind a blocking client: one that takes callers' orders and ticks, and a reader for each
stream.

Callers never touch the router. Ctrl-C, or any signal handler that raises, can strike a caller between any
two instructions, and would leave it half changed. This uses gRPC's blocking API, since a hidden event loop
would clash with any loop of the program's own.
"""

import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, suppress
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any

import grpc

from partita.blocking.direct import DirectSocket
from partita.blocking.runner import Runner
from partita.client import BaseDriver, log
from partita.core.dialer import Channel
from partita.core.jobs import Plan, Waiter
from partita.core.router import TICK, Router
from partita.credentials import Credentials
from partita.direct import BEAT_SECONDS
from partita.errors import PartitaError
from partita.transport import BATCH_METHOD, error_from_rpc

# What to call, its arguments before the time, and whom to tell if that fails. None closes the client.
Order = tuple[Callable[..., object], tuple[Any, ...], Waiter] | None


class _Stream:
    def __init__(self, lock: threading.RLock) -> None:
        self.woken = threading.Condition(lock)
        self.call: Any = None
        self.ended = False
        # Whether its sending thread is waiting for work, with nothing left to send.
        self.is_idle = False


class Engine(BaseDriver):
    def __init__(self, router: Router, timeout: float, credentials: Credentials) -> None:
        super().__init__(router, timeout, credentials)
        self.orders: SimpleQueue[Order] = SimpleQueue()
        self.stopped = threading.Event()
        self.upkeep: list[threading.Thread] = []
        self._lock = threading.RLock()
        self._streams: dict[Channel, _Stream] = {}
        self._readers: list[threading.Thread] = []
        self.thread = threading.Thread(target=self._run, name="partita-engine", daemon=True)
        self.thread.start()

    def _run(self) -> None:
        next_tick: float | None = None
        while not self.unusable:
            orders = []
            with suppress(Empty):
                orders.append(self.orders.get(timeout=next_tick and max(0, next_tick - monotonic())))
                orders += [self.orders.get() for _ in range(self.orders.qsize())]
            with self._lock:
                now = monotonic()
                for order in orders:
                    self._obey(order, now)
                if next_tick is None:
                    next_tick = now + TICK
                elif now >= next_tick:
                    self.router.tick(now)
                    next_tick = now + TICK if self.router.busy else None
                self.carry_out_effects()
        self.stopped.set()
        while not self.orders.empty():
            self._obey(self.orders.get(), 0)
        for channel in self.admin_channels.values():
            channel.close()
        for reader in self._readers:
            reader.join()

    def _obey(self, order: Order, now: float) -> None:
        if order is None:
            if not self.unusable:
                self.mark_closed()
                self.router.close(now)
            return
        action, arguments, waiter = order
        try:
            self.check_usable()
            action(*arguments, now)
        except Exception as error:
            if not waiter.done():
                waiter.set_exception(error)

    def run_until_closed(self, plan: Plan[None]) -> None:
        def run() -> None:
            with suppress(PartitaError):
                Runner(self).run(plan)

        thread = threading.Thread(target=run, name="partita-upkeep", daemon=True)
        thread.start()
        self.upkeep.append(thread)

    def dial(self, channel: Channel) -> None:
        self._streams[channel] = stream = _Stream(self._lock)
        reader = threading.Thread(
            target=self._read, args=(channel, stream), name="partita-reader", daemon=True
        )
        self._readers = [*(other for other in self._readers if other.is_alive()), reader]
        reader.start()

    def _requests(self, channel: Channel, stream: _Stream, patience: float | None) -> Iterator[bytes | None]:
        """With `patience`, None stands for the end of a wait, which takes that long at most."""
        while True:
            with self._lock:
                request = None
                while (
                    not stream.ended and (request := self.router.take_request(channel, monotonic())) is None
                ):
                    stream.is_idle = True
                    stream.woken.wait(patience)
                    stream.is_idle = False
                    if patience:
                        break
                if stream.ended:
                    return
            yield request

    def _hold(self, stream: _Stream, call: Any) -> None:
        with self._lock:
            stream.call = call
            if stream.ended:
                call.cancel()

    def _over_grpc(self, channel: Channel, stream: _Stream) -> Generator[bytes, None, None]:
        with self.credentials.channel(grpc, channel.address) as connection:
            open_stream: Any = connection.stream_stream(BATCH_METHOD)
            call = open_stream(self._requests(channel, stream, None), metadata=self.headers(channel))
            self._hold(stream, call)
            try:
                yield from call
            except grpc.RpcError as error:
                raise error_from_rpc(error) from None

    def _over_direct_link(self, channel: Channel, stream: _Stream) -> Generator[bytes, None, None]:
        def send() -> None:
            with suppress(PartitaError):  # The cause is for the reader to tell.
                for request in self._requests(channel, stream, BEAT_SECONDS):
                    if request is None:
                        link.beat()
                    else:
                        link.send(request)

        link = DirectSocket(self.credentials, channel.address, channel.direct_port)
        sender = threading.Thread(target=send, name="partita-sender", daemon=True)
        try:
            self._hold(stream, link)
            link.open(self.headers(channel))
            sender.start()
            while True:
                yield link.receive()
        finally:
            with self._lock:
                self._end(stream)
            if sender.ident:
                sender.join()
            link.close()

    def _read(self, channel: Channel, stream: _Stream) -> None:
        problem: str | Exception = "the stream has ended"
        over = self._over_direct_link if channel.direct_port else self._over_grpc
        try:
            with closing(over(channel, stream)) as frames:
                for frame in frames:
                    with self._lock:
                        self.router.receive(channel, frame, monotonic())
                        self.carry_out_effects()
        except PartitaError as error:
            problem = error
        except Exception as error:
            log.exception("the stream to %s failed", channel.address)
            problem = error
        with self._lock:
            self.router.closed(channel, problem, monotonic())
            self.carry_out_effects()

    def wake(self, channel: Channel) -> None:
        if stream := self._streams.get(channel):
            if stream.is_idle and channel.direct_port and self._send_at_once(channel, stream.call):
                return
            stream.is_idle = False
            stream.woken.notify()

    def _send_at_once(self, channel: Channel, link: DirectSocket) -> bool:
        """Waking the sending thread costs more than a small request. Returns whether nothing is left."""
        while (request := self.router.take_request(channel, monotonic())) is not None:
            if not link.begin_sending(request):
                return False
        return True

    def hang_up(self, channel: Channel) -> None:
        self._end(self._streams.pop(channel))

    @staticmethod
    def _end(stream: _Stream) -> None:
        stream.ended = True
        stream.woken.notify()
        if stream.call:
            stream.call.cancel()
