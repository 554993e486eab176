from partita.v1 import data_pb2 as _data_pb2
from partita.v1 import query_pb2 as _query_pb2
from partita.v1 import types_pb2 as _types_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class TransactRequest(_message.Message):
    __slots__ = ("affinity", "comparisons", "then_steps", "else_steps")
    AFFINITY_FIELD_NUMBER: _ClassVar[int]
    COMPARISONS_FIELD_NUMBER: _ClassVar[int]
    THEN_STEPS_FIELD_NUMBER: _ClassVar[int]
    ELSE_STEPS_FIELD_NUMBER: _ClassVar[int]
    affinity: _types_pb2.Atom
    comparisons: _containers.RepeatedCompositeFieldContainer[Comparison]
    then_steps: _containers.RepeatedCompositeFieldContainer[Step]
    else_steps: _containers.RepeatedCompositeFieldContainer[Step]
    def __init__(self, affinity: _Optional[_Union[_types_pb2.Atom, _Mapping]] = ..., comparisons: _Optional[_Iterable[_Union[Comparison, _Mapping]]] = ..., then_steps: _Optional[_Iterable[_Union[Step, _Mapping]]] = ..., else_steps: _Optional[_Iterable[_Union[Step, _Mapping]]] = ...) -> None: ...

class TransactResponse(_message.Message):
    __slots__ = ("succeeded", "results")
    SUCCEEDED_FIELD_NUMBER: _ClassVar[int]
    RESULTS_FIELD_NUMBER: _ClassVar[int]
    succeeded: bool
    results: _containers.RepeatedCompositeFieldContainer[StepResult]
    def __init__(self, succeeded: _Optional[bool] = ..., results: _Optional[_Iterable[_Union[StepResult, _Mapping]]] = ...) -> None: ...

class Comparison(_message.Message):
    __slots__ = ("table", "key", "version", "value")
    TABLE_FIELD_NUMBER: _ClassVar[int]
    KEY_FIELD_NUMBER: _ClassVar[int]
    VERSION_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    table: str
    key: _types_pb2.Key
    version: int
    value: _types_pb2.Value
    def __init__(self, table: _Optional[str] = ..., key: _Optional[_Union[_types_pb2.Key, _Mapping]] = ..., version: _Optional[int] = ..., value: _Optional[_Union[_types_pb2.Value, _Mapping]] = ...) -> None: ...

class Step(_message.Message):
    __slots__ = ("get", "put", "delete", "increment", "take")
    GET_FIELD_NUMBER: _ClassVar[int]
    PUT_FIELD_NUMBER: _ClassVar[int]
    DELETE_FIELD_NUMBER: _ClassVar[int]
    INCREMENT_FIELD_NUMBER: _ClassVar[int]
    TAKE_FIELD_NUMBER: _ClassVar[int]
    get: _data_pb2.GetRequest
    put: _data_pb2.PutRequest
    delete: _data_pb2.DeleteRequest
    increment: _data_pb2.IncrementRequest
    take: TakeStep
    def __init__(self, get: _Optional[_Union[_data_pb2.GetRequest, _Mapping]] = ..., put: _Optional[_Union[_data_pb2.PutRequest, _Mapping]] = ..., delete: _Optional[_Union[_data_pb2.DeleteRequest, _Mapping]] = ..., increment: _Optional[_Union[_data_pb2.IncrementRequest, _Mapping]] = ..., take: _Optional[_Union[TakeStep, _Mapping]] = ...) -> None: ...

