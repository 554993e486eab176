"""Between a host and its worker: MessagePack on a pipe.

The host sends a task. The worker then asks for what it needs, one thing at a time, and ends with `Done`.
"""

from typing import Any, TypeAlias

import msgspec

from partita_server import pipes


class _Message(msgspec.Struct, tag=True, array_like=True):
    pass


class CallTask(_Message):
    call: bytes
    # 0 if it needs no partition.
    space_id: int
    partition: int


class LoadTask(_Message):
    function: str
    args: dict[str, Any]
    space_id: int
    partitions: list[int]


class Reply(_Message):
    """To `Read`, `Parse` or `Store`. Failures are serialized, by position."""

    results: list[Any] = []
    failures: dict[int, bytes] = {}
    # Where the read went: its partitions, its space and its table.
    places: tuple[list[int], int, int] | None = None


class FromHost(msgspec.Struct, array_like=True):
    content: CallTask | LoadTask | Reply
    seconds: float = 0.0
    # If the worker's is older.
    map: bytes = b""


class Read(_Message):
    operation: int
    table: str
    keys: list[bytes]
    partitions: list[int]
    arguments: list[int]
    query: bytes
    parameters: bytes
    space_id: int
    table_id: int
    versioned: bool
    run: int
    # By the monotonic clock, which the two processes share.
    wait_until: float


class Parse(_Message):
    request: bytes


class Store(_Message):
    table: str
    keys: list[bytes]
    values: list[bytes]
    ttl_ms: int


class Done(_Message):
    """A serialized `Transaction` and `TransactionResult`. It is also how a worker says that it has
    started."""

    transaction: bytes = b""
    result: bytes = b""


FromWorker: TypeAlias = Read | Parse | Store | Done


def framed(message: msgspec.Struct) -> bytes:
    return pipes.framed(msgspec.msgpack.encode(message))
