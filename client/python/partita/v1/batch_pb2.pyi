from partita.v1 import map_pb2 as _map_pb2
from partita.v1 import types_pb2 as _types_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Operation(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    OPERATION_UNSPECIFIED: _ClassVar[Operation]
    OPERATION_GET: _ClassVar[Operation]
    OPERATION_GET_ENTRY: _ClassVar[Operation]
    OPERATION_PUT: _ClassVar[Operation]
    OPERATION_DELETE: _ClassVar[Operation]
    OPERATION_PUT_IF_ABSENT: _ClassVar[Operation]
    OPERATION_REPLACE: _ClassVar[Operation]
    OPERATION_INCREMENT: _ClassVar[Operation]
    OPERATION_COUNT: _ClassVar[Operation]
    OPERATION_CLEAR: _ClassVar[Operation]
    OPERATION_SCAN: _ClassVar[Operation]
    OPERATION_QUERY: _ClassVar[Operation]
    OPERATION_PEEK: _ClassVar[Operation]
    OPERATION_TAKE: _ClassVar[Operation]
    OPERATION_FETCH_MAP: _ClassVar[Operation]
    OPERATION_WATCH: _ClassVar[Operation]
    OPERATION_TRANSACT: _ClassVar[Operation]
    OPERATION_CALL: _ClassVar[Operation]
    OPERATION_RUN: _ClassVar[Operation]
    OPERATION_SNAPSHOT: _ClassVar[Operation]
OPERATION_UNSPECIFIED: Operation
OPERATION_GET: Operation
OPERATION_GET_ENTRY: Operation
OPERATION_PUT: Operation
OPERATION_DELETE: Operation
OPERATION_PUT_IF_ABSENT: Operation
OPERATION_REPLACE: Operation
OPERATION_INCREMENT: Operation
OPERATION_COUNT: Operation
OPERATION_CLEAR: Operation
OPERATION_SCAN: Operation
OPERATION_QUERY: Operation
OPERATION_PEEK: Operation
OPERATION_TAKE: Operation
OPERATION_FETCH_MAP: Operation
OPERATION_WATCH: Operation
OPERATION_TRANSACT: Operation
OPERATION_CALL: Operation
OPERATION_RUN: Operation
OPERATION_SNAPSHOT: Operation

class DirectOpening(_message.Message):
    __slots__ = ("version", "method", "headers")
    class HeadersEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    VERSION_FIELD_NUMBER: _ClassVar[int]
    METHOD_FIELD_NUMBER: _ClassVar[int]
    HEADERS_FIELD_NUMBER: _ClassVar[int]
    version: int
    method: str
    headers: _containers.ScalarMap[str, str]
    def __init__(self, version: _Optional[int] = ..., method: _Optional[str] = ..., headers: _Optional[_Mapping[str, str]] = ...) -> None: ...

class Hello(_message.Message):
    __slots__ = ("protocol_version", "client_id", "grid_id", "incarnation", "forward")
    PROTOCOL_VERSION_FIELD_NUMBER: _ClassVar[int]
    CLIENT_ID_FIELD_NUMBER: _ClassVar[int]
    GRID_ID_FIELD_NUMBER: _ClassVar[int]
    INCARNATION_FIELD_NUMBER: _ClassVar[int]
    FORWARD_FIELD_NUMBER: _ClassVar[int]
    protocol_version: int
    client_id: bytes
    grid_id: str
    incarnation: str
    forward: bool
    def __init__(self, protocol_version: _Optional[int] = ..., client_id: _Optional[bytes] = ..., grid_id: _Optional[str] = ..., incarnation: _Optional[str] = ..., forward: _Optional[bool] = ...) -> None: ...

class BatchRequest(_message.Message):
    __slots__ = ("hello", "map_version", "floor", "calls", "cancelled")
    HELLO_FIELD_NUMBER: _ClassVar[int]
    MAP_VERSION_FIELD_NUMBER: _ClassVar[int]
    FLOOR_FIELD_NUMBER: _ClassVar[int]
    CALLS_FIELD_NUMBER: _ClassVar[int]
    CANCELLED_FIELD_NUMBER: _ClassVar[int]
    hello: Hello
    map_version: int
    floor: int
    calls: _containers.RepeatedCompositeFieldContainer[Call]
    cancelled: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, hello: _Optional[_Union[Hello, _Mapping]] = ..., map_version: _Optional[int] = ..., floor: _Optional[int] = ..., calls: _Optional[_Iterable[_Union[Call, _Mapping]]] = ..., cancelled: _Optional[_Iterable[int]] = ...) -> None: ...

