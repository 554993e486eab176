"""Envelopes between hosts: making them, holding those that are ahead of the map, and keeping in touch.

An envelope is opened only with a map as new as its sender's. That is what makes a lease or a confirmation
safe to believe: whoever has been deposed learns so first.
"""

from collections import deque
from collections.abc import Iterator

from partita.limits import PROTOCOL_VERSION
from partita_server.host.follower import Follower
from partita_server.host.memory import Memory
from partita_server.host.peers import Peer
from partita_server.host.replication import Replication
from partita_server.host.reports import Reporter
from partita_server.host.state import State
from partita_server.v1 import peer_pb2

# A peer is sent the record when it asks, or when its map has stayed behind for the first time: it may not
# know this host yet. The same record goes again after the second time.
MAP_LAG, RECORD_INTERVAL = 0.3, 1.0


class Envelopes:
    def __init__(
        self,
        state: State,
        replication: Replication,
        memory: Memory,
        follower: Follower,
        reporter: Reporter,
        now: float,
    ) -> None:
        self._state = state
        self._replication = replication
        self._memory = memory
        self._follower = follower
        self._reporter = reporter
        # Those that wait for a newer map, by sender.
        self._early: dict[int, deque[peer_pb2.PeerRequest]] = {}
        self._early_at_tick: set[int] = set()
        # The peers with which this host shares a partition.
        self._partners: set[int] = set()
        # Backups that answer reads should not wait for the next heartbeat to hear that a row is everywhere.
        self._tells_of_settling = False
        self._ticked_at = now

    def _is_behind(self, peer: Peer) -> bool:
        """Whether the coordinator has had a whole tick to bring the map that this peer has. It may have
        died."""
        return peer.id in self._early_at_tick and peer.id in self._early

    def _needs_record(self, peer: Peer, now: float) -> bool:
        if peer.record_sent == self._state.record.map.version and now - peer.record_sent_at < RECORD_INTERVAL:
            return False
        return peer.asks_for_map or now - peer.map_lags_since > MAP_LAG

    def take(self, peer: Peer, now: float) -> bytes | None:
        state, record = self._state, self._state.record
        if not peer.has_news or state.peers.get(peer.id) is not peer:
            return None
        self._replication.seal()
        envelope = peer_pb2.PeerRequest(
            protocol_version=PROTOCOL_VERSION,
            grid_id=record.map.grid_id,
            sender=state.host_id,
            receiver=peer.id,
            map_version=record.map.version,
        )
        if self._early and self._is_behind(peer):
            envelope.behind = True
        if peer.map_version < record.map.version and self._needs_record(peer, now):
            peer.record_sent, peer.record_sent_at = record.map.version, now
            envelope.record.CopyFrom(record.proto)
        peer.fill(envelope, record.settings.timing, now)
        self._memory.offer(peer, envelope.offer)
        return envelope.SerializeToString()

    def hold_if_early(self, envelope: peer_pb2.PeerRequest) -> bool:
        early = envelope.sender in self._early or envelope.map_version > self._state.record.map.version
        if early:
            self._early.setdefault(envelope.sender, deque()).append(envelope)
        return early

    def no_longer_early(self) -> Iterator[peer_pb2.PeerRequest]:
        for sender, envelopes in list(self._early.items()):
            while envelopes and envelopes[0].map_version <= self._state.record.map.version:
                yield envelopes.popleft()
            if not envelopes:
                del self._early[sender]

    def open(self, peer: Peer, envelope: peer_pb2.PeerRequest, now: float) -> bool:
        """Returns whether it confirms any frame."""
        record, peer.asks_for_map = self._state.record, envelope.behind
        peer.owed_envelope |= envelope.behind and envelope.map_version < record.map.version
        confirmed = peer.accept(envelope, record.settings.timing, now)
        if peer.reported_unreachable and peer.lease_until > now:
            peer.reported_unreachable, self._reporter.due = False, True
        if frames := envelope.frames[:]:
            for frame in frames:
                self._follower.take_frame(peer, peer_pb2.Frame.FromString(frame))
            for other in self._memory.overpromised():
                self._ping(other)
        if peer.has_news:
            self._replication.woken[peer] = None
        self._replication.confirmed(peer, confirmed)
        return bool(confirmed)

    def find_partners(self, now: float) -> None:
        state, feeders = self._state, set()
        followers: set[int] = set()
        for space in state.record.map.spaces.values():
            for place in space.partitions if space.reads_anywhere else ():
                if state.host_id in place.contenders:
                    followers.update(set(place.contenders) - {state.host_id})
            for place in space.partitions:
                if place.primary == state.host_id:
                    followers.update(place.holders[1:])
                elif state.host_id in place.holders and not place.has_stranded(state.host_id):
                    feeders.add(place.primary)
        for host_id in sorted((feeders | followers) - self._partners):
            state.peers[host_id].answered_at = now  # Until now it had no reason to speak.
            self._ping(state.peers[host_id])
        for host_id in sorted((feeders ^ self._memory.feeders) & state.peers.keys()):
            self._ping(state.peers[host_id])  # Its offer of room changes.
        self._tells_of_settling = any(space.reads_anywhere for space in state.spaces.values())
        self._partners, self._memory.feeders = feeders | followers, feeders

    def _ping(self, peer: Peer) -> None:
        self._replication.flush_settled(peer)
        peer.owed_envelope = True
        self._replication.woken[peer] = None

    def tick(self, now: float) -> None:
        timing = self._state.record.settings.timing
        paused, self._ticked_at = now - self._ticked_at > 2 * timing.heartbeat, now
        for peer in self._state.peers.values():
            if paused:
                peer.answered_at = now  # The silence was this host's own.
            partner = peer.id in self._partners
            if partner and now - peer.answered_at > timing.failure_timeout and not peer.reported_unreachable:
                peer.reported_unreachable = self._reporter.due = True
            wanted = partner or peer.reported_unreachable or peer.backlog_bytes or peer.settled
            is_urgent = self._is_behind(peer) or (self._tells_of_settling and peer.settled)
            if is_urgent or (wanted and now - peer.sent_at >= timing.heartbeat):
                self._ping(peer)
        self._early_at_tick = set(self._early)
        for peer in (*self._memory.overpromised(), *self._memory.tick(now)):
            self._ping(peer)
