"""Measures the CPU time of a coordinator's steps, and of what one map costs a host and a client."""

from collections import defaultdict
from contextlib import contextmanager
from itertools import count
from time import process_time
from unittest.mock import patch

from partita.core.router import Router
from partita.v1.batch_pb2 import BatchResponse
from partita_server.buffers import Buffers
from partita_server.coordinator.goals import Placer
from partita_server.host.core import HostCore
from tests.simulation.nodes import CoordinatorNode

# A stalled coordinator pays for its steps once they add up to this.
LEAST_STALL = 0.01
# A host may skip maps, and the shadow takes one in so many.
SHADOW_EVERY = 5


class Meter:
    """Lists of samples, by name."""

    def __init__(self):
        self.samples = defaultdict(list)

    def take(self):
        samples, self.samples = self.samples, defaultdict(list)
        return samples

    def timed(self, name, function):
        def run(*arguments, **named):
            started = process_time()
            try:
                return function(*arguments, **named)
            finally:
                self.samples[name].append(process_time() - started)

        return run

    @contextmanager
    def timing_plans(self):
        with patch.object(Placer, "wanted", self.timed("plan", Placer.wanted)):
            yield


class MeteredCoordinator(CoordinatorNode):
    """A step is one event with all that it leaves to send. With `stall`, it also takes that many times its
    CPU time on the virtual clock."""

    def __init__(self, world, name, store, config, meter, stall):
        self._meter, self._stall, self._owed, self._parts = meter, stall, 0.0, Meter()
        self._resume = self._parts.timed("step", self._resume)
        self._tick = self._parts.timed("step", self._tick)
        self._publish = self._parts.timed("step", super().after_event)
        super().__init__(world, name, store, config)
        self.core.hear = self._parts.timed("step", self.core.hear)

    def accept(self, service, end, frame):
        send = end.send

        def send_and_count(response):
            self._meter.samples["sent"].append(len(response))
            send(response)

        end.send = send_and_count
        super().accept(service, end, frame)

    def _ask(self, step):
        before = self._store.record
        super()._ask(step)
        if self._store.record is not before:
            self._meter.samples["record"].append(len(step.data))

    def after_event(self):
        self._publish()
        seconds = sum(self._parts.take()["step"])
        self._meter.samples["step"].append(seconds)
        self._owed += seconds * self._stall
        if self._owed > LEAST_STALL and self.backlog is None:
            self.pause()
            self.world.after(self._owed, None, self.wake)
            self._owed = 0.0


class Shadow:
    """A real host that is given records that one stand-in gets, and a real client that is given its maps.
    Nobody hears from them, and the host has no entries."""

    def __init__(self, node, meter):
        self._node, self._meter, self._frames = node, meter, count()
        self._host = HostCore(node.identity, None, 2**30, Buffers(), node.now)
        self._router = Router([node.address], bytes(16), False)

    def hear(self, frame):
        if next(self._frames) % SHADOW_EVERY:
            return
        now, router, timed = self._node.now, self._router, self._meter.timed
        timed("host adopts", self._host.receive_control)(frame, now)
        state = self._host.member.state
        news = timed("host encodes", lambda: BatchResponse(map=state.record.map.proto).SerializeToString())()
        self._meter.samples["map"].append(len(news))
        if router.dialer.map is None:
            router.adopt(state.record.map, now)
            self._channel = router.dialer.channel_to(state.host_id, now)
            return
        timed("client adopts", router.receive)(self._channel, news, now)
        assert router.dialer.map == state.record.map
        timed("client discards", router.receive)(self._channel, news, now)
