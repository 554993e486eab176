from partita.v1 import admin_pb2 as _admin_pb2
from partita.v1 import map_pb2 as _map_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class PartitionState(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    PARTITION_STATE_UNSPECIFIED: _ClassVar[PartitionState]
    PARTITION_STATE_MOVING: _ClassVar[PartitionState]
    PARTITION_STATE_UNDER_REPLICATED: _ClassVar[PartitionState]
    PARTITION_STATE_UNAVAILABLE: _ClassVar[PartitionState]
    PARTITION_STATE_LOST: _ClassVar[PartitionState]
PARTITION_STATE_UNSPECIFIED: PartitionState
PARTITION_STATE_MOVING: PartitionState
PARTITION_STATE_UNDER_REPLICATED: PartitionState
PARTITION_STATE_UNAVAILABLE: PartitionState
PARTITION_STATE_LOST: PartitionState

class GridRecord(_message.Message):
    __slots__ = ("map", "term", "last_id", "settings_json", "config_digest", "leader", "last_generation")
    MAP_FIELD_NUMBER: _ClassVar[int]
    TERM_FIELD_NUMBER: _ClassVar[int]
    LAST_ID_FIELD_NUMBER: _ClassVar[int]
    SETTINGS_JSON_FIELD_NUMBER: _ClassVar[int]
    CONFIG_DIGEST_FIELD_NUMBER: _ClassVar[int]
    LEADER_FIELD_NUMBER: _ClassVar[int]
    LAST_GENERATION_FIELD_NUMBER: _ClassVar[int]
    map: _map_pb2.PartitionMap
    term: int
    last_id: int
    settings_json: str
    config_digest: str
    leader: str
    last_generation: int
    def __init__(self, map: _Optional[_Union[_map_pb2.PartitionMap, _Mapping]] = ..., term: _Optional[int] = ..., last_id: _Optional[int] = ..., settings_json: _Optional[str] = ..., config_digest: _Optional[str] = ..., leader: _Optional[str] = ..., last_generation: _Optional[int] = ...) -> None: ...

class PartitionId(_message.Message):
    __slots__ = ("space_id", "partition")
    SPACE_ID_FIELD_NUMBER: _ClassVar[int]
    PARTITION_FIELD_NUMBER: _ClassVar[int]
    space_id: int
    partition: int
    def __init__(self, space_id: _Optional[int] = ..., partition: _Optional[int] = ...) -> None: ...

class CaughtUp(_message.Message):
    __slots__ = ("id", "learner_since")
    ID_FIELD_NUMBER: _ClassVar[int]
    LEARNER_SINCE_FIELD_NUMBER: _ClassVar[int]
    id: PartitionId
    learner_since: int
    def __init__(self, id: _Optional[_Union[PartitionId, _Mapping]] = ..., learner_since: _Optional[int] = ...) -> None: ...

class Lagging(_message.Message):
    __slots__ = ("id", "host")
    ID_FIELD_NUMBER: _ClassVar[int]
    HOST_FIELD_NUMBER: _ClassVar[int]
    id: PartitionId
    host: int
    def __init__(self, id: _Optional[_Union[PartitionId, _Mapping]] = ..., host: _Optional[int] = ...) -> None: ...

class Closed(_message.Message):
    __slots__ = ("id", "epoch")
    ID_FIELD_NUMBER: _ClassVar[int]
    EPOCH_FIELD_NUMBER: _ClassVar[int]
    id: PartitionId
    epoch: int
    def __init__(self, id: _Optional[_Union[PartitionId, _Mapping]] = ..., epoch: _Optional[int] = ...) -> None: ...

class SpaceSizes(_message.Message):
    __slots__ = ("space_id", "partitions", "bytes", "pinned_bytes")
    SPACE_ID_FIELD_NUMBER: _ClassVar[int]
    PARTITIONS_FIELD_NUMBER: _ClassVar[int]
    BYTES_FIELD_NUMBER: _ClassVar[int]
    PINNED_BYTES_FIELD_NUMBER: _ClassVar[int]
    space_id: int
    partitions: _containers.RepeatedScalarFieldContainer[int]
    bytes: _containers.RepeatedScalarFieldContainer[int]
    pinned_bytes: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, space_id: _Optional[int] = ..., partitions: _Optional[_Iterable[int]] = ..., bytes: _Optional[_Iterable[int]] = ..., pinned_bytes: _Optional[_Iterable[int]] = ...) -> None: ...

