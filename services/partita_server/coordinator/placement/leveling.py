"""Make the hosts' loads as even as they can be, at the lowest total price.

This is a minimum-cost flow, solved by successive shortest paths. The caller starts each partition on its
cheapest hosts, however uneven that is. Load then flows from hosts above the mean to hosts below it along
*chains*: A gives a partition to B, B gives another to C. Only cheapest chains are used, so the holdings
are always the cheapest that have their loads. One search (Bellman-Ford) prices the way to every host,
and all the chains that it opens are used before the next (as in Dinic's algorithm).

When some hosts can't shed their surplus, they and all that they reach form a closed group that stays
above the mean. That group and the rest are then levelled apart, each around its own mean.

Often many partitions fit one step of a chain equally well. A `Chooser` picks among them.
"""

from collections import deque
from itertools import pairwise
from typing import NamedTuple, Protocol

from partita_server.coordinator.placement.holdings import Holdings


class Chooser(Protocol):
    def wanted_by(self, taker: int) -> int:
        """Return the mask of partitions for which it is worth trying every giver."""

    def move_one(self, partitions: int, giver: int, taker: int) -> int:
        """Pick a partition from the mask, note that it moves, and return it."""


class _Way(NamedTuple):
    """The cheapest chain from any giver to one host, and of those the shortest."""

    cost: int
    steps: int


def level(holdings: Holdings, chooser: Chooser) -> None:
    load = holdings.load
    groups = [list(range(len(load)))]
    while groups:
        group = groups.pop()
        total = sum(load[host] for host in group)
        floor, ceiling = total // len(group), -(-total // len(group))
        for mark in (ceiling, floor):
            if closed := _flow(holdings, chooser, group, above=mark, below=mark):
                groups += [sorted(closed), [host for host in group if host not in closed]]
                break
        else:
            # The loads are even, but the odd ones may be cheaper on other hosts.
            _flow(holdings, chooser, group, above=floor, below=ceiling)


def _flow(holdings: Holdings, chooser: Chooser, group: list[int], above: int, below: int) -> set[int]:
    """Move load from the hosts over `above` to those under `below`.

    If hosts of both kinds remain, return the first kind and all that they can reach.
    """
    load = holdings.load
    while True:
        givers = [host for host in group if load[host] > above]
        takers = [host for host in group if load[host] < below]
        if not givers or not takers:
            return set()
        ways = _search(holdings, group, givers)
        # A chain that only swaps two loads makes nothing more even, so it has to save something.
        takers = [host for host in takers if host in ways and (above == below or ways[host].cost < 0)]
        if not takers:
            return set(ways)
        for choosy in (True, False):
            chains = _Chains(holdings, chooser, ways, above, choosy)
            waiting = takers
            # In turns, so that no taker uses up the givers that suit the others too.
            while waiting:
                waiting = [host for host in waiting if load[host] < below and chains.feed(host)]


def _search(holdings: Holdings, group: list[int], givers: list[int]) -> dict[int, _Way]:
    accepts = {
        host: [
            (place, price, accepted)
            for place, partitions in holdings.can_take(host).items()
            for price, priced in holdings.prices[host]
            if (accepted := partitions & priced)
        ]
        for host in group
    }
    ways = dict.fromkeys(givers, _Way(0, 0))
    improved = givers
    for steps in range(1, len(group) + 1):
        # Offers are pooled by meeting place and cost, which spares a look at every pair of hosts.
        offers: dict[int, dict[int, int]] = {}
        for host in improved:
            for place, partitions in holdings.can_give(host).items():
                pool = offers.setdefault(place, {})
                for refund, priced in holdings.prices[host]:
                    if offered := partitions & priced:
                        cost = ways[host].cost - refund
                        pool[cost] = pool.get(cost, 0) | offered
        improved = []
        for host in group:
            costs = [
                cost + price
                for place, price, accepted in accepts[host]
                if place in offers
                for cost, offered in offers[place].items()
                if offered & accepted
            ]
            if costs and (host not in ways or min(costs) < ways[host].cost):
                ways[host] = _Way(min(costs), steps)
                improved.append(host)
        if not improved:
            return ways
    raise AssertionError("a circle of moves saves something, so the holdings were not the cheapest")


class _Chains:
    """The chains that one search opened, traced backwards from their takers."""

    def __init__(
        self, holdings: Holdings, chooser: Chooser, ways: dict[int, _Way], above: int, choosy: bool
    ) -> None:
        self._holdings = holdings
        self._chooser = chooser
        self._ways = ways
        self._above = above
        self._choosy = choosy
        self._layers: dict[int, list[int]] = {}
        for host, way in ways.items():
            self._layers.setdefault(way.steps, []).append(host)
        # For each host, those one step nearer the givers that have not yet failed to supply it.
        self._suppliers: dict[int, deque[int]] = {}

    def feed(self, taker: int) -> bool:
        """Bring one unit of load to the taker, if a chain is left."""
        chain = self._trace(taker)
        for supplier, host in pairwise(chain):
            # Two steps can't spoil each other: if they could, a shorter chain would exist.
            partitions = self._movable(supplier, host)
            assert partitions
            self._holdings.move(self._chooser.move_one(partitions, supplier, host), supplier, host)
        return bool(chain)

    def _trace(self, host: int) -> list[int]:
        steps = self._ways[host].steps
        if steps == 0:
            return [host] if self._holdings.load[host] > self._above else []
        wanted = self._chooser.wanted_by(host) if self._choosy else -1
        if not wanted:
            return []
        suppliers = self._suppliers.get(host)
        if suppliers is None:
            suppliers = self._suppliers[host] = deque(self._layers[steps - 1])
            suppliers.rotate(len(self._suppliers))
        while suppliers:
            chain = self._trace(suppliers[0])
            if chain and self._movable(suppliers[0], host) & wanted:
                # Drawing on each supplier in turn mixes the hosts, which spreads the backups.
                suppliers.rotate(-1)
                return [*chain, host]
            suppliers.popleft()
        return []

    def _movable(self, giver: int, taker: int) -> int:
        return self._holdings.movable(giver, taker, self._ways[taker].cost - self._ways[giver].cost)