class Call(_message.Message):
    __slots__ = ("id", "operation", "table", "timeout_ms", "keys", "values", "partitions", "arguments", "ttls_ms", "numbers", "stamp_ms", "space_id", "first_map_version", "table_id", "query", "parameters", "wait_ms", "versioned", "rights", "any_copy", "session", "run")
    ID_FIELD_NUMBER: _ClassVar[int]
    OPERATION_FIELD_NUMBER: _ClassVar[int]
    TABLE_FIELD_NUMBER: _ClassVar[int]
    TIMEOUT_MS_FIELD_NUMBER: _ClassVar[int]
    KEYS_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    PARTITIONS_FIELD_NUMBER: _ClassVar[int]
    ARGUMENTS_FIELD_NUMBER: _ClassVar[int]
    TTLS_MS_FIELD_NUMBER: _ClassVar[int]
    NUMBERS_FIELD_NUMBER: _ClassVar[int]
    STAMP_MS_FIELD_NUMBER: _ClassVar[int]
    SPACE_ID_FIELD_NUMBER: _ClassVar[int]
    FIRST_MAP_VERSION_FIELD_NUMBER: _ClassVar[int]
    TABLE_ID_FIELD_NUMBER: _ClassVar[int]
    QUERY_FIELD_NUMBER: _ClassVar[int]
    PARAMETERS_FIELD_NUMBER: _ClassVar[int]
    WAIT_MS_FIELD_NUMBER: _ClassVar[int]
    VERSIONED_FIELD_NUMBER: _ClassVar[int]
    RIGHTS_FIELD_NUMBER: _ClassVar[int]
    ANY_COPY_FIELD_NUMBER: _ClassVar[int]
    SESSION_FIELD_NUMBER: _ClassVar[int]
    RUN_FIELD_NUMBER: _ClassVar[int]
    id: int
    operation: Operation
    table: str
    timeout_ms: int
    keys: _containers.RepeatedScalarFieldContainer[bytes]
    values: _containers.RepeatedScalarFieldContainer[bytes]
    partitions: _containers.RepeatedScalarFieldContainer[int]
    arguments: _containers.RepeatedScalarFieldContainer[int]
    ttls_ms: _containers.RepeatedScalarFieldContainer[int]
    numbers: _containers.RepeatedScalarFieldContainer[int]
    stamp_ms: int
    space_id: int
    first_map_version: int
    table_id: int
    query: bytes
    parameters: bytes
    wait_ms: int
    versioned: bool
    rights: bytes
    any_copy: bool
    session: str
    run: int
    def __init__(self, id: _Optional[int] = ..., operation: _Optional[_Union[Operation, str]] = ..., table: _Optional[str] = ..., timeout_ms: _Optional[int] = ..., keys: _Optional[_Iterable[bytes]] = ..., values: _Optional[_Iterable[bytes]] = ..., partitions: _Optional[_Iterable[int]] = ..., arguments: _Optional[_Iterable[int]] = ..., ttls_ms: _Optional[_Iterable[int]] = ..., numbers: _Optional[_Iterable[int]] = ..., stamp_ms: _Optional[int] = ..., space_id: _Optional[int] = ..., first_map_version: _Optional[int] = ..., table_id: _Optional[int] = ..., query: _Optional[bytes] = ..., parameters: _Optional[bytes] = ..., wait_ms: _Optional[int] = ..., versioned: _Optional[bool] = ..., rights: _Optional[bytes] = ..., any_copy: _Optional[bool] = ..., session: _Optional[str] = ..., run: _Optional[int] = ...) -> None: ...

class BatchResponse(_message.Message):
    __slots__ = ("protocol_version", "map", "clock_ms", "replies", "waiting", "host_id")
    PROTOCOL_VERSION_FIELD_NUMBER: _ClassVar[int]
    MAP_FIELD_NUMBER: _ClassVar[int]
    CLOCK_MS_FIELD_NUMBER: _ClassVar[int]
    REPLIES_FIELD_NUMBER: _ClassVar[int]
    WAITING_FIELD_NUMBER: _ClassVar[int]
    HOST_ID_FIELD_NUMBER: _ClassVar[int]
    protocol_version: int
    map: _map_pb2.PartitionMap
    clock_ms: int
    replies: _containers.RepeatedCompositeFieldContainer[Reply]
    waiting: bool
    host_id: int
    def __init__(self, protocol_version: _Optional[int] = ..., map: _Optional[_Union[_map_pb2.PartitionMap, _Mapping]] = ..., clock_ms: _Optional[int] = ..., replies: _Optional[_Iterable[_Union[Reply, _Mapping]]] = ..., waiting: _Optional[bool] = ..., host_id: _Optional[int] = ...) -> None: ...