class StepResult(_message.Message):
    __slots__ = ("get", "put", "delete", "increment", "take")
    GET_FIELD_NUMBER: _ClassVar[int]
    PUT_FIELD_NUMBER: _ClassVar[int]
    DELETE_FIELD_NUMBER: _ClassVar[int]
    INCREMENT_FIELD_NUMBER: _ClassVar[int]
    TAKE_FIELD_NUMBER: _ClassVar[int]
    get: _data_pb2.GetResponse
    put: _data_pb2.PutResponse
    delete: _data_pb2.DeleteResponse
    increment: _data_pb2.IncrementResponse
    take: TakeStepResult
    def __init__(self, get: _Optional[_Union[_data_pb2.GetResponse, _Mapping]] = ..., put: _Optional[_Union[_data_pb2.PutResponse, _Mapping]] = ..., delete: _Optional[_Union[_data_pb2.DeleteResponse, _Mapping]] = ..., increment: _Optional[_Union[_data_pb2.IncrementResponse, _Mapping]] = ..., take: _Optional[_Union[TakeStepResult, _Mapping]] = ...) -> None: ...

class TakeStep(_message.Message):
    __slots__ = ("table", "where", "limit")
    TABLE_FIELD_NUMBER: _ClassVar[int]
    WHERE_FIELD_NUMBER: _ClassVar[int]
    LIMIT_FIELD_NUMBER: _ClassVar[int]
    table: str
    where: _query_pb2.Where
    limit: int
    def __init__(self, table: _Optional[str] = ..., where: _Optional[_Union[_query_pb2.Where, _Mapping]] = ..., limit: _Optional[int] = ...) -> None: ...

class TakeStepResult(_message.Message):
    __slots__ = ("entries",)
    ENTRIES_FIELD_NUMBER: _ClassVar[int]
    entries: _containers.RepeatedCompositeFieldContainer[_types_pb2.Entry]
    def __init__(self, entries: _Optional[_Iterable[_Union[_types_pb2.Entry, _Mapping]]] = ...) -> None: ...

class CallFunctionRequest(_message.Message):
    __slots__ = ("function", "affinity", "args_json", "space")
    FUNCTION_FIELD_NUMBER: _ClassVar[int]
    AFFINITY_FIELD_NUMBER: _ClassVar[int]
    ARGS_JSON_FIELD_NUMBER: _ClassVar[int]
    SPACE_FIELD_NUMBER: _ClassVar[int]
    function: str
    affinity: _types_pb2.Atom
    args_json: str
    space: str
    def __init__(self, function: _Optional[str] = ..., affinity: _Optional[_Union[_types_pb2.Atom, _Mapping]] = ..., args_json: _Optional[str] = ..., space: _Optional[str] = ...) -> None: ...

class CallFunctionResponse(_message.Message):
    __slots__ = ("result",)
    RESULT_FIELD_NUMBER: _ClassVar[int]
    result: _types_pb2.Value
    def __init__(self, result: _Optional[_Union[_types_pb2.Value, _Mapping]] = ...) -> None: ...

class CallAllRequest(_message.Message):
    __slots__ = ("function", "args_json", "space")
    FUNCTION_FIELD_NUMBER: _ClassVar[int]
    ARGS_JSON_FIELD_NUMBER: _ClassVar[int]
    SPACE_FIELD_NUMBER: _ClassVar[int]
    function: str
    args_json: str
    space: str
    def __init__(self, function: _Optional[str] = ..., args_json: _Optional[str] = ..., space: _Optional[str] = ...) -> None: ...

class CallAllResponse(_message.Message):
    __slots__ = ("outcomes",)
    class Outcome(_message.Message):
        __slots__ = ("result", "failure")
        RESULT_FIELD_NUMBER: _ClassVar[int]
        FAILURE_FIELD_NUMBER: _ClassVar[int]
        result: _types_pb2.Value
        failure: _types_pb2.Failure
        def __init__(self, result: _Optional[_Union[_types_pb2.Value, _Mapping]] = ..., failure: _Optional[_Union[_types_pb2.Failure, _Mapping]] = ...) -> None: ...
    OUTCOMES_FIELD_NUMBER: _ClassVar[int]
    outcomes: _containers.RepeatedCompositeFieldContainer[CallAllResponse.Outcome]
    def __init__(self, outcomes: _Optional[_Iterable[_Union[CallAllResponse.Outcome, _Mapping]]] = ...) -> None: ...