class Holdings(_message.Message):
    __slots__ = ("bytes", "budget", "evictable_bytes", "backup_entries", "entries", "sizes", "held_entries", "indexing", "traffic", "moves", "copy_rate")
    class EntriesEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: int
        value: int
        def __init__(self, key: _Optional[int] = ..., value: _Optional[int] = ...) -> None: ...
    class HeldEntriesEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: int
        value: int
        def __init__(self, key: _Optional[int] = ..., value: _Optional[int] = ...) -> None: ...
    class IndexingEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: int
        value: int
        def __init__(self, key: _Optional[int] = ..., value: _Optional[int] = ...) -> None: ...
    BYTES_FIELD_NUMBER: _ClassVar[int]
    BUDGET_FIELD_NUMBER: _ClassVar[int]
    EVICTABLE_BYTES_FIELD_NUMBER: _ClassVar[int]
    BACKUP_ENTRIES_FIELD_NUMBER: _ClassVar[int]
    ENTRIES_FIELD_NUMBER: _ClassVar[int]
    SIZES_FIELD_NUMBER: _ClassVar[int]
    HELD_ENTRIES_FIELD_NUMBER: _ClassVar[int]
    INDEXING_FIELD_NUMBER: _ClassVar[int]
    TRAFFIC_FIELD_NUMBER: _ClassVar[int]
    MOVES_FIELD_NUMBER: _ClassVar[int]
    COPY_RATE_FIELD_NUMBER: _ClassVar[int]
    bytes: int
    budget: int
    evictable_bytes: int
    backup_entries: int
    entries: _containers.ScalarMap[int, int]
    sizes: _containers.RepeatedCompositeFieldContainer[SpaceSizes]
    held_entries: _containers.ScalarMap[int, int]
    indexing: _containers.ScalarMap[int, int]
    traffic: Traffic
    moves: _containers.RepeatedCompositeFieldContainer[MoveProgress]
    copy_rate: int
    def __init__(self, bytes: _Optional[int] = ..., budget: _Optional[int] = ..., evictable_bytes: _Optional[int] = ..., backup_entries: _Optional[int] = ..., entries: _Optional[_Mapping[int, int]] = ..., sizes: _Optional[_Iterable[_Union[SpaceSizes, _Mapping]]] = ..., held_entries: _Optional[_Mapping[int, int]] = ..., indexing: _Optional[_Mapping[int, int]] = ..., traffic: _Optional[_Union[Traffic, _Mapping]] = ..., moves: _Optional[_Iterable[_Union[MoveProgress, _Mapping]]] = ..., copy_rate: _Optional[int] = ...) -> None: ...

class Traffic(_message.Message):
    __slots__ = ("operations_per_second", "space_ids", "partitions", "rates", "keys")
    OPERATIONS_PER_SECOND_FIELD_NUMBER: _ClassVar[int]
    SPACE_IDS_FIELD_NUMBER: _ClassVar[int]
    PARTITIONS_FIELD_NUMBER: _ClassVar[int]
    RATES_FIELD_NUMBER: _ClassVar[int]
    KEYS_FIELD_NUMBER: _ClassVar[int]
    operations_per_second: float
    space_ids: _containers.RepeatedScalarFieldContainer[int]
    partitions: _containers.RepeatedScalarFieldContainer[int]
    rates: _containers.RepeatedScalarFieldContainer[float]
    keys: _containers.RepeatedCompositeFieldContainer[KeyRate]
    def __init__(self, operations_per_second: _Optional[float] = ..., space_ids: _Optional[_Iterable[int]] = ..., partitions: _Optional[_Iterable[int]] = ..., rates: _Optional[_Iterable[float]] = ..., keys: _Optional[_Iterable[_Union[KeyRate, _Mapping]]] = ...) -> None: ...

