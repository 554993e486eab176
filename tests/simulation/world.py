"""A virtual clock and network, on which processes take turns. Every choice comes from one seeded generator.

A connection behaves like TCP under gRPC: ordered while it lasts, stalled by a split, ended by a keepalive,
and with its two ends learning of a break at different times. What was sent before a break may still arrive
long after it.
"""

import heapq
import itertools
import random
import zlib
from collections import Counter, deque

KEEPALIVE = 6.0


class ViolationError(AssertionError):
    """The grid has broken a promise."""


class BeyondPromisesError(Exception):
    """The faults have added up to something that the guarantees leave out, so the run ends."""


class World:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.time = 0.0
        self.tick = 0.05
        self.latency = 0.001
        self.drift = 0.02
        self.listeners = {}
        # Directions, as pairs of machine names, in which nothing passes or all is slow.
        self.blocked = set()
        self.slow = {}
        self.ends = {}
        self.reached = Counter()
        # Pairs of host ids: the first has reported that it can't reach the second.
        self.accusations = set()
        # Covers every message and its time, so equal digests mean equal runs.
        self.digest = 0
        self.running = None
        self._events = []
        self._order = itertools.count()

    def after(self, delay, process, action, *arguments):
        heapq.heappush(self._events, (self.time + delay, next(self._order), process, action, arguments))

    def run_for(self, seconds, until=None):
        """Returns early, with True, once `until` holds."""
        end = self.time + seconds
        while self.time < end:
            stop, events = min(end, self.time + 0.1) if until else end, self._events
            while events and events[0][0] <= stop:
                self.time, _, process, action, arguments = heapq.heappop(events)
                self.running = process
                if process is None:
                    action(*arguments)
                elif process.backlog is not None:
                    process.backlog.append((action, arguments))
                elif process.alive:
                    action(*arguments)
                    process.after_event()
            self.time, self.running = stop, None
            if until and until():
                return True
        return False

    def split(self, sources, targets):
        pairs = {(source, target) for source in sources for target in targets if source != target}
        self.blocked |= pairs
        for end in list(self.ends):
            if end.direction in pairs:
                end.arm_keepalive()
        return pairs

    def heal(self, pairs):
        self.blocked -= pairs
        for end in list(self.ends):
            end.resume()


class Process:
    def __init__(self, world, name, address=None):
        self.world, self.name, self.address = world, name, address
        self.alive = True
        # While it is paused: what it will find when it wakes.
        self.backlog = None
        self.pauses = 0
        self._rate = 1 + world.random.uniform(-world.drift, world.drift)
        self._epoch = world.random.uniform(1, 1e6)
        if address:
            world.listeners[address] = self

    @property
    def now(self):
        return self._epoch + self.world.time * self._rate

    def later(self, delay, action, *arguments):
        self.world.after(delay / self._rate, self, action, *arguments)

    def after_event(self):
        """Sends whatever the event has left to send."""

    def connect(self, address, service, on_frame, on_closed):
        near, listener = End(self, on_frame, on_closed), self.world.listeners.get(address)
        if listener is None or not listener.alive:
            self.later(self.world.latency, near.notice_closed, "can't connect")
            return near
        far = End(listener, None, None)
        far.on_frame = lambda frame: listener.accept(service, far, frame)
        near.other, far.other, far.address = far, near, address
        near.direction, far.direction = (self.name, listener.name), (listener.name, self.name)
        if self.world.blocked & {near.direction, far.direction}:
            near.arm_keepalive()
        return near

    def crash(self, silently=False):
        """Silently is a power cut: the other ends find out only by their keepalives."""
        self.alive, self.backlog = False, None
        for end in [end for end in self.world.ends if end.owner is self]:
            if end.open:
                end.lose_some()  # What was still in its buffers never leaves.
                end.close(KEEPALIVE if silently else 0)

    def pause(self):
        if self.alive and self.backlog is None:
            self.backlog = []
            self.pauses += 1

    def wake(self):
        backlog, self.backlog = self.backlog or [], None
        # Each connection keeps its order, but it is luck which of them, or which timer, is served first.
        delays = {}
        for action, _ in backlog:
            source = getattr(action, "__self__", None)
            if source not in delays:
                delays[source] = len(delays) and self.world.random.random()
        for action, arguments in sorted(
            backlog, key=lambda event: delays[getattr(event[0], "__self__", None)]
        ):
            if self.alive:
                self.world.running = self
                action(*arguments)
                self.after_event()


class End:
    """One process's end of a connection."""

    def __init__(self, owner, on_frame, on_closed):
        self.owner, self.world = owner, owner.world
        self.on_frame, self.on_closed = on_frame, on_closed
        self.other = self.direction = None
        # At the listener's end: what was dialled.
        self.address = None
        self.open = True
        self.severed = False
        self.in_flight = deque()
        self._last_arrival = 0.0
        self._stalled = 0
        self.world.ends[self] = None

    def send(self, frame):
        if self.open and self.other and not self.severed:
            self._transmit(frame)

    def _transmit(self, frame):
        world = self.world
        delay = world.latency * (0.2 + world.random.expovariate(1))
        if self.direction in world.slow:
            delay += world.slow[self.direction] * world.random.random()
        self._last_arrival = max(self._last_arrival, world.time + delay)
        self.in_flight.append(frame)
        world.after(self._last_arrival - world.time, None, self._arrive)

    def _arrive(self):
        if self.direction in self.world.blocked:
            self._stalled += 1
        elif self.in_flight:
            frame = self.in_flight.popleft()
            self.world.digest = zlib.crc32(b"%a %d" % (self.world.time, len(frame or b"")), self.world.digest)
            self.world.after(0, self.other.owner, self.other.receive, frame)
        if not self.open and not self.in_flight:
            self.world.ends.pop(self, None)

    def resume(self):
        stalled, self._stalled = self._stalled, 0
        delay = self.world.random.uniform(0, 0.5) if stalled else 0
        for _ in range(stalled):
            self.world.after(delay, None, self._arrive)

    def receive(self, frame):
        if frame is None:
            self.notice_closed("the stream has ended")
        elif self.open:
            self.on_frame(frame)

    def arm_keepalive(self):
        def expire():
            if self.world.blocked & {self.direction, self.other.direction}:
                self.sever(0)

        self.world.after(KEEPALIVE, None, expire)

    def sever(self, linger):
        """Breaks the connection. Each end gets some of what is on its way, and is told up to `linger`
        later."""
        for end in filter(None, (self, self.other)):
            end.severed = True
            end.lose_some()
            self.world.after(
                linger * self.world.random.random(), end.owner, end.notice_closed, "it was reset"
            )

    def lose_some(self):
        for _ in range(self.world.random.randint(0, len(self.in_flight))):
            self.in_flight.pop()

    def notice_closed(self, problem):
        if self.open:
            self.close()
            if self.on_closed:
                self.on_closed(problem)

    def close(self, after=0):
        if self.open:
            self.open = False
            if self.other and after:
                self.severed = True
                self.world.after(after, self.other.owner, self.other.notice_closed, "no answer to a ping")
            elif self.other:
                self._transmit(None)
            if not self.in_flight:
                self.world.ends.pop(self, None)
