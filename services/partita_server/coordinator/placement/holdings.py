"""Which host holds which partitions, and which of them could pass from one host to another.

What is held is a copy or, in the planner's second stage, the role of primary. Every set of partitions is
a mask, so one question is answered for all partitions at once.

A partition that passes between two hosts leaves each domain around the giver and enters each around the
taker, up to the smallest domain that they share, their *meeting place*. Every domain that it leaves must
have a copy to spare, and every one that it enters must have room.
"""

from collections.abc import Sequence

from partita_server.coordinator.placement.separation import Separation

# The meeting place of hosts that share no domain.
_GRID = -1

# What one host pays to hold a partition, as (price, mask of partitions). It can hold no others.
Prices = list[tuple[int, int]]


def by_host(rows: Sequence[Sequence[int]], host_count: int) -> list[int]:
    """Turn each partition's hosts into each host's mask of partitions."""
    masks = [0] * host_count
    for partition, row in enumerate(rows):
        bit = 1 << partition
        for host in row:
            masks[host] |= bit
    return masks


class Holdings:
    def __init__(
        self, rows: Sequence[Sequence[int]], prices: list[Prices], separation: Separation | None = None
    ) -> None:
        self.prices = [[(price, mask) for price, mask in classes if mask] for classes in prices]
        self.held = by_host(rows, len(prices))
        self.load = [mask.bit_count() for mask in self.held]
        self._all = (1 << len(rows)) - 1
        self._around = separation.around if separation else [[] for _ in prices]
        # A domain's bounds differ by at most one, so one bit for each partition tells its count.
        self._spare: list[int] = []
        self._room: list[int] = []
        for hosts, least, most in separation.domains if separation else ():
            spare = self._held_by_more_than(least, hosts)
            self._spare.append(spare)
            self._room.append(self._all ^ spare if most > least else 0)

    def _held_by_more_than(self, count: int, hosts: int) -> int:
        at_least = [self._all] + [0] * (count + 1)
        for host, held in enumerate(self.held):
            if hosts >> host & 1:
                for holders in range(count + 1, 0, -1):
                    at_least[holders] |= at_least[holders - 1] & held
        return at_least[-1]

    def can_give(self, host: int) -> dict[int, int]:
        """Return the partitions that the host can bring to each meeting place, innermost first."""
        return self._reach(host, self.held[host], self._spare)

    def can_take(self, host: int) -> dict[int, int]:
        """Return the partitions that the host can accept from each meeting place, innermost first."""
        return self._reach(host, self._all ^ self.held[host], self._room)

    def _reach(self, host: int, partitions: int, passable: list[int]) -> dict[int, int]:
        places = {}
        for domain in self._around[host]:
            places[domain] = partitions
            partitions &= passable[domain]
        places[_GRID] = partitions
        return places

    def movable(self, giver: int, taker: int, cost: int) -> int:
        """Return the partitions that can pass from giver to taker at exactly this rise in price."""
        priced = 0
        for refund, given in self.prices[giver]:
            for price, taken in self.prices[taker]:
                if price - refund == cost:
                    priced |= given & taken
        partitions = priced & self.held[giver]
        partitions ^= partitions & self.held[taker]
        left, entered = self._crossed(giver, taker)
        for domain in left:
            partitions &= self._spare[domain]
        for domain in entered:
            partitions &= self._room[domain]
        return partitions

    def move(self, partition: int, giver: int, taker: int) -> None:
        bit = 1 << partition
        self.held[giver] ^= bit
        self.held[taker] ^= bit
        self.load[giver] -= 1
        self.load[taker] += 1
        left, entered = self._crossed(giver, taker)
        for domain in left + entered:
            self._spare[domain] ^= bit
            self._room[domain] ^= bit

    def _crossed(self, giver: int, taker: int) -> tuple[list[int], list[int]]:
        """Return the domains that a partition leaves, and those that it enters."""
        left, entered = self._around[giver], self._around[taker]
        while left and entered and left[-1] == entered[-1]:
            left, entered = left[:-1], entered[:-1]
        return left, entered
