"""A host that has joined a grid: its parts, and the order in which they act on an envelope, a map or a tick.

After each input the driver empties `calls.woken` and `replication.woken`, which tell it what has news.
"""

import logging

from partita.core import jobs
from partita.errors import UnavailableError
from partita.limits import check_protocol_version
from partita.v1 import batch_pb2
from partita_server.buffers import Buffers
from partita_server.host.adoption import Adoption
from partita_server.host.calls import Calls, Reader
from partita_server.host.disk import Disk
from partita_server.host.effort import Effort
from partita_server.host.envelopes import Envelopes
from partita_server.host.expiry import Expiry
from partita_server.host.follower import Follower
from partita_server.host.functions import Functions, Invocation
from partita_server.host.indexing import Indexing
from partita_server.host.loading import Load, Loading
from partita_server.host.memory import Memory
from partita_server.host.moves import Moves
from partita_server.host.promotion import Promotions
from partita_server.host.queries import Queries
from partita_server.host.reads import Reads
from partita_server.host.replication import Replication
from partita_server.host.reports import Reporter, add_spent_copies, holdings
from partita_server.host.rereading import Rereading
from partita_server.host.searches import Searches
from partita_server.host.shelf import Shelf
from partita_server.host.snapshots import Snapshots
from partita_server.host.state import State
from partita_server.host.storage import Storage
from partita_server.host.streams import Streams
from partita_server.host.traffic import Traffic
from partita_server.host.transactions import Transactions
from partita_server.host.waits import Waits
from partita_server.host.watches import Watches
from partita_server.host.writes import Writes
from partita_server.record import GridClock, Record
from partita_server.v1 import control_pb2, peer_pb2

log = logging.getLogger("partita.host")

HOUSEKEEPING_INTERVAL = 1.0


