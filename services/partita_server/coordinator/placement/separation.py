"""Which hosts may hold a partition together.

Zones and nodes are both *domains*: sets of hosts that fail together. Copies are dealt out like cards,
each to the zone that has fewest and there to the node that has fewest. Whichever way the ties fall, a
domain ends with one of two neighbouring counts, its `least` or its `most`. A set of hosts is as well
separated as can be exactly when it keeps every domain within those bounds, so the rest of the package
needs only the bounds.
"""

from collections.abc import Sequence
from typing import NamedTuple

from partita_server.coordinator.placement.candidate import Candidate
from partita_server.coordinator.placement.masks import mask_of


class Domain(NamedTuple):
    hosts: int  # a mask
    least: int
    most: int


class Separation:
    """The bounds for `copies` copies. Domains whose bounds forbid nothing are left out."""

    def __init__(self, hosts: Sequence[Candidate], copies: int) -> None:
        self.copies = copies
        self.domains = _domains(_zones(hosts), copies) if copies < len(hosts) else []
        # The domains around each host, innermost first.
        self.around: list[list[int]] = [[] for _ in hosts]
        for index, domain in enumerate(self.domains):
            for host, around in enumerate(self.around):
                if domain.hosts >> host & 1:
                    around.insert(0, index)
        self._everyone = (1 << len(hosts)) - 1

        # A domain's `least` is reserved in the domains around it before any host is chosen.
        self._reserved: dict[int, int] = {}
        self._unreserved = copies
        for index, domain in enumerate(self.domains):
            if domain.least:
                self._reserved[index] = 0
                outermost = self.around[domain.hosts.bit_length() - 1][-1]
                if outermost == index:
                    self._unreserved -= domain.least
                else:
                    self._reserved[outermost] += domain.least

    def open_to(self, chosen: Sequence[int]) -> int:
        """Return the mask of hosts that can join `chosen` and leave it possible to meet every bound."""
        taken = 0
        counts = self._reserved.copy()
        unreserved = self._unreserved
        for host in chosen:
            taken |= 1 << host
            for index in self.around[host]:
                counts[index] = counts.get(index, 0) + 1
                if counts[index] <= self.domains[index].least:
                    break  # This copy fills a reserved place, which the outer domains have counted.
            else:
                unreserved -= 1

        hosts = self._everyone if unreserved else 0
        # A zone precedes its nodes, so a node that is owed a copy reopens a zone that counts as full.
        for index in sorted(counts):
            members, least, most = self.domains[index]
            if counts[index] < least:
                hosts |= members
            elif counts[index] >= most:
                hosts &= ~members
        return hosts & ~taken

    def still_open(self, hosts: int, chosen: Sequence[int]) -> int:
        """As `open_to`, given the hosts that were open before the last was chosen. A replicated space has
        no domains, and rows that are too long to go over again for each copy."""
        if len(chosen) == self.copies:
            return 0
        return self.open_to(chosen) if self.domains else hosts & ~(1 << chosen[-1])


def _zones(hosts: Sequence[Candidate]) -> list[list[list[int]]]:
    """Group the hosts by zone, then by node."""
    zone_of_node = {host.node: host.zone for host in hosts if host.node and host.zone}
    zones: dict[object, dict[object, list[int]]] = {}
    for position, host in enumerate(hosts):
        node = host.node or position
        # Hosts on one node fail together even if they name no zone, so they can't count as two zones.
        zone = host.zone or zone_of_node.get(host.node or "") or ("unknown", node)
        zones.setdefault(zone, {}).setdefault(node, []).append(position)
    return [list(nodes.values()) for nodes in zones.values()]


def _domains(zones: list[list[list[int]]], copies: int) -> list[Domain]:
    # A zone's n-th copy crowds it by (n, the copies then on the emptiest node that could take it).
    crowding = [
        list(enumerate(sorted(depth + 1 for node in nodes for depth in range(len(node))))) for nodes in zones
    ]
    worst_needed = sorted(step for steps in crowding for step in steps)[copies - 1]

    domains = []
    for nodes, steps in zip(zones, crowding):
        least = sum(step < worst_needed for step in steps)
        most = sum(step <= worst_needed for step in steps)
        domains.append(Domain(mask_of(host for node in nodes for host in node), least, most))
        if len(nodes) > 1 and most > 1:
            _, depth = steps[most - 1]
            domains += [Domain(mask_of(node), min(len(node), depth - 1), depth) for node in nodes]
    return [domain for domain in domains if domain.least or domain.most < domain.hosts.bit_count()]
