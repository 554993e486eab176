"""The next record, while it is being decided."""

import copy
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from partita.gridmap import UP, GridMap, Host, Partition, Space
from partita.limits import DEFAULT_QUERY_MEMORY
from partita_server.record import Record


def counted_sentence(space: str, why: str, count: int) -> str:
    return f"{count} partition{'s' * (count > 1)} of {space!r}: {why}"


class Draft:
    def __init__(self, record: Record) -> None:
        self.base = record
        self.version = record.map.version + 1
        self.hosts = dict(record.map.hosts)
        self.spaces = dict(record.map.spaces)
        self.tables = dict(record.map.tables)
        self.places = {space.id: list(space.partitions) for space in self.spaces.values()}
        self.baseline = record.map.baseline
        self.last_id = record.last_id
        self.last_generation = record.last_generation
        self.settings = record.settings
        self.config_digest = record.config_digest
        # Each decision, as a sentence with its reason. One that concerns partitions counts them.
        self.decisions: list[str] = []
        self.partition_decisions: Counter[tuple[str, str]] = Counter()

    def fork(self) -> "Draft":
        """A copy to try a command on, so that one that is refused half-way leaves no trace."""
        other = copy.copy(self)
        other.hosts, other.spaces, other.tables = dict(self.hosts), dict(self.spaces), dict(self.tables)
        other.places = {space_id: list(places) for space_id, places in self.places.items()}
        other.decisions, other.partition_decisions = list(self.decisions), self.partition_decisions.copy()
        return other

    def new_id(self) -> int:
        self.last_id += 1
        return self.last_id

    def space_named(self, name: str) -> Space | None:
        return next((space for space in self.spaces.values() if space.name == name), None)

    def data_hosts(self) -> list[Host]:
        return [host for host in self.hosts.values() if host.state == UP and not host.lite]

    def is_frozen(self, space: Space) -> bool:
        """So that hosts can be stopped one by one, and every disk stays complete."""
        return self.baseline.inactive and space.is_persistent

    def partitions(self) -> Iterator[tuple[Space, int, Partition]]:
        for space in self.spaces.values():
            for number, place in enumerate(self.places[space.id]):
                yield space, number, place

    def appoint(self, place: Partition, primary: int, backups: tuple[int, ...]) -> Partition:
        """A new epoch. Its primary knows nothing of a copy under way, so the learner goes."""
        return place.without_learner()._replace(
            epoch=self.version,
            primary=primary,
            backups=backups,
            born=place.born or self.version,
            generation=place.generation + 1,
            lost=False,
            home=place.home if place.home == primary else 0,
        )

    def place(self, space: Space, number: int, place: Partition, why: str) -> None:
        old = self.places[space.id][number]
        if (
            space.reads_anywhere
            and place.primary
            and place.epoch == old.epoch
            and set(old.backups) - set(place.backups)
        ):
            # The dropped backup may go on answering reads, and a new epoch begins by waiting out its leases.
            place = self.appoint(place, place.primary, place.backups)
        self.places[space.id][number] = place
        self.partition_decisions[space.name, why] += 1

    def sentences(self) -> list[str]:
        counted = self.partition_decisions.items()
        return self.decisions + [counted_sentence(space, why, count) for (space, why), count in counted]

    def finish(self) -> Record:
        spaces = {s.id: s._replace(partitions=tuple(self.places[s.id])) for s in self.spaces.values()}
        grid_map = GridMap(
            self.base.map.grid_id,
            self.version,
            self.hosts,
            spaces,
            self.tables,
            self.settings.limits.query_memory or DEFAULT_QUERY_MEMORY,
            self.baseline,
        )
        return replace(
            self.base,
            map=grid_map,
            last_id=self.last_id,
            last_generation=self.last_generation,
            settings=self.settings,
            config_digest=self.config_digest,
        )