class Reply(_message.Message):
    __slots__ = ("id", "positions", "failure", "values", "results", "ttls_ms")
    ID_FIELD_NUMBER: _ClassVar[int]
    POSITIONS_FIELD_NUMBER: _ClassVar[int]
    FAILURE_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    RESULTS_FIELD_NUMBER: _ClassVar[int]
    TTLS_MS_FIELD_NUMBER: _ClassVar[int]
    id: int
    positions: _containers.RepeatedScalarFieldContainer[int]
    failure: _types_pb2.Failure
    values: _containers.RepeatedScalarFieldContainer[bytes]
    results: _containers.RepeatedScalarFieldContainer[int]
    ttls_ms: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, id: _Optional[int] = ..., positions: _Optional[_Iterable[int]] = ..., failure: _Optional[_Union[_types_pb2.Failure, _Mapping]] = ..., values: _Optional[_Iterable[bytes]] = ..., results: _Optional[_Iterable[int]] = ..., ttls_ms: _Optional[_Iterable[int]] = ...) -> None: ...

class Page(_message.Message):
    __slots__ = ("keys", "values", "versions", "ttls_ms", "cursor", "done")
    KEYS_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    VERSIONS_FIELD_NUMBER: _ClassVar[int]
    TTLS_MS_FIELD_NUMBER: _ClassVar[int]
    CURSOR_FIELD_NUMBER: _ClassVar[int]
    DONE_FIELD_NUMBER: _ClassVar[int]
    keys: _containers.RepeatedScalarFieldContainer[bytes]
    values: _containers.RepeatedScalarFieldContainer[bytes]
    versions: _containers.RepeatedScalarFieldContainer[int]
    ttls_ms: _containers.RepeatedScalarFieldContainer[int]
    cursor: bytes
    done: bool
    def __init__(self, keys: _Optional[_Iterable[bytes]] = ..., values: _Optional[_Iterable[bytes]] = ..., versions: _Optional[_Iterable[int]] = ..., ttls_ms: _Optional[_Iterable[int]] = ..., cursor: _Optional[bytes] = ..., done: _Optional[bool] = ...) -> None: ...

class SnapshotPage(_message.Message):
    __slots__ = ("tables", "cursor", "done", "gone", "version", "left")
    class Entries(_message.Message):
        __slots__ = ("table_id", "keys", "values", "versions", "ttls_ms")
        TABLE_ID_FIELD_NUMBER: _ClassVar[int]
        KEYS_FIELD_NUMBER: _ClassVar[int]
        VALUES_FIELD_NUMBER: _ClassVar[int]
        VERSIONS_FIELD_NUMBER: _ClassVar[int]
        TTLS_MS_FIELD_NUMBER: _ClassVar[int]
        table_id: int
        keys: _containers.RepeatedScalarFieldContainer[bytes]
        values: _containers.RepeatedScalarFieldContainer[bytes]
        versions: _containers.RepeatedScalarFieldContainer[int]
        ttls_ms: _containers.RepeatedScalarFieldContainer[int]
        def __init__(self, table_id: _Optional[int] = ..., keys: _Optional[_Iterable[bytes]] = ..., values: _Optional[_Iterable[bytes]] = ..., versions: _Optional[_Iterable[int]] = ..., ttls_ms: _Optional[_Iterable[int]] = ...) -> None: ...
    TABLES_FIELD_NUMBER: _ClassVar[int]
    CURSOR_FIELD_NUMBER: _ClassVar[int]
    DONE_FIELD_NUMBER: _ClassVar[int]
    GONE_FIELD_NUMBER: _ClassVar[int]
    VERSION_FIELD_NUMBER: _ClassVar[int]
    LEFT_FIELD_NUMBER: _ClassVar[int]
    tables: _containers.RepeatedCompositeFieldContainer[SnapshotPage.Entries]
    cursor: bytes
    done: bool
    gone: bool
    version: int
    left: int
    def __init__(self, tables: _Optional[_Iterable[_Union[SnapshotPage.Entries, _Mapping]]] = ..., cursor: _Optional[bytes] = ..., done: _Optional[bool] = ..., gone: _Optional[bool] = ..., version: _Optional[int] = ..., left: _Optional[int] = ...) -> None: ...

class QueryPage(_message.Message):
    __slots__ = ("rows", "more", "cursor", "restarted", "count", "version")
    ROWS_FIELD_NUMBER: _ClassVar[int]
    MORE_FIELD_NUMBER: _ClassVar[int]
    CURSOR_FIELD_NUMBER: _ClassVar[int]
    RESTARTED_FIELD_NUMBER: _ClassVar[int]
    COUNT_FIELD_NUMBER: _ClassVar[int]
    VERSION_FIELD_NUMBER: _ClassVar[int]
    rows: _containers.RepeatedScalarFieldContainer[bytes]
    more: bool
    cursor: bytes
    restarted: bool
    count: int
    version: int
    def __init__(self, rows: _Optional[_Iterable[bytes]] = ..., more: _Optional[bool] = ..., cursor: _Optional[bytes] = ..., restarted: _Optional[bool] = ..., count: _Optional[int] = ..., version: _Optional[int] = ...) -> None: ...

