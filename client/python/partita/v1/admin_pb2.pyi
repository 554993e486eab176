from partita.v1 import map_pb2 as _map_pb2
from partita.v1 import types_pb2 as _types_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class CreateSpaceRequest(_message.Message):
    __slots__ = ("name", "partitions", "backups", "hash", "routing", "broadcast", "placement", "read_from", "loss_policy", "rebalance", "min_backups", "async_backups", "auto_repair", "initial_hosts", "rebalance_delay", "affinity", "persistence")
    NAME_FIELD_NUMBER: _ClassVar[int]
    PARTITIONS_FIELD_NUMBER: _ClassVar[int]
    BACKUPS_FIELD_NUMBER: _ClassVar[int]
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
    PERSISTENCE_FIELD_NUMBER: _ClassVar[int]
    name: str
    partitions: int
    backups: int
    hash: _map_pb2.Hash
    routing: _map_pb2.Routing
    broadcast: _map_pb2.Broadcast
    placement: _map_pb2.Placement
    read_from: _map_pb2.ReadFrom
    loss_policy: _map_pb2.LossPolicy
    rebalance: _map_pb2.Rebalance
    min_backups: int
    async_backups: int
    auto_repair: bool
    initial_hosts: int
    rebalance_delay: float
    affinity: str
    persistence: _map_pb2.Persistence
    def __init__(self, name: _Optional[str] = ..., partitions: _Optional[int] = ..., backups: _Optional[int] = ..., hash: _Optional[_Union[_map_pb2.Hash, str]] = ..., routing: _Optional[_Union[_map_pb2.Routing, str]] = ..., broadcast: _Optional[_Union[_map_pb2.Broadcast, str]] = ..., placement: _Optional[_Union[_map_pb2.Placement, str]] = ..., read_from: _Optional[_Union[_map_pb2.ReadFrom, str]] = ..., loss_policy: _Optional[_Union[_map_pb2.LossPolicy, str]] = ..., rebalance: _Optional[_Union[_map_pb2.Rebalance, str]] = ..., min_backups: _Optional[int] = ..., async_backups: _Optional[int] = ..., auto_repair: _Optional[bool] = ..., initial_hosts: _Optional[int] = ..., rebalance_delay: _Optional[float] = ..., affinity: _Optional[str] = ..., persistence: _Optional[_Union[_map_pb2.Persistence, str]] = ...) -> None: ...

class CreateSpaceResponse(_message.Message):
    __slots__ = ("map_version",)
    MAP_VERSION_FIELD_NUMBER: _ClassVar[int]
    map_version: int
    def __init__(self, map_version: _Optional[int] = ...) -> None: ...

class AlterSpaceRequest(_message.Message):
    __slots__ = ("name", "backups", "broadcast", "loss_policy", "rebalance", "min_backups", "async_backups", "auto_repair", "initial_hosts", "rebalance_delay", "affinity")
    NAME_FIELD_NUMBER: _ClassVar[int]
    BACKUPS_FIELD_NUMBER: _ClassVar[int]
    BROADCAST_FIELD_NUMBER: _ClassVar[int]
    LOSS_POLICY_FIELD_NUMBER: _ClassVar[int]
    REBALANCE_FIELD_NUMBER: _ClassVar[int]
    MIN_BACKUPS_FIELD_NUMBER: _ClassVar[int]
    ASYNC_BACKUPS_FIELD_NUMBER: _ClassVar[int]
    AUTO_REPAIR_FIELD_NUMBER: _ClassVar[int]
    INITIAL_HOSTS_FIELD_NUMBER: _ClassVar[int]
    REBALANCE_DELAY_FIELD_NUMBER: _ClassVar[int]
    AFFINITY_FIELD_NUMBER: _ClassVar[int]
    name: str
    backups: int
    broadcast: _map_pb2.Broadcast
    loss_policy: _map_pb2.LossPolicy
    rebalance: _map_pb2.Rebalance
    min_backups: int
    async_backups: int
    auto_repair: bool
    initial_hosts: int
    rebalance_delay: float
    affinity: str
    def __init__(self, name: _Optional[str] = ..., backups: _Optional[int] = ..., broadcast: _Optional[_Union[_map_pb2.Broadcast, str]] = ..., loss_policy: _Optional[_Union[_map_pb2.LossPolicy, str]] = ..., rebalance: _Optional[_Union[_map_pb2.Rebalance, str]] = ..., min_backups: _Optional[int] = ..., async_backups: _Optional[int] = ..., auto_repair: _Optional[bool] = ..., initial_hosts: _Optional[int] = ..., rebalance_delay: _Optional[float] = ..., affinity: _Optional[str] = ...) -> None: ...

