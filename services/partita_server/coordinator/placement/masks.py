"""Sets of hosts or of partitions, kept as the bits of one integer.

Intersecting two sets of 8,192 partitions is then a single operation of a fraction of a microsecond,
which is what makes an exact search affordable in Python.
"""

from collections.abc import Iterable


def mask_of(members: Iterable[int]) -> int:
    mask = 0
    for member in members:
        mask |= 1 << member
    return mask


def narrow(mask: int, *preferences: int) -> int:
    """Apply each preference in turn, skipping any that would leave nothing."""
    for preference in preferences:
        mask = mask & preference or mask
    return mask


def sample(mask: int, start: int, limit: int) -> list[int]:
    """Return up to `limit` members, counting down from below `start` and wrapping round."""
    members: list[int] = []
    below = mask & ((1 << start) - 1)
    for rest in (below, mask ^ below):
        while rest and limit:
            member = rest.bit_length() - 1
            members.append(member)
            rest ^= 1 << member
            limit -= 1
    return members