class Transaction(_message.Message):
    __slots__ = ("checks", "searches", "then", "otherwise")
    class Check(_message.Message):
        __slots__ = ("table", "key", "version", "value")
        TABLE_FIELD_NUMBER: _ClassVar[int]
        KEY_FIELD_NUMBER: _ClassVar[int]
        VERSION_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        table: str
        key: bytes
        version: int
        value: bytes
        def __init__(self, table: _Optional[str] = ..., key: _Optional[bytes] = ..., version: _Optional[int] = ..., value: _Optional[bytes] = ...) -> None: ...
    class Step(_message.Message):
        __slots__ = ("operation", "table", "key", "value", "argument", "ttl_ms", "query", "parameters")
        OPERATION_FIELD_NUMBER: _ClassVar[int]
        TABLE_FIELD_NUMBER: _ClassVar[int]
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        ARGUMENT_FIELD_NUMBER: _ClassVar[int]
        TTL_MS_FIELD_NUMBER: _ClassVar[int]
        QUERY_FIELD_NUMBER: _ClassVar[int]
        PARAMETERS_FIELD_NUMBER: _ClassVar[int]
        operation: Operation
        table: str
        key: bytes
        value: bytes
        argument: int
        ttl_ms: int
        query: bytes
        parameters: bytes
        def __init__(self, operation: _Optional[_Union[Operation, str]] = ..., table: _Optional[str] = ..., key: _Optional[bytes] = ..., value: _Optional[bytes] = ..., argument: _Optional[int] = ..., ttl_ms: _Optional[int] = ..., query: _Optional[bytes] = ..., parameters: _Optional[bytes] = ...) -> None: ...
    class Search(_message.Message):
        __slots__ = ("table", "table_id", "version")
        TABLE_FIELD_NUMBER: _ClassVar[int]
        TABLE_ID_FIELD_NUMBER: _ClassVar[int]
        VERSION_FIELD_NUMBER: _ClassVar[int]
        table: str
        table_id: int
        version: int
        def __init__(self, table: _Optional[str] = ..., table_id: _Optional[int] = ..., version: _Optional[int] = ...) -> None: ...
    CHECKS_FIELD_NUMBER: _ClassVar[int]
    SEARCHES_FIELD_NUMBER: _ClassVar[int]
    THEN_FIELD_NUMBER: _ClassVar[int]
    OTHERWISE_FIELD_NUMBER: _ClassVar[int]
    checks: _containers.RepeatedCompositeFieldContainer[Transaction.Check]
    searches: _containers.RepeatedCompositeFieldContainer[Transaction.Search]
    then: _containers.RepeatedCompositeFieldContainer[Transaction.Step]
    otherwise: _containers.RepeatedCompositeFieldContainer[Transaction.Step]
    def __init__(self, checks: _Optional[_Iterable[_Union[Transaction.Check, _Mapping]]] = ..., searches: _Optional[_Iterable[_Union[Transaction.Search, _Mapping]]] = ..., then: _Optional[_Iterable[_Union[Transaction.Step, _Mapping]]] = ..., otherwise: _Optional[_Iterable[_Union[Transaction.Step, _Mapping]]] = ...) -> None: ...

class TransactionResult(_message.Message):
    __slots__ = ("succeeded", "results", "value", "failure")
    SUCCEEDED_FIELD_NUMBER: _ClassVar[int]
    RESULTS_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    FAILURE_FIELD_NUMBER: _ClassVar[int]
    succeeded: bool
    results: bytes
    value: bytes
    failure: _types_pb2.Failure
    def __init__(self, succeeded: _Optional[bool] = ..., results: _Optional[bytes] = ..., value: _Optional[bytes] = ..., failure: _Optional[_Union[_types_pb2.Failure, _Mapping]] = ...) -> None: ...

class FunctionCall(_message.Message):
    __slots__ = ("name", "args", "affinity")
    NAME_FIELD_NUMBER: _ClassVar[int]
    ARGS_FIELD_NUMBER: _ClassVar[int]
    AFFINITY_FIELD_NUMBER: _ClassVar[int]
    name: str
    args: bytes
    affinity: bytes
    def __init__(self, name: _Optional[str] = ..., args: _Optional[bytes] = ..., affinity: _Optional[bytes] = ...) -> None: ...