class AlterSpaceResponse(_message.Message):
    __slots__ = ("map_version",)
    MAP_VERSION_FIELD_NUMBER: _ClassVar[int]
    map_version: int
    def __init__(self, map_version: _Optional[int] = ...) -> None: ...

class DropSpaceRequest(_message.Message):
    __slots__ = ("name",)
    NAME_FIELD_NUMBER: _ClassVar[int]
    name: str
    def __init__(self, name: _Optional[str] = ...) -> None: ...

class DropSpaceResponse(_message.Message):
    __slots__ = ("map_version",)
    MAP_VERSION_FIELD_NUMBER: _ClassVar[int]
    map_version: int
    def __init__(self, map_version: _Optional[int] = ...) -> None: ...

class CreateTableRequest(_message.Message):
    __slots__ = ("name", "space", "ttl_ms", "eviction", "id_field", "routing_field", "fields", "indexes")
    NAME_FIELD_NUMBER: _ClassVar[int]
    SPACE_FIELD_NUMBER: _ClassVar[int]
    TTL_MS_FIELD_NUMBER: _ClassVar[int]
    EVICTION_FIELD_NUMBER: _ClassVar[int]
    ID_FIELD_FIELD_NUMBER: _ClassVar[int]
    ROUTING_FIELD_FIELD_NUMBER: _ClassVar[int]
    FIELDS_FIELD_NUMBER: _ClassVar[int]
    INDEXES_FIELD_NUMBER: _ClassVar[int]
    name: str
    space: str
    ttl_ms: int
    eviction: _map_pb2.Eviction
    id_field: str
    routing_field: str
    fields: _containers.RepeatedScalarFieldContainer[str]
    indexes: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, name: _Optional[str] = ..., space: _Optional[str] = ..., ttl_ms: _Optional[int] = ..., eviction: _Optional[_Union[_map_pb2.Eviction, str]] = ..., id_field: _Optional[str] = ..., routing_field: _Optional[str] = ..., fields: _Optional[_Iterable[str]] = ..., indexes: _Optional[_Iterable[str]] = ...) -> None: ...

class CreateTableResponse(_message.Message):
    __slots__ = ("map_version",)
    MAP_VERSION_FIELD_NUMBER: _ClassVar[int]
    map_version: int
    def __init__(self, map_version: _Optional[int] = ...) -> None: ...

class DropTableRequest(_message.Message):
    __slots__ = ("name",)
    NAME_FIELD_NUMBER: _ClassVar[int]
    name: str
    def __init__(self, name: _Optional[str] = ...) -> None: ...

class DropTableResponse(_message.Message):
    __slots__ = ("map_version",)
    MAP_VERSION_FIELD_NUMBER: _ClassVar[int]
    map_version: int
    def __init__(self, map_version: _Optional[int] = ...) -> None: ...

class CreateIndexRequest(_message.Message):
    __slots__ = ("table", "field")
    TABLE_FIELD_NUMBER: _ClassVar[int]
    FIELD_FIELD_NUMBER: _ClassVar[int]
    table: str
    field: str
    def __init__(self, table: _Optional[str] = ..., field: _Optional[str] = ...) -> None: ...

