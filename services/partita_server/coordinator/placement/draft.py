"""The map while it is being planned, and the choices that the exact search leaves open.

Separation, evenness and the number of new copies are settled exactly elsewhere. What remains is greedy,
and serves two ends. A host that lacks primaries is given copies of partitions whose primary has too many,
so that one hand-over mends both. And of a few sampled choices, the one wins that least repeats a pair of
primary and backup, so that a failed host's load falls on many others.
"""

import mmh3

from partita_server.coordinator.placement.masks import sample

# How many hosts or partitions are compared for one choice. More spread the backups little better.
_SAMPLE_SIZE = 12


class Tally:
    """A count for each host, with masks of the hosts that are short of an equal share of `total`."""

    def __init__(self, total: int, host_count: int) -> None:
        self.floor, self.ceiling = total // host_count, -(-total // host_count)
        self.counts = [0] * host_count
        self.under_ceiling = (1 << host_count) - 1
        self.under_floor = self.under_ceiling if self.floor else 0

    def add(self, host: int, change: int) -> None:
        """Change the host's count by one, up or down."""
        higher = self.counts[host] + (change > 0)
        self.counts[host] += change
        if higher == self.floor:
            self.under_floor ^= 1 << host
        if higher == self.ceiling:
            self.under_ceiling ^= 1 << host


class Draft:
    def __init__(self, space: str, partition_count: int, host_count: int) -> None:
        # Each partition's hosts, primary first.
        self.rows: list[list[int]] = [[] for _ in range(partition_count)]
        self.primaries = Tally(partition_count, host_count)
        # For each host, the mask of the partitions whose primary it is.
        self.led = [0] * host_count
        # pairs[primary][backup] counts the partitions that the two hold in these roles.
        self.pairs = [[0] * host_count for _ in range(host_count)]
        self._space = space
        self._draws = 0

    def set_row(self, partition: int, row: list[int]) -> None:
        old = self.rows[partition]
        self.rows[partition] = row
        for hosts, change in ((old, -1), (row, 1)):
            for backup in hosts[1:]:
                self.pairs[hosts[0]][backup] += change
            if hosts and old[:1] != row[:1]:
                self.primaries.add(hosts[0], change)
                self.led[hosts[0]] ^= 1 << partition

    def add_backup(self, partition: int, host: int) -> None:
        row = self.rows[partition]
        row.append(host)
        self.pairs[row[0]][host] += 1

    def shortlist(self, mask: int) -> list[int]:
        """Return a few members of the mask, from a place that varies from call to call."""
        self._draws += 1
        return sample(mask, mmh3.hash(self._space, self._draws) % mask.bit_length(), _SAMPLE_SIZE)

    def added_repeats(self, partition: int, giver: int, taker: int, leads: bool) -> int:
        """Return by how much the pairs are repeated more if the taker stands in for the giver: as primary if
        it `leads` or the giver does. The two are the same host for a hand-over."""
        row = self.rows[partition]
        primary = row[0]
        lost = self.pairs[primary]
        if not leads and primary != giver:
            return lost[taker] - lost[giver]
        gained = self.pairs[taker]
        # No host backs itself up, so the primary adds nothing to `lost`.
        repeats = -gained[giver]
        for host in row:
            repeats += gained[host] - lost[host]
        return repeats


def promoted(row: list[int], primary: int) -> list[int]:
    return [primary, *[host for host in row if host != primary]]


class CopyChooser:
    """Picks the copy that passes between two hosts, and pencils in the taker as primary where it helps."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        # The partitions whose primary has more than an equal share, rounded up and rounded down.
        self._over_ceiling = self._over_floor = 0
        for host in range(len(draft.led)):
            self._review(host)

    def wanted_by(self, taker: int) -> int:
        primaries = self._draft.primaries
        if primaries.counts[taker] < primaries.floor:
            return self._over_ceiling or self._over_floor
        return self._over_ceiling if primaries.counts[taker] < primaries.ceiling else 0

    def move_one(self, partitions: int, giver: int, taker: int) -> int:
        draft = self._draft
        wanted = partitions & self.wanted_by(taker)
        leads = bool(wanted)
        options = draft.shortlist(wanted or partitions & ~draft.led[giver] or partitions)
        repeats = [draft.added_repeats(option, giver, taker, leads) for option in options]
        partition = options[repeats.index(min(repeats))]
        row = draft.rows[partition].copy()
        former = row[0]
        row[row.index(giver)] = taker
        draft.set_row(partition, promoted(row, taker) if leads else row)
        if leads or former == giver:
            self._review(former)
            self._review(taker)
        return partition

    def _review(self, host: int) -> None:
        primaries, led = self._draft.primaries, self._draft.led[host]
        self._over_ceiling |= led
        self._over_floor |= led
        if primaries.counts[host] <= primaries.ceiling:
            self._over_ceiling ^= led
        if primaries.counts[host] <= primaries.floor:
            self._over_floor ^= led


class PrimaryChooser:
    """Picks the partition whose primary role passes between two hosts that both hold it."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft

    def wanted_by(self, taker: int) -> int:
        return 0

    def move_one(self, partitions: int, giver: int, taker: int) -> int:
        draft = self._draft
        options = draft.shortlist(partitions)
        partition = min(options, key=lambda option: draft.added_repeats(option, taker, taker, True))
        draft.set_row(partition, promoted(draft.rows[partition], taker))
        return partition
