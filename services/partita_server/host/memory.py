"""The memory budget, and eviction.

A backup can't refuse a write, so its primary must know that there is room. Each host divides its spare
bytes between itself and the primaries that feed it, and tells each its share in every envelope. A write is
admitted only if it fits the share on every copy. Shares shrink as the host fills, and `credit` sees to it
that the promises never add up to more than is left.

Only a primary evicts. One that needs room on some host first evicts from its own partitions there. If that
is not enough, it tells that host what it wants, which evicts from the partitions that it leads, and asks
its feeders for the rest.
"""

import heapq
from collections.abc import Iterator

from partita_server.host.peers import Peer
from partita_server.host.replication import Replication
from partita_server.host.state import SpaceData, State, Team
from partita_server.host.tables import Fragment, TableData
from partita_server.v1.peer_pb2 import CAUSE_EVICTION, Offer

EVICTIONS_PER_SLICE = 5000
# Eviction frees at least this part of the budget, so that a full host need not search for each write, and
# makes no more room ahead than the second part, so that a large batch does not empty a small host.
LEAST_EVICTED, MOST_EVICTED_AHEAD = 1 / 1024, 1 / 64

_Source = tuple[SpaceData, TableData, Team, int, Fragment]


class Memory:
    def __init__(
        self, state: State, replication: Replication, own_budget: int | None, default_budget: int
    ) -> None:
        # The primaries of this host's backups and learners.
        self.feeders: set[int] = set()
        self.evictions = 0
        # The shares that parked work has asked for since the last tick and in the one before, by host id.
        self._wanted: dict[int, int] = {}
        self._wanted_before: dict[int, int] = {}
        self._asked_to_evict: dict[int, int] = {}
        self._state = state
        self._replication = replication
        self._own_budget = own_budget
        self._default_budget = default_budget

    @property
    def budget(self) -> int:
        return self._own_budget or self._state.record.settings.limits.memory or self._default_budget

    def share(self) -> int:
        return (self.budget - self._state.heap.used) // (len(self.feeders) + 1)

    def _ceiling(self) -> int:
        return (self.budget - self._state.heap.used + self._state.heap.evictable) // (len(self.feeders) + 1)

    def unpromised(self) -> int:
        # What a former feeder still sends is dropped, so a dead one keeps no room.
        left, peers = self.budget - self._state.heap.used, self._state.peers
        for host in self.feeders:
            left -= peers[host].credit.promised
        return left

    def offer(self, peer: Peer, offer: Offer) -> None:
        share = self.share()
        room = min(share, peer.credit.promised + self.unpromised()) if peer.id in self.feeders else 0
        peer.credit.fill(offer, share, room)
        offer.ceiling = self._ceiling() if self._state.heap.evictable else share
        if self._asked_to_evict or self._wanted or self._wanted_before:
            offer.evict = self._asked_to_evict.pop(peer.id, 0)
            offer.wanted = self._wanted.get(peer.id) or self._wanted_before.get(peer.id, 0)

    def want(self, host_id: int, share: int) -> None:
        self._wanted[host_id] = max(share, self._wanted.get(host_id, 0))

    def tick(self, now: float) -> list[Peer]:
        """Evicts for others. Returns the peers that should hear from this host."""
        state, peers = self._state, self._state.peers
        news = [peers[host] for host in self._wanted if host in peers and host not in self._wanted_before]
        self._wanted_before, self._wanted = self._wanted, {}
        for peer in peers.values():
            if peer.credit.evict and not self.is_in_flux(peer):
                self._evict(peer, peer.credit.evict, 0, now)
                peer.credit.evict = 0
        wants = [
            self._wanted_before.get(state.host_id, 0),
            *(peers[host].credit.wanted for host in self.feeders),
        ]
        wanted = max((want for want in wants if want and want <= self._ceiling()), default=0)
        parts = len(self.feeders) + 1
        if wanted > max(0, self.share()):
            self._evict(None, (wanted - self.share()) * parts, 0, now)
            if wanted > self.share():
                self._asked_to_evict = dict.fromkeys(self.feeders, wanted - self.share())
            news += (peers[host] for host in sorted(self.feeders))
        return news

    def overpromised(self) -> list[Peer]:
        """The feeders whose shares have shrunk so much that they should be told at once."""
        most = max(0, self.share()) * 1.2
        return [
            peer
            for peer in self._state.peers.values()
            if peer.id in self.feeders and peer.credit.share_told > most
        ]

    def room(self, team: Team) -> int:
        room = min(self.share(), self.unpromised())
        for peer in team.followers:
            room = min(room, peer.credit.room)
        return room

    def ceiling(self, team: Team) -> tuple[int, int]:
        """The most room that waiting can bring, and the id of the host that sets that bound."""
        own = self._ceiling(), self._state.host_id
        return min([own, *((peer.credit.ceiling, peer.id) for peer in team.followers)])

    @staticmethod
    def is_in_flux(peer: Peer) -> bool:
        """Whether frames on their way will change the peer's offer."""
        return bool(peer.credit.in_flight) or peer.oldest_unconfirmed <= peer.evicted_in

    def make_room(self, team: Team, total: int, largest: int, now: float) -> int:
        """Evicts, where it may, for writes of `total` bytes. Returns the room that there is then."""
        wanted = min(total, max(largest, int(self.budget * MOST_EVICTED_AHEAD)))
        share, used = self.share(), self._state.heap.used
        if share < wanted:
            self._evict(None, wanted - share, largest - share, now)
        for peer in team.followers:
            # A share that is only taken up by writes in flight comes back by itself.
            credit = peer.credit
            if max(credit.room, credit.share) < wanted and peer.oldest_unconfirmed > peer.evicted_in:
                self._evict(peer, wanted - credit.room, largest - credit.room, now)
        share += used - self._state.heap.used  # Whoever frees bytes may use them all.
        rooms = {self._state.host_id: share, **{peer.id: peer.credit.room for peer in team.followers}}
        if largest <= self.ceiling(team)[0]:
            for host, room in rooms.items():
                if room < largest:
                    self.want(host, largest)
        return min(self.unpromised(), *rooms.values())

    def _sources(self, holder: Peer | None, now: float) -> Iterator[_Source]:
        usable: dict[object, bool] = {}
        for space, table in self._state.tables():
            for number, fragment in table.fragments.items() if table.table.eviction else ():
                team = space.teams[number]
                if isinstance(team, Team) and fragment.recency:
                    if team not in usable:
                        usable[team] = team.can_write(now) and (holder is None or holder in team.followers)
                    if usable[team]:
                        yield space, table, team, number, fragment

    def _evict(self, holder: Peer | None, wanted: int, least: int, now: float) -> None:
        """Removes the least recently used of the entries that this host leads and `holder` has a copy of.
        It removes none if all of them together are less than `least`."""
        sources = list(self._sources(holder, now))
        if sum(source[4].size - source[4].fixed_size for source in sources) < least:
            return
        wanted = max(wanted, int(self.budget * LEAST_EVICTED))
        victims: dict[tuple[SpaceData, TableData, Team], tuple[list[int], list[bytes]]] = {}
        oldest_first = heapq.merge(*(self._by_age(index, source[4]) for index, source in enumerate(sources)))
        for count, (_, index, key) in enumerate(oldest_first, 1):
            space, table, team, number, fragment = sources[index]
            partitions, keys = victims.setdefault((space, table, team), ([], []))
            partitions.append(number)
            keys.append(key)
            wanted -= len(key) + len(fragment.entries[key]) + table.overhead
            if wanted <= 0 or count == EVICTIONS_PER_SLICE:
                break
        for (space, table, team), (partitions, keys) in victims.items():
            if team.learner:
                team.learner.evicted_in = self._replication.round
            self._replication.remove(space, table, team, partitions, keys, CAUSE_EVICTION)
            self.evictions += len(keys)

    @staticmethod
    def _by_age(index: int, fragment: Fragment) -> Iterator[tuple[int, int, bytes]]:
        return ((moment, index, key) for key, moment in fragment.recency.items())