class Member:
    def __init__(
        self,
        record: Record,
        reporter: Reporter,
        clock: GridClock,
        own_budget: int | None,
        default_budget: int,
        buffers: Buffers,
        disk: Disk,
        now: float,
    ) -> None:
        self.state = state = State(record, disk)
        self.replication = replication = Replication(state)
        self.memory = Memory(state, replication, own_budget, default_budget)
        self.expiry = Expiry(state, replication)
        traffic = Traffic()
        self.moves = Moves(state, replication, self.memory, traffic, now)
        self.effort = Effort()
        self.queries = Queries(state, self.expiry, self.effort)
        self.searches = Searches(state, replication, self.expiry, self.effort)
        self.waits = Waits(state, self.searches, self.effort)
        self.watches = Watches(state, replication, self.effort)
        self.transactions = Transactions(state, replication, self.memory, self.expiry, self.searches)
        self.functions = Functions(state, self.transactions)
        self.loading = Loading(state, replication, self.memory)
        self.writes = Writes(
            state,
            replication,
            self.memory,
            self.expiry,
            self.searches,
            self.transactions,
            self.functions,
            clock,
        )
        self._reads = Reads(self.expiry)
        readers: dict[int, Reader] = dict.fromkeys(
            (jobs.GET, jobs.GET_ENTRY, jobs.COUNT, jobs.SCAN), self._reads.run
        )
        readers |= {jobs.QUERY: self.queries.run, jobs.PEEK: self.searches.peek, jobs.WATCH: self.watches.run}
        self.snapshots = Snapshots(state, self.effort)
        readers[jobs.SNAPSHOT] = self.snapshots.run
        self.calls = Calls(state, readers, self.writes, self.waits, self.functions, traffic)
        self._indexing = Indexing(state)
        self._promotions = Promotions(state, replication)
        self.rereading = Rereading(state, disk, replication, self.memory)
        self.shelf = Shelf(state, disk, self.rereading)
        self.storage = Storage(
            state, replication, self.calls, self.shelf, self.rereading, reporter, clock, now
        )
        follower = Follower(state, replication, self._promotions, self.moves, self.shelf)
        self.envelopes = Envelopes(state, replication, self.memory, follower, reporter, now)
        self._adoption = Adoption(state, replication, self._promotions, self.moves, self.shelf)
        self.streams = Streams(state, self.calls, self.waits, self.effort, reporter, clock, buffers)
        self._reporter = reporter
        self._clock = clock
        self._next_housekeeping = now
        self._adopt(record, now)

    @property
    def behind(self) -> bool:
        """Whether sliced work is waiting, so that the next tick should come at once."""
        return (
            self.expiry.behind or self._indexing.behind or self.waits.behind or bool(self.state.heap.garbage)
        )

    @property
    def is_idle(self) -> bool:
        """Whether nothing is waiting for a tick."""
        is_changing = self.moves.active or self._promotions.starting or self.state.disk.request.steps
        return self.calls.idle and not is_changing and not self.functions.queue and not self.behind

    def receive_envelope(self, data: bytes, now: float) -> None:
        """Raises if the envelope is not for this host; the stream then ends."""
        envelope = peer_pb2.PeerRequest.FromString(data)
        check_protocol_version(envelope.protocol_version)
        if envelope.grid_id != self.state.record.map.grid_id:
            raise UnavailableError("this host belongs to another grid")
        if envelope.HasField("record"):
            self.offer(envelope.record, now)
        if not self.envelopes.hold_if_early(envelope) and not self._open_envelope(envelope, now):
            raise UnavailableError("the sender or the receiver is not in the map")

    def _open_envelope(self, envelope: peer_pb2.PeerRequest, now: float) -> bool:
        state = self.state
        if envelope.receiver != state.host_id or envelope.sender not in state.record.map.hosts:
            return False
        peer = state.peer(envelope.sender, now)
        was_leased = peer.lease_until > now
        if self.envelopes.open(peer, envelope, now):
            self.calls.release(peer)
        is_due = self._promotions.starting or (self.moves.active and now >= self.moves.rests_until)
        has_begun = is_due and self._advance(now)
        if has_begun or not was_leased or self.calls.short_of_room:
            self.calls.retry_parked(now)
        return True

    def receive_from_disk(self, data: bytes, now: float) -> None:
        self.storage.receive(data, now)
        if self._advance(now) or self.calls.short_of_room:
            self.calls.retry_parked(now)

    def _advance(self, now: float) -> bool:
        """Moves promotions and moves along. Returns whether some partition has begun to serve."""
        started = self._promotions.advance(now) if self._promotions.starting else []
        for copy in started:
            self.moves.follow_map(copy)
        caught_up = self.moves.active and self.moves.advance(now)
        self._reporter.due |= bool(started) or caught_up
        return bool(started)

    def offer(self, record: control_pb2.GridRecord, now: float) -> None:
        known = self.state.record.map
        if record.map.grid_id == known.grid_id and record.map.version > known.version:
            self._adopt(Record.from_proto(record, known), now)

    def _adopt(self, record: Record, now: float) -> None:
        state, me = self.state, record.map.incarnations.get(self._reporter.identity.incarnation)
        host_id = me.id if me else 0
        if host_id != state.host_id:
            if state.host_id:
                log.warning("the coordinator had given this host up, so its copies are outdated and dropped")
            if host_id:
                log.info("joined the grid %s", record.map.grid_id)
        for peer in state.peers.values():
            if peer.map_version >= state.record.map.version:
                peer.map_lags_since = now
        deposed = self._adoption.adopt(record, host_id, now)
        self.storage.open_if_needed()
        self.envelopes.find_partners(now)
        self._advance(now)
        self._indexing.behind = True
        self.calls.regroup(deposed)
        self.calls.wake(self.waits.displaced(now), now)
        self.calls.send_overdue(now)
        self.calls.woken.update(self.streams.open)
        self._reporter.due = True
        for envelope in self.envelopes.no_longer_early():
            self._open_envelope(envelope, now)
        self.calls.retry_parked(now)

    def begin_function(self, now: float) -> Invocation | None:
        """Of the first call in the queue. None if that has been answered, or must wait."""
        self.calls.wake([self.functions.next_turn()], now)
        self.functions.end_turn()
        return self.functions.running

    def finish_function(
        self, writes: batch_pb2.Transaction, result: batch_pb2.TransactionResult, now: float
    ) -> None:
        self.effort.renew()
        self.calls.wake([self.functions.finish(writes, result)], now)
        self.calls.retry_parked(now)
        self._reporter.due |= bool(self.calls.wanted_tables)

    def finish_load(self, load: Load, problem: str, now: float) -> None:
        self.loading.finish(load, problem, now)
        self.calls.retry_parked(now)
        self._reporter.due = True

    def fill_report(self, report: control_pb2.ControlRequest, with_holdings: bool, now: float) -> None:
        grid_map = self.state.record.map
        report.grid_id, report.map_version = grid_map.grid_id, grid_map.version
        for copy in self.moves.caught_up():
            report.caught_up.add(id=copy.id, learner_since=copy.place.learner_since)
        report.starting.extend(copy.id for copy in self._promotions.starting)
        report.unreachable.extend(peer.id for peer in self.state.peers.values() if peer.reported_unreachable)
        report.wanted_tables.extend(self.calls.wanted_tables)
        add_spent_copies(self.state, report, now)
        self.storage.fill_report(report)
        report.load_problem = self.loading.problem
        for space in self.state.spaces.values():
            if unloaded := self.loading.unloaded(space):
                report.loading[space.id] = len(unloaded)
        if self._reporter.owes_record:
            self._reporter.owes_record = False
            report.record.CopyFrom(self.state.record.proto)
        if with_holdings:
            report.holdings.CopyFrom(holdings(self.state, self.memory.budget))
            report.holdings.traffic.CopyFrom(self.calls.traffic.report(now))
            self.moves.report_progress(report.holdings, now)

    def tick(self, now: float) -> None:
        self.effort.renew()
        self._advance(now)
        self._reporter.due |= self.moves.cut_off_laggards(now)
        self.envelopes.tick(now)
        self.storage.tick(now)
        self.expiry.tick(now)
        self.calls.send_overdue(now)
        if self.calls.parked:
            self.calls.retry_parked(now)
        self.calls.wake(self.waits.due(now), now)
        self.calls.wake(self.waits.watches_with_news(), now)
        self.calls.refuse(self.functions.overdue(now))
        self.watches.trim()
        self._indexing.tick()
        self.calls.traffic.time_answers(now)
        self.state.heap.free_some()
        if now >= self._next_housekeeping:
            self._next_housekeeping = now + HOUSEKEEPING_INTERVAL
            window_ms = int(self.state.record.settings.timing.retry_window * 1000)
            self.state.ledger.forget_quiet(self._clock.read(now) - window_ms)
            self._reads.forget_idle(now)
            self.snapshots.forget_idle(now)
            self.queries.forget_idle(now)
            self.queries.whole_tables.forget_idle(now)
            self.watches.turn_off_unasked(now)
            self.calls.wake(self.waits.displaced(now), now)
