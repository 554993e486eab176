"""Adds copies to partitions whose first hosts are given: async backups, and the backups of per-host spaces.

It keeps the copies that exist, fills the gaps, and then moves single copies for as long as that helps. Its
aims, in order: other zones and nodes; one primary's copies on many hosts; even numbers of copies.
"""

from collections.abc import Iterable, Sequence
from functools import cache

from partita_server.coordinator.placement.candidate import Candidate
from partita_server.coordinator.placement.masks import mask_of

MOST_PASSES = 8


class _Counts:
    """A count for each host, with a mask of the hosts at each count, so that no choice visits every host."""

    def __init__(self, host_count: int) -> None:
        self._counts = [0] * host_count
        self._levels = [(1 << host_count) - 1]
        self._lowest = 0

    def add(self, host: int, change: int) -> None:
        """Change the host's count by one, up or down."""
        levels, old = self._levels, self._counts[host]
        new = self._counts[host] = old + change
        if new == len(levels):
            levels.append(0)
        levels[old] ^= 1 << host
        levels[new] ^= 1 << host
        if new < self._lowest or not levels[self._lowest]:
            self._lowest = new

    def fewest(self, hosts: int) -> int:
        """Return those of the hosts that have the lowest count. There must be some."""
        levels, count = self._levels, self._lowest
        while not levels[count] & hosts:
            count += 1
        return levels[count] & hosts


def _mates(labels: Sequence[str | None]) -> list[int]:
    """For each host, the mask of the hosts with its label. One without a label has none."""
    masks = {label: mask_of(h for h, own in enumerate(labels) if own == label) for label in set(labels)}
    return [masks[label] if label else 0 for label in labels]


def _least_crowded(hosts: int, domains: Iterable[int]) -> int:
    """Return those of the hosts that are in fewest of the domains, which has one mask for each copy."""
    # The hosts that are in more than 0, 1, ... of them.
    crowded = [0]
    for domain in domains:
        for depth, mask in enumerate(crowded):
            crowded[depth], domain = mask | domain, mask & domain
        if crowded[-1]:
            crowded.append(0)
    return next(roomy for mask in crowded if (roomy := hosts & ~mask))


def spread(
    fixed: Sequence[tuple[int, ...]], current: Sequence[Sequence[int]], hosts: Sequence[Candidate], count: int
) -> list[tuple[int, ...]]:
    """Return for each partition up to `count` more hosts. One with no fixed host gets none."""
    hosts = sorted(hosts, key=lambda host: host.name)
    position = {host.id: index for index, host in enumerate(hosts)}
    firsts = [tuple([position[id_] for id_ in first]) for first in fixed]
    rows = [
        [position[id_] for id_ in now if id_ in position and id_ not in first][:count] if first else []
        for first, now in zip(fixed, current)
    ]
    zones, nodes = _mates([host.zone for host in hosts]), _mates([host.node for host in hosts])
    loads, pairs = _Counts(len(hosts)), [_Counts(len(hosts)) for _ in hosts]

    def note(primary: int, host: int, change: int) -> None:
        loads.add(host, change)
        pairs[primary].add(host, change)

    @cache
    def apart_from(*holders: int) -> int:
        free = ((1 << len(hosts)) - 1) ^ mask_of(holders)
        free = _least_crowded(free, [zones[host] for host in holders])
        return _least_crowded(free, [nodes[host] for host in holders])

    def add(first: tuple[int, ...], row: list[int], present: int | None) -> int:
        primary = first[0]
        best = loads.fewest(pairs[primary].fewest(apart_from(*first, *row)))
        if present is not None and best >> present & 1:
            host = present
        else:
            # The next after the primary, in the ring of names.
            best = best >> primary << primary or best
            host = (best & -best).bit_length() - 1
        row.append(host)
        note(primary, host, 1)
        return host

    for first, row in zip(firsts, rows):
        for host in row:
            note(first[0], host, 1)
    for first, row in zip(firsts, rows):
        while first and len(row) < min(count, len(hosts) - len(first)):
            add(first, row, None)
    for _ in range(MOST_PASSES):
        has_moved = False
        for first, row in zip(firsts, rows):
            for _ in range(len(row)):
                note(first[0], host := row.pop(0), -1)
                has_moved |= add(first, row, host) != host
        if not has_moved:
            break
    return [tuple([hosts[host].id for host in row]) for row in rows]
