"""Plain rendezvous hashing: the same map for the same names, whatever came before, and whatever their
zones."""

import heapq
from collections.abc import Sequence

import mmh3

from partita_server.coordinator.placement.candidate import Candidate


def rendezvous(partitions: int, hosts: Sequence[Candidate], copies: int) -> list[tuple[int, ...]]:
    """Return for each partition the ids of the hosts whose names hash highest with its number."""
    # Of equal hashes the first wins, which is then the highest name.
    hosts = sorted(hosts, key=lambda host: (host.name, host.id), reverse=True)
    names = [host.name.encode() for host in hosts]

    def row(number: int) -> tuple[int, ...]:
        prefix = b"%d/" % number
        scores = [mmh3.mmh3_32_uintdigest(prefix + name) for name in names]
        best = heapq.nlargest(copies, range(len(hosts)), key=scores.__getitem__)
        return tuple([hosts[position].id for position in best])

    return list(map(row, range(partitions)))
