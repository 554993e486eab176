"""The production logic of hosts, coordinators and clients, each under a driver for the simulated world."""

from functools import cache
from itertools import count, cycle

from partita.core.context import Context
from partita.core.dialer import Dial, Hangup, Wake
from partita.core.jobs import Job
from partita.core.router import TICK, Router
from partita.errors import PartitaError
from partita.gridmap import Host
from partita.limits import PROTOCOL_VERSION
from partita.v1 import batch_pb2
from partita.v1.map_pb2 import DISK_CLOSED, DISK_UNSPECIFIED
from partita.v1.query_pb2 import PrepareResponse
from partita_server.buffers import Buffers
from partita_server.coordinator.contacts import Stream
from partita_server.coordinator.core import CoordinatorCore, Idle, Read
from partita_server.host.core import HostCore
from partita_server.host.disk import Disk
from partita_server.query.parser import parse
from partita_server.record import Record
from partita_server.store import Cell, Stored, StoreUnreachableError
from tests.simulation.disks import KeeperNode
from tests.simulation.worker import Worker
from tests.simulation.world import Process

REDIAL_PAUSE = 0.1
DIRECT_PORT = 2
_parse = cache(parse)


class Waiter:
    def __init__(self, then):
        self._then, self._done = then, False

    def done(self):
        return self._done

    def set_result(self, result):
        assert not self._done, "a call has ended twice"
        self._done = True
        self._then(result)

    set_exception = set_result


def direct_address(address):
    return f"{address.partition(':')[0]}:{DIRECT_PORT}"


def guarded(end, handle):
    """A refusal ends the stream, as it does in the servers."""

    def on_frame(frame):
        try:
            handle(frame)
        except PartitaError as error:
            end.notice_closed(str(error))

    return on_frame


