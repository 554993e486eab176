"""A host's logic as one object: messages and ticks go in with the time, and frames are pulled out.

`HostCore` exists from the start and talks to the coordinator. Once that has given it a record, it has a
`Member`, which serves clients and peers. After each input the driver looks at `take_woken` to learn what
has news.
"""

import logging
from collections import deque

from partita.errors import InvalidRequestError, UnavailableError
from partita.gridmap import Host
from partita.limits import PROTOCOL_VERSION, check_protocol_version
from partita.v1 import batch_pb2
from partita_server.config import Timing
from partita_server.host.adoption import Adoption
from partita_server.host.calls import Calls
from partita_server.host.expiry import Expiry
from partita_server.host.follower import Follower
from partita_server.host.memory import Memory
from partita_server.host.moves import Moves
from partita_server.host.peers import Peer
from partita_server.host.promotion import Promotions
from partita_server.host.reads import REPLY_BYTES, Reads
from partita_server.host.replication import Replication
from partita_server.host.reports import Reporter, holdings
from partita_server.host.state import State
from partita_server.host.work import Session
from partita_server.host.writes import Writes
from partita_server.record import GridClock, Record
from partita_server.v1 import control_pb2, peer_pb2

log = logging.getLogger("partita.host")

TICK = 0.02
HOUSEKEEPING_INTERVAL = 1.0
# A peer is sent the record when it asks, or when its map has stayed behind for the first time: it may not
# know this host yet. The same record goes again after the second time.
MAP_LAG, RECORD_INTERVAL = 0.3, 1.0


class HostCore:
    def __init__(self, identity: Host, own_budget: int | None, default_budget: int, now: float) -> None:
        self.reporter = Reporter(identity, now)
        self.member: Member | None = None
        self._clock = GridClock(now)
        self._budgets = own_budget, default_budget

    @property
    def timing(self) -> Timing:
        return self.member.state.record.settings.timing if self.member else Timing()

    def joined(self) -> "Member":
        if self.member is None:
            raise UnavailableError("the host has not joined a grid yet")
        return self.member

    def take_report(self, now: float) -> bytes | None:
        if not self.reporter.due:
            return None
        report, with_holdings = self.reporter.begin_report(self.timing, now)
        report.clock_ms = self._clock.read(now)
        if self.member:
            self.member.fill_report(report, with_holdings)
        elif with_holdings:
            report.holdings.budget = self._budgets[0] or self._budgets[1]
        return report.SerializeToString()

    def receive_control(self, data: bytes, now: float) -> None:
        response = control_pb2.ControlResponse.FromString(data)
        check_protocol_version(response.protocol_version)
        self.reporter.hear(response, now)
        self._clock.hear(response.clock_ms, now)
        if response.HasField("record"):
            if self.member is None:
                record = Record.from_proto(response.record)
                self.member = Member(record, self.reporter, self._clock, *self._budgets, now)
            else:
                self.member.offer(response.record, now)

    def leave(self, now: float) -> None:
        if self.reporter.leaving_since is None:
            self.reporter.leaving_since, self.reporter.due = now, True

    def reason_to_exit(self, now: float) -> str | None:
        return self.reporter.reason_to_exit(self.member.state if self.member else None, now)

    def tick(self, now: float) -> None:
        self.reporter.tick(self.timing, now)
        if self.member:
            self.member.tick(now)


