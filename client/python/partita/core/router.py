"""Routes operations to their primaries, matches the replies, and retries until each deadline.

A driver feeds in calls, responses, closed streams and ticks, each with the time, and carries out `effects`.
Requests are pulled: the driver takes one when the stream can accept it, so whatever has gathered by then
travels together and no timer is needed.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from operator import add
from typing import Any
from weakref import WeakMethod

from partita.core.dialer import Channel, Dialer, Wake
from partita.core.jobs import (
    ANYWHERE,
    BY_PARTITION,
    CALL,
    GET_ENTRY,
    GETS,
    GIVE_VALUES,
    NO_ANSWER_YET,
    ON_SPACE,
    PART_BYTES,
    PART_OPERATIONS,
    RUN,
    WRITES,
    Job,
    Part,
    Waiter,
    cut,
    group,
    pick,
)
from partita.core.readers import Readers
from partita.core.requests import Requests
from partita.errors import (
    AccessDeniedError,
    ConflictError,
    InvalidRequestError,
    LimitExceededError,
    OutcomeUnknownError,
    PartitaError,
    UnavailableError,
    error_from,
)
from partita.gridmap import GridMap, Host
from partita.keys import partition_of
from partita.v1 import batch_pb2 as pb
from partita.v1 import types_pb2 as reasons

TICK = 0.02
# A call that has taken this long may be waiting for a host that the newest map no longer has.
STALLED_AFTER = 0.3
# A retry that could hardly be answered in time would only turn a refusal into an unknown outcome.
SHORTEST_RETRY = 0.1
_RETRIED = {
    reasons.REASON_NOT_PRIMARY,
    reasons.REASON_UNAVAILABLE,
    reasons.REASON_SEND_AGAIN,
    reasons.REASON_FORGOTTEN,
    reasons.REASON_OUTCOME_UNKNOWN,
}

# For one operation on one table: the space's id, partition count and hash, and each partition's host.
_Routes = tuple[int, int, str, Sequence[int]]


def _deadline(now: float, timeout: float) -> float:
    """Early by the time it may take a tick to notice."""
    return now + timeout - min(2 * TICK, timeout / 10)


def _redefined(job: Job) -> ConflictError:
    what = f"the table {job.table!r}" if job.table else "the space"
    return ConflictError(f"{what} was made or dropped during the call")


class Router:
    def __init__(self, seeds: Sequence[str], client_id: bytes, gateway_only: bool = False) -> None:
        self.dialer = Dialer(seeds, client_id, gateway_only)
        self.effects = self.dialer.effects
        # Each hears of the end of every write, before the writer does.
        self.write_listeners: list[Callable[[Job, Sequence[int]], None]] = []
        self.map_listeners: list[WeakMethod[Callable[[GridMap], None]]] = []
        self.readers = Readers(client_id)
        self._gateway_only = gateway_only
        self._waiting: list[Part] = []
        self._connecting: list[tuple[Waiter, float]] = []
        self._denials: dict[str, PartitaError] = {}
        self._routes: dict[tuple[str, int], _Routes] = {}
        self._requests = Requests(self.readers)

    @property
    def busy(self) -> bool:
        """Whether ticks are needed."""
        channels = self.dialer.channels
        return bool(self._waiting or self._connecting) or any(not c.idle or not c.ready for c in channels)

    # Calls come in.

    def connect(self, waiter: Waiter, timeout: float, now: float) -> None:
        """Tells the waiter when there is a map."""
        self._connecting.append((waiter, _deadline(now, timeout)))
        self.dialer.look_for_map(now)

    def submit(self, job: Job, waiter: Waiter, timeout: float, now: float) -> None:
        job.waiter, job.deadline = waiter, _deadline(now, timeout)
        job.start()
        self._route(Part(job, range(job.unfinished), now), now)

    def submit_one(
        self,
        operation: pb.Operation,
        table: str,
        key: bytes,
        value: bytes | None,
        argument: int | None,
        ttl_ms: int,
        waiter: Waiter,
        timeout: float,
        now: float,
    ) -> None:
        """Adds one operation to the job that is gathering for its primary."""
        channel = job = None
        if routes := self._routes.get(name := (table, operation)) or self._routes_for(table, operation):
            space_id, count, hash_name, hosts = routes
            if channel := self.dialer.routes.get(hosts[partition_of(key, count, hash_name)]):
                job = channel.gathering.get(name)
                if job and job.timeout != timeout:
                    self._seal(channel, now)  # A job has one deadline.
                    job = None
        if job is None:
            job = Job(operation, table)
            job.timeout = timeout
            job.deadline = _deadline(now, timeout)
            if channel:
                job.space_id = space_id
                channel.gathering[table, operation] = job
                self._wake(channel)
        job.keys.append(key)
        job.waiters.append(waiter)
        job.gathered_bytes += len(key)
        if value is not None:
            job.values.append(value)
            job.ttls_ms.append(ttl_ms)
            job.gathered_bytes += len(value)
        if argument is not None:
            job.arguments.append(argument)
        if channel is None:
            job.start()
            self._route(Part(job, range(1), now), now)
        elif job.gathered_bytes >= PART_BYTES or len(job.keys) == PART_OPERATIONS:
            self._seal(channel, now)

    def _routes_for(self, table: str, operation: int) -> _Routes | None:
        if (grid_map := self.dialer.map) is None:
            return None
        space = grid_map.space_of(table)
        hosts = (operation in GETS and self.readers.hosts.get(space.id)) or grid_map.primaries[space.id]
        routes = space.id, len(hosts), space.hash, hosts
        if table in grid_map.tables:
            self._routes[table, operation] = routes
        return routes

    def _seal(self, channel: Channel, now: float) -> None:
        jobs: Iterable[Job] = channel.gathering.values()
        if len(channel.gathering) > 1:
            # A read that comes after a write to its partition must wait for the backups.
            jobs = sorted(jobs, key=lambda job: job.operation in WRITES)
        for job in jobs:
            job.start()
            part = Part(job, range(job.unfinished), now)
            part.keys, part.values = job.keys, job.values
            part.size_bytes, part.space_id = job.gathered_bytes, job.space_id
            channel.queued.append(part)
        channel.gathering.clear()
        self._wake(channel)

    @staticmethod
    def _may_send(channel: Channel) -> bool:
        """A message costs as much as a hundred operations, so single calls gather while a request is on
        its way. If that one is slow, the host says so or a tick sends them."""
        return channel.ready and bool(
            channel.queued or channel.cancelled or (channel.gathering and not channel.awaiting)
        )

    def _wake(self, channel: Channel) -> None:
        if not channel.woken and self._may_send(channel):
            channel.woken = True
            self.effects.append(Wake(channel))

    def _route(self, part: Part, now: float) -> None:
        job, grid_map = part.job, self.dialer.map
        if grid_map is None:
            self._waiting.append(part)
            return
        if job.is_given_up:
            return
        if job.result_bytes > job.most_result_bytes:
            self._fail(part, LimitExceededError("the results are too large"))
            return
        space = (
            grid_map.spaces.get(job.space_id) if job.operation in ON_SPACE else grid_map.space_of(job.table)
        )
        if space is None or (part.in_doubt and part.space_id != space.id):
            # Its record, if it has one, is in the other space.
            self._fail(part, _redefined(job))
            return
        if job.session and (space.placement != "per_host" or job.session_partition >= len(space.partitions)):
            self._fail(part, InvalidRequestError(f"the table {job.table!r} is not in the handle's space"))
            return
        if job.operation not in BY_PARTITION:
            numbers = (
                [job.session_partition] * len(part.positions)
                if job.session
                else space.partitions_of(part.column(job.keys))
            )
        elif job.operation in ANYWHERE:
            numbers = job.partitions
        elif not job.partitions:
            job.space_id = space.id
            job.partitions = [job.session_partition] if job.session else list(range(len(space.partitions)))
            job.table_id = grid_map.table_id(job.table)
            job.start()
            numbers, part.positions = job.partitions, range(job.unfinished)
        elif (
            job.space_id == space.id
            and job.table_id in (0, grid_map.table_id(job.table))
            and max(job.partitions) < len(space.partitions)
        ):
            numbers = part.column(job.partitions)
        else:
            self._fail(part, _redefined(job))
            return
        hosts = (part.any_copy and self.readers.hosts.get(space.id)) or grid_map.primaries[space.id]
        for host_id, indexes in group(pick(hosts, numbers)).items():
            share = part.share(indexes)
            if job.operation in ANYWHERE:
                host_id = self.readers.next_runner(grid_map) if job.operation == RUN else 0
            if channel := self._channel_for(host_id, grid_map, now):
                self._queue(channel, share, space.id)
            else:
                share.any_copy = False
                self._waiting.append(share)

    def _channel_for(self, host_id: int, grid_map: GridMap, now: float) -> Channel | None:
        if host_id in grid_map.live_hosts:
            return self.dialer.channel_to(host_id, now)
        # Only a host can say that a partition is lost: this map may be old. Any one will do.
        channels = (self.dialer.channel_to(other, now) for other in grid_map.live_hosts)
        ready = (channel for channel in self.dialer.routes.values() if channel.ready)
        return next(ready, None) or next(filter(None, channels), None)

    def _queue(self, channel: Channel, part: Part, space_id: int) -> None:
        part.keys, part.values = keys, values = part.column(part.job.keys), part.column(part.job.values)
        part.size_bytes = sum(map(len, keys)) + sum(map(len, values))
        pieces = [part]
        if part.size_bytes > PART_BYTES or len(part.positions) > PART_OPERATIONS:
            sizes = list(map(len, keys)) or [0] * len(part.positions)
            sizes = list(map(add, sizes, map(len, values))) if values else sizes
            pieces = []
            for run in cut(sizes, PART_OPERATIONS, PART_BYTES):
                piece = part.share(range(run.start, run.stop))
                piece.keys, piece.values, piece.size_bytes = keys[run], values[run], sum(sizes[run])
                pieces.append(piece)
        for piece in pieces:
            piece.space_id = space_id
            piece.size_bytes += len(part.job.query) + len(part.job.parameters)
        channel.queued.extend(pieces)
        self._wake(channel)

    # Requests go out.

    def take_request(self, channel: Channel, now: float) -> bytes | None:
        """The channel's next request. After None, a `Wake` tells of the next."""
        grid_map = self.dialer.map
        if hello := channel.hello:
            channel.hello = None
            version = grid_map.version if grid_map else 0
            return pb.BatchRequest(hello=hello, map_version=version).SerializeToString()
        if grid_map is None or not self._may_send(channel):
            channel.woken = False
            return None
        self._seal(channel, now)
        return self._requests.make(channel, grid_map, now)

    # Responses come in.

    def receive(self, channel: Channel, data: bytes, now: float) -> None:
        dialer = self.dialer
        if channel not in dialer.channels:
            return
        response = pb.BatchResponse.FromString(data)
        if channel.host is None:
            dialer.drop(channel, None, now)
            if not response.HasField("map") or not dialer.believes(
                response.map.grid_id, channel.address, now
            ):
                return
            self.readers.gateway = response.host_id if self._gateway_only else 0
        self._requests.clock_offset_ms = response.clock_ms - now * 1000
        if response.waiting:
            channel.awaiting = 0
        dialer.heard(channel, now)
        if response.HasField("map"):
            old, new = dialer.map, response.map
            if old is None or new.grid_id != old.grid_id or new.version > old.version:
                self.adopt(GridMap.from_proto(new, old), now)
        dialer.home = dialer.home or response.host_id
        for reply in response.replies:
            if reply.id >= channel.awaiting:
                channel.awaiting = 0
            if part := channel.sent.get(reply.id):
                self._take_reply(channel, part, reply, now)
        self._wake(channel)

    def adopt(self, new: GridMap, now: float) -> None:
        replaced = self.dialer.map is not None and self.dialer.map.grid_id != new.grid_id
        self._routes.clear()
        self.readers.adopt(new)
        for listener in self.map_listeners[:]:
            if hear := listener():
                hear(new)
            else:
                self.map_listeners.remove(listener)
        for channel in self.dialer.adopt(new):
            self._abandon(channel, None, now)
        for waiter, _ in self._connecting:
            if not waiter.done():
                waiter.set_result(None)
        self._connecting.clear()
        if replaced:
            for part in [part for part in self._waiting if part.in_doubt]:
                self._waiting.remove(part)
                self._fail(part, UnavailableError("the grid was replaced"))
            for part in self._waiting:
                part.numbers = []
        self._route_waiting(now)

    def settle_in(self, host: Host) -> None:
        """For the client inside a host, whose reads prefer that host and its zone."""
        self.readers.own_host, self.readers.zone = host.id, host.zone
        self._routes.clear()
        if self.dialer.map:
            self.readers.adopt(self.dialer.map)

    def _take_reply(self, channel: Channel, part: Part, reply: pb.Reply, now: float) -> None:
        job, positions = part.job, part.positions
        indexes = reply.positions[:]
        if indexes:
            part.answered.update(indexes)
            positions = pick(list(positions), indexes)
        if not indexes or len(part.answered) == len(part.positions):
            del channel.sent[reply.id]
        if reply.HasField("failure"):
            self._take_failure(
                part.share(indexes or range(len(positions))), part.map_version, reply.failure, now
            )
            return
        results: Sequence[Any]
        if job.operation in GIVE_VALUES:
            results = reply.values[:]
            if job.operation == CALL:
                job.result_bytes += sum(map(len, results))
                if job.result_bytes > job.most_result_bytes:
                    (done := part.share(indexes or range(len(positions)))).in_doubt = True
                    self._fail(
                        done, LimitExceededError("the function ran, and the results are too large together")
                    )
                    return
        elif job.operation == GET_ENTRY:
            values = reply.values[:]
            job.result_bytes += sum(map(len, values))
            results = list(zip(values, reply.results, reply.ttls_ms))
        else:
            results = reply.results[:]
        if self.write_listeners:
            self._tell_listeners(job, positions)
        job.succeed(positions, results)
        if not job.unfinished:
            self._requests.finish(job)

    def _tell_listeners(self, job: Job, positions: Sequence[int]) -> None:
        for listener in self.write_listeners if job.operation in WRITES else ():
            listener(job, positions)

    def _take_failure(self, part: Part, routed_by: int, failure: reasons.Failure, now: float) -> None:
        reason, part.obstacle = failure.reason, failure.message
        if reason not in _RETRIED or (reason == reasons.REASON_FORGOTTEN and part.in_doubt):
            self._fail(part, error_from(failure))
            return
        if reason == reasons.REASON_OUTCOME_UNKNOWN:
            part.in_doubt = part.job.operation in WRITES
        elif not part.in_doubt:
            part.numbers = []  # No attempt is out there, so this may as well be a new request.
        is_outdated = self.dialer.map and self.dialer.map.version > routed_by
        tried_any_copy = part.any_copy and part.space_id in self.readers.hosts
        part.any_copy &= reason == reasons.REASON_SEND_AGAIN
        if reason == reasons.REASON_SEND_AGAIN or is_outdated or tried_any_copy:
            self._route(part, now)
        else:
            self._waiting.append(part)

    def _fail(self, part: Part, error: PartitaError) -> None:
        if part.in_doubt:
            error = OutcomeUnknownError(f"the write may or may not have been applied: {error}")
        self._tell_listeners(part.job, part.positions)
        part.job.fail(part.positions, error)
        if not part.job.unfinished:
            self._requests.finish(part.job)

    # Streams break, and time passes.

    def closed(self, channel: Channel, problem: str | Exception, now: float) -> None:
        if channel not in self.dialer.channels:
            return
        # A stream that had been accepted is tried again first: the client's token may have been renewed too.
        if isinstance(problem, AccessDeniedError) and not channel.ready:
            self._take_denial(channel, problem, now)
        self._abandon(channel, str(problem), now)

    def _take_denial(self, channel: Channel, denial: AccessDeniedError, now: float) -> None:
        """Waiting would not help, unless the seed that refuses belongs to some other grid."""
        self._seal(channel, now)
        while channel.queued:
            self._fail(channel.queued.popleft(), denial)
        if self._connecting:
            self._denials[channel.address] = denial
            if self._denials.keys() >= set(self.dialer.addresses()):
                self._give_up_connecting(math.inf)

    def _give_up_connecting(self, now: float) -> None:
        silence = UnavailableError(f"no grid answered; {self.dialer.last_problem or 'timed out'}")
        for waiter, deadline in self._connecting:
            if now >= deadline and not waiter.done():
                waiter.set_exception(next(iter(self._denials.values()), silence))
        self._connecting = [entry for entry in self._connecting if not entry[0].done()]

    def _abandon(self, channel: Channel, problem: str | None, now: float) -> None:
        self.dialer.drop(channel, problem, now)
        self._seal(channel, now)
        parts = [*channel.queued, *(part.unanswered() for part in channel.sent.values())]
        channel.queued.clear()
        channel.sent.clear()
        for part in parts:
            part.obstacle = f"{channel.address}: {problem or 'the host has left the grid'}"
            part.any_copy = False
        self._waiting += parts

    def _route_waiting(self, now: float) -> None:
        waiting, self._waiting = self._waiting, []
        for part in waiting:
            left = part.job.deadline - now
            if left <= 0:
                self._time_out(part)
            elif left < SHORTEST_RETRY < now - part.started:
                self._waiting.append(part)
            else:
                self._route(part, now)

    def _time_out(self, part: Part) -> None:
        self._fail(part, UnavailableError(f"timed out; {part.obstacle}"))

    def tick(self, now: float) -> None:
        dialer = self.dialer
        for channel in dialer.tick(now):
            self._abandon(channel, "no answer", now)
        if self._connecting:
            self._give_up_connecting(now)
        stalled = bool(self._waiting or self._connecting)
        self._route_waiting(now)
        for channel in dialer.channels:
            stalled |= self._expire(channel, now)
        if stalled:
            dialer.look_for_map(now)

    def _expire(self, channel: Channel, now: float) -> bool:
        """Ends the channel's overdue parts. Returns whether any other has stalled."""
        if now - channel.sent_at > TICK or any(
            job.deadline < now + TICK for job in channel.gathering.values()
        ):
            self._seal(channel, now)
        for part in [part for part in channel.queued if now >= part.job.deadline]:
            channel.queued.remove(part)
            self._time_out(part)
        for call_id in [call_id for call_id, part in channel.sent.items() if now >= part.job.deadline]:
            part = channel.sent.pop(call_id).unanswered()
            # The last retry has little time, and what refused the others is the likelier cause.
            before = "" if part.obstacle == NO_ANSWER_YET else f"; before that, {part.obstacle}"
            part.obstacle = f"{channel.address} did not answer{before}"
            self._time_out(part)
        for call_id in [call_id for call_id, part in channel.sent.items() if part.job.is_given_up]:
            del channel.sent[call_id]
            channel.cancelled.append(call_id)
            self._wake(channel)
        since = [part.started for part in channel.queued]
        since += (max(part.started, part.job.wait_until) for part in channel.sent.values())
        return now - min(since, default=now) > STALLED_AFTER

    def close(self, now: float) -> None:
        """Ends every call, and hangs up."""
        for channel in list(self.dialer.channels):
            self._abandon(channel, None, now)
        for part in self._waiting:
            self._fail(part, UnavailableError("the client was closed"))
        self._waiting.clear()
