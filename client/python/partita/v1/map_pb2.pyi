from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Disk(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    DISK_UNSPECIFIED: _ClassVar[Disk]
    DISK_CLOSED: _ClassVar[Disk]
    DISK_OPEN: _ClassVar[Disk]

class HostState(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    HOST_STATE_UNSPECIFIED: _ClassVar[HostState]
    HOST_STATE_UP: _ClassVar[HostState]
    HOST_STATE_DRAINING: _ClassVar[HostState]
    HOST_STATE_DOWN: _ClassVar[HostState]

class Hash(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    HASH_UNSPECIFIED: _ClassVar[Hash]
    HASH_JAVA: _ClassVar[Hash]

class Routing(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    ROUTING_UNSPECIFIED: _ClassVar[Routing]
    ROUTING_ROUND_ROBIN: _ClassVar[Routing]
    ROUTING_LOCAL: _ClassVar[Routing]

class Broadcast(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    BROADCAST_UNSPECIFIED: _ClassVar[Broadcast]
    BROADCAST_ALWAYS: _ClassVar[Broadcast]
    BROADCAST_NEVER: _ClassVar[Broadcast]

class Placement(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    PLACEMENT_UNSPECIFIED: _ClassVar[Placement]
    PLACEMENT_REPLICATED: _ClassVar[Placement]
    PLACEMENT_PER_HOST: _ClassVar[Placement]

class LossPolicy(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    LOSS_POLICY_UNSPECIFIED: _ClassVar[LossPolicy]
    LOSS_POLICY_READ_ONLY_SAFE: _ClassVar[LossPolicy]
    LOSS_POLICY_READ_ONLY_ALL: _ClassVar[LossPolicy]
    LOSS_POLICY_READ_WRITE_ALL: _ClassVar[LossPolicy]
    LOSS_POLICY_IGNORE: _ClassVar[LossPolicy]

class Rebalance(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    REBALANCE_UNSPECIFIED: _ClassVar[Rebalance]
    REBALANCE_SYNC: _ClassVar[Rebalance]
    REBALANCE_NONE: _ClassVar[Rebalance]

class ReadFrom(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    READ_FROM_UNSPECIFIED: _ClassVar[ReadFrom]
    READ_FROM_ZONE: _ClassVar[ReadFrom]

class Persistence(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    PERSISTENCE_UNSPECIFIED: _ClassVar[Persistence]
    PERSISTENCE_SYNC: _ClassVar[Persistence]
    PERSISTENCE_ASYNC: _ClassVar[Persistence]

class Eviction(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    EVICTION_UNSPECIFIED: _ClassVar[Eviction]
    EVICTION_LRU: _ClassVar[Eviction]
DISK_UNSPECIFIED: Disk
DISK_CLOSED: Disk
DISK_OPEN: Disk
HOST_STATE_UNSPECIFIED: HostState
HOST_STATE_UP: HostState
HOST_STATE_DRAINING: HostState
HOST_STATE_DOWN: HostState
HASH_UNSPECIFIED: Hash
HASH_JAVA: Hash
ROUTING_UNSPECIFIED: Routing
ROUTING_ROUND_ROBIN: Routing
ROUTING_LOCAL: Routing
BROADCAST_UNSPECIFIED: Broadcast
BROADCAST_ALWAYS: Broadcast
BROADCAST_NEVER: Broadcast
PLACEMENT_UNSPECIFIED: Placement
PLACEMENT_REPLICATED: Placement
PLACEMENT_PER_HOST: Placement
LOSS_POLICY_UNSPECIFIED: LossPolicy
LOSS_POLICY_READ_ONLY_SAFE: LossPolicy
LOSS_POLICY_READ_ONLY_ALL: LossPolicy
LOSS_POLICY_READ_WRITE_ALL: LossPolicy
LOSS_POLICY_IGNORE: LossPolicy
REBALANCE_UNSPECIFIED: Rebalance
REBALANCE_SYNC: Rebalance
REBALANCE_NONE: Rebalance
READ_FROM_UNSPECIFIED: ReadFrom
READ_FROM_ZONE: ReadFrom
PERSISTENCE_UNSPECIFIED: Persistence
PERSISTENCE_SYNC: Persistence
PERSISTENCE_ASYNC: Persistence
EVICTION_UNSPECIFIED: Eviction
EVICTION_LRU: Eviction

class GetPartitionMapRequest(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class GetPartitionMapResponse(_message.Message):
    __slots__ = ("map",)
    MAP_FIELD_NUMBER: _ClassVar[int]
    map: PartitionMap
    def __init__(self, map: _Optional[_Union[PartitionMap, _Mapping]] = ...) -> None: ...

class WatchPartitionMapRequest(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class WatchPartitionMapResponse(_message.Message):
    __slots__ = ("version", "map")
    VERSION_FIELD_NUMBER: _ClassVar[int]
    MAP_FIELD_NUMBER: _ClassVar[int]
    version: int
    map: PartitionMap
    def __init__(self, version: _Optional[int] = ..., map: _Optional[_Union[PartitionMap, _Mapping]] = ...) -> None: ...

class WatchEventsRequest(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class GridEvent(_message.Message):
    __slots__ = ("kind", "map_version", "host", "space", "partition")
    KIND_FIELD_NUMBER: _ClassVar[int]
    MAP_VERSION_FIELD_NUMBER: _ClassVar[int]
    HOST_FIELD_NUMBER: _ClassVar[int]
    SPACE_FIELD_NUMBER: _ClassVar[int]
    PARTITION_FIELD_NUMBER: _ClassVar[int]
    kind: str
    map_version: int
    host: str
    space: str
    partition: int
    def __init__(self, kind: _Optional[str] = ..., map_version: _Optional[int] = ..., host: _Optional[str] = ..., space: _Optional[str] = ..., partition: _Optional[int] = ...) -> None: ...

class WatchEventsResponse(_message.Message):
    __slots__ = ("events",)
    EVENTS_FIELD_NUMBER: _ClassVar[int]
    events: _containers.RepeatedCompositeFieldContainer[GridEvent]
    def __init__(self, events: _Optional[_Iterable[_Union[GridEvent, _Mapping]]] = ...) -> None: ...

class PartitionMap(_message.Message):
    __slots__ = ("grid_id", "version", "hosts", "spaces", "tables", "query_memory", "baseline")
    GRID_ID_FIELD_NUMBER: _ClassVar[int]
    VERSION_FIELD_NUMBER: _ClassVar[int]
    HOSTS_FIELD_NUMBER: _ClassVar[int]
    SPACES_FIELD_NUMBER: _ClassVar[int]
    TABLES_FIELD_NUMBER: _ClassVar[int]
    QUERY_MEMORY_FIELD_NUMBER: _ClassVar[int]
    BASELINE_FIELD_NUMBER: _ClassVar[int]
    grid_id: str
    version: int
    hosts: _containers.RepeatedCompositeFieldContainer[Host]
    spaces: _containers.RepeatedCompositeFieldContainer[Space]
    tables: _containers.RepeatedCompositeFieldContainer[Table]
    query_memory: int
    baseline: Baseline
    def __init__(self, grid_id: _Optional[str] = ..., version: _Optional[int] = ..., hosts: _Optional[_Iterable[_Union[Host, _Mapping]]] = ..., spaces: _Optional[_Iterable[_Union[Space, _Mapping]]] = ..., tables: _Optional[_Iterable[_Union[Table, _Mapping]]] = ..., query_memory: _Optional[int] = ..., baseline: _Optional[_Union[Baseline, _Mapping]] = ...) -> None: ...

class Baseline(_message.Message):
    __slots__ = ("hosts", "settled", "inactive")
    HOSTS_FIELD_NUMBER: _ClassVar[int]
    SETTLED_FIELD_NUMBER: _ClassVar[int]
    INACTIVE_FIELD_NUMBER: _ClassVar[int]
    hosts: _containers.RepeatedCompositeFieldContainer[Host]
    settled: bool
    inactive: bool
    def __init__(self, hosts: _Optional[_Iterable[_Union[Host, _Mapping]]] = ..., settled: _Optional[bool] = ..., inactive: _Optional[bool] = ...) -> None: ...

class Host(_message.Message):
    __slots__ = ("id", "name", "incarnation", "address", "zone", "node", "lite", "state", "protocol_version", "disk", "direct_port")
    ID_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    INCARNATION_FIELD_NUMBER: _ClassVar[int]
    ADDRESS_FIELD_NUMBER: _ClassVar[int]
    ZONE_FIELD_NUMBER: _ClassVar[int]
    NODE_FIELD_NUMBER: _ClassVar[int]
    LITE_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    PROTOCOL_VERSION_FIELD_NUMBER: _ClassVar[int]
    DISK_FIELD_NUMBER: _ClassVar[int]
    DIRECT_PORT_FIELD_NUMBER: _ClassVar[int]
    id: int
    name: str
    incarnation: str
    address: str
    zone: str
    node: str
    lite: bool
    state: HostState
    protocol_version: int
    disk: Disk
    direct_port: int
    def __init__(self, id: _Optional[int] = ..., name: _Optional[str] = ..., incarnation: _Optional[str] = ..., address: _Optional[str] = ..., zone: _Optional[str] = ..., node: _Optional[str] = ..., lite: _Optional[bool] = ..., state: _Optional[_Union[HostState, str]] = ..., protocol_version: _Optional[int] = ..., disk: _Optional[_Union[Disk, str]] = ..., direct_port: _Optional[int] = ...) -> None: ...

class Space(_message.Message):
    __slots__ = ("id", "name", "backups", "partitions", "hash", "routing", "broadcast", "placement", "read_from", "loss_policy", "rebalance", "min_backups", "async_backups", "auto_repair", "initial_hosts", "rebalance_delay", "affinity", "home_partitions", "last_serial", "rebalance_asked", "rebalancing", "persistence")
    ID_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    BACKUPS_FIELD_NUMBER: _ClassVar[int]
    PARTITIONS_FIELD_NUMBER: _ClassVar[int]
    HASH_FIELD_NUMBER: _ClassVar[int]
    ROUTING_FIELD_NUMBER: _ClassVar[int]
    BROADCAST_FIELD_NUMBER: _ClassVar[int]
    PLACEMENT_FIELD_NUMBER: _ClassVar[int]
    READ_FROM_FIELD_NUMBER: _ClassVar[int]
    LOSS_POLICY_FIELD_NUMBER: _ClassVar[int]
    REBALANCE_FIELD_NUMBER: _ClassVar[int]
    MIN_BACKUPS_FIELD_NUMBER: _ClassVar[int]
    ASYNC_BACKUPS_FIELD_NUMBER: _ClassVar[int]
    AUTO_REPAIR_FIELD_NUMBER: _ClassVar[int]
    INITIAL_HOSTS_FIELD_NUMBER: _ClassVar[int]
    REBALANCE_DELAY_FIELD_NUMBER: _ClassVar[int]
    AFFINITY_FIELD_NUMBER: _ClassVar[int]
    HOME_PARTITIONS_FIELD_NUMBER: _ClassVar[int]
    LAST_SERIAL_FIELD_NUMBER: _ClassVar[int]
    REBALANCE_ASKED_FIELD_NUMBER: _ClassVar[int]
    REBALANCING_FIELD_NUMBER: _ClassVar[int]
    PERSISTENCE_FIELD_NUMBER: _ClassVar[int]
    id: int
    name: str
    backups: int
    partitions: _containers.RepeatedCompositeFieldContainer[Partition]
    hash: Hash
    routing: Routing
    broadcast: Broadcast
    placement: Placement
    read_from: ReadFrom
    loss_policy: LossPolicy
    rebalance: Rebalance
    min_backups: int
    async_backups: int
    auto_repair: bool
    initial_hosts: int
    rebalance_delay: float
    affinity: str
    home_partitions: int
    last_serial: int
    rebalance_asked: bool
    rebalancing: bool
    persistence: Persistence
    def __init__(self, id: _Optional[int] = ..., name: _Optional[str] = ..., backups: _Optional[int] = ..., partitions: _Optional[_Iterable[_Union[Partition, _Mapping]]] = ..., hash: _Optional[_Union[Hash, str]] = ..., routing: _Optional[_Union[Routing, str]] = ..., broadcast: _Optional[_Union[Broadcast, str]] = ..., placement: _Optional[_Union[Placement, str]] = ..., read_from: _Optional[_Union[ReadFrom, str]] = ..., loss_policy: _Optional[_Union[LossPolicy, str]] = ..., rebalance: _Optional[_Union[Rebalance, str]] = ..., min_backups: _Optional[int] = ..., async_backups: _Optional[int] = ..., auto_repair: _Optional[bool] = ..., initial_hosts: _Optional[int] = ..., rebalance_delay: _Optional[float] = ..., affinity: _Optional[str] = ..., home_partitions: _Optional[int] = ..., last_serial: _Optional[int] = ..., rebalance_asked: _Optional[bool] = ..., rebalancing: _Optional[bool] = ..., persistence: _Optional[_Union[Persistence, str]] = ...) -> None: ...

class Partition(_message.Message):
    __slots__ = ("epoch", "primary", "backups", "learner", "learner_since", "born", "lost", "generation", "async_backups", "learner_is_async", "adopted", "emptied", "damaged", "serial", "home", "planned")
    EPOCH_FIELD_NUMBER: _ClassVar[int]
    PRIMARY_FIELD_NUMBER: _ClassVar[int]
    BACKUPS_FIELD_NUMBER: _ClassVar[int]
    LEARNER_FIELD_NUMBER: _ClassVar[int]
    LEARNER_SINCE_FIELD_NUMBER: _ClassVar[int]
    BORN_FIELD_NUMBER: _ClassVar[int]
    LOST_FIELD_NUMBER: _ClassVar[int]
    GENERATION_FIELD_NUMBER: _ClassVar[int]
    ASYNC_BACKUPS_FIELD_NUMBER: _ClassVar[int]
    LEARNER_IS_ASYNC_FIELD_NUMBER: _ClassVar[int]
    ADOPTED_FIELD_NUMBER: _ClassVar[int]
    EMPTIED_FIELD_NUMBER: _ClassVar[int]
    DAMAGED_FIELD_NUMBER: _ClassVar[int]
    SERIAL_FIELD_NUMBER: _ClassVar[int]
    HOME_FIELD_NUMBER: _ClassVar[int]
    PLANNED_FIELD_NUMBER: _ClassVar[int]
    epoch: int
    primary: int
    backups: _containers.RepeatedScalarFieldContainer[int]
    learner: int
    learner_since: int
    born: int
    lost: bool
    generation: int
    async_backups: _containers.RepeatedScalarFieldContainer[int]
    learner_is_async: bool
    adopted: int
    emptied: bool
    damaged: bool
    serial: int
    home: int
    planned: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, epoch: _Optional[int] = ..., primary: _Optional[int] = ..., backups: _Optional[_Iterable[int]] = ..., learner: _Optional[int] = ..., learner_since: _Optional[int] = ..., born: _Optional[int] = ..., lost: _Optional[bool] = ..., generation: _Optional[int] = ..., async_backups: _Optional[_Iterable[int]] = ..., learner_is_async: _Optional[bool] = ..., adopted: _Optional[int] = ..., emptied: _Optional[bool] = ..., damaged: _Optional[bool] = ..., serial: _Optional[int] = ..., home: _Optional[int] = ..., planned: _Optional[_Iterable[int]] = ...) -> None: ...

class Table(_message.Message):
    __slots__ = ("id", "name", "space_id", "ttl_ms", "eviction", "id_field", "routing_field", "fields", "indexes")
    ID_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    SPACE_ID_FIELD_NUMBER: _ClassVar[int]
    TTL_MS_FIELD_NUMBER: _ClassVar[int]
    EVICTION_FIELD_NUMBER: _ClassVar[int]
    ID_FIELD_FIELD_NUMBER: _ClassVar[int]
    ROUTING_FIELD_FIELD_NUMBER: _ClassVar[int]
    FIELDS_FIELD_NUMBER: _ClassVar[int]
    INDEXES_FIELD_NUMBER: _ClassVar[int]
    id: int
    name: str
    space_id: int
    ttl_ms: int
    eviction: Eviction
    id_field: str
    routing_field: str
    fields: _containers.RepeatedScalarFieldContainer[str]
    indexes: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, id: _Optional[int] = ..., name: _Optional[str] = ..., space_id: _Optional[int] = ..., ttl_ms: _Optional[int] = ..., eviction: _Optional[_Union[Eviction, str]] = ..., id_field: _Optional[str] = ..., routing_field: _Optional[str] = ..., fields: _Optional[_Iterable[str]] = ..., indexes: _Optional[_Iterable[str]] = ...) -> None: ...