class KeyRate(_message.Message):
    __slots__ = ("id", "table", "key", "rate")
    ID_FIELD_NUMBER: _ClassVar[int]
    TABLE_FIELD_NUMBER: _ClassVar[int]
    KEY_FIELD_NUMBER: _ClassVar[int]
    RATE_FIELD_NUMBER: _ClassVar[int]
    id: PartitionId
    table: str
    key: str
    rate: float
    def __init__(self, id: _Optional[_Union[PartitionId, _Mapping]] = ..., table: _Optional[str] = ..., key: _Optional[str] = ..., rate: _Optional[float] = ...) -> None: ...

class MoveProgress(_message.Message):
    __slots__ = ("id", "learner_since", "done", "seconds_left")
    ID_FIELD_NUMBER: _ClassVar[int]
    LEARNER_SINCE_FIELD_NUMBER: _ClassVar[int]
    DONE_FIELD_NUMBER: _ClassVar[int]
    SECONDS_LEFT_FIELD_NUMBER: _ClassVar[int]
    id: PartitionId
    learner_since: int
    done: float
    seconds_left: float
    def __init__(self, id: _Optional[_Union[PartitionId, _Mapping]] = ..., learner_since: _Optional[int] = ..., done: _Optional[float] = ..., seconds_left: _Optional[float] = ...) -> None: ...

class Claim(_message.Message):
    __slots__ = ("id", "host", "born", "exact", "version", "ready")
    ID_FIELD_NUMBER: _ClassVar[int]
    HOST_FIELD_NUMBER: _ClassVar[int]
    BORN_FIELD_NUMBER: _ClassVar[int]
    EXACT_FIELD_NUMBER: _ClassVar[int]
    VERSION_FIELD_NUMBER: _ClassVar[int]
    READY_FIELD_NUMBER: _ClassVar[int]
    id: PartitionId
    host: int
    born: int
    exact: bool
    version: int
    ready: bool
    def __init__(self, id: _Optional[_Union[PartitionId, _Mapping]] = ..., host: _Optional[int] = ..., born: _Optional[int] = ..., exact: _Optional[bool] = ..., version: _Optional[int] = ..., ready: _Optional[bool] = ...) -> None: ...

class DiskReport(_message.Message):
    __slots__ = ("open", "problem", "damage", "bytes", "claims")
    OPEN_FIELD_NUMBER: _ClassVar[int]
    PROBLEM_FIELD_NUMBER: _ClassVar[int]
    DAMAGE_FIELD_NUMBER: _ClassVar[int]
    BYTES_FIELD_NUMBER: _ClassVar[int]
    CLAIMS_FIELD_NUMBER: _ClassVar[int]
    open: bool
    problem: str
    damage: str
    bytes: int
    claims: _containers.RepeatedCompositeFieldContainer[Claim]
    def __init__(self, open: _Optional[bool] = ..., problem: _Optional[str] = ..., damage: _Optional[str] = ..., bytes: _Optional[int] = ..., claims: _Optional[_Iterable[_Union[Claim, _Mapping]]] = ...) -> None: ...