class CreateIndexResponse(_message.Message):
    __slots__ = ("map_version",)
    MAP_VERSION_FIELD_NUMBER: _ClassVar[int]
    map_version: int
    def __init__(self, map_version: _Optional[int] = ...) -> None: ...

class DropIndexRequest(_message.Message):
    __slots__ = ("table", "field")
    TABLE_FIELD_NUMBER: _ClassVar[int]
    FIELD_FIELD_NUMBER: _ClassVar[int]
    table: str
    field: str
    def __init__(self, table: _Optional[str] = ..., field: _Optional[str] = ...) -> None: ...

class DropIndexResponse(_message.Message):
    __slots__ = ("map_version",)
    MAP_VERSION_FIELD_NUMBER: _ClassVar[int]
    map_version: int
    def __init__(self, map_version: _Optional[int] = ...) -> None: ...

class ApplyRequest(_message.Message):
    __slots__ = ("config_json",)
    CONFIG_JSON_FIELD_NUMBER: _ClassVar[int]
    config_json: str
    def __init__(self, config_json: _Optional[str] = ...) -> None: ...

class ApplyResponse(_message.Message):
    __slots__ = ("map_version", "changes")
    MAP_VERSION_FIELD_NUMBER: _ClassVar[int]
    CHANGES_FIELD_NUMBER: _ClassVar[int]
    map_version: int
    changes: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, map_version: _Optional[int] = ..., changes: _Optional[_Iterable[str]] = ...) -> None: ...

class DrainRequest(_message.Message):
    __slots__ = ("host",)
    HOST_FIELD_NUMBER: _ClassVar[int]
    host: str
    def __init__(self, host: _Optional[str] = ...) -> None: ...

class DrainResponse(_message.Message):
    __slots__ = ("map_version",)
    MAP_VERSION_FIELD_NUMBER: _ClassVar[int]
    map_version: int
    def __init__(self, map_version: _Optional[int] = ...) -> None: ...

class RebalanceRequest(_message.Message):
    __slots__ = ("space", "plan_only")
    SPACE_FIELD_NUMBER: _ClassVar[int]
    PLAN_ONLY_FIELD_NUMBER: _ClassVar[int]
    space: str
    plan_only: bool
    def __init__(self, space: _Optional[str] = ..., plan_only: _Optional[bool] = ...) -> None: ...

class RebalanceResponse(_message.Message):
    __slots__ = ("map_version", "copies", "hand_overs")
    MAP_VERSION_FIELD_NUMBER: _ClassVar[int]
    COPIES_FIELD_NUMBER: _ClassVar[int]
    HAND_OVERS_FIELD_NUMBER: _ClassVar[int]
    map_version: int
    copies: _containers.RepeatedCompositeFieldContainer[MoveStatus]
    hand_overs: _containers.RepeatedCompositeFieldContainer[MoveStatus]
    def __init__(self, map_version: _Optional[int] = ..., copies: _Optional[_Iterable[_Union[MoveStatus, _Mapping]]] = ..., hand_overs: _Optional[_Iterable[_Union[MoveStatus, _Mapping]]] = ...) -> None: ...

class ResetLostRequest(_message.Message):
    __slots__ = ("space", "empty")
    SPACE_FIELD_NUMBER: _ClassVar[int]
    EMPTY_FIELD_NUMBER: _ClassVar[int]
    space: str
    empty: bool
    def __init__(self, space: _Optional[str] = ..., empty: _Optional[bool] = ...) -> None: ...

class ResetLostResponse(_message.Message):
    __slots__ = ("map_version", "partitions", "adopted")
    MAP_VERSION_FIELD_NUMBER: _ClassVar[int]
    PARTITIONS_FIELD_NUMBER: _ClassVar[int]
    ADOPTED_FIELD_NUMBER: _ClassVar[int]
    map_version: int
    partitions: _containers.RepeatedScalarFieldContainer[int]
    adopted: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, map_version: _Optional[int] = ..., partitions: _Optional[_Iterable[int]] = ..., adopted: _Optional[_Iterable[int]] = ...) -> None: ...

