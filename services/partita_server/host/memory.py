"""The memory budget, and eviction.

A backup can't refuse a write, so its primary must know that there is room. Each host divides its spare
bytes between itself and the primaries that feed it, and tells each its share in every envelope. A write is
admitted only if it fits the share on every copy. Shares shrink as the host fills, and `credit` sees to it
that the promises never add up to more than is left.
"""

import heapq
from collections.abc import Iterator

from partita_server.host.peers import Peer
from partita_server.host.replication import Replication
from partita_server.host.state import SpaceData, State, Team
from partita_server.host.tables import Fragment, TableData
from partita_server.v1.peer_pb2 import Offer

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
        self._state = state
        self._replication = replication
        self._own_budget = own_budget
        self._default_budget = default_budget

    @property
    def budget(self) -> int:
        return self._own_budget or self._state.record.settings.limits.memory or self._default_budget

    def share(self) -> int:
        return (self.budget - self._state.heap.used) // (len(self.feeders) + 1)

    def _unpromised(self) -> int:
        return (
            self.budget
            - self._state.heap.used
            - sum(peer.credit.promised for peer in self._state.peers.values())
        )

    def offer(self, peer: Peer, offer: Offer) -> None:
        share = self.share()
        room = min(share, peer.credit.promised + self._unpromised()) if peer.id in self.feeders else 0
        peer.credit.fill(offer, share, room)

    def overpromised(self) -> list[Peer]:
        """The feeders whose shares have shrunk so much that they should be told at once."""
        most = max(0, self.share()) * 1.2
        return [
            peer
            for peer in self._state.peers.values()
            if peer.id in self.feeders and peer.credit.share_told > most
        ]

    def room(self, team: Team) -> int:
        return min([self.share(), self._unpromised(), *[peer.credit.room for peer in team.followers]])

    def smallest_share(self, team: Team) -> tuple[int, int]:
        """The most room that waiting can bring, and the id of the host that sets that bound."""
        return min(
            [(self.share(), self._state.host_id), *((peer.credit.share, peer.id) for peer in team.followers)]
        )

    def make_room(self, team: Team, total: int, largest: int, now: float) -> int:
        """Evicts, where it may, for writes of `total` bytes. Returns the room that there is then."""
        wanted = min(total, max(largest, int(self.budget * MOST_EVICTED_AHEAD)))
        share, used = self.share(), self._state.heap.used
        if share < wanted:
            self._evict(None, wanted - share, largest - share, now)
        for peer in team.followers:
            self.evict_for(peer, wanted, now, largest)
        share += used - self._state.heap.used  # Whoever frees bytes may use them all.
        return min([share, self._unpromised(), *[peer.credit.room for peer in team.followers]])

    def evict_for(self, peer: Peer, wanted: int, now: float, least: int = 0) -> None:
        # A share that is only taken up by writes in flight comes back by itself.
        room = peer.credit.room
        if room < wanted and peer.credit.share < wanted:
            self._evict(peer, wanted - room, least - room, now)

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
        if sum(source[4].size for source in sources) < least:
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
            self._replication.remove(space, table, team, partitions, keys)
            self.evictions += len(keys)

    @staticmethod
    def _by_age(index: int, fragment: Fragment) -> Iterator[tuple[int, int, bytes]]:
        return ((moment, index, key) for key, moment in fragment.recency.items())
