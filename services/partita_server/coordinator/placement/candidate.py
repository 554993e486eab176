"""What placement knows of a host, and the order in which one space sees the hosts.

The rest of the package calls a host by its position in that order. So a plan depends neither on the
order in which hosts were listed nor on their ids, and spaces with few partitions favour different hosts.
"""

from collections.abc import Sequence
from typing import NamedTuple

import mmh3


class Candidate(NamedTuple):
    """A host that may be given copies."""

    id: int
    name: str
    zone: str | None = None
    node: str | None = None


def ranked(space: str, hosts: Sequence[Candidate]) -> list[Candidate]:
    """Order the hosts by their rendezvous hash with the space."""
    if len({host.id for host in hosts}) != len(hosts):
        raise ValueError("two hosts have the same id")
    return sorted(hosts, key=lambda host: (mmh3.hash(f"{space}/{host.name}"), host.name, host.id))
