"""The partition map as immutable values. `proto/partita/v1/map.proto` explains each field."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from partita.keys import partition_of
from partita.limits import DEFAULT_SPACE
from partita.v1 import map_pb2 as pb

UP, DRAINING, DOWN = pb.HOST_STATE_UP, pb.HOST_STATE_DRAINING, pb.HOST_STATE_DOWN


class Host(NamedTuple):
    id: int
    name: str
    incarnation: str
    address: str
    zone: str = ""
    node: str = ""
    lite: bool = False
    state: pb.HostState = UP
    protocol_version: int = 0

    def to_proto(self) -> pb.Host:
        return pb.Host(**self._asdict())

    @staticmethod
    def from_proto(host: pb.Host) -> "Host":
        return Host(*(getattr(host, name) for name in Host._fields))


class Partition(NamedTuple):
    epoch: int = 0
    primary: int = 0
    backups: tuple[int, ...] = ()
    learner: int = 0
    learner_since: int = 0
    born: int = 0
    lost: bool = False
    generation: int = 0

    @property
    def in_sync(self) -> tuple[int, ...]:
        return (self.primary, *self.backups) if self.primary else ()

    @property
    def holders(self) -> tuple[int, ...]:
        return (*self.in_sync, self.learner) if self.learner else self.in_sync


class Space(NamedTuple):
    id: int
    name: str
    backups: int
    partitions: tuple[Partition, ...]


class Table(NamedTuple):
    id: int
    name: str
    space_id: int
    ttl_ms: int = 0
    eviction: pb.Eviction = pb.EVICTION_UNSPECIFIED


class Location(NamedTuple):
    """Where a key lives, by host names. `primary` is None while the partition has no live one."""

    partition: int
    primary: str | None
    backups: list[str]


@dataclass(frozen=True)
class GridMap:
    grid_id: str
    version: int
    hosts: Mapping[int, Host]
    spaces: Mapping[int, Space]
    tables: Mapping[str, Table]

    @cached_property
    def space_names(self) -> dict[str, Space]:
        return {space.name: space for space in self.spaces.values()}

    @cached_property
    def incarnations(self) -> dict[str, Host]:
        return {host.incarnation: host for host in self.hosts.values()}

    @cached_property
    def live_hosts(self) -> dict[int, Host]:
        return {host.id: host for host in self.hosts.values() if host.state != DOWN}

    @cached_property
    def primaries(self) -> dict[int, list[int]]:
        """By space id and partition number."""
        return {space.id: [place.primary for place in space.partitions] for space in self.spaces.values()}

    def table_id(self, name: str) -> int:
        return self.tables[name].id if name in self.tables else 0

    def space_of(self, table_name: str) -> Space:
        """A table that does not exist yet will be made in the default space."""
        table = self.tables.get(table_name)
        return self.spaces[table.space_id] if table else self.space_names[DEFAULT_SPACE]

    def locate(self, table_name: str, key: bytes) -> Location:
        partitions = self.space_of(table_name).partitions
        number = partition_of(key, len(partitions))
        live, partition = self.live_hosts, partitions[number]
        primary = live[partition.primary].name if partition.primary in live else None
        return Location(number, primary, [live[host].name for host in partition.backups if host in live])

    @cached_property
    def proto(self) -> pb.PartitionMap:
        """Shared by all callers: do not change it."""
        message = pb.PartitionMap(
            grid_id=self.grid_id,
            version=self.version,
            hosts=[host.to_proto() for host in self.hosts.values()],
            tables=[pb.Table(**table._asdict()) for table in self.tables.values()],
        )
        for space in self.spaces.values():
            add = message.spaces.add(id=space.id, name=space.name, backups=space.backups).partitions.add
            for partition in space.partitions:
                add(**partition._asdict())
        return message

    @staticmethod
    def from_proto(message: pb.PartitionMap) -> "GridMap":
        spaces = {}
        for space in message.spaces:
            partitions = tuple(
                Partition(
                    p.epoch,
                    p.primary,
                    tuple(p.backups),
                    p.learner,
                    p.learner_since,
                    p.born,
                    p.lost,
                    p.generation,
                )
                for p in space.partitions
            )
            spaces[space.id] = Space(space.id, space.name, space.backups, partitions)
        return GridMap(
            message.grid_id,
            message.version,
            {host.id: Host.from_proto(host) for host in message.hosts},
            spaces,
            {t.name: Table(t.id, t.name, t.space_id, t.ttl_ms, t.eviction) for t in message.tables},
        )