class HostNode(Process):
    def __init__(self, world, name, coordinators, zone="", lite=False, in_pod=False, volume=None):
        super().__init__(world, name, f"{name}:1")
        self.zone, self.lite, self.volume = zone, lite, volume
        incarnation = world.random.randbytes(8).hex()
        self.identity = Host(
            0,
            name,
            incarnation,
            self.address,
            "" if in_pod else zone,
            "",
            lite,
            protocol_version=PROTOCOL_VERSION,
            disk=DISK_CLOSED if volume else DISK_UNSPECIFIED,
        )
        disk = volume and Disk(incarnation, volume.grid_id, volume.record, self.now)
        self.core = HostCore(self.identity, None, 2**30, Buffers(), self.now, disk)
        self._keeper = volume and KeeperNode(self, volume)
        self.pod_uid = self.core.reporter.pod_uid = f"pod-{incarnation}" if in_pod else ""
        self._coordinators = cycle(coordinators)
        self._control, self._control_heard = None, 0.0
        self._peers, self._streams = {}, {}
        # The connections on its direct port, and the peers whose direct port it has tried under this map.
        self._direct_ends, self._tried_direct = [], {}
        self._flush_due = False
        self._worker = Worker(self)
        self.later(0, self._dial_coordinator)
        self.later(world.random.random() * world.tick, self._tick)

    @property
    def state(self):
        return self.core.member.state if self.core.member else None

    def _tick(self):
        self.core.tick(self.now)
        self._worker.tick()
        if self.state:
            self._follow_direct_switch()
        if self.core.reason_to_exit(self.now):
            self.quit()
        if self.core.disk.problem:
            self.world.reached["host stopped for its disk"] += 1
            self.later(0.3, self.crash)
        if self._control and self.now - self._control_heard > self.core.timing.failure_timeout / 2:
            self._control.notice_closed("no answer")
        self.later(self.world.tick, self._tick)

    def _follow_direct_switch(self):
        port, address = DIRECT_PORT * self.state.record.settings.direct, f"{self.name}:{DIRECT_PORT}"
        if port != self.core.reporter.identity.direct_port:
            self.core.advertise_direct(port, self.now)
            self.world.listeners.pop(address, None)
            if port and self.world.random.random() < 0.8:  # Otherwise a firewall is in the way.
                self.world.listeners[address] = self
            while self._direct_ends:
                self._direct_ends.pop().sever(0)
        for peer, end in list(self._peers.items()):
            host = self.state.record.map.live_hosts.get(peer.id)
            if host and host.direct_port and end.open and self._tried_direct.get(peer) is not end:
                self._tried_direct[peer] = end
                if (address := direct_address(peer.address)) in self.world.listeners:
                    self.world.reached["peer link replaced with frames in flight"] += bool(end.in_flight)
                    end.close()
                    self._dial_peer(peer, address)
                    self._tried_direct[peer] = self._peers[peer]

    def quit(self):
        if self.alive and self._keeper:
            self._keeper.close()
        self.crash()

    def crash(self, silently=False):
        if self.alive and self._keeper:
            self._keeper.cut_off(loses_power=silently)
        super().crash(silently)

    def _dial_coordinator(self):
        def hear(frame):
            self._control_heard = self.now
            self.core.receive_control(frame, self.now)

        def closed(problem):
            self._control = None
            self.later(REDIAL_PAUSE, self._dial_coordinator)

        self._control, self._control_heard = (
            self.connect(next(self._coordinators), "control", hear, closed),
            self.now,
        )
        self.core.reporter.link_opened()

    def _dial_peer(self, peer, address=None):
        if self.state.peers.get(peer.id) is peer:
            self._peers[peer] = self.connect(
                address or peer.address,
                "peer",
                None,
                lambda problem: self.later(REDIAL_PAUSE, self._dial_peer, peer),
            )
            peer.link_opened()
            self.core.member.replication.woken[peer] = None

    def accept(self, service, end, frame):
        if end.address != self.address:
            self.world.reached[f"{service} stream on the direct link"] += 1
            self._direct_ends.append(end)
        if service == "peer":
            end.on_frame = guarded(end, lambda frame: self.core.joined().receive_envelope(frame, self.now))
            end.on_frame(frame)
        else:
            guarded(end, lambda frame: self._open_stream(end, batch_pb2.BatchRequest.FromString(frame)))(
                frame
            )

    def _open_stream(self, end, request):
        member = self.core.joined()
        if target := member.streams.check_hello(request):
            self.world.reached["stream relayed by a gateway"] += 1
            onward = self.connect(target.address, "batch", end.send, lambda problem: end.close())
            end.on_frame, end.on_closed = lambda frame: onward.send(frame), lambda problem: onward.close()
            request.hello.forward = False
            onward.send(request.SerializeToString())
            return
        stream = member.streams.open_stream(request)
        self._streams[stream] = end

        def closed(problem):
            member.streams.close_stream(stream)
            del self._streams[stream]

        def take(frame):
            member.streams.receive_request(stream, batch_pb2.BatchRequest.FromString(frame), self.now)

        end.on_frame, end.on_closed = guarded(end, take), closed
        member.streams.receive_request(stream, request, self.now)

    def after_event(self):
        self._worker.after_event()
        if self._keeper and self.alive:
            self._keeper.after_event()
        member = self.core.member
        news = (self.core.reporter.due and self._control) or (
            member and (member.calls.woken or member.replication.woken)
        )
        if news and not self._flush_due:
            # A little later, so that inputs gather and a crash can fall between deciding and sending.
            self._flush_due = True
            self.later(self.world.latency * self.world.random.random(), self._flush)

    def _flush(self):
        self._flush_due = False
        if self._control and (report := self.core.take_report(self.now)):
            self._control.send(report)
            for peer in self.state.peers.values() if self.state else ():
                if peer.reported_unreachable:
                    self.world.accusations.add((self.state.host_id, peer.id))
                    self.world.reached["peer reported unreachable"] += 1
        if not (member := self.core.member):
            return
        for peer in [peer for peer in self._peers if member.state.peers.get(peer.id) is not peer]:
            self._peers.pop(peer).close()
        streams, peers = list(member.calls.woken), list(member.replication.woken)
        member.calls.woken.clear()
        member.replication.woken.clear()
        for peer in peers:
            if peer not in self._peers:
                self._dial_peer(peer)
            end = self._peers.get(peer)
            while end and end.open and (envelope := member.envelopes.take(peer, self.now)):
                end.send(envelope)
        for stream in streams:
            while stream.open and (response := member.streams.take_response(stream, self.now)):
                self._streams[stream].send(response)


class Store:
    """Can be down, lose answers, and apply a write long after its caller gave up."""

    def __init__(self, world, on_record, can_vanish):
        self.can_vanish = can_vanish
        self.down = False
        self.flakiness = 0.0
        self.record = None
        self._world, self._on_record = world, on_record
        self._cells = {cell: Stored(b"", "") for cell in Cell}
        self._revisions = count(1)

    def delete(self, cell):
        """`record` stays the last one that was stored."""
        self._cells[cell] = Stored(b"", "")

    def call(self, step):
        draw, reached = self._world.random, self._world.reached
        if self.down:
            return StoreUnreachableError("the store is down")
        if isinstance(step, Read):
            return self._cells[step.cell]
        if draw.random() >= self.flakiness:
            return self._swap(step)
        if draw.random() < 0.5:
            reached["store write whose answer was lost"] += bool(self._swap(step))
        else:
            self._world.after(draw.uniform(0, 3), None, self._swap, step)
        return StoreUnreachableError("the store timed out")

    def _swap(self, step):
        old = self._cells[step.cell]
        if old.revision != step.revision:
            if step.cell is Cell.RECORD and Record.decode(step.data).term < self.record.term:
                self._world.reached["stale coordinator's write refused"] += 1
            return None
        self._cells[step.cell] = stored = Stored(step.data, str(next(self._revisions)))
        if step.cell is Cell.RECORD:
            before, self.record = self.record, Record.decode(step.data)
            self._on_record(before, self.record, not old.data)
        return stored