class ChangeBaselineRequest(_message.Message):
    __slots__ = ("add", "remove", "exactly")
    ADD_FIELD_NUMBER: _ClassVar[int]
    REMOVE_FIELD_NUMBER: _ClassVar[int]
    EXACTLY_FIELD_NUMBER: _ClassVar[int]
    add: _containers.RepeatedScalarFieldContainer[str]
    remove: _containers.RepeatedScalarFieldContainer[str]
    exactly: bool
    def __init__(self, add: _Optional[_Iterable[str]] = ..., remove: _Optional[_Iterable[str]] = ..., exactly: _Optional[bool] = ...) -> None: ...

class ChangeBaselineResponse(_message.Message):
    __slots__ = ("map_version", "hosts")
    MAP_VERSION_FIELD_NUMBER: _ClassVar[int]
    HOSTS_FIELD_NUMBER: _ClassVar[int]
    map_version: int
    hosts: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, map_version: _Optional[int] = ..., hosts: _Optional[_Iterable[str]] = ...) -> None: ...

class ActivateRequest(_message.Message):
    __slots__ = ("force", "plan_only")
    FORCE_FIELD_NUMBER: _ClassVar[int]
    PLAN_ONLY_FIELD_NUMBER: _ClassVar[int]
    force: bool
    plan_only: bool
    def __init__(self, force: _Optional[bool] = ..., plan_only: _Optional[bool] = ...) -> None: ...

class ActivateResponse(_message.Message):
    __slots__ = ("map_version", "waiting_for", "losses")
    MAP_VERSION_FIELD_NUMBER: _ClassVar[int]
    WAITING_FOR_FIELD_NUMBER: _ClassVar[int]
    LOSSES_FIELD_NUMBER: _ClassVar[int]
    map_version: int
    waiting_for: _containers.RepeatedScalarFieldContainer[str]
    losses: _containers.RepeatedCompositeFieldContainer[SpaceLoss]
    def __init__(self, map_version: _Optional[int] = ..., waiting_for: _Optional[_Iterable[str]] = ..., losses: _Optional[_Iterable[_Union[SpaceLoss, _Mapping]]] = ...) -> None: ...

class SpaceLoss(_message.Message):
    __slots__ = ("space", "lost", "behind")
    SPACE_FIELD_NUMBER: _ClassVar[int]
    LOST_FIELD_NUMBER: _ClassVar[int]
    BEHIND_FIELD_NUMBER: _ClassVar[int]
    space: str
    lost: _containers.RepeatedScalarFieldContainer[int]
    behind: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, space: _Optional[str] = ..., lost: _Optional[_Iterable[int]] = ..., behind: _Optional[_Iterable[int]] = ...) -> None: ...

