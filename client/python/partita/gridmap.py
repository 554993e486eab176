"""The partition map as immutable values. `proto/partita/v1/map.proto` explains each field."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple

from partita.errors import InvalidRequestError
from partita.keys import partition_of, partitions_of
from partita.limits import DEFAULT_QUERY_MEMORY, DEFAULT_SPACE, QUERY_PROTOCOL_VERSION
from partita.policies import (
    DEFAULTS,
    Broadcast,
    Hash,
    LossPolicy,
    Persistence,
    Placement,
    ReadFrom,
    Rebalance,
    SpaceRouting,
    from_fields,
    to_fields,
)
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
    disk: pb.Disk = pb.DISK_UNSPECIFIED
    direct_port: int = 0

    def to_proto(self) -> pb.Host:
        return pb.Host(**self._asdict())

    @staticmethod
    def from_proto(host: pb.Host) -> "Host":
        return Host(*(getattr(host, name) for name in Host._fields))


class Baseline(NamedTuple):
    hosts: tuple[Host, ...] = ()
    settled: bool = False
    inactive: bool = False

    @property
    def ids(self) -> dict[str, int]:
        """By name."""
        return {host.name: host.id for host in self.hosts}

    def to_proto(self) -> pb.Baseline | None:
        hosts = [host.to_proto() for host in self.hosts]
        return pb.Baseline(hosts=hosts, settled=self.settled, inactive=self.inactive) if any(self) else None

    @staticmethod
    def from_proto(message: pb.Baseline) -> "Baseline":
        return Baseline(tuple(map(Host.from_proto, message.hosts)), message.settled, message.inactive)


class Partition(NamedTuple):
    epoch: int = 0
    primary: int = 0
    backups: tuple[int, ...] = ()
    learner: int = 0
    learner_since: int = 0
    born: int = 0
    lost: bool = False
    generation: int = 0
    async_backups: tuple[int, ...] = ()
    learner_is_async: bool = False
    adopted: int = 0
    emptied: bool = False
    damaged: bool = False
    serial: int = 0
    home: int = 0
    planned: tuple[int, ...] = ()

    @property
    def in_sync(self) -> tuple[int, ...]:
        return (self.primary, *self.backups) if self.primary else ()

    @property
    def holders(self) -> tuple[int, ...]:
        whole = self.in_sync + self.async_backups
        return (*whole, self.learner) if self.learner and self.learner not in whole else whole

    @property
    def contenders(self) -> tuple[int, ...]:
        """Those that are in sync, or may be by the next map."""
        return (*self.in_sync, self.learner) if self.learner else self.in_sync

    @property
    def is_foreign(self) -> bool:
        return bool(self.serial) and not self.home

    def has_stranded(self, host: int) -> bool:
        """An async copy of a lost partition takes no more writes, so its host need keep no room for them."""
        return self.lost and host in self.async_backups

    def without_learner(self) -> "Partition":
        return self._replace(learner=0, learner_since=0, learner_is_async=False)

    def without(self, follower: int) -> "Partition":
        return (self.without_learner() if follower == self.learner else self)._replace(
            backups=tuple(host for host in self.backups if host != follower),
            async_backups=tuple(host for host in self.async_backups if host != follower),
        )

    @staticmethod
    def from_proto(message: pb.Partition) -> "Partition":
        stated: dict[str, Any] = {
            field.name: tuple(value) if field.is_repeated else value for field, value in message.ListFields()
        }
        return Partition(**stated)


_PLAIN = "id", "name", "backups", "home_partitions", "last_serial", "rebalance_asked", "rebalancing"


class Space(NamedTuple):
    id: int
    name: str
    backups: int
    partitions: tuple[Partition, ...]
    hash: Hash = "murmur3"
    routing: SpaceRouting = "hash"
    broadcast: Broadcast = "if_unrouted"
    placement: Placement = "partitioned"
    read_from: ReadFrom = "primary"
    loss_policy: LossPolicy = "read_write_safe"
    rebalance: Rebalance = "async"
    min_backups: int = 0
    async_backups: int = 0
    auto_repair: bool = True
    initial_hosts: int = 1
    rebalance_delay: float = 0
    affinity: str = "balanced"
    home_partitions: int = 0
    last_serial: int = 0
    rebalance_asked: bool = False
    rebalancing: bool = False
    persistence: Persistence = "none"

    @property
    def chosen(self) -> dict[str, Any]:
        """The settings that are not the defaults."""
        return {
            name: value for name, default in DEFAULTS.items() if (value := getattr(self, name)) != default
        }

    @property
    def reads_anywhere(self) -> bool:
        return self.placement == "replicated" or self.read_from == "zone"

    @property
    def is_persistent(self) -> bool:
        return self.persistence != "none"

    @property
    def follows_baseline(self) -> bool:
        """The other placements are on every host."""
        return self.is_persistent and self.placement == "partitioned"

    @property
    def has_begun(self) -> bool:
        return any(place.epoch for place in self.partitions)

    @property
    def is_read_only(self) -> bool:
        return self.loss_policy.startswith("read_only") and any(place.lost for place in self.partitions)

    def is_vacant(self, place: Partition) -> bool:
        return self.placement == "per_host" and not place.serial

    def defers(self, place: Partition) -> bool:
        """Whether its moves wait for an operator."""
        return not self.rebalance_asked and (
            self.rebalance == "none" or (place.damaged and not self.auto_repair)
        )

    def backups_among(self, hosts: int) -> int:
        return max(0, hosts - 1) if self.placement == "replicated" else self.backups

    def id_of(self, number: int) -> int:
        """What a partition is called. Only per host can a number come to stand for another."""
        return max(number, self.partitions[number].serial - 1)

    def to_proto(self, message: pb.Space) -> None:
        message.MergeFrom(
            pb.Space(**{name: getattr(self, name) for name in _PLAIN}, **to_fields(self.chosen))
        )
        for partition in self.partitions:
            message.partitions.add(**dict(compress(zip(Partition._fields, partition), partition)))

    @staticmethod
    def from_proto(message: pb.Space, known: Iterable[tuple[pb.Partition, Partition]] = ()) -> "Space":
        """`known` has an earlier map's partitions with their messages. Comparing is quicker than reading."""
        messages = message.partitions[:]
        kept = [
            same if new == old else Partition.from_proto(new) for new, (old, same) in zip(messages, known)
        ]
        partitions = (*kept, *map(Partition.from_proto, messages[len(kept) :]))
        # A word from a later release counts as the default, so that the other spaces can still be used.
        settings = from_fields(message, strict=False)
        return Space(partitions=partitions, **{name: getattr(message, name) for name in _PLAIN}, **settings)

    def partition_of(self, key: bytes) -> int:
        return partition_of(key, len(self.partitions), self.hash)

    def partitions_of(self, keys: Collection[bytes]) -> list[int]:
        return partitions_of(keys, len(self.partitions), self.hash)


