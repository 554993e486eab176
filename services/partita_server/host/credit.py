"""The room that two hosts give each other in their memory budgets.

It works like a TCP window. Both sides count the growth that one's frames cause in the other, and an offer
raises or lowers the limit of that count. A lower offer frees nothing until the peer shows that it has seen
it, so the room that a host has promised is never less than what may still arrive.
"""

from collections import deque

from partita_server.v1 import peer_pb2 as pb


class Credit:
    def __init__(self) -> None:
        # What this host may add to the peer. `share` is what the peer would offer if it had promised nothing.
        self.share = self.ceiling = 0
        self.sent = 0
        self._confirmed = 0
        self._limit = 0
        self._seen = 0

        # Requests for eviction that the peer has made: the share that it waits for, and bytes to free in it.
        self.wanted = self.evict = 0

        # What the peer may add to this host.
        self.received = 0
        self.share_told = 0
        self._claimed = 0
        self._offers = 0
        # The offers that it has not been seen to have, highest limit first.
        self._unseen: deque[tuple[int, int]] = deque()

    @property
    def room(self) -> int:
        return self._limit - self.sent

    @property
    def in_flight(self) -> int:
        return self.sent - self._confirmed

    @property
    def promised(self) -> int:
        limit = max(self._claimed, self._unseen[0][1]) if self._unseen else self._claimed
        return max(0, limit - self.received)

    def fill(self, offer: pb.Offer, share: int, room: int) -> None:
        self._offers += 1
        offer.number, offer.seen = self._offers, self._seen
        offer.share, offer.received, offer.limit = share, self.received, self.received + room
        offer.claimed = max(self._limit, self.sent)
        self.share_told = share
        while self._unseen and self._unseen[-1][1] <= offer.limit:
            self._unseen.pop()
        self._unseen.append((offer.number, offer.limit))

    def accept(self, offer: pb.Offer) -> bool:
        """Returns whether the peer is waiting to hear that this host has seen the offer."""
        if offer.number <= self._seen:
            return False  # It was overtaken, on a newer link.
        before = self.room
        self._seen, self.share, self._confirmed, self._limit = (
            offer.number,
            offer.share,
            offer.received,
            offer.limit,
        )
        self._claimed, self.ceiling, self.wanted = offer.claimed, offer.ceiling, offer.wanted
        self.evict = max(self.evict, offer.evict)
        while self._unseen and self._unseen[0][0] <= offer.seen:
            self._unseen.popleft()
        return before > 0 and self.room < 0.9 * before