class DeactivateRequest(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class DeactivateResponse(_message.Message):
    __slots__ = ("map_version",)
    MAP_VERSION_FIELD_NUMBER: _ClassVar[int]
    map_version: int
    def __init__(self, map_version: _Optional[int] = ...) -> None: ...

class GetStatusRequest(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class GetStatusResponse(_message.Message):
    __slots__ = ("grid_id", "map_version", "balanced", "coordinator", "term", "hosts", "spaces", "tables", "moves", "warnings", "baseline", "rebalance", "largest_partitions", "hottest_partitions", "hottest_keys")
    GRID_ID_FIELD_NUMBER: _ClassVar[int]
    MAP_VERSION_FIELD_NUMBER: _ClassVar[int]
    BALANCED_FIELD_NUMBER: _ClassVar[int]
    COORDINATOR_FIELD_NUMBER: _ClassVar[int]
    TERM_FIELD_NUMBER: _ClassVar[int]
    HOSTS_FIELD_NUMBER: _ClassVar[int]
    SPACES_FIELD_NUMBER: _ClassVar[int]
    TABLES_FIELD_NUMBER: _ClassVar[int]
    MOVES_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    BASELINE_FIELD_NUMBER: _ClassVar[int]
    REBALANCE_FIELD_NUMBER: _ClassVar[int]
    LARGEST_PARTITIONS_FIELD_NUMBER: _ClassVar[int]
    HOTTEST_PARTITIONS_FIELD_NUMBER: _ClassVar[int]
    HOTTEST_KEYS_FIELD_NUMBER: _ClassVar[int]
    grid_id: str
    map_version: int
    balanced: bool
    coordinator: str
    term: int
    hosts: _containers.RepeatedCompositeFieldContainer[HostStatus]
    spaces: _containers.RepeatedCompositeFieldContainer[SpaceStatus]
    tables: _containers.RepeatedCompositeFieldContainer[TableStatus]
    moves: _containers.RepeatedCompositeFieldContainer[MoveStatus]
    warnings: _containers.RepeatedScalarFieldContainer[str]
    baseline: BaselineStatus
    rebalance: RebalanceStatus
    largest_partitions: _containers.RepeatedCompositeFieldContainer[PartitionStatus]
    hottest_partitions: _containers.RepeatedCompositeFieldContainer[PartitionStatus]
    hottest_keys: _containers.RepeatedCompositeFieldContainer[HotKey]
    def __init__(self, grid_id: _Optional[str] = ..., map_version: _Optional[int] = ..., balanced: _Optional[bool] = ..., coordinator: _Optional[str] = ..., term: _Optional[int] = ..., hosts: _Optional[_Iterable[_Union[HostStatus, _Mapping]]] = ..., spaces: _Optional[_Iterable[_Union[SpaceStatus, _Mapping]]] = ..., tables: _Optional[_Iterable[_Union[TableStatus, _Mapping]]] = ..., moves: _Optional[_Iterable[_Union[MoveStatus, _Mapping]]] = ..., warnings: _Optional[_Iterable[str]] = ..., baseline: _Optional[_Union[BaselineStatus, _Mapping]] = ..., rebalance: _Optional[_Union[RebalanceStatus, _Mapping]] = ..., largest_partitions: _Optional[_Iterable[_Union[PartitionStatus, _Mapping]]] = ..., hottest_partitions: _Optional[_Iterable[_Union[PartitionStatus, _Mapping]]] = ..., hottest_keys: _Optional[_Iterable[_Union[HotKey, _Mapping]]] = ...) -> None: ...

class RebalanceStatus(_message.Message):
    __slots__ = ("copies_done", "copies_left", "progress", "bytes_left", "bytes_per_second", "seconds_left")
    COPIES_DONE_FIELD_NUMBER: _ClassVar[int]
    COPIES_LEFT_FIELD_NUMBER: _ClassVar[int]
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    BYTES_LEFT_FIELD_NUMBER: _ClassVar[int]
    BYTES_PER_SECOND_FIELD_NUMBER: _ClassVar[int]
    SECONDS_LEFT_FIELD_NUMBER: _ClassVar[int]
    copies_done: int
    copies_left: int
    progress: float
    bytes_left: int
    bytes_per_second: int
    seconds_left: float
    def __init__(self, copies_done: _Optional[int] = ..., copies_left: _Optional[int] = ..., progress: _Optional[float] = ..., bytes_left: _Optional[int] = ..., bytes_per_second: _Optional[int] = ..., seconds_left: _Optional[float] = ...) -> None: ...

class PartitionStatus(_message.Message):
    __slots__ = ("space", "partition", "primary", "bytes", "operations_per_second")
    SPACE_FIELD_NUMBER: _ClassVar[int]
    PARTITION_FIELD_NUMBER: _ClassVar[int]
    PRIMARY_FIELD_NUMBER: _ClassVar[int]
    BYTES_FIELD_NUMBER: _ClassVar[int]
    OPERATIONS_PER_SECOND_FIELD_NUMBER: _ClassVar[int]
    space: str
    partition: int
    primary: str
    bytes: int
    operations_per_second: float
    def __init__(self, space: _Optional[str] = ..., partition: _Optional[int] = ..., primary: _Optional[str] = ..., bytes: _Optional[int] = ..., operations_per_second: _Optional[float] = ...) -> None: ...

class HotKey(_message.Message):
    __slots__ = ("table", "key", "partition", "primary", "operations_per_second")
    TABLE_FIELD_NUMBER: _ClassVar[int]
    KEY_FIELD_NUMBER: _ClassVar[int]
    PARTITION_FIELD_NUMBER: _ClassVar[int]
    PRIMARY_FIELD_NUMBER: _ClassVar[int]
    OPERATIONS_PER_SECOND_FIELD_NUMBER: _ClassVar[int]
    table: str
    key: str
    partition: int
    primary: str
    operations_per_second: float
    def __init__(self, table: _Optional[str] = ..., key: _Optional[str] = ..., partition: _Optional[int] = ..., primary: _Optional[str] = ..., operations_per_second: _Optional[float] = ...) -> None: ...

class BaselineStatus(_message.Message):
    __slots__ = ("inactive", "hosts", "absent", "outside", "waiting_for", "follows_after")
    INACTIVE_FIELD_NUMBER: _ClassVar[int]
    HOSTS_FIELD_NUMBER: _ClassVar[int]
    ABSENT_FIELD_NUMBER: _ClassVar[int]
    OUTSIDE_FIELD_NUMBER: _ClassVar[int]
    WAITING_FOR_FIELD_NUMBER: _ClassVar[int]
    FOLLOWS_AFTER_FIELD_NUMBER: _ClassVar[int]
    inactive: bool
    hosts: _containers.RepeatedScalarFieldContainer[str]
    absent: _containers.RepeatedScalarFieldContainer[str]
    outside: _containers.RepeatedScalarFieldContainer[str]
    waiting_for: _containers.RepeatedScalarFieldContainer[str]
    follows_after: float
    def __init__(self, inactive: _Optional[bool] = ..., hosts: _Optional[_Iterable[str]] = ..., absent: _Optional[_Iterable[str]] = ..., outside: _Optional[_Iterable[str]] = ..., waiting_for: _Optional[_Iterable[str]] = ..., follows_after: _Optional[float] = ...) -> None: ...

class HostStatus(_message.Message):
    __slots__ = ("name", "address", "zone", "node", "lite", "state", "primaries", "backups", "entries", "backup_entries", "bytes", "budget", "incarnation", "async_backups", "disk_bytes", "operations_per_second", "direct_port")
    NAME_FIELD_NUMBER: _ClassVar[int]
    ADDRESS_FIELD_NUMBER: _ClassVar[int]
    ZONE_FIELD_NUMBER: _ClassVar[int]
    NODE_FIELD_NUMBER: _ClassVar[int]
    LITE_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    PRIMARIES_FIELD_NUMBER: _ClassVar[int]
    BACKUPS_FIELD_NUMBER: _ClassVar[int]
    ENTRIES_FIELD_NUMBER: _ClassVar[int]
    BACKUP_ENTRIES_FIELD_NUMBER: _ClassVar[int]
    BYTES_FIELD_NUMBER: _ClassVar[int]
    BUDGET_FIELD_NUMBER: _ClassVar[int]
    INCARNATION_FIELD_NUMBER: _ClassVar[int]
    ASYNC_BACKUPS_FIELD_NUMBER: _ClassVar[int]
    DISK_BYTES_FIELD_NUMBER: _ClassVar[int]
    OPERATIONS_PER_SECOND_FIELD_NUMBER: _ClassVar[int]
    DIRECT_PORT_FIELD_NUMBER: _ClassVar[int]
    name: str
    address: str
    zone: str
    node: str
    lite: bool
    state: str
    primaries: int
    backups: int
    entries: int
    backup_entries: int
    bytes: int
    budget: int
    incarnation: str
    async_backups: int
    disk_bytes: int
    operations_per_second: float
    direct_port: int
    def __init__(self, name: _Optional[str] = ..., address: _Optional[str] = ..., zone: _Optional[str] = ..., node: _Optional[str] = ..., lite: _Optional[bool] = ..., state: _Optional[str] = ..., primaries: _Optional[int] = ..., backups: _Optional[int] = ..., entries: _Optional[int] = ..., backup_entries: _Optional[int] = ..., bytes: _Optional[int] = ..., budget: _Optional[int] = ..., incarnation: _Optional[str] = ..., async_backups: _Optional[int] = ..., disk_bytes: _Optional[int] = ..., operations_per_second: _Optional[float] = ..., direct_port: _Optional[int] = ...) -> None: ...

class SpaceStatus(_message.Message):
    __slots__ = ("name", "partitions", "backups", "moving", "under_replicated", "unavailable", "lost", "hash", "routing", "broadcast", "loading", "placement", "read_from", "loss_policy", "rebalance", "min_backups", "async_backups", "auto_repair", "initial_hosts", "rebalance_delay", "affinity", "deferred", "read_only", "async_missing", "foreign", "persistence", "waiting")
    NAME_FIELD_NUMBER: _ClassVar[int]
    PARTITIONS_FIELD_NUMBER: _ClassVar[int]
    BACKUPS_FIELD_NUMBER: _ClassVar[int]
    MOVING_FIELD_NUMBER: _ClassVar[int]
    UNDER_REPLICATED_FIELD_NUMBER: _ClassVar[int]
    UNAVAILABLE_FIELD_NUMBER: _ClassVar[int]
    LOST_FIELD_NUMBER: _ClassVar[int]
    HASH_FIELD_NUMBER: _ClassVar[int]
    ROUTING_FIELD_NUMBER: _ClassVar[int]
    BROADCAST_FIELD_NUMBER: _ClassVar[int]
    LOADING_FIELD_NUMBER: _ClassVar[int]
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
    DEFERRED_FIELD_NUMBER: _ClassVar[int]
    READ_ONLY_FIELD_NUMBER: _ClassVar[int]
    ASYNC_MISSING_FIELD_NUMBER: _ClassVar[int]
    FOREIGN_FIELD_NUMBER: _ClassVar[int]
    PERSISTENCE_FIELD_NUMBER: _ClassVar[int]
    WAITING_FIELD_NUMBER: _ClassVar[int]
    name: str
    partitions: int
    backups: int
    moving: int
    under_replicated: int
    unavailable: int
    lost: _containers.RepeatedScalarFieldContainer[int]
    hash: str
    routing: str
    broadcast: str
    loading: int
    placement: str
    read_from: str
    loss_policy: str
    rebalance: str
    min_backups: int
    async_backups: int
    auto_repair: bool
    initial_hosts: int
    rebalance_delay: float
    affinity: str
    deferred: int
    read_only: int
    async_missing: int
    foreign: int
    persistence: str
    waiting: int
    def __init__(self, name: _Optional[str] = ..., partitions: _Optional[int] = ..., backups: _Optional[int] = ..., moving: _Optional[int] = ..., under_replicated: _Optional[int] = ..., unavailable: _Optional[int] = ..., lost: _Optional[_Iterable[int]] = ..., hash: _Optional[str] = ..., routing: _Optional[str] = ..., broadcast: _Optional[str] = ..., loading: _Optional[int] = ..., placement: _Optional[str] = ..., read_from: _Optional[str] = ..., loss_policy: _Optional[str] = ..., rebalance: _Optional[str] = ..., min_backups: _Optional[int] = ..., async_backups: _Optional[int] = ..., auto_repair: _Optional[bool] = ..., initial_hosts: _Optional[int] = ..., rebalance_delay: _Optional[float] = ..., affinity: _Optional[str] = ..., deferred: _Optional[int] = ..., read_only: _Optional[int] = ..., async_missing: _Optional[int] = ..., foreign: _Optional[int] = ..., persistence: _Optional[str] = ..., waiting: _Optional[int] = ...) -> None: ...

class TableStatus(_message.Message):
    __slots__ = ("name", "space", "ttl", "eviction", "entries", "id_field", "routing_field", "fields", "indexes", "indexing")
    NAME_FIELD_NUMBER: _ClassVar[int]
    SPACE_FIELD_NUMBER: _ClassVar[int]
    TTL_FIELD_NUMBER: _ClassVar[int]
    EVICTION_FIELD_NUMBER: _ClassVar[int]
    ENTRIES_FIELD_NUMBER: _ClassVar[int]
    ID_FIELD_FIELD_NUMBER: _ClassVar[int]
    ROUTING_FIELD_FIELD_NUMBER: _ClassVar[int]
    FIELDS_FIELD_NUMBER: _ClassVar[int]
    INDEXES_FIELD_NUMBER: _ClassVar[int]
    INDEXING_FIELD_NUMBER: _ClassVar[int]
    name: str
    space: str
    ttl: float
    eviction: str
    entries: int
    id_field: str
    routing_field: str
    fields: _containers.RepeatedScalarFieldContainer[str]
    indexes: _containers.RepeatedScalarFieldContainer[str]
    indexing: int
    def __init__(self, name: _Optional[str] = ..., space: _Optional[str] = ..., ttl: _Optional[float] = ..., eviction: _Optional[str] = ..., entries: _Optional[int] = ..., id_field: _Optional[str] = ..., routing_field: _Optional[str] = ..., fields: _Optional[_Iterable[str]] = ..., indexes: _Optional[_Iterable[str]] = ..., indexing: _Optional[int] = ...) -> None: ...

class MoveStatus(_message.Message):
    __slots__ = ("space", "partition", "source", "target", "bytes", "progress", "seconds_left")
    SPACE_FIELD_NUMBER: _ClassVar[int]
    PARTITION_FIELD_NUMBER: _ClassVar[int]
    SOURCE_FIELD_NUMBER: _ClassVar[int]
    TARGET_FIELD_NUMBER: _ClassVar[int]
    BYTES_FIELD_NUMBER: _ClassVar[int]
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    SECONDS_LEFT_FIELD_NUMBER: _ClassVar[int]
    space: str
    partition: int
    source: str
    target: str
    bytes: int
    progress: float
    seconds_left: float
    def __init__(self, space: _Optional[str] = ..., partition: _Optional[int] = ..., source: _Optional[str] = ..., target: _Optional[str] = ..., bytes: _Optional[int] = ..., progress: _Optional[float] = ..., seconds_left: _Optional[float] = ...) -> None: ...

class LocateRequest(_message.Message):
    __slots__ = ("table", "key", "session")
    TABLE_FIELD_NUMBER: _ClassVar[int]
    KEY_FIELD_NUMBER: _ClassVar[int]
    SESSION_FIELD_NUMBER: _ClassVar[int]
    table: str
    key: _types_pb2.Key
    session: str
    def __init__(self, table: _Optional[str] = ..., key: _Optional[_Union[_types_pb2.Key, _Mapping]] = ..., session: _Optional[str] = ...) -> None: ...

class LocateResponse(_message.Message):
    __slots__ = ("partition", "primary", "backups")
    PARTITION_FIELD_NUMBER: _ClassVar[int]
    PRIMARY_FIELD_NUMBER: _ClassVar[int]
    BACKUPS_FIELD_NUMBER: _ClassVar[int]
    partition: int
    primary: str
    backups: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, partition: _Optional[int] = ..., primary: _Optional[str] = ..., backups: _Optional[_Iterable[str]] = ...) -> None: ...
