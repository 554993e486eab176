"""The `balanced` placement. Its aims, each of which yields to those before it:

1. A partition's copies are separated by zone, then by node.
2. The hosts hold even numbers of copies.
3. As few copies as possible are new.
4. The hosts have even numbers of primaries.
5. As few primaries as possible change.
6. One host's primaries have their backups on many others.

It keeps what separation allows of the current map, fills the gaps greedily, levels the copies, and then
levels the primaries among those copies. The first three aims are met exactly, and the next two exactly
for the copies that were chosen. That is why planning again half-way never calls for more copying.
"""

from collections.abc import Sequence

from partita_server.coordinator.placement.candidate import Candidate, ranked
from partita_server.coordinator.placement.draft import CopyChooser, Draft, PrimaryChooser, Tally, promoted
from partita_server.coordinator.placement.holdings import Holdings, by_host
from partita_server.coordinator.placement.leveling import level
from partita_server.coordinator.placement.masks import narrow
from partita_server.coordinator.placement.separation import Separation


def balanced(
    space: str, current: Sequence[Sequence[int]], hosts: Sequence[Candidate], backups: int
) -> list[tuple[int, ...]]:
    """Return for each partition the ids of min(1 + backups, len(hosts)) hosts, primary first.

    `current` gives the ids of the hosts that hold each partition now, primary first. It may name too few,
    too many, or some that are not in `hosts`. List learners too: a copy under way is then not abandoned.
    """
    if backups < 0:
        raise ValueError(f"backups must not be negative, but is {backups}")
    if not hosts or not current:
        return [() for _ in current]
    hosts = ranked(space, hosts)
    position = {host.id: index for index, host in enumerate(hosts)}
    holders = [[position[id_] for id_ in dict.fromkeys(row) if id_ in position] for row in current]
    primaries = [position.get(row[0]) if row else None for row in current]

    planner = _Planner(space, holders, primaries, Separation(hosts, min(1 + backups, len(hosts))))
    planner.keep()
    planner.fill()
    planner.level_copies()
    planner.level_primaries()
    return [tuple([hosts[host].id for host in row]) for row in planner.draft.rows]


class _Planner:
    def __init__(
        self, space: str, holders: list[list[int]], primaries: list[int | None], separation: Separation
    ) -> None:
        self._holders = holders
        self._primaries = primaries
        self._separation = separation
        self._host_count = len(separation.around)
        self._copies = Tally(len(holders) * separation.copies, self._host_count)
        self._led_now = by_host([() if host is None else (host,) for host in primaries], self._host_count)
        # What stays of the partitions that have lost their primary, until `fill` gives them one.
        self._orphans: dict[int, list[int]] = {}
        self.draft = Draft(space, len(holders), self._host_count)

    def keep(self) -> None:
        """Keep as many of each partition's copies as fit together, the primary's above all."""
        for row in self._holders:
            for host in row:
                self._copies.add(host, 1)
        for partition, row in enumerate(self._holders):
            if len(row) > self._separation.copies:
                row = self._best_first(row)
            kept = row[:1]  # Any one host fits.
            fitting = self._separation.open_to(kept) if len(row) > 1 else 0
            for host in row[1:]:
                if fitting >> host & 1:
                    kept.append(host)
                    fitting = self._separation.still_open(fitting, kept)
                else:
                    self._copies.add(host, -1)
            if self._primaries[partition] is None:
                self._orphans[partition] = kept
            else:
                self.draft.set_row(partition, kept)

    def _best_first(self, row: list[int]) -> list[int]:
        counts, ceiling, pairs = self._copies.counts, self._copies.ceiling, self.draft.pairs[row[0]]
        return row[:1] + sorted(row[1:], key=lambda host: (counts[host] > ceiling, pairs[host], counts[host]))

    def fill(self) -> None:
        """Give every partition a primary and all its copies. The nearer to even, the less to level."""
        draft, copies, primaries = self.draft, self._copies, self.draft.primaries
        for partition, row in self._orphans.items():
            if len(row) < self._separation.copies and not any(
                primaries.under_floor >> host & 1 for host in row
            ):
                hosts = narrow(
                    self._separation.open_to(row),
                    copies.under_ceiling,
                    primaries.under_floor,
                    primaries.under_ceiling,
                    copies.under_floor,
                )
                row.append(min(draft.shortlist(hosts), key=primaries.counts.__getitem__))
                copies.add(row[-1], 1)
            draft.set_row(partition, promoted(row, min(row, key=primaries.counts.__getitem__)))

        for partition, row in enumerate(draft.rows):
            pairs = draft.pairs[row[0]]
            fitting = self._separation.open_to(row) if len(row) < self._separation.copies else 0
            while len(row) < self._separation.copies:
                hosts = narrow(fitting, copies.under_floor, copies.under_ceiling)
                shortlist = sorted(draft.shortlist(hosts), key=copies.counts.__getitem__)
                draft.add_backup(partition, backup := min(shortlist, key=pairs.__getitem__))
                copies.add(backup, 1)
                fitting = self._separation.still_open(fitting, row)

    def level_copies(self) -> None:
        everything = (1 << len(self._holders)) - 1
        # More than all the primaries along a chain are worth, so that no data moves to save a hand-over.
        new_copy_price = 2 * self._host_count
        primaries = self.draft.primaries
        fair_share = primaries.floor if primaries.under_floor else primaries.ceiling
        prices = []
        for held, led in zip(by_host(self._holders, self._host_count), self._led_now):
            # Dropping a primary's copy forces a hand-over, which is no loss if it has to make some anyway.
            staying = led if led.bit_count() <= fair_share else 0
            prices.append([(-1, staying), (0, held ^ staying), (new_copy_price, everything ^ held)])
        level(Holdings(self.draft.rows, prices, self._separation), CopyChooser(self.draft))

    def level_primaries(self) -> None:
        draft = self.draft
        # Levelling must start from the cheapest choice, so the pencilled hand-overs are taken back.
        for partition, (row, primary) in enumerate(zip(draft.rows, self._primaries)):
            if primary != row[0] and primary is not None and primary in row:
                draft.set_row(partition, promoted(row, primary))
        prices = [
            [(0, held & led), (1, held & ~led)]
            for held, led in zip(by_host(draft.rows, self._host_count), self._led_now)
        ]
        level(Holdings([row[:1] for row in draft.rows], prices), PrimaryChooser(draft))