class CoordinatorNode(Process):
    def __init__(self, world, name, store, config):
        super().__init__(world, name, f"{name}:1")
        ids = world.random.randbytes(8).hex(), world.random.randbytes(8).hex()
        self.core = CoordinatorCore(name, *ids, config, store.can_vanish, self.now)
        # Makes it freeze between deciding on its next record and writing it.
        self.on_next_write = None
        self._store, self._steps, self._streams = store, self.core.run(), {}
        self.later(world.random.random() * world.tick, self._resume, None)
        self.later(world.tick, self._tick)

    def _tick(self):
        self.core.tick(self.now)
        self.later(2 * self.world.tick, self._tick)

    def _resume(self, answer):
        self.core.now = self.now
        step = self._steps.send(answer)
        if isinstance(step, Idle):
            self.later(max(step.seconds, self.world.tick), self._resume, None)
            return
        self.later(self.world.latency, self._ask, step)
        if self.on_next_write and step.cell is Cell.RECORD and not isinstance(step, Read):
            action, self.on_next_write = self.on_next_write, None
            action()

    def _ask(self, step):
        answer = self._store.call(step)
        slow = isinstance(answer, StoreUnreachableError)
        self.later(self.world.random.uniform(0, 0.5) if slow else self.world.latency, self._resume, answer)

    def accept(self, service, end, frame):
        listener, stream = self.core.listener, Stream()
        if listener is None:
            end.close()
            return

        def hear(frame):
            self.core.hear(listener, stream, frame, self.now)

        def closed(problem):
            del self._streams[stream]
            listener.disconnect(stream, self.now)

        self._streams[stream] = end
        end.on_frame, end.on_closed = guarded(end, hear), closed
        end.on_frame(frame)

    def after_event(self):
        listener = self.core.listener
        if listener and listener.woken:
            for stream in listener.woken:
                if stream in self._streams and (response := listener.take_response(stream, self.now)):
                    self._streams[stream].send(response)
            listener.woken.clear()


class ClientNode(Process):
    def __init__(self, world, name, seeds, timeout, gateway_only=False):
        super().__init__(world, name)
        self.timeout = timeout
        self.router = Router(seeds, world.random.randbytes(16), gateway_only)
        self.context = Context(self.router, timeout, lambda: self.now, world.random.randbytes)
        self._ends = {}
        self._ticking = False

    def _keep_ticking(self):
        if not self._ticking:
            self._ticking = True
            self.later(TICK, self._tick)

    def _tick(self):
        self._ticking = False
        self.router.tick(self.now)
        if self.router.busy:
            self._keep_ticking()

    def one(self, operation, table, key, then, value=None, argument=None, ttl_ms=0):
        """`then` gets the result or the error."""
        waiter = Waiter(lambda result: self.later(0, then, result))
        self.router.submit_one(operation, table, key, value, argument, ttl_ms, waiter, self.timeout, self.now)
        self._keep_ticking()
        self.after_event()

    def run(self, plan, then, finished=None):
        try:
            job = plan.send(finished)
        except StopIteration as end:
            then(end.value)
        except PartitaError as error:
            then(error)
        else:
            if isinstance(job, float):
                self.later(job, self.run, plan, then)
                return
            if not isinstance(job, Job):
                request = job and job.request
                parsed = job and PrepareResponse(
                    statement=_parse(request.sql, request.condition, request.order_by)
                )
                self.later(0, self.run, plan, then, job and job.result(parsed))
                return
            waiter = Waiter(lambda _: self.later(0, self.run, plan, then, job))
            self.router.submit(job, waiter, job.timeout_from(self.now, self.timeout), self.now)
            self._keep_ticking()
            self.after_event()

    def close(self):
        self.router.close(self.now)
        self.after_event()
        self.alive = False

    def after_event(self):
        router = self.router
        while router.effects:
            effect = router.effects.pop(0)
            if isinstance(effect, Dial):
                self._dial(effect.channel)
            elif isinstance(effect, Wake):
                self.later(self.world.latency * self.world.random.random(), self._send, effect.channel)
            elif isinstance(effect, Hangup):
                self._ends.pop(effect.channel).close()

    def _dial(self, channel):
        self._ends[channel] = self.connect(
            direct_address(channel.address) if channel.direct_port else channel.address,
            "batch",
            lambda frame: self.router.receive(channel, frame, self.now),
            lambda problem: self.router.closed(channel, problem, self.now),
        )
        self._send(channel)

    def _send(self, channel):
        while channel in self._ends and (request := self.router.take_request(channel, self.now)):
            self._ends[channel].send(request)