class ControlRequest(_message.Message):
    __slots__ = ("grid_id", "host", "map_version", "clock_ms", "leaving", "exchange", "holdings", "caught_up", "starting", "unreachable", "wanted_tables", "deaf", "pod_uid", "record", "loading", "load_problem", "lagging", "closed", "disk")
    class LoadingEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: int
        value: int
        def __init__(self, key: _Optional[int] = ..., value: _Optional[int] = ...) -> None: ...
    GRID_ID_FIELD_NUMBER: _ClassVar[int]
    HOST_FIELD_NUMBER: _ClassVar[int]
    MAP_VERSION_FIELD_NUMBER: _ClassVar[int]
    CLOCK_MS_FIELD_NUMBER: _ClassVar[int]
    LEAVING_FIELD_NUMBER: _ClassVar[int]
    EXCHANGE_FIELD_NUMBER: _ClassVar[int]
    HOLDINGS_FIELD_NUMBER: _ClassVar[int]
    CAUGHT_UP_FIELD_NUMBER: _ClassVar[int]
    STARTING_FIELD_NUMBER: _ClassVar[int]
    UNREACHABLE_FIELD_NUMBER: _ClassVar[int]
    WANTED_TABLES_FIELD_NUMBER: _ClassVar[int]
    DEAF_FIELD_NUMBER: _ClassVar[int]
    POD_UID_FIELD_NUMBER: _ClassVar[int]
    RECORD_FIELD_NUMBER: _ClassVar[int]
    LOADING_FIELD_NUMBER: _ClassVar[int]
    LOAD_PROBLEM_FIELD_NUMBER: _ClassVar[int]
    LAGGING_FIELD_NUMBER: _ClassVar[int]
    CLOSED_FIELD_NUMBER: _ClassVar[int]
    DISK_FIELD_NUMBER: _ClassVar[int]
    grid_id: str
    host: _map_pb2.Host
    map_version: int
    clock_ms: int
    leaving: bool
    exchange: int
    holdings: Holdings
    caught_up: _containers.RepeatedCompositeFieldContainer[CaughtUp]
    starting: _containers.RepeatedCompositeFieldContainer[PartitionId]
    unreachable: _containers.RepeatedScalarFieldContainer[int]
    wanted_tables: _containers.RepeatedScalarFieldContainer[str]
    deaf: bool
    pod_uid: str
    record: GridRecord
    loading: _containers.ScalarMap[int, int]
    load_problem: str
    lagging: _containers.RepeatedCompositeFieldContainer[Lagging]
    closed: _containers.RepeatedCompositeFieldContainer[Closed]
    disk: DiskReport
    def __init__(self, grid_id: _Optional[str] = ..., host: _Optional[_Union[_map_pb2.Host, _Mapping]] = ..., map_version: _Optional[int] = ..., clock_ms: _Optional[int] = ..., leaving: _Optional[bool] = ..., exchange: _Optional[int] = ..., holdings: _Optional[_Union[Holdings, _Mapping]] = ..., caught_up: _Optional[_Iterable[_Union[CaughtUp, _Mapping]]] = ..., starting: _Optional[_Iterable[_Union[PartitionId, _Mapping]]] = ..., unreachable: _Optional[_Iterable[int]] = ..., wanted_tables: _Optional[_Iterable[str]] = ..., deaf: _Optional[bool] = ..., pod_uid: _Optional[str] = ..., record: _Optional[_Union[GridRecord, _Mapping]] = ..., loading: _Optional[_Mapping[int, int]] = ..., load_problem: _Optional[str] = ..., lagging: _Optional[_Iterable[_Union[Lagging, _Mapping]]] = ..., closed: _Optional[_Iterable[_Union[Closed, _Mapping]]] = ..., disk: _Optional[_Union[DiskReport, _Mapping]] = ...) -> None: ...

class ControlResponse(_message.Message):
    __slots__ = ("protocol_version", "record", "clock_ms", "exchange", "refusal", "stuck", "wants_record")
    PROTOCOL_VERSION_FIELD_NUMBER: _ClassVar[int]
    RECORD_FIELD_NUMBER: _ClassVar[int]
    CLOCK_MS_FIELD_NUMBER: _ClassVar[int]
    EXCHANGE_FIELD_NUMBER: _ClassVar[int]
    REFUSAL_FIELD_NUMBER: _ClassVar[int]
    STUCK_FIELD_NUMBER: _ClassVar[int]
    WANTS_RECORD_FIELD_NUMBER: _ClassVar[int]
    protocol_version: int
    record: GridRecord
    clock_ms: int
    exchange: int
    refusal: str
    stuck: str
    wants_record: bool
    def __init__(self, protocol_version: _Optional[int] = ..., record: _Optional[_Union[GridRecord, _Mapping]] = ..., clock_ms: _Optional[int] = ..., exchange: _Optional[int] = ..., refusal: _Optional[str] = ..., stuck: _Optional[str] = ..., wants_record: _Optional[bool] = ...) -> None: ...