def no_routing_by_key(space: Space) -> InvalidRequestError:
    return InvalidRequestError(
        f"the space {space.name!r} is per host, so no key or affinity picks a partition; "
        "use a table with a handle from session()"
    )


class Table(NamedTuple):
    id: int
    name: str
    space_id: int
    ttl_ms: int = 0
    eviction: pb.Eviction = pb.EVICTION_UNSPECIFIED
    id_field: str = ""
    routing_field: str = ""
    fields: tuple[str, ...] = ()
    indexes: tuple[str, ...] = ()

    def routing_name(self, space: Space) -> str:
        """The field that picks a document's partition, if one does."""
        return (self.routing_field or self.id_field) if space.routing == "hash" else ""

    def scatters_ids(self, space: Space) -> bool:
        """Whether a document's id alone does not tell its partition."""
        return self.routing_name(space) != self.id_field

    def all_indexes(self, space: Space) -> tuple[str, ...]:
        """Ids that are scattered have one too, or a get by bare id would scan the table."""
        implied = self.id_field and self.scatters_ids(space) and self.id_field not in self.indexes
        return (*self.indexes, self.id_field) if implied else self.indexes

    @property
    def declared_fields(self) -> tuple[str, ...]:
        return tuple(filter(None, (self.id_field, self.routing_field, *self.fields, *self.indexes)))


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
    query_memory: int = DEFAULT_QUERY_MEMORY
    baseline: Baseline = Baseline()  # noqa: RUF009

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
    def data_hosts(self) -> dict[int, Host]:
        """Those that may be given copies."""
        return {host.id: host for host in self.hosts.values() if host.state == UP and not host.lite}

    @cached_property
    def primaries(self) -> dict[int, list[int]]:
        """By space id and partition number."""
        return {space.id: [place.primary for place in space.partitions] for space in self.spaces.values()}

    @cached_property
    def is_persistent(self) -> bool:
        return any(space.is_persistent for space in self.spaces.values())

    @cached_property
    def all_know_queries(self) -> bool:
        """False while an upgrade has yet to reach some host."""
        return all(host.protocol_version >= QUERY_PROTOCOL_VERSION for host in self.live_hosts.values())

    def table_id(self, name: str) -> int:
        return self.tables[name].id if name in self.tables else 0

    def space_of(self, table_name: str) -> Space:
        """A table that does not exist yet will be made in the default space."""
        table = self.tables.get(table_name)
        return self.spaces[table.space_id] if table else self.space_names[DEFAULT_SPACE]

    def locate(self, table_name: str, key: bytes) -> Location:
        space = self.space_of(table_name)
        if space.placement == "per_host":
            raise no_routing_by_key(space)
        return self.location(space, space.partition_of(key))

    def location(self, space: Space, number: int) -> Location:
        live, partition = self.live_hosts, space.partitions[number]
        primary = live[partition.primary].name if partition.primary in live else None
        return Location(
            space.id_of(number), primary, [live[host].name for host in partition.backups if host in live]
        )

    @cached_property
    def proto(self) -> pb.PartitionMap:
        """Shared by all callers: do not change it."""
        message = pb.PartitionMap(
            grid_id=self.grid_id,
            version=self.version,
            hosts=[host.to_proto() for host in self.hosts.values()],
            tables=[pb.Table(**table._asdict()) for table in self.tables.values()],
            query_memory=0 if self.query_memory == DEFAULT_QUERY_MEMORY else self.query_memory,
            baseline=self.baseline.to_proto(),
        )
        for space in self.spaces.values():
            space.to_proto(message.spaces.add())
        return message

    @staticmethod
    def from_proto(message: pb.PartitionMap, earlier: "GridMap | None" = None) -> "GridMap":
        known = {}
        if earlier:
            for space in earlier.proto.spaces:
                known[space.id] = zip(space.partitions, earlier.spaces[space.id].partitions)
        grid_map = GridMap(
            message.grid_id,
            message.version,
            {host.id: Host.from_proto(host) for host in message.hosts},
            {space.id: Space.from_proto(space, known.get(space.id, ())) for space in message.spaces},
            {
                t.name: Table(
                    t.id,
                    t.name,
                    t.space_id,
                    t.ttl_ms,
                    t.eviction,
                    t.id_field,
                    t.routing_field,
                    tuple(t.fields),
                    tuple(t.indexes),
                )
                for t in message.tables
            },
            message.query_memory or DEFAULT_QUERY_MEMORY,
            Baseline.from_proto(message.baseline),
        )
        # A copy, since the message would keep alive all that it came with.
        vars(grid_map).setdefault("proto", pb.PartitionMap()).CopyFrom(message)
        return grid_map