class Member:
    def __init__(
        self,
        record: Record,
        reporter: Reporter,
        clock: GridClock,
        own_budget: int | None,
        default_budget: int,
        now: float,
    ) -> None:
        self.state = state = State(record)
        self.replication = replication = Replication(state)
        self.memory = Memory(state, replication, own_budget, default_budget)
        self.expiry = Expiry(state, replication)
        self.moves = Moves(state, replication, self.memory, now)
        self.writes = Writes(state, replication, self.memory, self.expiry, clock)
        self._reads = Reads(self.expiry)
        self.calls = Calls(state, self._reads, self.writes)
        self._promotions = Promotions(state, replication)
        self._follower = Follower(state, replication, self._promotions)
        self._adoption = Adoption(state, replication, self._promotions, self.moves)
        self.sessions: dict[Session, None] = {}
        self._reporter = reporter
        self._clock = clock
        # Envelopes that wait for a newer map, by sender.
        self._early: dict[int, deque[peer_pb2.PeerRequest]] = {}
        self._early_at_tick: set[int] = set()
        # The peers with which this host shares a partition.
        self._partners: set[int] = set()
        self._ticked_at = self._next_housekeeping = now
        self._adopt(record, now)

    def take_woken(self) -> tuple[list[Session], list[Peer]]:
        woken = list(self.calls.woken), list(self.replication.woken)
        self.calls.woken.clear()
        self.replication.woken.clear()
        return woken

    @property
    def behind(self) -> bool:
        """Whether sliced work is waiting, so that the next tick should come at once."""
        return self.expiry.behind or bool(self.state.heap.garbage)

    # Clients.

    def check_hello(self, request: batch_pb2.BatchRequest) -> Host | None:
        """Returns the host to which the stream must be relayed, if it is not for this one."""
        hello, grid_map = request.hello, self.state.record.map
        if not request.HasField("hello") or len(hello.client_id) != 16:
            raise InvalidRequestError("the first request needs a hello, with a client id of 16 bytes")
        check_protocol_version(hello.protocol_version)
        if hello.grid_id and hello.grid_id != grid_map.grid_id:
            raise UnavailableError("this host belongs to another grid")
        if hello.incarnation in ("", self._reporter.identity.incarnation):
            return None
        for host in grid_map.live_hosts.values() if hello.forward else ():
            if host.incarnation == hello.incarnation:
                return host
        raise UnavailableError("the host that was asked for is not here")

    def open_session(self, request: batch_pb2.BatchRequest) -> Session:
        session = Session(request.hello.client_id, request.map_version if request.hello.grid_id else 0)
        self.sessions[session] = None
        return session

    def close_session(self, session: Session) -> None:
        session.open = False
        del self.sessions[session]

    def receive_request(self, session: Session, request: batch_pb2.BatchRequest, now: float) -> None:
        wanted = len(self.calls.wanted_tables)
        self.calls.take_request(session, request, now)
        self._reporter.due |= len(self.calls.wanted_tables) > wanted

    def take_response(self, session: Session, now: float) -> bytes | None:
        grid_map, replies = self.state.record.map, session.replies
        if not replies and not session.owed_response and session.map_version >= grid_map.version:
            return None
        header = batch_pb2.BatchResponse(clock_ms=self._clock.read(now))
        if session.owed_response:
            session.owed_response, header.protocol_version = False, PROTOCOL_VERSION
            header.waiting = session.parked_bytes > 0
        if session.map_version < grid_map.version:
            session.map_version = grid_map.version
            header.map.CopyFrom(grid_map.proto)
        count = size = 0
        while count < len(replies) and size < REPLY_BYTES:
            size += len(replies[count])
            count += 1
        session.replies = replies[count:]
        session.reply_bytes -= size
        return b"".join([header.SerializeToString(), *replies[:count]])

    # Peers.

    def take_envelope(self, peer: Peer, now: float) -> bytes | None:
        state, record = self.state, self.state.record
        if not peer.has_news or state.peers.get(peer.id) is not peer:
            return None
        self.replication.seal()
        envelope = peer_pb2.PeerRequest(
            protocol_version=PROTOCOL_VERSION,
            grid_id=record.map.grid_id,
            sender=state.host_id,
            receiver=peer.id,
            map_version=record.map.version,
        )
        envelope.behind = peer.id in self._early_at_tick and peer.id in self._early
        lags = peer.asks_for_map or now - peer.map_lags_since > MAP_LAG
        sent_lately = peer.record_sent == record.map.version and now - peer.record_sent_at < RECORD_INTERVAL
        if peer.map_version < record.map.version and lags and not sent_lately:
            peer.record_sent, peer.record_sent_at = record.map.version, now
            envelope.record.CopyFrom(record.proto)
        peer.fill(envelope, record.settings.timing, now)
        self.memory.offer(peer, envelope.offer)
        return envelope.SerializeToString()

    def receive_envelope(self, data: bytes, now: float) -> None:
        """Raises if the envelope is not for this host; the stream then ends."""
        envelope = peer_pb2.PeerRequest.FromString(data)
        check_protocol_version(envelope.protocol_version)
        if envelope.grid_id != self.state.record.map.grid_id:
            raise UnavailableError("this host belongs to another grid")
        if envelope.HasField("record"):
            self.offer(envelope.record, now)
        if envelope.sender in self._early or envelope.map_version > self.state.record.map.version:
            # This is what makes a lease or a confirmation count only with a map as new as its sender's.
            self._early.setdefault(envelope.sender, deque()).append(envelope)
        elif not self._open_envelope(envelope, now):
            raise UnavailableError("the sender or the receiver is not in the map")

    def _open_envelope(self, envelope: peer_pb2.PeerRequest, now: float) -> bool:
        state = self.state
        if envelope.receiver != state.host_id or envelope.sender not in state.record.map.hosts:
            return False
        peer = state.peer(envelope.sender, now)
        was_leased, peer.asks_for_map = peer.lease_until > now, envelope.behind
        peer.owed_envelope |= envelope.behind and envelope.map_version < state.record.map.version
        confirmed = peer.accept(envelope, state.record.settings.timing, now)
        if peer.reported_unreachable and peer.lease_until > now:
            peer.reported_unreachable, self._reporter.due = False, True
        for frame in envelope.frames:
            self._follower.take_frame(peer, peer_pb2.Frame.FromString(frame))
        if envelope.frames:
            self._offer_less_room()
        if peer.has_news:
            self.replication.woken[peer] = None
        if confirmed:
            self.replication.confirmed(peer, confirmed)
            self.calls.release(peer)
        if self._advance(now) or not was_leased or self.calls.short_of_room:
            self.calls.retry_parked(now)
        return True

    def _offer_less_room(self) -> None:
        for peer in self.memory.overpromised():
            self._ping(peer)

    def _advance(self, now: float) -> bool:
        """Moves promotions and moves along. Returns whether some partition has begun to serve."""
        started = self._promotions.advance(now) if self._promotions.starting else []
        for copy in started:
            self.moves.follow_map(copy)
        caught_up = self.moves.active and self.moves.advance(now)
        self._reporter.due |= bool(started) or caught_up
        return bool(started)

    # The map.

    def offer(self, record: control_pb2.GridRecord, now: float) -> None:
        known = self.state.record.map
        if record.map.grid_id == known.grid_id and record.map.version > known.version:
            self._adopt(Record.from_proto(record), now)

    def _adopt(self, record: Record, now: float) -> None:
        state, incarnation = self.state, self._reporter.identity.incarnation
        host_id = next((host.id for host in record.map.hosts.values() if host.incarnation == incarnation), 0)
        if host_id != state.host_id:
            if state.host_id:
                log.warning("the coordinator had given this host up, so its copies are outdated and dropped")
            if host_id:
                log.info("joined the grid %s", record.map.grid_id)
        for peer in state.peers.values():
            if peer.map_version >= state.record.map.version:
                peer.map_lags_since = now
        deposed = self._adoption.adopt(record, host_id, now)
        self._find_partners(now)
        self._advance(now)
        self.calls.regroup(deposed)
        self.calls.send_overdue(now)
        self.calls.woken.update(self.sessions)
        self._reporter.due = True
        early, self._early = self._early, {}
        for sender, envelopes in early.items():
            while envelopes and envelopes[0].map_version <= record.map.version:
                self._open_envelope(envelopes.popleft(), now)
            if envelopes:
                self._early[sender] = envelopes
        self.calls.retry_parked(now)

    def _find_partners(self, now: float) -> None:
        state, feeders = self.state, set()
        followers: set[int] = set()
        for space in state.record.map.spaces.values():
            for place in space.partitions:
                if place.primary == state.host_id:
                    followers.update(place.holders[1:])
                elif state.host_id in place.holders:
                    feeders.add(place.primary)
        for host_id in sorted((feeders | followers) - self._partners):
            state.peers[host_id].answered_at = now  # Until now it had no reason to speak.
            self._ping(state.peers[host_id])
        for host_id in sorted((feeders ^ self.memory.feeders) & state.peers.keys()):
            self._ping(state.peers[host_id])  # Its offer of room changes.
        self._partners, self.memory.feeders = feeders | followers, feeders

    def fill_report(self, report: control_pb2.ControlRequest, with_holdings: bool) -> None:
        grid_map = self.state.record.map
        report.grid_id, report.map_version = grid_map.grid_id, grid_map.version
        for copy in self.moves.caught_up():
            report.caught_up.add(id=copy.id, learner_since=copy.place.learner_since)
        report.starting.extend(copy.id for copy in self._promotions.starting)
        report.unreachable.extend(peer.id for peer in self.state.peers.values() if peer.reported_unreachable)
        report.wanted_tables.extend(self.calls.wanted_tables)
        if with_holdings:
            report.holdings.CopyFrom(holdings(self.state, self.memory.budget))

    # Time.

    def _ping(self, peer: Peer) -> None:
        self.replication.flush_settled(peer)
        peer.owed_envelope = True
        self.replication.woken[peer] = None

    def tick(self, now: float) -> None:
        timing = self.state.record.settings.timing
        paused, self._ticked_at = now - self._ticked_at > 2 * timing.heartbeat, now
        for peer in self.state.peers.values():
            if paused:
                peer.answered_at = now  # The silence was this host's own.
            partner = peer.id in self._partners
            if partner and now - peer.answered_at > timing.failure_timeout and not peer.reported_unreachable:
                peer.reported_unreachable = self._reporter.due = True
            wanted = partner or peer.reported_unreachable or peer.backlog_bytes or peer.settled
            # The coordinator has had a whole tick to bring the map that this peer has, and may have died.
            behind = peer.id in self._early_at_tick and peer.id in self._early
            if behind or (wanted and now - peer.sent_at >= timing.heartbeat):
                self._ping(peer)
        self._early_at_tick = set(self._early)
        self._advance(now)
        self._offer_less_room()
        for peer in self.memory.tick(now):
            self._ping(peer)
        self.expiry.tick(now)
        self.calls.send_overdue(now)
        if self.calls.parked:
            self.calls.retry_parked(now)
        self.state.heap.free_some()
        if now >= self._next_housekeeping:
            self._next_housekeeping = now + HOUSEKEEPING_INTERVAL
            self.state.ledger.forget_quiet(self._clock.read(now) - int(timing.retry_window * 1000))
            self._reads.forget_idle(now)