class GetOverviewRequest(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class GetOverviewResponse(_message.Message):
    __slots__ = ("status", "host_ids", "pictures", "decisions", "age_seconds", "interval_seconds")
    STATUS_FIELD_NUMBER: _ClassVar[int]
    HOST_IDS_FIELD_NUMBER: _ClassVar[int]
    PICTURES_FIELD_NUMBER: _ClassVar[int]
    DECISIONS_FIELD_NUMBER: _ClassVar[int]
    AGE_SECONDS_FIELD_NUMBER: _ClassVar[int]
    INTERVAL_SECONDS_FIELD_NUMBER: _ClassVar[int]
    status: _admin_pb2.GetStatusResponse
    host_ids: _containers.RepeatedScalarFieldContainer[int]
    pictures: _containers.RepeatedCompositeFieldContainer[SpacePicture]
    decisions: _containers.RepeatedCompositeFieldContainer[Decision]
    age_seconds: float
    interval_seconds: float
    def __init__(self, status: _Optional[_Union[_admin_pb2.GetStatusResponse, _Mapping]] = ..., host_ids: _Optional[_Iterable[int]] = ..., pictures: _Optional[_Iterable[_Union[SpacePicture, _Mapping]]] = ..., decisions: _Optional[_Iterable[_Union[Decision, _Mapping]]] = ..., age_seconds: _Optional[float] = ..., interval_seconds: _Optional[float] = ...) -> None: ...

class SpacePicture(_message.Message):
    __slots__ = ("space", "partitions", "states", "primaries", "learners", "backup_counts", "backups", "async_counts", "async_backups", "bytes", "rates")
    SPACE_FIELD_NUMBER: _ClassVar[int]
    PARTITIONS_FIELD_NUMBER: _ClassVar[int]
    STATES_FIELD_NUMBER: _ClassVar[int]
    PRIMARIES_FIELD_NUMBER: _ClassVar[int]
    LEARNERS_FIELD_NUMBER: _ClassVar[int]
    BACKUP_COUNTS_FIELD_NUMBER: _ClassVar[int]
    BACKUPS_FIELD_NUMBER: _ClassVar[int]
    ASYNC_COUNTS_FIELD_NUMBER: _ClassVar[int]
    ASYNC_BACKUPS_FIELD_NUMBER: _ClassVar[int]
    BYTES_FIELD_NUMBER: _ClassVar[int]
    RATES_FIELD_NUMBER: _ClassVar[int]
    space: str
    partitions: _containers.RepeatedScalarFieldContainer[int]
    states: _containers.RepeatedScalarFieldContainer[PartitionState]
    primaries: _containers.RepeatedScalarFieldContainer[int]
    learners: _containers.RepeatedScalarFieldContainer[int]
    backup_counts: _containers.RepeatedScalarFieldContainer[int]
    backups: _containers.RepeatedScalarFieldContainer[int]
    async_counts: _containers.RepeatedScalarFieldContainer[int]
    async_backups: _containers.RepeatedScalarFieldContainer[int]
    bytes: _containers.RepeatedScalarFieldContainer[int]
    rates: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, space: _Optional[str] = ..., partitions: _Optional[_Iterable[int]] = ..., states: _Optional[_Iterable[_Union[PartitionState, str]]] = ..., primaries: _Optional[_Iterable[int]] = ..., learners: _Optional[_Iterable[int]] = ..., backup_counts: _Optional[_Iterable[int]] = ..., backups: _Optional[_Iterable[int]] = ..., async_counts: _Optional[_Iterable[int]] = ..., async_backups: _Optional[_Iterable[int]] = ..., bytes: _Optional[_Iterable[int]] = ..., rates: _Optional[_Iterable[float]] = ...) -> None: ...

class Decision(_message.Message):
    __slots__ = ("number", "map_version", "seconds_ago", "text", "table", "partitions")
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    MAP_VERSION_FIELD_NUMBER: _ClassVar[int]
    SECONDS_AGO_FIELD_NUMBER: _ClassVar[int]
    TEXT_FIELD_NUMBER: _ClassVar[int]
    TABLE_FIELD_NUMBER: _ClassVar[int]
    PARTITIONS_FIELD_NUMBER: _ClassVar[int]
    number: int
    map_version: int
    seconds_ago: float
    text: str
    table: str
    partitions: int
    def __init__(self, number: _Optional[int] = ..., map_version: _Optional[int] = ..., seconds_ago: _Optional[float] = ..., text: _Optional[str] = ..., table: _Optional[str] = ..., partitions: _Optional[int] = ...) -> None: ...
